"""Rules on the G scale: our forecast of Kp, and observed Kp."""

from collections.abc import Sequence

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import GRule, KpForecastRule, KpObservedRule, Severity
from dstcast.alerts.situation import Situation, clock_words, doubts_words, highest, is_usable
from dstcast.kp.columns import HORIZONS, MODEL
from dstcast.kp.observed import observed_kp
from dstcast.kp_scale import G_NAMES, KP_INTERVAL_S, describe_kp, g_level
from dstcast.store.kp import KP_FORECASTS
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S, floor_to, to_datetime, to_iso

_NEARLY_AS_LIKELY = 0.3
_NEARLY_KP = 1.0
"""Observed Kp holds a level until it is more than this far below it."""


def storm_words(level: int) -> str:
    return f"G{level} ({G_NAMES[level]}) geomagnetic storm"


def read_forecast(rule: KpForecastRule, situation: Situation) -> Reading | None:
    assert situation.connection
    rows = KP_FORECASTS.read_newest_issue(situation.connection, situation.now_s)
    ours = [row for row in rows if row["model"] == MODEL and row["issued_at"] == situation.now_s]
    return judge_forecast(rule, ours[:HORIZONS], situation) if ours else None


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
        text += f" For {_hours(row['valid_at'])}, Kp is forecast at {row['kp']:.1f} ({band})."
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
    word, certainty = ("expected", "likely") if chance > 0.5 else ("possible", "possible")
    headline = f"{storm_words(level)} {word} in {_hours(onset['valid_at'])}"
    onset_s, news = max(onset["valid_at"], situation.now_s), _news(rule, level, situation)
    return Reading(reached, held, headline, text, certainty, onset_s, facts, usable, news=news)


def read_observed(rule: KpObservedRule, situation: Situation) -> Reading | None:
    """The higher of the running and the last interval, because the running one restarts from 0."""
    running_s = floor_to(situation.now_s, KP_INTERVAL_S)
    recent = situation.archive.observations.between(running_s - 2 * KP_INTERVAL_S, running_s + 1)
    kp = observed_kp(recent)
    if not len(kp):
        return None
    if kp.time_s[-1] >= running_s - KP_INTERVAL_S:
        kp = kp.between(running_s - KP_INTERVAL_S, running_s + 1)
    top = len(kp) - 1 - int(kp.column("kp")[::-1].argmax())
    value, start_s = float(kp.column("kp")[top]), int(kp.time_s[top])
    so_far = " so far" if kp.column("part_interval")[top] else ""
    level = g_level(value)
    reached, held = severity_of(rule, level), severity_of(rule, g_level(value + _NEARLY_KP))
    headline = f"Kp has fallen to {describe_kp(value)}"
    if reached:
        headline = f"{storm_words(level)} observed: Kp is {describe_kp(value)}"
    text = (
        f"Kp is {describe_kp(value)}{so_far} in the three hours from {clock_words(start_s)}. "
        "This is an observation, so it gives no lead time, and it may be revised."
    )
    # A low value in part of an interval shows no calm, and neither does an old one.
    whole_s = kp.time_s[kp.column("part_interval") == 0]
    usable = bool(len(whole_s)) and situation.now_s - whole_s[-1] <= 7 * 60 * MINUTE_S
    facts, news = {"kp": value, "g_level": level}, _news(rule, level, situation)
    return Reading(reached, held, headline, text, "observed", start_s, facts, usable, news=news)


def severity_of(rule: GRule, level: int) -> Severity | None:
    return highest(rule.levels, lambda least: level >= least)


def _news(rule: GRule, level: int, situation: Situation) -> str:
    """There are five levels and four severities. A rise beyond the highest is told once."""
    told = [event.news for event in situation.events.values()]
    return max([*told, f"G{level}" if level > max(rule.levels.values()) else ""])


def _hours(start_s: int) -> str:
    hour = to_datetime(start_s).hour
    return f"{hour:02}–{hour + 3:02} UTC"
