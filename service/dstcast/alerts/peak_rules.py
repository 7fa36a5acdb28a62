"""Ground rules that are set on a chance: that a place's coming peak passes a level."""

from collections.abc import Iterator, Sequence

import numpy as np

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import GroundRule
from dstcast.alerts.situation import Situation, doubts_words, highest, is_usable
from dstcast.ground.estimates import PlaceKind
from dstcast.ground.peaks.distribution import Peaks
from dstcast.ground.peaks.places import PeakKind, PeakQuantity
from dstcast.ground.peaks.rows import LEVEL_COLUMNS
from dstcast.ground.site import DEFAULT_SITE
from dstcast.quality import Quality, describe
from dstcast.store import peaks as store
from dstcast.store.sql import Row

_NEARLY = 0.5
"""A level is held while its chance is this share of the rule's."""
_PLACES_NAMED = 5
_SITE_LIMIT_A = 75.0
_SILENT = describe(Quality.INSTRUMENT_SILENT)


def read_peaks(rule: GroundRule, situation: Situation) -> Reading | None:
    assert situation.connection is not None
    issued_s = store.PEAKS.read_newest_issue_time(situation.connection, situation.now_s)
    if issued_s is None or situation.now_s - issued_s > store.FRESH_FOR_S:
        return None
    quantity = PeakQuantity.DBDT if rule.kind == "dbdt" else PeakQuantity.GIC
    rows = store.read_peaks(
        situation.connection, issued_s, issued_s, quantity=quantity, within_min=rule.within_min
    )
    if rule.kind == "gic":
        rows += _fitted_sites(situation.ground, rule.places or ())
    wanted = set(rule.places or ())
    return judge_peaks(
        rule, [r for r in rows if not wanted or wanted & {r["place"], r["substation"]}]
    )


def judge_peaks(rule: GroundRule, rows: Sequence[Row]) -> Reading | None:
    """One event for all of a rule's places, so that a large grid is not a flood of messages."""
    if not rows or (probability := rule.probability) is None:
        return None
    peaks = Peaks.from_quantiles(*([row[n] for row in rows] for n in ("q05", "median", "q95")))
    scale = np.array([_limit(row) if rule.of_limit else 1.0 for row in rows])
    chances = {level: peaks.chance_of(level * scale) for level in rule.levels.values()}
    reached = highest(rule.levels, lambda level: chances[level].max() >= probability)
    held = highest(rule.levels, lambda level: chances[level].max() >= _NEARLY * probability)
    level = rule.levels[reached] if reached else min(rule.levels.values())
    chance = chances[level]
    first, *others = np.argsort(-chance, kind="stable").tolist()
    worst, name = rows[first], "dB/dt" if rule.kind == "dbdt" else "GIC"
    passing = f"{_figure(level * scale[first])} {_unit(worst)}"
    text = (
        f"At {_name(worst)}, {name} passes {passing} within {worst['within_min']} minutes with a "
        f"chance of {_percent(chance[first])}. Its peak is forecast to be "
        f"{_figure(worst['median'])} "
        f"(90% range {_figure(worst['q05'])} to {_figure(worst['q95'])})."
    )
    usable = all(is_usable(row["quality"]) and _SILENT not in row["quality"] for row in rows)
    if reached is None:
        return Reading(
            None, held, f"{name} is forecast to be low again", text, "likely", usable=usable
        )

    others = [index for index in others if chance[index] >= _NEARLY * probability]
    if others:
        text += " Next come " + "; ".join(
            f"{_name(rows[i])}, {_figure(rows[i]['median'])} {_unit(rows[i])}, "
            f"{_percent(chance[i])}"
            for i in others[:_PLACES_NAMED]
        )
        text += "; and more." if len(others) > _PLACES_NAMED else "."
    facts = {
        "place": worst["place"],
        "value": round(worst["median"], 1),
        "unit": "nT/min" if rule.kind == "dbdt" else "A",
        "high68": round(float(peaks.quantile(0.84)[first]), 1),
        "places_past_level": int((chances[min(chances)] >= probability).sum()),
        "warning_time_min": 0,
        "level": round(float(level * scale[first]), 1),
        "probability": round(float(chance[first]), 2),
        "within_min": worst["within_min"],
        "worst_places": [
            {
                "place": rows[i]["place"],
                "value": round(rows[i]["median"], 1),
                "probability": round(float(chance[i]), 2),
            }
            for i in [first, *others[:_PLACES_NAMED]]
        ],
    }
    certainty = "likely" if chance[first] >= 0.5 else "possible"
    headline = f"{name} above {passing} {certainty} at {_name(worst)}"
    text += doubts_words(worst["quality"])
    return Reading(reached, held, headline, text, certainty, worst["issued_at"], facts, usable)


def _fitted_sites(ground: Sequence[Row], named: Sequence[str]) -> Iterator[Row]:
    """A site that was fitted by `train site` has no peak forecast; its ten-minute one stands in."""
    for row in ground:
        if row["kind"] == PlaceKind.SITE and (
            row["place"] != DEFAULT_SITE or DEFAULT_SITE in named
        ):
            low, high = (row[edge] / (row["rms"] or 1) for edge in ("low95", "high95"))
            to_90 = 1.645 / 1.96
            quantiles = {"q05": row["peak"] * low**to_90, "q95": row["peak"] * high**to_90}
            own = {"median": row["peak"], "level1": _SITE_LIMIT_A, "within_min": 30}
            yield row | quantiles | own


def _limit(row: Row) -> float:
    """A transformer's limit, or the highest of another place's levels."""
    return float(max(row.get(name) or 0.0 for name in LEVEL_COLUMNS))


def _name(row: Row) -> str:
    return f"{row['place']} ({row['substation']})" if row["substation"] else str(row["place"])


def _unit(row: Row) -> str:
    units: dict[str, str] = {PeakKind.PLACE: "nT/min", PeakKind.TRANSFORMER: "A per phase"}
    return units.get(row["kind"], "A")


def _figure(value: float) -> str:
    return f"{round(value, 0 if value >= 10 else 1):g}"


def _percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
