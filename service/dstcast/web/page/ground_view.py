"""The ground part of the operators' page: the coming peaks, and the ten-minute RMS beside them."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.ground.estimates import ENSEMBLE, LEVELS, NOWCAST, PlaceKind, Quantity
from dstcast.ground.intervals import INTERVAL_S, LEAD_S
from dstcast.store import ground
from dstcast.store.health import read_parts
from dstcast.store.sql import Row, fetch_rows
from dstcast.times import floor_to
from dstcast.web.page.observed import rounded
from dstcast.web.page.peak_view import read_peak_view
from dstcast.web.present import GROUND_FRESH_FOR_S


def read_ground_view(
    connection: sa.Connection, start_s: int, as_of_s: int
) -> dict[str, Any] | None:
    """None if there has never been a ground forecast, or they have been turned off."""
    peaks = read_peak_view(connection, start_s, as_of_s)
    stations = ground.read_newest_ground(connection, as_of_s)
    rms = _read_rms(connection, stations, start_s, as_of_s) if _in_region(stations, peaks) else None
    parts = [part for part in (peaks, rms) if part]
    is_off = all(part["stale"] for part in parts) and all(
        row["part"] != "ground" for row in read_parts(connection)
    )
    if is_off or not parts:
        return None
    return {
        "issued_s": parts[0]["issued_s"],
        "stale": parts[0]["stale"],
        "peaks": peaks,
        "rms": rms,
    }


def _in_region(stations: list[Row], peaks: dict[str, Any] | None) -> bool:
    """The paper's stations run everywhere, but are shown only to a centre whose places they are."""
    places = {place["place"].upper() for place in peaks["places"]} if peaks else None
    return any(places is None or row["place"] in places for row in stations)


def _read_rms(
    connection: sa.Connection, stations: list[Row], start_s: int, as_of_s: int
) -> dict[str, Any]:
    newest, first_s = stations[0], floor_to(start_s, INTERVAL_S)
    return {
        "issued_s": newest["issued_at"],
        "valid_s": newest["valid_at"],
        "stale": as_of_s - newest["issued_at"] > GROUND_FRESH_FOR_S,
        "first_s": first_s,
        "step_s": INTERVAL_S,
        "curves": _curves(connection, first_s, as_of_s),
        "map": ground.read_regional_map(connection, as_of_s),
    }


def _curves(connection: sa.Connection, first_s: int, as_of_s: int) -> list[dict[str, Any]]:
    steps = (as_of_s + LEAD_S - first_s) // INTERVAL_S + 1
    end_s = first_s + steps * INTERVAL_S
    names = (*LEVELS, "observed")
    curves = []
    for kind in (PlaceKind.STATION, PlaceKind.SITE):
        found = {}
        for model in (ENSEMBLE, NOWCAST):
            query = ground.select_ground(first_s, end_s, kind, model, as_of_s=as_of_s)
            for row in fetch_rows(connection, query):
                if (key := (row["place"], row["quantity"])) not in found:
                    found[key] = np.full((len(names), steps), np.nan)
                step = (row["valid_at"] - first_s) // INTERVAL_S
                if model == NOWCAST:
                    found[key][-1, step] = row["rms"]
                else:
                    found[key][:-1, step] = [row[level] for level in LEVELS]
        curves += [
            {"place": place, "quantity": quantity}
            | {name: rounded(values, 3) for name, values in zip(names, grid, strict=True)}
            for (place, quantity), grid in sorted(found.items(), key=lambda item: item[0])
            if quantity != Quantity.FIELD
        ]
    return curves
