"""Brings neighbouring magnetometers to one station's level, so that they can stand in for it."""

from collections.abc import Sequence

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import DstcastError
from dstcast.ground.disturbance import field_steps_nt, interval_rms
from dstcast.ground.intervals import INTERVAL_S, MINUTES
from dstcast.observations import Kind, Observations
from dstcast.times import DAY_S
from dstcast.training.ground.examples import runs_of_days

_CLEAR_NT_MIN = 1.0
"""Above the noise of an instrument and the rounding of a record."""
_FEWEST_COMMON = DAY_S // INTERVAL_S // 4


def log_levels(observations: Observations, codes: Sequence[str]) -> dict[str, Floats]:
    """What to add to each one's log10 RMS of ΔX and ΔY to match the first.

    Each is compared with the earliest in the list that recorded the same disturbed intervals.
    """
    records = {code: _log_rms(observations, code) for code in codes}
    levels = {codes[0]: np.zeros(2)}
    for code in codes[1:]:
        time_s, own = records[code]
        for known, level in levels.items():
            _, rows, known_rows = np.intersect1d(time_s, records[known][0], return_indices=True)
            pairs = np.stack([records[known][1][known_rows], own[rows]])
            pairs = pairs[:, pairs.mean(axis=(0, 2)) > np.log10(_CLEAR_NT_MIN)]
            if pairs.shape[1] >= _FEWEST_COMMON:
                levels[code] = level + np.median(pairs[0] - pairs[1], axis=0)
                break
        else:
            raise DstcastError(
                f"--borrow: {code} shares under six disturbed hours with {', '.join(levels)}, "
                "so its level cannot be matched"
            )
    return levels


def _log_rms(observations: Observations, code: str) -> tuple[Ints, Floats]:
    series = observations.get(Kind.GROUND, code)
    times_s, values = [np.empty(0, dtype=np.int64)], [np.empty((0, 2))]
    for first_s, count in runs_of_days(series.time_s):
        times_s.append(first_s + INTERVAL_S * np.arange(count))
        values.append(interval_rms(field_steps_nt(series, first_s, count * MINUTES)))
    return np.concatenate(times_s), np.log10(np.concatenate(values) + 1e-3)
