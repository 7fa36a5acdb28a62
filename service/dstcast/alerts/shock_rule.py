"""The rule on shocks at L1. Each shock is an event of its own."""

import math
from collections.abc import Mapping, Sequence

from dstcast.alerts.events import VALID_FOR_S, Event, Reading
from dstcast.alerts.settings import ShockRule
from dstcast.alerts.situation import Situation, clock_words, highest
from dstcast.observations import Kind
from dstcast.solarwind.picture import Picture
from dstcast.solarwind.shocks import SAME_SHOCK_WITHIN_S, Shock
from dstcast.store.alerts import Change
from dstcast.times import MINUTE_S, parse_iso, to_iso

_NEWS_AFTER_ARRIVAL_S = 10 * MINUTE_S
_CALM_FIELD_NT = 10.0
_CALM_FOR_MIN = 15
_WITHDRAWN = Reading(
    None,
    None,
    "The reported shock is in doubt",
    "Another spacecraft should have seen it by now, and has not.",
    "unlikely",
    ends_as=Change.CANCELLED,
)


def read_shocks(rule: ShockRule, situation: Situation) -> dict[str, Reading]:
    picture, events, now_s = situation.picture, situation.events, situation.now_s
    readings = {}
    if events and picture.is_fresh(Kind.FIELD):
        calm = _field_is_weak(picture) and picture.is_fresh(Kind.PLASMA) and not situation.stormy
        readings = dict.fromkeys(events, _passed(calm=calm))
    for subject, shock in _name([*picture.shocks, *picture.doubted_shocks], events).items():
        # One that has arrived is the past, and pages no one.
        is_news = shock.arrives_s + _NEWS_AFTER_ARRIVAL_S >= now_s
        if shock.doubted:
            readings[subject] = _WITHDRAWN
        elif is_news and (severity := highest(rule.levels, _size_km_s(shock).__ge__)):
            readings[subject] = _arriving(shock, severity, now_s)
    return readings


def _name(shocks: Sequence[Shock], events: Mapping[str, Event]) -> dict[str, Shock]:
    """A shock is named by the time at which it passed L1, and keeps the name of its open event
    when more minutes or another spacecraft move that time."""
    named: dict[str, Shock] = {}
    pairs = [(abs(parse_iso(n) - shock.seen_s), n, shock) for n in events if n for shock in shocks]
    for apart_s, name, shock in sorted(pairs, key=lambda pair: (pair[2].doubted, pair[0])):
        free = name not in named and shock not in named.values()
        if free and apart_s <= SAME_SHOCK_WITHIN_S + shock.uncertain_s:
            named[name] = shock
    for shock in shocks:
        if shock.doubted or shock in named.values():
            continue
        # An upgraded database may hold one nameless event for all shocks before its last message.
        nameless = "" in events and shock.seen_s <= events[""].expires_at - VALID_FOR_S
        named["" if nameless else to_iso(shock.seen_s)] = shock
    return named


def _size_km_s(shock: Shock) -> float:
    return math.inf if shock.speed_step_km_s is None else float(shock.speed_step_km_s)


def _field_is_weak(picture: Picture) -> bool:
    now = (picture.now_s - picture.minutes.start_s) // MINUTE_S
    recent_nt = picture.minutes.wind.bt_nt[now - _CALM_FOR_MIN : now + 1]
    return not (recent_nt >= _CALM_FIELD_NT).any()


def _passed(*, calm: bool) -> Reading:
    if calm:
        text = "The wind behind it is calm, and no storm is forecast. One may still follow later."
        return Reading(None, None, "The shock has passed Earth, and the wind is calm", text)
    text = "The wind behind it is disturbed. A storm may be building, or may still follow."
    headline = "The shock has reached Earth, and the danger is not over"
    return Reading(None, None, headline, text, ends_as=Change.ENDED)


def _arriving(shock: Shock, severity: str, now_s: int) -> Reading:
    earliest_s = shock.arrives_s - shock.uncertain_s
    lead_min = max(earliest_s - now_s, 0) // MINUTE_S
    text = (
        f"A shock passed {shock.spacecraft} at {clock_words(shock.seen_s)}: the magnetic field "
        f"rose from {shock.field_before_nt:.0f} to {shock.field_after_nt:.0f} nT"
    )
    if shock.speed_km_s is None:
        text += ". The speed is not measured or not credible, so 1000 km/s is assumed."
    else:
        text += f", and the speed by {_size_km_s(shock):.0f} to {shock.speed_km_s:.0f} km/s."
    when = f"at about {clock_words(shock.arrives_s)}"
    if shock.uncertain_s:
        when = f"by {clock_words(shock.arrives_s)}"
        text += (
            " Its time is uncertain, because it passed during a gap in the data: it may have been "
            f"up to {shock.uncertain_s // MINUTE_S} minutes earlier."
        )
    text += (
        f" It should reach Earth in {lead_min} minutes, and may be early, because a shock outruns "
        "the wind behind it. Expect a sudden impulse in the ground field and a spike of GIC."
    )
    step_km_s = None if shock.speed_step_km_s is None else round(shock.speed_step_km_s)
    facts = {"spacecraft": shock.spacecraft, "speed_step_km_s": step_km_s}
    facts |= {"field_nt": round(shock.field_after_nt), "warning_time_min": lead_min}
    facts |= {"time_uncertain_min": shock.uncertain_s // MINUTE_S}
    headline = f"Solar-wind shock arriving {when}"
    return Reading(severity, severity, headline, text, "likely", earliest_s, facts)
