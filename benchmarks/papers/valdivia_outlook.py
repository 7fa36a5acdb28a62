"""Valdivia et al. (1996, §4): the course of a storm from Dst alone, and the severe-storm warning.

Every storm is forecast by a fit that leaves it out.
"""

from collections.abc import Sequence

import numpy as np

from benchmarks.papers.hindcasts import span
from benchmarks.papers.markdown import Figures, table
from dstcast.arrays import Floats
from dstcast.models.fitted import load_fitted
from dstcast.models.valdivia import autonomous
from dstcast.models.valdivia.dynamics import STORM_NT, convergence_nt
from dstcast.observations import Archive
from dstcast.times import HOUR_S, parse_iso, to_iso
from dstcast.training.valdivia_autonomous import (
    SEVERE_NT,
    DstRecord,
    StormRun,
    best_threshold,
    warning_scores_nt,
)

_START_NT = -75
_EASING_NT = -100
_PAST_PEAK_H = 10
_PAPER_SEVERE_NT = -350
_PLAIN_RULE_NT = -200
_DEPTHS_NT = ((-100, -150), (-150, -250), (-250, -350), (-350, -600))


def figures(archive: Archive) -> Figures:
    fitted = load_fitted(autonomous.FILENAME)
    first_s, hours = span("1957-01-01", "2025-01-01")
    record = DstRecord(archive.observations.dst.on_grid(first_s, hours)[:, 0])
    runs = record.left_out_runs(fitted.record["neighbours"], record.storms)
    example_hour = (parse_iso("1980-12-19T18:00Z") - first_s) // HOUR_S
    unseen_hour = (parse_iso(fitted.record["data_end"]) - first_s) // HOUR_S
    threshold_nt = float(fitted.arrays["warning_threshold_nt"])
    return {
        "outlook_example": _example(next(run for run in runs if example_hour in run.hours)),
        "outlook_depths": _by_depth(runs),
        "outlook_bars": _error_bars([run for run in runs if run.storm.first >= unseen_hour]),
        "warning": _warnings(runs, threshold_nt),
        "warning_missed": _deepest_missed(runs, threshold_nt, first_s),
        "warning_storms": f"{len(runs):,}",
        "warning_threshold": f"{threshold_nt:.0f}",
    }


def _example(run: StormRun) -> str:
    error_nt = run.error_nt[:4, :30].mean(axis=1)
    distance_nt = convergence_nt(run.path_nt)[1:4]
    return table(
        ["hours after Dst passes −50 nT", "0", "1", "2", "3"],
        [
            ["Dst", *(f"{value:.0f}" for value in run.observed_nt[1:5, 0])],
            ["mean error over 30 hours", *(f"{value:.0f}" for value in error_nt)],
            ["paper", 81, 37, 20, 13],
            ["d(t)", "", *(f"{value:.0f}" for value in distance_nt)],
            ["paper", "", 45, 19, 12],
        ],
    )


def _storm_errors(run: StormRun) -> list[float]:
    """Of the path and its peak when Dst passes −75 nT, and of the recovery from −100 nT."""
    start, peak = run.hours_before(_START_NT), run.storm.peak - int(run.hours[0])
    path_nt, observed_nt = run.path_nt[start], run.observed_nt[start]
    easing_hours = np.flatnonzero(run.observed_nt[peak:, 0] > _EASING_NT)
    easing = peak + int(easing_hours[0]) if len(easing_hours) else -1

    def recovery_h(onward_nt: Floats) -> int:
        return int(np.append(onward_nt > STORM_NT, True).argmax())

    return [
        float(np.abs(path_nt - observed_nt)[1 : peak - start + _PAST_PEAK_H + 1].mean()),
        float(path_nt.min() - run.storm.peak_nt),
        start + int(path_nt.argmin()) - peak,
        abs(recovery_h(run.path_nt[easing]) - recovery_h(run.observed_nt[easing])),
    ]


def _by_depth(runs: Sequence[StormRun]) -> str:
    rows = []
    for high_nt, low_nt in _DEPTHS_NT:
        errors = [_storm_errors(run) for run in runs if low_nt <= run.storm.peak_nt < high_nt]
        path, size, time, recovery = np.median(errors, axis=0)
        medians = [f"{path:.0f}", f"{size:+.0f}", f"{time:+.0f}", f"{recovery:.0f}"]
        rows.append([f"{high_nt} to {low_nt}", len(errors), *medians])
    header = ["peak (nT)", "storms", "path (nT)", "peak's size (nT)", "peak's time (h)"]
    return table([*header, "recovery (h)"], rows)


def _error_bars(runs: Sequence[StormRun]) -> str:
    """The shipped model, on storms after its training."""
    model = autonomous.load_autonomous(None)
    observed_nt = np.concatenate([run.observed_nt[run.in_storm] for run in runs])
    change_nt = np.concatenate([run.change_nt[run.in_storm] for run in runs])
    path_nt = model.dynamics.path_nt(observed_nt[:, 0], change_nt, observed_nt.shape[1] - 1)
    horizons = np.array([1, 6, 12, 24, 50])
    error_nt = np.abs(path_nt - observed_nt)[:, horizons]
    bar_nt = model.error.at(observed_nt[:, 0], change_nt).T[:, horizons - 1]
    return table(
        ["hour of the path", *map(str, horizons)],
        [
            ["mean error bar", *(f"{value:.1f}" for value in bar_nt.mean(axis=0))],
            ["mean absolute error", *(f"{value:.1f}" for value in np.nanmean(error_nt, axis=0))],
            ["hours within the bar", *(f"{share:.0%}" for share in (error_nt <= bar_nt).mean(0))],
        ],
    )


def _hours_before_warning(run: StormRun, threshold_nt: float) -> int:
    return int(np.append(run.divergence_nt >= threshold_nt, True).argmax())


def _warnings(runs: Sequence[StormRun], shipped_nt: float) -> str:
    scores_nt = warning_scores_nt(runs, SEVERE_NT)
    severe = np.array([run.storm.peak_nt <= SEVERE_NT for run in runs])
    rules = {
        "the warning as shipped": [_hours_before_warning(run, shipped_nt) for run in runs],
        "its threshold chosen without the storm": [
            _hours_before_warning(
                run, best_threshold(np.delete(scores_nt, i), np.delete(severe, i))
            )
            for i, run in enumerate(runs)
        ],
        "Dst reaches −200 nT": [run.hours_before(_PLAIN_RULE_NT) for run in runs],
    }
    rows = [
        [level_nt, rule, *_count(runs, warned_at, level_nt)]
        for level_nt in (SEVERE_NT, _PAPER_SEVERE_NT)
        for rule, warned_at in rules.items()
    ]
    header = ["storm reaches", "rule", "hits", "misses", "false alarms", "median warning (h)"]
    return table(header, rows)


def _deepest_missed(runs: Sequence[StormRun], threshold_nt: float, first_s: int) -> str:
    return ", ".join(
        f"{to_iso(first_s + HOUR_S * run.storm.peak)[:10]} (−{-run.storm.peak_nt:.0f} nT)"
        for run in runs
        if run.storm.peak_nt <= _PAPER_SEVERE_NT
        and _hours_before_warning(run, threshold_nt) >= run.hours_before(_PAPER_SEVERE_NT)
    )


def _count(runs: Sequence[StormRun], warned_at: Sequence[int], level_nt: float) -> list[object]:
    """A hit rests on an hour before the first one at the level."""
    lead_h = np.array([run.hours_before(level_nt) for run in runs]) - warned_at
    reached = np.array([run.storm.peak_nt <= level_nt for run in runs])
    hit = reached & (lead_h > 0)
    false_alarms = ~reached & (lead_h > 0)
    return [hit.sum(), (reached & ~hit).sum(), false_alarms.sum(), f"{np.median(lead_h[hit]):g}"]
