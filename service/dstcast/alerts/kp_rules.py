"""Rules on the G scale: our forecast of Kp, and observed Kp."""

from collections.abc import Sequence

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import GRule, KpForecastRule, KpObservedRule, Severity
from dstcast.alerts.situation import Situation, clock_words, doubts_words, highest, is_usable
from dstcast.kp.observed import observed_kp, present_kp, whole_intervals
from dstcast.kp_scale import (
    G_NAMES,
    KP_INTERVAL_S,
    describe_interval,
    describe_kp,
    g_level,
    g_storm_name,
)
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.store.kp import read_leading_kp
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S, to_iso
from dstcast.verdict import likelihood_word

_NEARLY_AS_LIKELY = 0.3
_NEARLY_KP = 1.0
"""Observed Kp holds a level until it is more than this far below it."""


def read_forecast(rule: KpForecastRule, situation: Situation) -> Reading | None:
    assert situation.connection
    rows = read_leading_kp(situation.connection, situation.now_s)
    return judge_forecast(rule, rows, situation) if rows else None


def judge_forecast(rule: KpForecastRule, rows: Sequence[Row], situation: Situation) -> Reading:
    """`rows` are the running and the next interval of one issue and mode."""
    running, following = rows

    def highest_level(least: float) -> int:
        return max((g for g in G_NAMES if following[f"p_reach_g{g}"] >= least), default=0)

    likely = highest_level(rule.probability)
    reached = severity_of(rule, likely)
    held = severity_of(rule, highest_level(_NEARLY_AS_LIKELY * rule.probability))
    level = likely if reached else min(rule.levels.values())
    chance = following[f"p_reach_g{level}"]
    onset = running if running[f"p_g{level}"] >= chance / 2 else following
    until = clock_words(following["valid_at"] + KP_INTERVAL_S)
    text = f"The chance of G{level} or more by {until} is {min(max(chance, 0.01), 0.99):.0%}."
    for row in rows:
        band = f"{describe_kp(row['q05'])} to {describe_kp(row['q95'])}"
        hours = describe_interval(row["valid_at"])
        text += f" For {hours}, Kp is forecast at {row['kp']:.1f} ({band})."
    lead_min = running["l1_lead_time_min"]
    if lead_min is not None:
        text += f" The newest solar wind needs {lead_min:.0f} minutes from L1 to Earth."
    text += doubts_words(running["quality"])
    facts = {name: onset[name] for name in ("model", "mode", "kp", "q05", "q95", "quality")}
    facts |= {"g_level": level, "probability": chance, "valid_at": to_iso(onset["valid_at"])}
    facts["l1_lead_time_min"] = None if lead_min is None else round(lead_min)
    usable = is_usable(running["quality"])
    if reached is None:
        headline = f"Kp is forecast to stay below G{level}"
        return Reading(None, held, headline, text, "likely", facts=facts, usable=usable)
    facts["warning_time_min"] = max(onset["valid_at"] - situation.now_s, 0) // MINUTE_S
    word = likelihood_word(chance)
    certainty = "likely" if word == "expected" else "possible"
    headline = f"{g_storm_name(level)} {word} in {describe_interval(onset['valid_at'])}"
    onset_s, news = max(onset["valid_at"], situation.now_s), _news(rule, level, situation)
    return Reading(reached, held, headline, text, certainty, onset_s, facts, usable, news=news)


def read_observed(rule: KpObservedRule, situation: Situation) -> Reading | None:
    if (observed := present_kp(situation.archive.observations, situation.now_s)) is None:
        return None
    value, start_s, so_far = observed.kp, observed.start_s, " so far" * observed.so_far
    level = g_level(value)
    reached, held = severity_of(rule, level), severity_of(rule, g_level(value + _NEARLY_KP))
    headline = f"Kp has fallen to {describe_kp(value)}"
    if reached:
        headline = f"{g_storm_name(level)} observed: Kp is {describe_kp(value)}"
    text = (
        f"Kp is {describe_kp(value)}{so_far} in the three hours from {clock_words(start_s)}. "
        "This is an observation, so it gives no lead time, and it may be revised."
    )
    # A low value in part of an interval shows no calm.
    recent = situation.archive.observations.only(Kind.KP).between(
        situation.now_s - STALE_AFTER_S[Kind.KP], 2**62
    )
    usable = len(whole_intervals(observed_kp(recent))) > 0
    facts, news = {"kp": value, "g_level": level}, _news(rule, level, situation)
    return Reading(reached, held, headline, text, "observed", start_s, facts, usable, news=news)


def severity_of(rule: GRule, level: int) -> Severity | None:
    return highest(rule.levels, lambda least: level >= least)


def _news(rule: GRule, level: int, situation: Situation) -> str:
    """There are five levels and four severities. A rise beyond the highest is told once."""
    told = [event.news for event in situation.events.values()]
    return max([*told, f"G{level}" if level > max(rule.levels.values()) else ""])
