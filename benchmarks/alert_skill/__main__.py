"""The default alert rules over 2021-24: python -m benchmarks.alert_skill FOLDER

FOLDER holds a dstcast.npz that was trained to 2019. The rules and the life of an event are the
daemon's own; the forecasts come from batch runs, because real cycles would take two days.
"""

import sys
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.papers.markdown import table
from dstcast.alerts import dst_rules, ground_rules, input_rules
from dstcast.alerts.events import advance
from dstcast.alerts.settings import AlertSettings, rank
from dstcast.alerts.situation import Situation
from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.engine.runner import initial_state, run_model
from dstcast.ground.chain import load_chain
from dstcast.ground.estimates import COMPONENTS
from dstcast.ground.settings import GroundSettings
from dstcast.models.fitted import load_fitted
from dstcast.models.registry import load_model
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, build_inputs
from dstcast.solarwind.shocks import find_shocks
from dstcast.store.alerts import Change
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from tests.support.shared import ace_with_dst

START_S, END_S = parse_iso("2021-01-01"), parse_iso("2024-11-08")
HOURS = (END_S - START_S) // HOUR_S
YEARS = (END_S - START_S) / (365.25 * DAY_S)
RULES = AlertSettings().rules
LEVELS_NT = RULES["storm_observed"].levels
_WARM_UP_H = 30 * 24


class Story:
    """One rule's events: each change of severity, and the messages that would be sent."""

    def __init__(self, rule, readings):
        self.changes, self.warnings, self.messages = [(0, 0)], [], 0
        event = None
        for now_s, reading in readings:
            event, change = advance(event, reading, now_s, rule.clear_after_min * MINUTE_S)
            before, now = self.changes[-1][1], rank(event.severity) if event else 0
            if now != before:
                self.changes.append((now_s, now))
            if now > before:
                self.warnings.append((now_s, before, now))
            self.messages += change not in (None, Change.CONTINUES)

    def warnings_s(self, severity):
        return np.array([s for s, before, now in self.warnings if before < rank(severity) <= now])

    def is_open(self, severity, time_s):
        return self.changes[bisect_right(self.changes, (time_s, 9)) - 1][1] >= rank(severity)


def known_at(archive, now_s):
    """The last nine days, as they had been published."""
    recent = archive.observations.between(now_s - 9 * DAY_S, now_s - ARCHIVE_LATENCY_S + 1)
    wind = recent.only("field", "plasma")
    return replace(archive, observations=wind | recent.only("dst").between(0, now_s - HOUR_S + 1))


def forecast_situations(archive, model):
    first_s = START_S - (_WARM_UP_H + 1) * HOUR_S
    runs = []
    for after_s in range(0, HOUR_S, 10 * MINUTE_S):
        inputs = build_inputs(archive, first_s, _WARM_UP_H + HOURS, after_s=after_s)
        issues = run_model(model, initial_state(model), inputs)[1]
        runs.append(sorted(issues, key=lambda issue: issue.mode))
    return [
        Situation(int(issues[0].inputs.issued_s[row]), archive, issued, START_S, row=row)
        for row in range(_WARM_UP_H, _WARM_UP_H + HOURS)
        for issues in runs
        for issued in [[issue for issue in issues if issue.issuable[row]]]
    ]


def severe_storm_readings(archive):
    model, inputs = load_model("valdivia"), build_inputs(archive, START_S - HOUR_S, HOURS)
    state = initial_state(model)
    for row, now_s in enumerate(inputs.issued_s.tolist()):
        state, issues = run_model(model, state, inputs[row : row + 1])
        situation = Situation(now_s, archive, issues, START_S)
        yield now_s, dst_rules.read_severe_storm(RULES["severe_storm"], situation)


def shock_readings(archive):
    shocks = find_shocks(archive.observations, START_S, END_S)
    known_s = [shock.confirmed_s + ARCHIVE_LATENCY_S for shock in shocks]
    for now_s in sorted({*known_s, *range(START_S, END_S, 10 * MINUTE_S)}):
        recent = shocks[bisect_right(known_s, now_s - 2 * HOUR_S) : bisect_right(known_s, now_s)]
        yield now_s, input_rules.judge_shocks(RULES["shock"], recent, now_s)


def dbdt_readings(archive):
    rule, by_issue = RULES["dbdt"], defaultdict(list)
    chain = load_chain(GroundSettings(sites=()), None)
    for block in ground_hindcast(archive, chain, start_s=START_S, end_s=END_S):
        kept = (block["model"] == "ensemble") & np.isin(block["quantity"], COMPONENTS)
        for values in zip(*(column[kept].tolist() for column in block.values()), strict=True):
            row = dict(zip(block, values, strict=True))
            by_issue[row["issued_at"]].append(row)
    for now_s, rows in sorted(by_issue.items()):
        yield now_s, ground_rules.read_ground(rule, Situation(now_s, archive, [], START_S, rows))


def score(story, severity, level_nt, dst, *, within_h, lasting=True):
    """A storm begins with the first hour at its level after a day above it."""
    past_s = dst.time_s[dst.column("dst_nt") <= level_nt]
    onsets_s = past_s[np.diff(past_s, prepend=0) > DAY_S]
    warnings_s = story.warnings_s(severity)
    ahead_min = []
    for onset_s in onsets_s.tolist():
        last_s = warnings_s[warnings_s < onset_s + HOUR_S].max(initial=0)
        in_force = story.is_open(severity, onset_s + HOUR_S - 1)
        if in_force if lasting else last_s > onset_s - within_h * HOUR_S:
            ahead_min.append((onset_s - last_s) / MINUTE_S)
    false = sum(
        not ((past_s > s - 2 * HOUR_S) & (past_s <= s + within_h * HOUR_S)).any()
        for s in warnings_s
    )
    early = sum(minutes >= 0 for minutes in ahead_min)
    median = f"{np.median(ahead_min):.0f}" if ahead_min else ""
    counts = (len(onsets_s), early, len(ahead_min) - early, len(onsets_s) - len(ahead_min))
    return [f"{level_nt:.0f}", *map(str, counts), f"{false / YEARS:.1f}", median]


def main(parameters):
    assert load_fitted("dstcast.npz", parameters).record["data_end"] < "2021", "train it to 2019"
    archive = ace_with_dst(*range(2020, 2025))
    dst = archive.observations.dst.between(START_S, END_S)
    situations = forecast_situations(archive, load_model("dstcast", parameters))
    stories, rows = {}, []
    default = RULES["storm_forecast"]
    for name, rule in {
        "storm_forecast": default,
        "storm_forecast, probability 0.3": default.model_copy(update={"probability": 0.3}),
    }.items():
        stories[name] = Story(
            rule, ((s.now_s, dst_rules.read_forecast(rule, s)) for s in situations)
        )
        rows += [
            [name, *score(stories[name], *level, dst, within_h=12)] for level in LEVELS_NT.items()
        ]
    stories["shock"] = Story(RULES["shock"], shock_readings(archive))
    rows.append(
        ["shock", *score(stories["shock"], "moderate", -100, dst, within_h=24, lasting=False)]
    )
    stories["severe_storm"] = Story(RULES["severe_storm"], severe_storm_readings(archive))
    rows.append(["severe_storm", *score(stories["severe_storm"], "severe", -250, dst, within_h=12)])

    stories["dbdt"] = Story(RULES["dbdt"], dbdt_readings(archive))

    hourly = [
        Situation(s, known_at(archive, s), [], START_S) for s in range(START_S, END_S, HOUR_S)
    ]
    rule = RULES["storm_observed"]
    stories["storm_observed"] = Story(
        rule, ((s.now_s, dst_rules.read_observed(rule, s)) for s in hourly)
    )
    rule = RULES["inputs_lost"]
    lost = ((s.now_s, input_rules.read_inputs_lost(rule, s)["wind"]) for s in hourly)
    stories["inputs_lost"] = Story(rule, lost)

    counts = ["storms", "hits", "late", "misses", "false alarms a year"]
    print(table(["rule", "level (nT)", *counts, "median warning (min)"], rows))
    for name, story in stories.items():
        print(f"{name}: {story.messages / YEARS:.0f} messages a year")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
