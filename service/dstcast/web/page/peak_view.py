"""The coming peaks on the operators' page: the centre's own places, meters and transformers."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.ground.peaks.distribution import WITHIN_MIN
from dstcast.ground.peaks.places import PeakKind
from dstcast.ground.peaks.rows import CHANCE_COLUMNS, EACH_MINUTE, LEVEL_COLUMNS, TURN_MIN
from dstcast.quality import explain
from dstcast.store import peaks as store
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S, floor_to
from dstcast.web.page.observed import rounded

_STEP_S = TURN_MIN * MINUTE_S
_CURVES_OF_A_KIND = 2
_BAND = ("q05", "q25", "median", "q75", "q95")
_PLACE_OF = "place", "quantity"


def read_peak_view(connection: sa.Connection, start_s: int, as_of_s: int) -> dict[str, Any] | None:
    """None if there has never been a forecast of peaks."""
    issued_s = store.PEAKS.read_newest_issue_time(connection, as_of_s)
    if issued_s is None:
        return None
    rows = store.read_peaks(connection, issued_s, issued_s, most_exposed=EACH_MINUTE)
    # A place's two rows, for 20 and 60 minutes, are neighbours in the table's order.
    places = [_place(*pair) for pair in zip(rows[::2], rows[1::2], strict=True)]
    places.sort(key=lambda place: -place["order"])
    forecast = {place["place"] for place in places if place["kind"] == PeakKind.METER}
    meters = store.read_meters(connection)
    configured = store.read_peak_places(connection, rows[0]["model_version"], PeakKind.METER)
    return {
        "issued_s": issued_s,
        "stale": as_of_s - issued_s > store.FRESH_FOR_S,
        "within_min": WITHIN_MIN,
        "places": places,
        "meter_remarks": [
            f"Meter {name}: {meters[name]['remarks']}"
            + ("" if name in forecast else "; no forecast")
            for name in (row["place"] for row in configured)
            if name in meters and meters[name]["remarks"]
        ],
        "first_s": floor_to(start_s, _STEP_S),
        "step_s": _STEP_S,
        "curves": _curves(connection, places, floor_to(start_s, _STEP_S), issued_s),
    }


def _place(soon: Row, hour: Row) -> Row:
    """Its level is the highest that has a fair chance within the hour, or else its lowest."""
    levels = [n for n, name in enumerate(LEVEL_COLUMNS) if hour[name] is not None]
    shown = max((n for n in levels if hour[CHANCE_COLUMNS[n]] >= 0.2), default=0)
    names = (*_PLACE_OF, "kind", "substation", "latitude", "longitude", "basis")
    return {name: soon[name] for name in (*names, *_BAND)} | {
        "level": soon[LEVEL_COLUMNS[shown]],
        "chances": [row[CHANCE_COLUMNS[shown]] for row in (soon, hour)],
        "order": hour["q95"] / hour[LEVEL_COLUMNS[0]],
        "doubts": explain(soon["quality"]),
    }


def _curves(connection: sa.Connection, places: list[Row], first_s: int, last_s: int) -> list[Row]:
    """For the worst of each kind: the last issue of each ten minutes."""
    worst = [
        place
        for kind in PeakKind
        for place in [p for p in places if p["kind"] == kind][:_CURVES_OF_A_KIND]
    ]
    steps = max((last_s - first_s) // _STEP_S + 1, 1)
    grids = {(p["place"], p["quantity"]): np.full((len(_BAND), steps), np.nan) for p in worst}
    starts_s = range(first_s, last_s + 1, _STEP_S)
    for row in store.read_peaks_by_step(connection, starts_s, last_s, [p["place"] for p in worst]):
        grid = grids.get((row["place"], row["quantity"]))
        if grid is not None and row["within_min"] == WITHIN_MIN[0]:
            grid[:, (row["issued_at"] - first_s) // _STEP_S] = [row[name] for name in _BAND]
    return [
        {name: place[name] for name in (*_PLACE_OF, "kind", "level")}
        | {name: rounded(values, 2) for name, values in zip(_BAND, grid, strict=True)}
        for place, grid in zip(worst, grids.values(), strict=True)
    ]
