"""Whether a forecast's changes from one ten minutes to the next are later undone."""

from typing import Any

import numpy as np

from benchmarks.dstcast_skill.runs import Span, storm_peaks_s
from dstcast.arrays import Floats
from dstcast.models.base import Model
from dstcast.observations import Archive
from dstcast.times import DAY_S, HOUR_S

_STEP_S = 600


def storm_spans(archive: Archive, start_s: int, end_s: int) -> list[list[Span]]:
    """For each storm of −100 nT, the 36 hours around its peak, issued every ten minutes."""
    return [
        [
            Span.of(archive, peak_s - DAY_S, peak_s + DAY_S // 2, after_s, warm_up_s=7 * DAY_S)
            for after_s in range(0, HOUR_S, _STEP_S)
        ]
        for peak_s in storm_peaks_s(archive, -100)
        if start_s <= peak_s < end_s
    ]


def error_slopes(model: Model[Any], storms: list[list[Span]]) -> Floats:
    """For each horizon, the slope of the later error on the last ten minutes' change.

    It is 0 for a forecast that takes news at its worth, and 1 if every change is undone.
    """
    changes, errors = [], []
    for spans in storms:
        runs = [span.extrapolate(model) for span in spans]
        dst_nt = np.array([run.dst_nt for run in runs])
        changes.append(np.vstack(list(np.diff(dst_nt, axis=0))))
        errors.append(np.vstack(list(dst_nt[1:] - runs[0].observed_nt)))
    change_nt, error_nt = np.vstack(changes), np.vstack(errors)
    change_nt -= change_nt.mean(axis=0)
    return np.asarray((change_nt * error_nt).sum(axis=0) / np.square(change_nt).sum(axis=0))


def travel_over_range(lowest_nt: Floats) -> float:
    return float(np.abs(np.diff(lowest_nt)).sum() / np.ptp(lowest_nt))
