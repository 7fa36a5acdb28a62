"""The story of each default rule over the record."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from benchmarks.alert_skill.record import HOURS, STEP_S
from benchmarks.alert_skill.story import END_S, START_S, Story
from benchmarks.kp_skill import rules as kp_rules
from dstcast.alerts import dst_rules, input_rules
from dstcast.alerts.peak_rules import judge_peaks
from dstcast.alerts.rules import read_rule
from dstcast.engine.peak_hindcast import PeakHindcast
from dstcast.engine.runner import initial_state, run_model
from dstcast.ground.chain import load_chain
from dstcast.ground.peaks.forecaster import PeakForecaster
from dstcast.ground.peaks.places import PeakQuantity
from dstcast.ground.settings import GroundSettings
from dstcast.kp.model import FILENAME as KP_FILE
from dstcast.kp.model import KpModel
from dstcast.models.fitted import load_fitted
from dstcast.models.registry import load_model
from dstcast.solarwind.inputs import build_inputs
from dstcast.store.sql import columns_to_rows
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
    """At the default stations, from the wind alone. The shipped fit will do for counting."""
    ground, issues = GroundSettings(), defaultdict(list)
    forecaster = PeakForecaster.load(ground, load_chain(ground, None))
    for block in PeakHindcast(record.archive, forecaster, start_s=START_S, end_s=END_S):
        kept = (block["issued_at"] % STEP_S == 0) & (block["within_min"] == rule.within_min)
        kept &= block["quantity"] == PeakQuantity.DBDT
        for row in columns_to_rows({name: column[kept] for name, column in block.items()}):
            issues[row["issued_at"]].append(row | {"substation": None})

    def reading(rows, events):
        could_matter = events or max(row["q95"] for row in rows) >= min(rule.levels.values())
        return judge_peaks(rule, rows) if could_matter else None

    return Story(rule, ((s, partial(reading, issues[s])) for s in sorted(issues)))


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
