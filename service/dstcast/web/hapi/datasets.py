"""What the HAPI server offers. A dataset is listed once the database has rows for it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from dstcast.ground.estimates import (
    COMPONENTS,
    ELMAN,
    ENSEMBLE,
    LEVELS,
    NOWCAST,
    PlaceKind,
    Quantity,
)
from dstcast.models.base import OPTIONAL_COLUMNS
from dstcast.observations import COLUMNS, KEY_COLUMN, MARKS, Kind
from dstcast.solarwind.inputs import HORIZONS
from dstcast.store import listings, summaries
from dstcast.store.forecasts import forecast
from dstcast.store.ground import read_places
from dstcast.store.observations import TABLES
from dstcast.store.sql import Row
from dstcast.times import HOUR_S
from dstcast.web.vocabulary import TERMS

FILL = "-1e31"
TIME = "Time"
_TIME_PARAMETER = {"name": TIME, "type": "isotime", "units": "UTC", "fill": None, "length": 20}
_NAME_BYTES = 32
_FORECAST_COLUMNS = ("dst_nt", *OPTIONAL_COLUMNS, "l1_lead_time_min")

Parameter = dict[str, Any]
"""As `info` gives it."""


@dataclass(frozen=True)
class Dataset:
    id: str
    title: str
    cadence: str
    longest_days: int
    parameters: Sequence[Parameter]
    first_s: int
    last_s: int
    read: Callable[[sa.Connection, int, int], Iterator[Row]]
    """Records from a start up to an end, by parameter name. An absent value is a fill."""
    citation: str | None = None


def find_datasets(connection: sa.Connection, prefix: str = "") -> Iterator[Dataset]:
    """Every dataset, or at least those whose id starts like `prefix`."""
    families = {"dst": _dst, "l1": _wind, "forecast": _forecasts, "ground": _ground}
    for name, family in families.items():
        if not prefix or prefix.partition("/")[0] == name:
            yield from family(connection)


def _number(name: str, **changes: Any) -> Parameter:
    meaning, unit = TERMS[name]
    parameter = {"name": name, "type": "double", "units": unit, "fill": FILL}
    return parameter | {"description": meaning} | changes


def _id_part(name: str) -> str:
    """Clients put ids into URLs and file names as they are, and names come from the operator."""
    return re.sub(r"[^A-Za-z0-9_.-]+", lambda found: f"~{found[0].encode().hex()}~", name)


def _dst(connection: sa.Connection) -> Iterator[Dataset]:
    if extent := summaries.read_extent(connection, TABLES[Kind.DST].c.measured_at):
        counts = (_number(name, type="integer", fill=None) for name in ("settled", "vintage"))
        yield Dataset(
            "dst",
            "Quick-look Dst, the newest value of each hour",
            "PT1H",
            366,
            [_TIME_PARAMETER, _number("dst_nt"), *counts],
            *extent,
            _read_dst,
            "World Data Center for Geomagnetism, Kyoto, doi:10.17593/14515-74000",
        )


def _read_dst(connection: sa.Connection, start_s: int, end_s: int) -> Iterator[Row]:
    for row in listings.list_dst().each(connection, start_s, end_s):
        yield row | {TIME: row["measured_at"], "settled": int(row["settled"])}


def _wind(connection: sa.Connection) -> Iterator[Dataset]:
    source = _number("source", type="string", fill=None, length=_NAME_BYTES)
    for kind in (Kind.FIELD, Kind.PLASMA):
        if extent := summaries.read_extent(connection, TABLES[kind].c.measured_at):
            numbers = (_number(name) for name in COLUMNS[kind] if name not in MARKS)
            yield Dataset(
                f"l1/{kind}",
                f"Solar wind {kind} at L1, unscreened, from the active spacecraft or a backup",
                "PT1M",
                31,
                [_TIME_PARAMETER, *numbers, source],
                *extent,
                partial(_read_wind, kind),
                "NOAA Space Weather Prediction Center, and NASA",
            )


def _read_wind(kind: Kind, connection: sa.Connection, start_s: int, end_s: int) -> Iterator[Row]:
    rows = listings.list_observations(kind).each(connection, start_s, end_s)
    for minute_s, crafts in groupby(rows, itemgetter("measured_at")):
        row = max(crafts, key=lambda r: (r[KEY_COLUMN[kind]] is not None, r["active"]))
        name = row["source"].encode()[:_NAME_BYTES].decode(errors="ignore")
        yield row | {TIME: minute_s, "source": name}


def _forecasts(connection: sa.Connection) -> Iterator[Dataset]:
    """The one time axis is the target hour, and each parameter is an array over the horizons."""
    labels = [f"horizon {horizon_h} h" for horizon_h in range(1, HORIZONS + 1)]
    parameters = [
        _TIME_PARAMETER,
        *(_number(n, size=[HORIZONS], label=labels) for n in _FORECAST_COLUMNS),
    ]
    for model, mode in summaries.read_entrants(connection):
        if extent := summaries.read_extent(
            connection, forecast.c.issued_at, model=model, mode=mode
        ):
            yield Dataset(
                f"forecast/{_id_part(model)}/{mode}",
                f"Hourly forecasts of Dst by {model} in {mode}, by target hour and horizon",
                "PT1H",
                366,
                parameters,
                extent[0],
                extent[1] + (HORIZONS - 1) * HOUR_S,
                partial(_read_forecasts, model, mode),
            )


def _read_forecasts(
    model: str, mode: str, connection: sa.Connection, start_s: int, end_s: int
) -> Iterator[Row]:
    listing = listings.list_forecasts(models=[model], modes=[mode], preliminary=False)
    waiting: dict[int, Row] = {}
    for row in listing.each(connection, *listings.issue_period(start_s, end_s)):
        # Rows come by time of issue, so an hour that has ended will get no more.
        for hour_s in sorted(s for s in waiting if s + HOUR_S <= row["issued_at"]):
            yield waiting.pop(hour_s)
        if start_s <= (hour_s := row["valid_at"]) < end_s:
            record = waiting.setdefault(hour_s, {TIME: hour_s})
            for name in _FORECAST_COLUMNS:
                record.setdefault(name, [None] * HORIZONS)[row["horizon_h"] - 1] = row[name]
    yield from (waiting[hour_s] for hour_s in sorted(waiting))


def _ground(connection: sa.Connection) -> Iterator[Dataset]:
    for kind in PlaceKind:
        places = [row["place"] for row in read_places(connection, kind)]
        for model in (ENSEMBLE, ELMAN, NOWCAST):
            if not (extent := summaries.read_ground_extent(connection, kind, model)):
                continue
            parameters = _ground_parameters(kind, model)
            what = "Nowcast" if model == NOWCAST else f"Forecast ({model})"
            for place in places:
                yield Dataset(
                    f"ground/{kind}/{_id_part(place)}/{model}",
                    f"{what} for {kind} {place}, by ten-minute interval",
                    "PT10M",
                    31,
                    parameters,
                    *extent,
                    partial(_read_ground, kind, model, place),
                    "Computed from INTERMAGNET data" if model == NOWCAST else None,
                )


def _ground_parameters(kind: PlaceKind, model: str) -> list[Parameter]:
    is_station = kind is PlaceKind.STATION
    quantities = (*COMPONENTS, Quantity.FIELD) if is_station else (Quantity.GIC,)
    extras = [*(() if model == NOWCAST else LEVELS[1:]), "peak"]
    parameters = [_TIME_PARAMETER]
    for quantity in quantities:
        unit = TERMS[quantity].unit
        parameters.append(_number(quantity.value))
        parameters += [_number(e) | {"name": f"{quantity}_{e}", "units": unit} for e in extras]
    return parameters if model == NOWCAST else [*parameters, _number("lead_time_min")]


def _read_ground(
    kind: PlaceKind, model: str, place: str, connection: sa.Connection, start_s: int, end_s: int
) -> Iterator[Row]:
    rows = listings.list_ground(kind, model, place).each(connection, start_s, end_s)
    for interval_s, quantities in groupby(rows, itemgetter("valid_at")):
        record = {TIME: interval_s}
        for row in quantities:
            name = row["quantity"]
            record |= {name: row["rms"], "lead_time_min": row["lead_time_min"]}
            record |= {f"{name}_{extra}": row[extra] for extra in (*LEVELS[1:], "peak")}
        yield record
