"""What the network is told about observed Dst, however late or patchy it is."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, hold, windows, zero_gaps
from dstcast.last_result import remembering
from dstcast.solarwind.inputs import HORIZONS

_DAYS = 27
_LAGS = 8
WINDOW_H = 24 * _DAYS + _LAGS
_SEARCH_H = 64
"""How far back the newest Dst is looked for."""
_MEANS_OVER_H = (12, 24, 96, WINDOW_H)
_DAILY_HOURS = np.arange(-1, HORIZONS + 1)
_SAME_HOURS = WINDOW_H - 1 + _DAILY_HOURS[:, None] - 24 * np.arange(1, _DAYS + 1)
_DAY_WEIGHTS = np.exp(-np.arange(_DAYS)[:, None] / np.array([2.0, 7.0, 30.0]))
_LARGEST_DAILY_STEP_NT = 5.0


@dataclass(frozen=True)
class DstHistory:
    """The hours up to the closed one, along the last axis."""

    residual_nt: Floats
    """Observed minus simulated Dst, or NaN."""
    simulated_nt: Floats


@dataclass(frozen=True)
class DstFeatures:
    values: Floats
    """(rows, features)."""
    present_nt: Floats
    """The closed hour's Dst; where that is missing, the newest one moved on by the simulation."""
    age_h: Ints


def with_newest_moved(histories: DstHistory, by_nt: Floats) -> DstHistory:
    if not by_nt.any():
        return histories
    residual_nt = histories.residual_nt.copy()
    residual_nt[:, -1] += by_nt
    return DstHistory(residual_nt, histories.simulated_nt)


def initial_history() -> DstHistory:
    return DstHistory(np.full(WINDOW_H, np.nan), np.zeros(_LAGS))


def extend_history(
    history: DstHistory, dst_nt: Floats, simulated_nt: Floats
) -> tuple[DstHistory, DstHistory]:
    """The history after the last of the hours, and after each of them."""

    def after_each(past: Floats, new: Floats) -> Floats:
        return windows(np.concatenate([past[1:], new]), len(past))

    each = DstHistory(
        after_each(history.residual_nt, dst_nt - simulated_nt),
        after_each(history.simulated_nt, simulated_nt),
    )
    return DstHistory(each.residual_nt[-1].copy(), each.simulated_nt[-1].copy()), each


@remembering
def dst_features(histories: DstHistory, part_hour: Bools | Floats) -> DstFeatures:
    """`part_hour` is 0 where the newest value is settled, and else grows with its likely error."""
    known = ~np.isnan(histories.residual_nt)
    residual_nt = np.where(known, histories.residual_nt, 0.0)
    held_nt = zero_gaps(hold(histories.residual_nt[:, -_SEARCH_H:]))
    age_h = np.logical_and.accumulate(~known[:, : -_SEARCH_H - 1 : -1], axis=1).sum(axis=1)
    dst_nt = held_nt[:, -_LAGS:] + histories.simulated_nt
    steps_nt = np.diff(held_nt[:, -25:])

    counts = np.stack([known[:, -hours:].sum(axis=1) for hours in _MEANS_OVER_H], axis=1)
    totals = np.stack([residual_nt[:, -hours:].sum(axis=1) for hours in _MEANS_OVER_H], axis=1)
    newest_nt = held_nt[:, -1:]
    values = np.column_stack(
        [
            dst_nt[:, -1],
            np.diff(dst_nt),
            newest_nt,
            steps_nt[:, -2:],
            (totals + newest_nt) / (counts + 1) - newest_nt,
            counts,
            np.abs(steps_nt[:, -6:]).mean(axis=1),
            np.abs(steps_nt).mean(axis=1),
            daily_wave_nt(histories.residual_nt),
            np.minimum(age_h, 1),
            np.minimum(age_h, 4),
            np.log1p(age_h),
            part_hour,
        ]
    )
    return DstFeatures(values, dst_nt[:, -1], age_h)


def daily_wave_nt(residual_nt: Floats) -> Floats:
    """How the residual stepped at these hours of earlier days.

    Dst keeps a few nT of its stations' quiet daily variation, which no wind explains.
    """
    steps_nt = residual_nt[:, _SAME_HOURS] - residual_nt[:, _SAME_HOURS - 1]
    known = ~np.isnan(steps_nt)
    steps_nt = np.where(known, steps_nt, 0.0).clip(-_LARGEST_DAILY_STEP_NT, _LARGEST_DAILY_STEP_NT)
    wave_nt = (steps_nt @ _DAY_WEIGHTS) / (known @ _DAY_WEIGHTS + 1.0)
    return np.asarray(wave_nt.reshape(-1, len(_DAILY_HOURS) * _DAY_WEIGHTS.shape[1]))
