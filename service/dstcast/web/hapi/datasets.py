"""What the HAPI server offers. A dataset is listed once the database has rows for it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from dstcast.observations import KEY_COLUMN, MEASURED, Kind
from dstcast.store import listings
from dstcast.store.declaration import ForecastTable, Term
from dstcast.store.forecast_tables import FORECAST_TABLES
from dstcast.store.kp import latest_kp
from dstcast.store.observations import TABLES
from dstcast.store.paging import Listing, list_table, read_extent
from dstcast.store.sql import Row
from dstcast.store.time_series import read_records
from dstcast.web.vocabulary import TERMS

FILL = "-1e31"
TIME = "Time"
_TIME_PARAMETER = {"name": TIME, "type": "isotime", "units": "UTC", "fill": None, "length": 20}
_NAME_BYTES = 32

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
    families: list[tuple[str, Callable[[sa.Connection], Iterator[Dataset]]]] = [
        ("dst", _dst),
        ("kp", _kp),
        ("l1", _wind),
        *((table.family, partial(_forecasts, table)) for table in FORECAST_TABLES),
    ]
    for name, family in families:
        if not prefix or prefix.partition("/")[0] == name:
            yield from family(connection)


def _number(name: str, term: Term | None = None, **changes: Any) -> Parameter:
    meaning, unit = term or TERMS[name]
    parameter = {"name": name, "type": "double", "units": unit, "fill": FILL}
    return parameter | {"description": meaning} | changes


def _id_part(name: str) -> str:
    """Clients put ids into URLs and file names as they are, and names come from the operator."""
    return re.sub(r"[^A-Za-z0-9_.-]+", lambda found: f"~{found[0].encode().hex()}~", name)


def _dst(connection: sa.Connection) -> Iterator[Dataset]:
    if extent := read_extent(connection, TABLES[Kind.DST].c.measured_at):
        counts = (_number(name, type="integer", fill=None) for name in ("settled", "vintage"))
        yield Dataset(
            "dst",
            "Quick-look Dst, the newest value of each hour",
            "PT1H",
            366,
            [_TIME_PARAMETER, _number("dst_nt"), *counts],
            *extent,
            partial(_read_settling, listings.list_dst()),
            "World Data Center for Geomagnetism, Kyoto, doi:10.17593/14515-74000",
        )


def _read_settling(
    listing: Listing, connection: sa.Connection, start_s: int, end_s: int
) -> Iterator[Row]:
    for row in listing.each(connection, start_s, end_s):
        yield row | {TIME: row["measured_at"], "settled": int(row["settled"])}


def _kp(connection: sa.Connection) -> Iterator[Dataset]:
    if extent := read_extent(connection, TABLES[Kind.KP].c.measured_at):
        settled = _number("settled", type="integer", fill=None)
        source = _number("source", type="string", fill=None, length=_NAME_BYTES)
        yield Dataset(
            "kp",
            "Observed Kp, the best value of each three hours",
            "PT3H",
            366,
            [_TIME_PARAMETER, _number("kp"), settled, source],
            *extent,
            partial(_read_settling, list_table(latest_kp)),
            "NOAA Space Weather Prediction Center, and GFZ Potsdam (CC BY 4.0)",
        )


def _wind(connection: sa.Connection) -> Iterator[Dataset]:
    source = _number("source", type="string", fill=None, length=_NAME_BYTES)
    for kind in (Kind.FIELD, Kind.PLASMA):
        if extent := read_extent(connection, TABLES[kind].c.measured_at):
            numbers = (_number(name) for name in MEASURED[kind])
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


def _forecasts(table: ForecastTable, connection: sa.Connection) -> Iterator[Dataset]:
    labels = table.targets and table.targets.labels
    shape: dict[str, Any] = {"size": [len(labels)], "label": labels} if labels else {}
    for series in table.time_series(connection):
        yield Dataset(
            "/".join([table.family, *(_id_part(str(part)) for part in series.where.values())]),
            series.title,
            series.cadence,
            series.longest_days,
            [_TIME_PARAMETER, *(_number(p.name, p.term, **shape) for p in series.parameters)],
            *series.extent,
            partial(read_records, table, series, TIME),
            series.citation,
        )
