"""Rules on Dst: forecast, observed, and the warning of storm paths that do not converge."""

from typing import Any

import numpy as np

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import ForecastRule, ObservedRule, SevereStormRule, rank
from dstcast.alerts.situation import (
    DST_CURRENT_FOR_H,
    WIND_IN_DOUBT,
    Situation,
    clock_words,
    doubts_words,
    highest,
)
from dstcast.engine.runner import Issue
from dstcast.observations import Kind
from dstcast.quality import describe
from dstcast.store.alerts import Change
from dstcast.times import HOUR_S, MINUTE_S, floor_to
from dstcast.verdict import likelihood_word, percent, storm_name

_NEARLY = 0.75
"""Dst holds a level until it has recovered by a quarter of it."""
_NEARLY_AS_LIKELY = 0.4
SEVERE_STORM_MODELS = ("valdivia", "valdivia_autonomous")
NEVER_ALONE = "lund"
"""It saturates, so it would hide the storms that matter most."""


def read_forecast(rule: ForecastRule, situation: Situation) -> Reading | None:
    issue = next((i for i in situation.issues if i.model.name != NEVER_ALONE), None)
    if issue is None:
        return None
    row, hours = situation.row, slice(rule.within_h)
    dst_nt = issue.prediction.dst_nt[row, hours]
    columns = {name: values[row, hours] for name, values in issue.prediction.columns.items()}

    def passes(level_nt: float, *, nearly: bool = False) -> bool:
        chances = columns.get(f"p_reach_{-level_nt:.0f}")
        if rule.probability is None or chances is None:
            return bool(round(dst_nt.min()) <= level_nt * (_NEARLY if nearly else 1))
        return bool(chances[-1] >= rule.probability * (_NEARLY_AS_LIKELY if nearly else 1))

    reached = highest(rule.levels, passes)
    held = highest(rule.levels, lambda level: passes(level, nearly=True))
    if issue.dst_age_h[row] >= DST_CURRENT_FOR_H - 1 and not issue.inputs.field_usable[row]:
        return None

    usable = not issue.inputs.quality[row] & WIND_IN_DOUBT
    usable &= situation.picture.is_fresh(Kind.DST)
    level_nt = rule.levels[reached or held or min(rule.levels, key=rank)]
    hour_s = floor_to(situation.now_s, HOUR_S)
    deepest = int(dst_nt.argmin())
    chances = columns.get(f"p_reach_{-level_nt:.0f}")
    chance = None if chances is None else float(chances[-1])
    facts = _forecast_facts(issue, row, deepest) | {"level_nt": level_nt, "probability": chance}
    text = (
        f"Dst is forecast to be lowest, {facts['dst_nt']:.0f} nT, in the hour from "
        f"{clock_words(hour_s + deepest * HOUR_S)}."
    )
    if facts["q05_nt"] is not None:
        text += f" The 90% range is {facts['q05_nt']:.0f} to {facts['q95_nt']:.0f} nT."
    if chance is not None:
        text += f" The chance of reaching {level_nt:.0f} nT in {rule.within_h} h is "
        text += f"{percent(chance)}."
    else:
        text += " This model gives no probability."
    if reached is None:
        headline = f"Dst is forecast to stay above {level_nt:.0f} nT"
        if held:
            headline = f"{storm_name(level_nt)} still possible"
        text += _basis(facts)
        return Reading(None, held, headline, text, "likely", facts=facts, usable=usable)

    # By chance, the onset is the median hour of the cases in which the level is reached at all.
    begun = dst_nt.round() <= level_nt
    if rule.probability is not None and chances is not None:
        begun = chances >= chances[-1] / 2
    onset_s = hour_s + int(begun.argmax()) * HOUR_S
    facts["warning_time_min"] = max(onset_s - situation.now_s, 0) // MINUTE_S
    when = f"from {clock_words(onset_s)}" if onset_s > hour_s else "within this hour"
    if onset_s > hour_s:
        text += f" The onset is about {facts['warning_time_min']} minutes away, and may be sooner."
    word = likelihood_word(chance)
    headline = f"{storm_name(level_nt)} {word}: Dst below {level_nt:.0f} nT {when}"
    certainty = "likely" if word == "expected" else "possible"
    text += _basis(facts)
    return Reading(reached, held, headline, text, certainty, onset_s, facts, usable=usable)


def _forecast_facts(issue: Issue, row: int, hour: int) -> dict[str, Any]:
    lead_min = float(issue.inputs.lead_time_min[row])
    band = {name: issue.prediction.columns.get(name) for name in ("q05_nt", "q95_nt")}
    return {
        "model": issue.model.name,
        "mode": issue.mode.value,
        "dst_nt": round(float(issue.prediction.dst_nt[row, hour]), 1),
        **{n: None if q is None else round(float(q[row, hour]), 1) for n, q in band.items()},
        "l1_lead_time_min": None if np.isnan(lead_min) else round(lead_min),
        "quality": describe(int(issue.quality[row])),
    }


def _basis(facts: dict[str, Any]) -> str:
    text = f" Model: {facts['model']}."
    if facts["l1_lead_time_min"] is not None:
        text += (
            f" The newest solar wind needs {facts['l1_lead_time_min']} minutes from L1 to Earth."
        )
    return text + doubts_words(facts["quality"])


def read_observed(rule: ObservedRule, situation: Situation) -> Reading | None:
    if not (observed := situation.observed_dst()):
        return None
    hour_s, newest_nt = observed
    reached = highest(rule.levels, lambda level: round(newest_nt) <= level)
    held = highest(rule.levels, lambda level: newest_nt <= _NEARLY * level)
    headline = f"Dst has recovered to {newest_nt:.0f} nT"
    if reached:
        headline = f"{storm_name(newest_nt)} in progress: Dst is {newest_nt:.0f} nT"
    text = (
        f"Quick-look Dst is {newest_nt:.0f} nT for the hour from {clock_words(hour_s)}. "
        "This is an observation, so it gives no lead time, and it may be revised by several nT."
    )
    facts, usable = {"dst_nt": newest_nt}, situation.picture.is_fresh(Kind.DST)
    return Reading(reached, held, headline, text, "observed", hour_s, facts, usable=usable)


def read_severe_storm(rule: SevereStormRule, situation: Situation) -> Reading | None:
    watching = [i for i in situation.issues if i.model.name in SEVERE_STORM_MODELS]
    if not watching or watching[0].dst_age_h[situation.row] >= DST_CURRENT_FOR_H:
        return None
    outlooks = (issue.prediction.outlook for issue in watching)
    outlook = next((found for found in outlooks if found and found.severe_warning), None)
    if outlook is None:
        text = "Dst is no longer falling faster than past storms can explain."
        headline = "The storm's course is predictable again"
        ending = Change.ENDED if situation.stormy else Change.CLEARED
        return Reading(None, None, headline, text, ends_as=ending)
    peak_s = floor_to(situation.now_s, HOUR_S) + (outlook.peak_h - 1) * HOUR_S
    text = (
        "Dst is falling, and each hour's forecast of the storm's course is deeper than the last. "
        "The greatest storms behave like this, but so do some that stop well short of them. "
        f"The present estimate of the peak is {outlook.peak_nt:.0f} nT in the hour from "
        f"{clock_words(peak_s)}; it is likely to be too shallow."
    )
    facts = {"peak_nt": round(outlook.peak_nt), "convergence_nt": outlook.convergence_nt}
    headline = "This storm may become one of the most severe"
    return Reading(rule.severity, rule.severity, headline, text, "possible", peak_s, facts)
