"""Fits `valdivia_autonomous`: its dynamics, its error bars and its warning threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import DstcastError
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.models.valdivia.dynamics import (
    PATH_H,
    STORM_NT,
    Dynamics,
    convergence_nt,
    divergence_nt,
)
from dstcast.times import HOUR_S
from dstcast.training.valdivia_neighbours import Neighbours
from dstcast.training.valdivia_storms import (
    FEWEST_STORMS,
    NEIGHBOUR_COUNTS,
    Storm,
    Trained,
    find_storms,
)

SEVERE_NT = STORM_LEVELS_NT["super"]
_DST_NODES_NT = -np.array(
    [600, 500, 450, 400, 350, 300, 270, 240, 210, 190, 170, 150, 135, 120, *range(110, 49, -10)],
    dtype=float,
)
_CHANGES_NT = np.array([2, 5, 8, 11, 15, 20, 27, 35, 45, 60, 80, 110, 150], dtype=float)
_CHANGE_NODES_NT = np.concatenate([-_CHANGES_NT[::-1], [0], _CHANGES_NT])
_CHANGE_SCALE = 4.0
"""In storms Dst spreads about four times as widely as its hourly change."""
_ERROR_NEIGHBOURS = 30
_SCORED_H = 30


@dataclass(frozen=True)
class StormRun:
    """Paths from the hour before a storm and from each of its hours, by a fit without it."""

    storm: Storm
    hours: Ints
    path_nt: Floats
    observed_nt: Floats
    change_nt: Floats

    @property
    def in_storm(self) -> Bools:
        return (self.observed_nt[:, 0] <= STORM_NT) & ~np.isnan(self.change_nt)

    @property
    def error_nt(self) -> Floats:
        """(storm hours, PATH_H), absolute; NaN where nothing was observed."""
        return np.abs(self.path_nt - self.observed_nt)[self.in_storm, 1:]

    @property
    def divergence_nt(self) -> Floats:
        """What the model compares with its warning threshold, for each of `hours`."""
        distance_nt = np.append(0.0, convergence_nt(self.path_nt)) * self.in_storm
        return divergence_nt(self.change_nt, distance_nt, np.append(0.0, distance_nt[:-1]))

    def hours_before(self, level_nt: float) -> int:
        """How many of `hours` pass before Dst reaches the level: all, if it never does."""
        return int(np.append(self.observed_nt[:, 0] <= level_nt, True).argmax())


@dataclass(frozen=True)
class DstRecord:
    dst_nt: Floats
    """Consecutive hours, with NaN in gaps."""

    @cached_property
    def storms(self) -> list[Storm]:
        return find_storms(self.dst_nt)

    def is_whole(self, storm: Storm) -> bool:
        """Whether a path from the storm's peak can be scored to its end."""
        return not np.isnan(self._change_nt[storm.peak : storm.peak + PATH_H + 1]).any()

    def fit(self, k: int, without: Storm | None = None) -> Dynamics:
        hours, neighbours = self._training
        use = np.ones(len(hours), dtype=bool) if without is None else ~without.holds(hours)
        design = np.stack([np.ones(len(hours)), neighbours.x, neighbours.y], axis=1)
        next_change_nt = self._change_nt[hours + 1]
        rule = np.linalg.lstsq(design[use], next_change_nt[use])[0]
        difference = neighbours.fit_linear(next_change_nt - design @ rule, k, use)
        return Dynamics(rule, difference, self._quiet_rule)

    def left_out_runs(self, k: int, storms: Sequence[Storm]) -> list[StormRun]:
        """Only intense storms are fitted, so the others need no fit of their own."""
        whole = self.fit(k)
        return [
            self._run(storm, self.fit(k, storm) if storm.intense else whole) for storm in storms
        ]

    def _run(self, storm: Storm, dynamics: Dynamics) -> StormRun:
        hours = np.arange(max(storm.first - 1, 0), storm.last + 1)
        change_nt = self._change_nt[hours]
        observed_nt = self._padded_nt[hours[:, None] + np.arange(PATH_H + 1)]
        path_nt = dynamics.path_nt(
            np.nan_to_num(observed_nt[:, 0]), np.nan_to_num(change_nt), PATH_H
        )
        return StormRun(storm, hours, path_nt, observed_nt, change_nt)

    @cached_property
    def _padded_nt(self) -> Floats:
        return np.append(self.dst_nt, np.full(PATH_H, np.nan))

    @cached_property
    def _change_nt(self) -> Floats:
        return np.diff(self._padded_nt, prepend=np.nan)

    @cached_property
    def _steps(self) -> Ints:
        """The hours whose Dst was observed, and that of both neighbours."""
        return np.flatnonzero(~np.isnan(self._change_nt[:-1] + self._change_nt[1:]))

    @cached_property
    def _training(self) -> tuple[Ints, Neighbours]:
        """The storm hours of intense storms. The calm before one would teach that calm ends so."""
        intense = np.zeros(len(self.dst_nt), dtype=bool)
        for storm in self.storms:
            intense[storm.first : storm.last + 1] = storm.intense
        hours = self._steps[(intense & (self.dst_nt <= STORM_NT))[self._steps]]
        return hours, _neighbours(self.dst_nt[hours], self._change_nt[hours])

    @cached_property
    def _quiet_rule(self) -> Floats:
        hours = self._steps[self.dst_nt[self._steps] > STORM_NT]
        design = np.stack([np.ones(len(hours)), self.dst_nt[hours]], axis=1)
        return np.asarray(np.linalg.lstsq(design, self._change_nt[hours + 1])[0], dtype=float)


def _neighbours(dst_nt: Floats, change_nt: Floats) -> Neighbours:
    return Neighbours(_DST_NODES_NT, _CHANGE_NODES_NT, dst_nt, change_nt, _CHANGE_SCALE)


def best_threshold(scores: Floats, severe: Bools) -> float:
    """The threshold with the most hits per hit, miss or false alarm; infinite if there are none.

    It lies halfway between the least score that warns and the next one down.
    """
    candidates = np.unique(scores[severe & (scores > 0)])
    if not len(candidates):
        return np.inf
    warned = scores >= candidates[:, None]
    least = candidates[((warned & severe).sum(axis=1) / (warned | severe).sum(axis=1)).argmax()]
    return float(least + scores[scores < least].max(initial=0.0)) / 2


def warning_scores_nt(runs: Sequence[StormRun], level_nt: float) -> Floats:
    """Each storm's largest divergence before it reached the level."""
    return np.array([r.divergence_nt[: r.hours_before(level_nt)].max(initial=0.0) for r in runs])


def _error_bars_nt(runs: Sequence[StormRun]) -> Floats:
    """From moderate storms as well, since the model cannot tell which kind it is in."""
    error_nt = np.concatenate([run.error_nt for run in runs])
    states = [np.stack([run.observed_nt[:, 0], run.change_nt])[:, run.in_storm] for run in runs]
    whole = ~np.isnan(error_nt).any(axis=1)
    dst_nt, change_nt = np.concatenate(states, axis=1)[:, whole]
    return _neighbours(dst_nt, change_nt).mean(error_nt[whole].T, _ERROR_NEIGHBOURS).values.round(1)


def train_autonomous(dst_nt: Floats, first_hour_s: int) -> Trained:
    record = DstRecord(dst_nt)
    intense = [storm for storm in record.storms if storm.intense]
    whole = sum(map(record.is_whole, intense))
    if whole < FEWEST_STORMS:
        raise DstcastError(
            f"valdivia_autonomous needs {FEWEST_STORMS} storms below −100 nT with Dst for "
            f"{PATH_H} hours after the peak; the files hold {whole}"
        )
    error_nt = {}
    for k in NEIGHBOUR_COUNTS:
        errors_nt = [run.error_nt[:, :_SCORED_H] for run in record.left_out_runs(k, intense)]
        error_nt[k] = float(np.nanmean(np.concatenate(errors_nt)))
    k = min(error_nt, key=error_nt.__getitem__)
    dynamics, runs = record.fit(k), record.left_out_runs(k, record.storms)
    severe = np.array([storm.peak_nt <= SEVERE_NT for storm in record.storms])
    arrays = {
        "dst_nt": _DST_NODES_NT,
        "change_nt": _CHANGE_NODES_NT,
        "storm_rule": dynamics.storm_rule,
        "quiet_rule": dynamics.quiet_rule,
        "difference_nt": dynamics.difference.values,
        "error_nt": _error_bars_nt(runs),
        "warning_threshold_nt": np.array(
            best_threshold(warning_scores_nt(runs, SEVERE_NT), severe)
        ),
    }
    first_s, last_s = first_hour_s + HOUR_S * np.flatnonzero(~np.isnan(dst_nt))[[0, -1]]
    return Trained(arrays, int(first_s), int(last_s), len(intense), k, error_nt)
