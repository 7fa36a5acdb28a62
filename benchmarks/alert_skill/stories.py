"""The story of each default rule over the record."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.alert_skill.record import HOURS
from benchmarks.alert_skill.story import END_S, START_S, Story
from benchmarks.kp_skill import rules as kp_rules
from dstcast.alerts import dst_rules, ground_rules, input_rules
from dstcast.alerts.rules import read_rule
from dstcast.alerts.situation import Situation
from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.engine.runner import initial_state, run_model
from dstcast.ground.chain import load_chain
from dstcast.ground.estimates import COMPONENTS
from dstcast.ground.settings import GroundSettings
from dstcast.kp.model import FILENAME as KP_FILE
from dstcast.kp.model import KpModel
from dstcast.models.fitted import load_fitted
from dstcast.models.registry import load_model
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S


def from_situations(rule, record, read=read_rule):
    def reading(situation, events):
        return read(rule, replace(situation, events=events) if events else situation)

    return Story(rule, ((s.now_s, partial(reading, s)) for s in record.situations))


def inputs_lost(rule, record):
    def read(rule, situation):
        month_s = situation.now_s - input_rules.ROUTINE_WITHIN_S, situation.now_s
        qualities = partial(record.hourly_qualities, *month_s)
        return input_rules.judge_inputs(rule, situation, qualities)

    return from_situations(rule, record, read)


def severe_storm(rule, record):
    model, inputs = load_model("valdivia"), build_inputs(record.archive, START_S - HOUR_S, HOURS)
    state, readings = initial_state(model), []
    for row, now_s in enumerate(inputs.issued_s.tolist()):
        state, issues = run_model(model, state, inputs[row : row + 1])
        situation = replace(record.situation(now_s), issues=issues, row=-1)
        readings.append((now_s, dst_rules.read_severe_storm(rule, situation)))
    return Story(rule, readings)


def dbdt(rule, record):
    by_issue, chain = defaultdict(list), load_chain(GroundSettings(sites=()), None)
    for block in ground_hindcast(record.archive, chain, start_s=START_S, end_s=END_S):
        kept = (block["model"] == "ensemble") & np.isin(block["quantity"], COMPONENTS)
        for values in zip(*(column[kept].tolist() for column in block.values()), strict=True):
            row = dict(zip(block, values, strict=True))
            by_issue[row["issued_at"]].append(row)
    situations = (Situation(s, record.archive, [], START_S, by_issue[s]) for s in sorted(by_issue))
    return Story(rule, ((s.now_s, ground_rules.read_ground(rule, s)) for s in situations))


def kp_forecast(rule, record):
    assert load_fitted(KP_FILE, record.folder).record["data_end"] < "2021", "train it to 2019"
    model = KpModel.load(record.folder)
    issues = kp_rules.issues_every_ten_minutes(record.archive, model, START_S, END_S)
    return kp_rules.forecast_story(rule, issues)


def kp_observed(rule, record):
    return kp_rules.observed_story(rule, record.archive, START_S, END_S)


STORIES = {
    "storm_forecast": from_situations,
    "storm_observed": from_situations,
    "kp_forecast": kp_forecast,
    "kp_observed": kp_observed,
    "shock": from_situations,
    "inputs_lost": inputs_lost,
    "severe_storm": severe_storm,
    "dbdt": dbdt,
}
"""By the name of a default rule, a function of that rule and the `Record`."""
