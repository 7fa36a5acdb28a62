"""The ground part of the operators' page: curves, the map and the most exposed substations."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.ground.estimates import COMPONENTS, ENSEMBLE, LEVELS, NOWCAST, PlaceKind, Quantity
from dstcast.ground.intervals import INTERVAL_S, LEAD_S
from dstcast.store import ground
from dstcast.store.health import read_parts
from dstcast.store.sql import fetch_rows
from dstcast.times import floor_to
from dstcast.web.page.observed import rounded
from dstcast.web.present import GROUND_FRESH_FOR_S

_SUBSTATIONS_ON_MAP = 200


def read_ground_view(
    connection: sa.Connection, start_s: int, as_of_s: int
) -> dict[str, Any] | None:
    """None if there has never been a ground forecast, or they have been turned off."""
    stations = ground.read_newest_ground(connection, as_of_s)
    if not stations:
        return None
    newest = stations[0]
    stale = as_of_s - newest["issued_at"] > GROUND_FRESH_FOR_S
    if stale and all(row["part"] != "ground" for row in read_parts(connection)):
        return None
    substations = ground.read_newest_ground(
        connection, as_of_s, PlaceKind.SUBSTATION, most_exposed=_SUBSTATIONS_ON_MAP
    )
    first_s = floor_to(start_s, INTERVAL_S)
    return {
        "issued_s": newest["issued_at"],
        "valid_s": newest["valid_at"],
        "lead_time_min": newest["lead_time_min"],
        "stale": stale,
        "first_s": first_s,
        "step_s": INTERVAL_S,
        "curves": _curves(connection, first_s, as_of_s),
        "stations": [row for row in stations if row["quantity"] in COMPONENTS],
        "map": ground.read_regional_map(connection, as_of_s),
        # A grid that has left the configuration, or whose rows were pruned, has older ones.
        "substations": [row for row in substations if row["valid_at"] == newest["valid_at"]],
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
