"""Rules on the inputs themselves: a shock at L1, and inputs that have stopped."""

import math
from collections.abc import Sequence

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import InputsLostRule, ShockRule
from dstcast.alerts.situation import Situation, clock_words, highest
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.solarwind.shocks import Shock, find_shocks
from dstcast.times import HOUR_S, MINUTE_S, describe_duration, floor_to

_NEWS_AFTER_ARRIVAL_S = 10 * MINUTE_S
_INPUT_WORDS = {
    Kind.FIELD: ("the solar wind's magnetic field", "Nothing can warn of a storm's onset"),
    Kind.PLASMA: ("the solar wind's speed and density", "Forecasts and lead times are less sure"),
    Kind.DST: ("quick-look Dst", "Forecasts rest on the solar wind and are less sure"),
}


def read_shock(rule: ShockRule, situation: Situation) -> Reading | None:
    now_s, observations = situation.now_s, situation.archive.observations
    newest_s = observations.newest_usable_s(Kind.FIELD)
    if newest_s is None or now_s - newest_s > STALE_AFTER_S[Kind.FIELD]:
        return None
    if situation.archive.wind_at_earth:
        return None
    start_s = floor_to(now_s, MINUTE_S) - 2 * HOUR_S
    return judge_shocks(rule, find_shocks(observations, start_s, now_s), now_s)


def judge_shocks(rule: ShockRule, shocks: Sequence[Shock], now_s: int) -> Reading:
    """A shock that has already arrived is the past, and pages no one."""

    def size_km_s(shock: Shock) -> float:
        return math.inf if shock.speed_step_km_s is None else shock.speed_step_km_s

    coming = [shock for shock in shocks if shock.arrives_s + _NEWS_AFTER_ARRIVAL_S >= now_s]
    shock = max(coming, key=size_km_s, default=None)
    severity = highest(rule.levels, lambda level: shock is not None and size_km_s(shock) >= level)
    if shock is None or severity is None:
        text = "No further shock is on its way from L1. A storm may still follow the one that came."
        return Reading(None, None, "The shock has passed Earth", text)

    lead_min = max(shock.arrives_s - now_s, 0) // MINUTE_S
    text = (
        f"A shock passed {shock.spacecraft} at {clock_words(shock.seen_s)}: the magnetic field "
        f"rose from {shock.field_before_nt:.0f} to {shock.field_after_nt:.0f} nT"
    )
    if shock.speed_km_s is None:
        text += ". The speed is not measured or not credible, so 1000 km/s is assumed."
    else:
        text += f", and the speed by {size_km_s(shock):.0f} to {shock.speed_km_s:.0f} km/s."
    text += (
        f" It should reach Earth in {lead_min} minutes, and may be early, because a shock outruns "
        "the wind behind it. Expect a sudden impulse in the ground field and a spike of GIC."
    )
    step_km_s = None if shock.speed_step_km_s is None else round(shock.speed_step_km_s)
    facts = {"spacecraft": shock.spacecraft, "speed_step_km_s": step_km_s}
    facts |= {"field_nt": round(shock.field_after_nt), "warning_time_min": lead_min}
    headline = f"Solar-wind shock arriving at about {clock_words(shock.arrives_s)}"
    return Reading(severity, severity, headline, text, "likely", shock.arrives_s, facts)


def read_inputs_lost(rule: InputsLostRule, situation: Situation) -> dict[str, Reading]:
    """One subject for the wind and one for Dst, so that a dead feed is not two alerts."""
    return {
        "wind": _read_loss(rule, situation, (Kind.FIELD, Kind.PLASMA), rule.wind_after_min),
        "dst": _read_loss(rule, situation, (Kind.DST,), rule.dst_after_min),
    }


def _read_loss(
    rule: InputsLostRule, situation: Situation, kinds: Sequence[Kind], after_min: float
) -> Reading:
    for kind in kinds:
        newest_s = situation.archive.observations.newest_usable_s(kind)
        since_s = situation.watching_since_s if newest_s is None else newest_s
        age_s = situation.now_s - since_s
        if age_s > after_min * MINUTE_S:
            name, consequence = _INPUT_WORDS[kind]
            span = "at all" if newest_s is None else f"for {describe_duration(age_s)}"
            text = (
                f"There has been no measurement of {name} {span}. {consequence}. "
                "Until it returns, the absence of a storm warning is not an all-clear."
            )
            facts = {"input": kind.value}
            headline = f"Input lost: {name}"
            return Reading(rule.severity, rule.severity, headline, text, "observed", since_s, facts)
    name = "quick-look Dst" if Kind.DST in kinds else "the solar wind"
    return Reading(None, None, f"Input restored: {name}", "Measurements are arriving again.")
