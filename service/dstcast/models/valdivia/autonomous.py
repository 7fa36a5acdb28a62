"""The autonomous model (§4): the course of a storm in progress, from Dst alone.

It cannot see a storm coming. Once Dst is at or below −50 nT it gives a 50-hour path each hour, and
warns of a severe storm when those paths move further apart while Dst falls. The paper names no
threshold for that, so training chooses one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats
from dstcast.last_result import LastResult
from dstcast.models.base import Mode, Needs, Prediction, StormOutlook, WindUse
from dstcast.models.fitted import Fitted, load_fitted
from dstcast.models.valdivia.dynamics import (
    CALM_H,
    PATH_H,
    STORM_NT,
    Dynamics,
    convergence_nt,
    divergence_nt,
)
from dstcast.models.valdivia.table import Table
from dstcast.solarwind.inputs import HORIZONS, Inputs

FILENAME = "valdivia_autonomous.npz"
WARNING_HELD_H = 6


@dataclass(frozen=True)
class Course:
    """The last closed hour: observed if possible, and otherwise stepped."""

    dst_nt: float = 0.0
    change_nt: float = 0.0
    observed_nt: float = math.nan
    observed_age_h: int = 0


@dataclass(frozen=True)
class StormSoFar:
    """What has been observed of the present storm."""

    peak_nt: float = 0.0
    peak_age_h: int = 0
    calm_h: int = 0
    convergence_nt: float = 0.0
    warning_left_h: int = 0


@dataclass(frozen=True)
class AutonomousState:
    course: Course = Course()
    storm: StormSoFar = StormSoFar()


@dataclass(frozen=True)
class Autonomous:
    dynamics: Dynamics
    error: Table
    """The neighbours' mean absolute error in nT at each hour of the path."""
    warning_threshold_nt: float
    version: str
    name: str = "valdivia_autonomous"
    modes: Mapping[Mode, Needs] = field(
        default_factory=lambda: {Mode.EXTRAPOLATION: Needs(WindUse.NONE)}
    )

    def initial_state(self) -> AutonomousState:
        return AutonomousState()

    def run(
        self, state: AutonomousState, inputs: Inputs
    ) -> tuple[AutonomousState, Mapping[Mode, Prediction]]:
        return self._run_remembering(state, inputs.dst_nt)

    @cached_property
    def _run_remembering(self) -> LastResult[tuple[AutonomousState, Mapping[Mode, Prediction]]]:
        return LastResult(self._run)

    def _run(
        self, state: AutonomousState, hours_nt: Floats
    ) -> tuple[AutonomousState, Mapping[Mode, Prediction]]:
        courses = [state.course]
        for observed_nt in hours_nt.tolist():
            courses.append(self._follow(courses[-1], observed_nt))
        dst_nt, change_nt = np.array([(course.dst_nt, course.change_nt) for course in courses]).T
        hours = PATH_H if (dst_nt[1:] <= STORM_NT).any() else HORIZONS
        path_nt = self.dynamics.path_nt(dst_nt, change_nt, hours)

        # Without two observed hours running, d(t) would measure the gap and not the storm.
        observed = np.array([course.observed_age_h == 0 for course in courses])
        observed[0] &= not math.isnan(state.course.observed_nt)
        comparable = observed[1:] & observed[:-1] & (dst_nt[1:] <= STORM_NT)
        distance_nt = convergence_nt(path_nt) * comparable if comparable.any() else 0.0 * comparable
        last_distance_nt = np.append(state.storm.convergence_nt, distance_nt[:-1])
        diverging_nt = divergence_nt(change_nt[1:], distance_nt, last_distance_nt)
        warn = diverging_nt >= self.warning_threshold_nt

        storm = state.storm
        for course, *judged in zip(courses[1:], distance_nt.tolist(), warn.tolist(), strict=True):
            storm = _remember(storm, course, *judged)
        outlook = None
        if dst_nt[-1] <= STORM_NT:
            outlook = self._outlook(path_nt[-1], change_nt[-1:], storm, bool(comparable[-1]))
        prediction = Prediction(path_nt[1:, 1 : HORIZONS + 1], outlook=outlook)
        return AutonomousState(courses[-1], storm), {Mode.EXTRAPOLATION: prediction}

    def _follow(self, last: Course, observed_nt: float) -> Course:
        age_h = last.observed_age_h + 1
        if math.isnan(observed_nt):
            change_nt = self.dynamics.next_change_nt(*np.array([[last.dst_nt], [last.change_nt]]))
            return Course(last.dst_nt + change_nt.item(), change_nt.item(), last.observed_nt, age_h)
        mean_change_nt = (observed_nt - last.observed_nt) / age_h
        return Course(
            observed_nt, 0.0 if math.isnan(mean_change_nt) else mean_change_nt, observed_nt
        )

    def _outlook(
        self, path_nt: Floats, change_nt: Floats, storm: StormSoFar, comparable: bool
    ) -> StormOutlook:
        peak_nt, peak_h = min(
            (storm.peak_nt, -storm.peak_age_h), (float(path_nt.min()), int(path_nt.argmin()))
        )
        recovered = np.flatnonzero(path_nt > STORM_NT)
        beyond_table = max(path_nt[0] / self.error.x_nodes[0], 1.0)
        return StormOutlook(
            path_nt=path_nt[1:],
            error_nt=beyond_table * self.error.at(path_nt[:1], change_nt)[:, 0],
            peak_nt=peak_nt,
            peak_h=peak_h,
            recovery_h=int(recovered[0]) if len(recovered) else None,
            convergence_nt=storm.convergence_nt if comparable else None,
            severe_warning=storm.warning_left_h > 0,
        )


def _remember(storm: StormSoFar, course: Course, distance_nt: float, warn: bool) -> StormSoFar:
    calm_h = 0 if course.dst_nt <= STORM_NT else min(storm.calm_h + 1, CALM_H)
    if calm_h == CALM_H:
        return StormSoFar(calm_h=CALM_H)
    deepest = course.observed_age_h == 0 and course.dst_nt < storm.peak_nt
    return StormSoFar(
        peak_nt=course.dst_nt if deepest else storm.peak_nt,
        peak_age_h=0 if deepest else storm.peak_age_h + 1,
        calm_h=calm_h,
        convergence_nt=distance_nt,
        warning_left_h=WARNING_HELD_H if warn else max(storm.warning_left_h - 1, 0),
    )


def from_fitted(fitted: Fitted) -> Autonomous:
    arrays = fitted.arrays
    nodes = arrays["dst_nt"], arrays["change_nt"]
    return Autonomous(
        Dynamics(
            arrays["storm_rule"], Table(*nodes, arrays["difference_nt"]), arrays["quiet_rule"]
        ),
        Table(*nodes, arrays["error_nt"]),
        float(arrays["warning_threshold_nt"]),
        fitted.version,
    )


def load_autonomous(parameters: Path | None) -> Autonomous:
    return from_fitted(load_fitted(FILENAME, parameters))
