"""ACE's real-time record of 2021-24, as the situations that the rules would have been in.

Real cycles would take two days. So the record is screened once and the model is run in batches,
and each situation sees only the part that had been published by its time.
"""

from bisect import bisect_right
from functools import cached_property

import numpy as np

from benchmarks.alert_skill.story import END_S, START_S
from dstcast.alerts.situation import Situation
from dstcast.engine.runner import initial_state, run_model
from dstcast.models.registry import load_model
from dstcast.observations import Kind
from dstcast.quality import describe
from dstcast.solarwind.dst_screen import screen_dst, wind_behind_dst
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, build_inputs
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.picture import SHOCKS_KEPT_S, InputReport, Picture
from dstcast.solarwind.shocks import find_shocks
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from tests.support.shared import ace_with_dst

HOURS = (END_S - START_S) // HOUR_S
STEP_S = 10 * MINUTE_S
_WARM_UP_H = 30 * 24
_FIRST_S = START_S - (_WARM_UP_H + 1) * HOUR_S


class Record:
    def __init__(self, folder):
        """`folder` has the fitted files."""
        self.folder, self.model = folder, load_model("dstcast", folder)
        self.archive = ace_with_dst(*range(2020, 2025))
        observations, hours = self.archive.observations, (END_S - _FIRST_S) // HOUR_S
        self.dst = observations.dst.between(START_S, END_S)
        self._minutes = minutes = merge_spacecraft(observations, _FIRST_S, END_S)
        received_nt = observations.dst.on_grid(_FIRST_S, hours)[:, 0]
        self._dst = screen_dst(received_nt, wind_behind_dst(minutes, _FIRST_S, hours))
        shocks = find_shocks(observations, START_S - DAY_S, END_S)
        self._shocks = sorted(shocks, key=lambda shock: shock.confirmed_s)
        self._shocks_known_s = [shock.confirmed_s + ARCHIVE_LATENCY_S for shock in self._shocks]
        self._usable_s = {
            Kind.FIELD: minutes.time_s[~np.isnan(minutes.wind.bz_nt)],
            Kind.PLASMA: minutes.time_s[~np.isnan(minutes.wind.speed_km_s)],
            Kind.DST: _FIRST_S + HOUR_S * np.flatnonzero(~np.isnan(self._dst.trusted_nt)),
        }

    @cached_property
    def _runs(self):
        """For each ten minutes of the hour, the model's issues with the leading mode first."""
        runs = []
        for after_s in range(0, HOUR_S, STEP_S):
            inputs = build_inputs(self.archive, _FIRST_S, _WARM_UP_H + HOURS, after_s=after_s)
            issues = run_model(self.model, initial_state(self.model), inputs)[1]
            runs.append(sorted(issues, key=lambda issue: issue.mode))
        return runs

    @cached_property
    def situations(self):
        """One every ten minutes."""
        return [self.situation(now_s) for now_s in range(START_S, END_S, STEP_S)]

    def situation(self, now_s):
        row = _row(now_s)
        issues = [issue for issue in self._runs[now_s % HOUR_S // STEP_S] if issue.issuable[row]]
        picture = self._picture(now_s)
        return Situation(now_s, self.archive, issues, START_S, row=row, screened=picture)

    def hourly_qualities(self, start_s, end_s):
        flags = self._runs[0][0].inputs.quality[max(_row(start_s), 0) : _row(end_s) + 1]
        return [describe(flag) for flag in flags.tolist()]

    def _picture(self, now_s):
        reports = {}
        for kind, usable_s in self._usable_s.items():
            known_s = now_s - (HOUR_S if kind is Kind.DST else ARCHIVE_LATENCY_S)
            reports[kind] = InputReport(int(usable_s[usable_s.searchsorted(known_s, "right") - 1]))
        first, last = (
            bisect_right(self._shocks_known_s, s) for s in (now_s - SHOCKS_KEPT_S, now_s)
        )
        shocks = self._shocks[first:last]
        return Picture(now_s, self._minutes, _FIRST_S, self._dst, shocks, [], reports, inputs=None)


def _row(now_s):
    return (now_s - _FIRST_S) // HOUR_S - 1
