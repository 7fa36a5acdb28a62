"""A GIC meter's minutes: screened, freed of their offset, and calibrated against dB/dt."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Floats, Ints, hold, lagged, last_true_index, trailing_count
from dstcast.ground.peaks.recent import Sizes
from dstcast.times import HOUR_S, MINUTE_S

FLOOR_A = 0.1
OFFSET_MIN = 720
"""The offset is the median of this many minutes. No storm drives current one way for so long."""
CALIBRATION_STEP_S = 20 * MINUTE_S
CALIBRATED_WEIGHT = 6.0
"""About two hours of storm."""
_OFFSET_STEP_MIN = 10
_FEWEST_FOR_OFFSET = 10
_STUCK_MIN = 30
_STUCK_AT_REST_MIN = 180
_STUCK_WHEN_LIVELY_MIN = 6
_LIVELY_STEP_A = 0.7
_SPIKE_A = 10.0
_SPIKE_RATIO = 15.0
_FLAT_MIN = 15
_FLAT_SHARE = 0.1
_LEAST_NEW_ZERO_A = 3.0
_STORM_NT_MIN = 10.0
_MOST_WEIGHT = 500.0
"""Older storms fade once there is this much, so that a change in the grid is learnt."""


@dataclass(frozen=True)
class MeterMinutes:
    sizes: Sizes
    offset_a: Floats
    spike: Bools
    """Or a run of some fill value."""
    stuck: Bools


def screen_meter(start_s: int, gic_a: Floats) -> MeterMinutes:
    """For consecutive minutes from `start_s`, with NaN in gaps."""
    changed = (gic_a != lagged(hold(gic_a), 1)) & ~np.isnan(gic_a)
    same_min = np.arange(len(gic_a)) - last_true_index(changed)
    offset_a = _offsets(start_s, gic_a)
    # A coarse meter rests on one value in calm, so it is given longer at its offset. One that was
    # lively until it stopped moving is given little time.
    longest_min = np.where(gic_a != offset_a, _STUCK_MIN, _STUCK_AT_REST_MIN)
    moved_a = np.abs(np.nan_to_num(gic_a - lagged(gic_a, 1)))
    lively = trailing_count(moved_a > _LIVELY_STEP_A, 10) >= 5
    longest_min[lively[np.maximum(last_true_index(changed), 0)]] = _STUCK_WHEN_LIVELY_MIN
    stuck = ~np.isnan(gic_a) & (same_min >= longest_min)
    size_a = np.where(stuck, np.nan, np.abs(gic_a - offset_a))
    known_a = np.nan_to_num(size_a)
    before_a = sliding_window_view(np.pad(known_a, (5, 0)), 5)[:-1].max(axis=1)
    sudden = known_a > np.maximum(_SPIKE_A, _SPIKE_RATIO * before_a)
    # A fill value begins as a spike does, and then repeats itself exactly.
    filled = sudden[np.maximum(last_true_index(changed), 0)] & (same_min > 0) & ~stuck
    filled &= ~np.isnan(gic_a)
    after_a = np.append(np.where(filled, 0.0, known_a)[1:], 0.0)
    spike = filled | (sudden & (known_a > _SPIKE_RATIO * after_a))
    # So does a new zero, but then it lies flatter than any storm's current.
    recent_a = sliding_window_view(np.pad(gic_a, (_FLAT_MIN - 1, 0), "edge"), _FLAT_MIN)
    flat = (np.ptp(recent_a, axis=1) < _FLAT_SHARE * known_a) & (known_a > _LEAST_NEW_ZERO_A)
    flat &= ~spike
    offset_a[flat] = recent_a[flat].mean(axis=1)
    size_a[flat] = np.abs(gic_a - offset_a)[flat]
    settled_a, at_once_a = (np.where(bad, np.nan, size_a) for bad in (spike, sudden | filled))
    return MeterMinutes(Sizes(start_s, settled_a, at_once_a), offset_a, spike, stuck)


def _offsets(start_s: int, gic_a: Floats) -> Floats:
    """Renewed at each tenth minute of the clock, from the minutes before it."""
    into_step = start_s // MINUTE_S % _OFFSET_STEP_MIN
    padded = np.pad(gic_a, (OFFSET_MIN + into_step, 0), constant_values=np.nan)
    windows = np.sort(sliding_window_view(padded, OFFSET_MIN)[::_OFFSET_STEP_MIN], axis=1)
    count = (~np.isnan(windows)).sum(axis=1)
    medians = np.where(
        count >= _FEWEST_FOR_OFFSET, windows[np.arange(len(count)), count // 2], np.nan
    )
    return np.asarray(medians[(np.arange(len(gic_a)) + into_step) // _OFFSET_STEP_MIN])


@dataclass(frozen=True)
class Calibration:
    """A meter's peak in amperes for each nT/min that the wind foretells, in log10.

    It is a weighted mean over past intervals. Calm ones count for little: they show mostly noise.
    """

    log10_gain: float = -0.5
    weight: float = 0.001

    def after(self, observed_a: float, foretold_nt_min: float) -> "Calibration":
        added = min(foretold_nt_min / _STORM_NT_MIN, 1.0) ** 3
        log10_ratio = float(np.log10(max(observed_a, FLOOR_A) / foretold_nt_min))
        share = added / (self.weight + added)
        return Calibration(
            self.log10_gain + share * (log10_ratio - self.log10_gain),
            min(self.weight + added, _MOST_WEIGHT),
        )


def running_calibration(
    step_s: Ints,
    observed_a: Floats,
    foretold_nt_min: Floats,
    issued_s: Ints,
    start: Calibration,
) -> tuple[Floats, Floats, Calibration]:
    """The gain and its weight at each issue, from the intervals at `step_s` that have ended.

    Also the calibration after the last interval.
    """
    whole = ~np.isnan(observed_a + foretold_nt_min)
    states = [start]
    for pair in zip(observed_a[whole].tolist(), foretold_nt_min[whole].tolist(), strict=True):
        states.append(states[-1].after(*pair))
    # An interval is taken in once another has passed, by when its last minutes have come.
    ended = (step_s[whole] + 2 * CALIBRATION_STEP_S).searchsorted(issued_s, side="right")
    gains, weights = np.array([(s.log10_gain, s.weight) for s in states])[ended].T
    return gains, weights, states[-1]


def clock_error_h(size_a: Floats, foretold_nt_min: Floats) -> int:
    """By how many hours a meter's stamps run ahead of the storms that the wind foretells.

    Both are by `CALIBRATION_STEP_S`. It is 0 unless a shift fits far better than none.
    """
    seen, told = np.log(np.maximum(size_a, FLOOR_A)), np.log(foretold_nt_min)
    per_hour, fits = HOUR_S // CALIBRATION_STEP_S, {}
    for hours in range(-12, 13):
        shifted = np.roll(told, hours * per_hour)
        both = ~np.isnan(seen + shifted)
        if both.sum() >= 18 * per_hour and seen[both].std() > 0:
            fits[hours] = np.corrcoef(seen[both], shifted[both])[0, 1]
    best = max(fits, key=lambda hours: fits[hours], default=0)
    clear = 0 in fits and fits[best] > 0.6 and 1 - fits[best] < 0.6 * (1 - fits[0])
    return best if clear else 0
