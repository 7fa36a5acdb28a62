"""Rules on the ground: dB/dt at stations, and GIC at substations and measuring sites."""

import sqlalchemy as sa

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import GroundRule
from dstcast.alerts.situation import Situation, clock_words, doubts_words, highest
from dstcast.ground.estimates import COMPONENTS, PlaceKind
from dstcast.ground.site import DEFAULT_SITE
from dstcast.store.ground import read_newest_ground
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S

_CURRENT_FOR_S = 25 * MINUTE_S
_NEARLY = 0.6
_PLACES_NAMED = 5
_WORDS = {"dbdt": ("dB/dt", "nT/min", "10-minute RMS"), "gic": ("GIC", "A", "10-minute peak")}


def current_forecasts(connection: sa.Connection, now_s: int) -> list[Row]:
    kinds = (PlaceKind.STATION, PlaceKind.SITE, PlaceKind.SUBSTATION)
    rows = (row for kind in kinds for row in read_newest_ground(connection, now_s, kind))
    return [row for row in rows if now_s - row["issued_at"] <= _CURRENT_FOR_S]


def read_ground(rule: GroundRule, situation: Situation) -> Reading | None:
    """One event for all of a rule's places, so that a large grid is not a flood of messages."""
    size = "rms" if rule.kind == "dbdt" else "peak"
    rows = sorted((r for r in situation.ground if _concerns(rule, r)), key=lambda r: -r[size])
    if not rows:
        return None
    worst = rows[0]
    reached = highest(rule.levels, lambda level: worst[size] >= level)
    held = highest(rule.levels, lambda level: worst[size] >= _NEARLY * level)
    name, unit, measure = _WORDS[rule.kind]
    low, high = (worst[edge] * worst[size] / (worst["rms"] or 1) for edge in ("low68", "high68"))
    text = (
        f"The {measure} of {name} at {worst['place']} is forecast to be {worst[size]:.0f} {unit} "
        f"(68% range {low:.0f} to {high:.0f}) from {clock_words(worst['valid_at'])}."
    )
    if reached is None:
        return Reading(None, held, f"{name} is forecast to be low again", text, "likely")

    least = min(rule.levels.values())
    past = {row["place"]: row[size] for row in reversed(rows) if row[size] >= least}
    others = sorted(past, key=lambda place: -past[place])[1:]
    if others:
        named = ", ".join(f"{place} {past[place]:.0f}" for place in others[:_PLACES_NAMED])
        text += f" Also past {least:g} {unit}: {named}"
        text += f" and {len(others) - _PLACES_NAMED} more." if len(others) > _PLACES_NAMED else "."
    age_min = (situation.now_s - worst["issued_at"]) // MINUTE_S
    lead_min = max(round(worst["lead_time_min"] or 0) - age_min, 0)
    text += f" The lead time is {lead_min} minutes.{doubts_words(worst['quality'])}"
    facts = {"place": worst["place"], "value": round(worst[size], 1), "unit": unit}
    facts |= {"places_past_level": len(past), "warning_time_min": lead_min}
    headline = f"{name} of {worst[size]:.0f} {unit} expected at {worst['place']}"
    return Reading(reached, held, headline, text, "likely", worst["valid_at"], facts)


def _concerns(rule: GroundRule, row: Row) -> bool:
    # The paper's site is nobody's own transformer, so it pages only those who name it.
    wanted = row["place"] in rule.places if rule.places else row["place"] != DEFAULT_SITE
    if rule.kind == "dbdt":
        return wanted and row["quantity"] in COMPONENTS
    return wanted and row["kind"] != PlaceKind.STATION and row["peak"] is not None
