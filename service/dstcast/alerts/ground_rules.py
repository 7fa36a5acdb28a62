"""Rules on the ground: dB/dt at stations, and GIC at substations and measuring sites."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from dstcast.alerts.events import Reading
from dstcast.alerts.peak_rules import read_peaks
from dstcast.alerts.settings import AnyRule, GroundRule
from dstcast.alerts.situation import Situation, clock_words, doubts_words, highest, is_usable
from dstcast.ground.estimates import COMPONENTS, PlaceKind
from dstcast.ground.site import DEFAULT_SITE
from dstcast.store.ground import read_newest_ground
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S

_CURRENT_FOR_S = 25 * MINUTE_S
_KINDS = (PlaceKind.STATION, PlaceKind.SITE, PlaceKind.SUBSTATION)
_NEARLY = 0.6
_PLACES_NAMED = 5
_WORDS = {"dbdt": ("dB/dt", "nT/min", "10-minute RMS"), "gic": ("GIC", "A", "10-minute peak")}


def kinds_read_by(rules: Collection[AnyRule]) -> Sequence[PlaceKind]:
    """A rule that is set on a chance reads the peaks instead, except at a fitted site."""
    on_ground = [rule for rule in rules if isinstance(rule, GroundRule)]
    if any(rule.probability is None for rule in on_ground):
        return _KINDS
    return [PlaceKind.SITE] if any(rule.kind == "gic" for rule in on_ground) else []


def current_forecasts(
    connection: sa.Connection, now_s: int, kinds: Sequence[PlaceKind]
) -> list[Row]:
    rows = (row for kind in kinds for row in read_newest_ground(connection, now_s, kind))
    return [row for row in rows if now_s - row["issued_at"] <= _CURRENT_FOR_S]


def read_ground(rule: GroundRule, situation: Situation) -> Reading | None:
    """One event for all of a rule's places, so that a large grid is not a flood of messages."""
    if rule.probability is not None:
        return read_peaks(rule, situation)
    rows = [row for row in situation.ground if _concerns(rule, row)]
    if not rows:
        return None

    def size(row: Row, edge: str = rule.judge_by) -> float:
        to_peak = row["peak"] / (row["rms"] or 1) if rule.kind == "gic" else 1
        return float(to_peak * row["rms" if edge == "median" else edge])

    rows.sort(key=size, reverse=True)
    worst = rows[0]
    reached = highest(rule.levels, lambda level: size(worst) >= level)
    held = highest(rule.levels, lambda level: size(worst) >= _NEARLY * level)
    name, unit, measure = _WORDS[rule.kind]
    low, median, high = (size(worst, edge) for edge in ("low68", "median", "high68"))
    text = (
        f"The {measure} of {name} at {worst['place']} is forecast to be {median:.0f} {unit} "
        f"(68% range {low:.0f} to {high:.0f}) from {clock_words(worst['valid_at'])}."
    )
    usable = all(is_usable(row["quality"]) for row in rows)
    if reached is None:
        headline = f"{name} is forecast to be low again"
        return Reading(None, held, headline, text, "likely", usable=usable)

    least = min(rule.levels.values())
    past = {row["place"]: size(row) for row in reversed(rows) if size(row) >= least}
    others = sorted(past, key=lambda place: -past[place])[1:]
    if others:
        named = ", ".join(f"{place} {past[place]:.0f}" for place in others[:_PLACES_NAMED])
        text += f" These may pass {least:g} {unit} too: {named}"
        text += f" and {len(others) - _PLACES_NAMED} more." if len(others) > _PLACES_NAMED else "."
    age_min = (situation.now_s - worst["issued_at"]) // MINUTE_S
    lead_min = max(round(worst["lead_time_min"] or 0) - age_min, 0)
    text += f" The lead time is {lead_min} minutes.{doubts_words(worst['quality'])}"
    facts = {"place": worst["place"], "value": round(median, 1), "unit": unit}
    facts |= {"high68": round(high, 1), "places_past_level": len(past)}
    facts |= {"warning_time_min": lead_min}
    likely = median >= rule.levels[reached]
    amount = f"{median:.0f} {unit} expected" if likely else f"{size(worst):.0f} {unit} possible"
    headline = f"{name} of {amount} at {worst['place']}"
    certainty = "likely" if likely else "possible"
    return Reading(reached, held, headline, text, certainty, worst["valid_at"], facts, usable)


def _concerns(rule: GroundRule, row: Row) -> bool:
    # The paper's site is nobody's own transformer, so it pages only those who name it.
    wanted = row["place"] in rule.places if rule.places else row["place"] != DEFAULT_SITE
    if rule.kind == "dbdt":
        return wanted and row["quantity"] in COMPONENTS
    return wanted and row["kind"] != PlaceKind.STATION and row["peak"] is not None
