"""The rule on shocks at L1. Each shock is an event of its own."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dstcast.alerts.events import VALID_FOR_S, Event, Reading
from dstcast.alerts.settings import ShockRule
from dstcast.alerts.situation import Situation, clock_words, highest
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.solarwind.shocks import Shock, find_shocks
from dstcast.store.alerts import Change
from dstcast.times import HOUR_S, MINUTE_S, floor_to, parse_iso, to_iso

_NEWS_AFTER_ARRIVAL_S = 10 * MINUTE_S
_SAME_SHOCK_S = 12 * MINUTE_S
"""A shock's time moves by less than this as more minutes and more spacecraft show it."""
_CALM_FIELD_NT = 10.0


def read_shocks(rule: ShockRule, situation: Situation) -> Mapping[str, Reading | None]:
    now_s, observations = situation.now_s, situation.archive.observations
    newest_s = observations.newest_usable_s(Kind.FIELD)
    if situation.archive.wind_at_earth or newest_s is None:
        return {}
    start_s = floor_to(now_s, MINUTE_S) - 2 * HOUR_S
    shocks = find_shocks(observations, start_s, now_s)
    readings: dict[str, Reading | None] = {}
    if situation.events and now_s - newest_s <= STALE_AFTER_S[Kind.FIELD]:
        recent = observations.only(Kind.FIELD).between(newest_s - 15 * MINUTE_S, now_s)
        field_nt = np.nanmax(np.concatenate([s.column("bt_nt") for _, s in recent]), initial=0)
        calm = not situation.stormy and field_nt < _CALM_FIELD_NT
        readings = dict.fromkeys(situation.events, _passed(calm=bool(calm)))
    return readings | judge_shocks(rule, shocks, situation.events, now_s)


def judge_shocks(
    rule: ShockRule, shocks: Sequence[Shock], events: Mapping[str, Event], now_s: int
) -> dict[str, Reading]:
    """Those on their way, by subject. One that has arrived is the past, and pages no one."""
    coming: dict[str, Shock] = {}
    for shock in sorted(shocks, key=_size_km_s, reverse=True):
        if shock.arrives_s + _NEWS_AFTER_ARRIVAL_S >= now_s:
            coming.setdefault(_subject(shock, events, list(coming)), shock)
    readings = {}
    for subject, shock in sorted(coming.items()):
        size_km_s = _size_km_s(shock)
        if severity := highest(rule.levels, size_km_s.__ge__):
            readings[subject] = _arriving(shock, severity, now_s)
    return readings


def _size_km_s(shock: Shock) -> float:
    return math.inf if shock.speed_step_km_s is None else float(shock.speed_step_km_s)


def _subject(shock: Shock, events: Mapping[str, Event], taken: Sequence[str]) -> str:
    """A shock is named by the time at which it was first taken to have passed L1."""
    # A database may hold one event with no subject, for all the shocks before its last message.
    if "" in events and shock.seen_s <= events[""].expires_at - VALID_FOR_S:
        return ""
    apart_s = {name: abs(parse_iso(name) - shock.seen_s) for name in (*events, *taken) if name}
    near = (name for name in apart_s if apart_s[name] <= _SAME_SHOCK_S)
    return min(near, key=apart_s.__getitem__, default=to_iso(shock.seen_s))


def _passed(*, calm: bool) -> Reading:
    if calm:
        text = "The wind behind it is calm, and no storm is forecast. One may still follow later."
        return Reading(None, None, "The shock has passed Earth, and the wind is calm", text)
    text = "The wind behind it is disturbed. A storm may be building, or may still follow."
    headline = "The shock has reached Earth, and the danger is not over"
    return Reading(None, None, headline, text, ends_as=Change.ENDED)


def _arriving(shock: Shock, severity: str, now_s: int) -> Reading:
    lead_min = max(shock.arrives_s - now_s, 0) // MINUTE_S
    text = (
        f"A shock passed {shock.spacecraft} at {clock_words(shock.seen_s)}: the magnetic field "
        f"rose from {shock.field_before_nt:.0f} to {shock.field_after_nt:.0f} nT"
    )
    if shock.speed_km_s is None:
        text += ". The speed is not measured or not credible, so 1000 km/s is assumed."
    else:
        text += f", and the speed by {_size_km_s(shock):.0f} to {shock.speed_km_s:.0f} km/s."
    text += (
        f" It should reach Earth in {lead_min} minutes, and may be early, because a shock outruns "
        "the wind behind it. Expect a sudden impulse in the ground field and a spike of GIC."
    )
    step_km_s = None if shock.speed_step_km_s is None else round(shock.speed_step_km_s)
    facts = {"spacecraft": shock.spacecraft, "speed_step_km_s": step_km_s}
    facts |= {"field_nt": round(shock.field_after_nt), "warning_time_min": lead_min}
    headline = f"Solar-wind shock arriving at about {clock_words(shock.arrives_s)}"
    return Reading(severity, severity, headline, text, "likely", shock.arrives_s, facts)
