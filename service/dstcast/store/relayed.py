"""Other providers' bulletins and forecasts, as they were issued. A revision is a further row."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace

import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.relayed import SWPC, Bulletin, Notice, Path, Product, Relayed
from dstcast.store.declaration import (
    Filter,
    ForecastTable,
    Lengths,
    Parameter,
    Route,
    Term,
    TimeSeries,
)
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Time, fetch_columns, fetch_rows, metadata, upsert
from dstcast.times import DAY_S

MATTERS_FOR_S = 9 * DAY_S
"""No bulletin is in force for longer, and no forecast reaches further."""

bulletin = sa.Table(
    "bulletin",
    metadata,
    sa.Column("issued_at", Time, nullable=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("provider", "reference", "kind")),
    sa.Column("starts_at", Time),
    sa.Column("ends_at", Time),
    sa.Column("g_level", sa.Integer),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("facts", sa.JSON, nullable=False),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.PrimaryKeyConstraint("reference", "first_seen_at"),
    sa.Index("bulletin_by_issue", "issued_at"),
)
provider_forecast = sa.Table(
    "provider_forecast",
    metadata,
    sa.Column("issued_at", Time, nullable=False),
    sa.Column("valid_at", Time, nullable=False),
    sa.Column("product", sa.Text, nullable=False),
    sa.Column("quantity", sa.Text, nullable=False),
    sa.Column("value", sa.Double, nullable=False),
    sa.PrimaryKeyConstraint("product", "quantity", "valid_at", "issued_at"),
    sqlite_with_rowid=False,
)
_BULLETINS = sa.select(*(bulletin.c[item.name] for item in fields(Bulletin))).order_by(
    bulletin.c.first_seen_at
)
_RECENT = Prepared(
    _BULLETINS.where(
        bulletin.c.issued_at.between(sa.bindparam("oldest"), sa.bindparam("now")),
        bulletin.c.first_seen_at <= sa.bindparam("now"),
        # A storm has dozens of alerts, and no later message extends one.
        (bulletin.c.kind != Notice.ALERT.value)
        | (bulletin.c.issued_at > sa.bindparam("yesterday")),
    )
)
_QUANTITIES = {"kp": Term("Kp"), "dst_nt": Term("Dst", "nT")}


def write_relayed(connection: sa.Connection, relayed: Relayed, now_s: int) -> None:
    """Store what is new or revised."""
    _write_bulletins(connection, relayed.bulletins, now_s)
    for path in relayed.paths:
        _write_path(connection, path, now_s)


def _write_bulletins(connection: sa.Connection, received: Sequence[Bulletin], now_s: int) -> None:
    recent = {b.reference: b for b in received if (b.issued_at or now_s) > now_s - MATTERS_FOR_S}
    if not recent:
        return
    query = _BULLETINS.where(bulletin.c.reference.in_(recent))
    stored = {row["reference"]: Bulletin(**row) for row in fetch_rows(connection, query)}
    rows = []
    for reference, found in recent.items():
        before = stored.get(reference)
        if found.issued_at is None:
            found = replace(found, issued_at=before.issued_at if before else now_s)
        if found != before:
            rows.append(asdict(found) | {"first_seen_at": now_s})
    upsert(connection, bulletin, rows)


def _write_path(connection: sa.Connection, path: Path, now_s: int) -> None:
    start_s, end_s = now_s - DAY_S, now_s + MATTERS_FOR_S
    values = {time_s: v for time_s, v in path.values.items() if start_s <= time_s < end_s}
    if not values:
        return
    issued_s = path.issued_s or now_s
    stored = read_path(connection, path.product, path.quantity, min(values), end_s, issued_s)
    shared = {"issued_at": issued_s, "product": path.product.value, "quantity": path.quantity}
    rows = []
    for time_s, value in values.items():
        stored_s, stored_value = stored.get(time_s, (None, None))
        # A dated issue is stored whole. Of an undated one, only what has changed is new.
        if value != stored_value or (path.issued_s and stored_s != issued_s):
            rows.append(shared | {"valid_at": time_s, "value": value})
    upsert(connection, provider_forecast, rows)


def read_bulletins(connection: sa.Connection, as_of_s: int) -> list[Bulletin]:
    """The newest revision of each recent one, oldest first."""
    times_s = {"now": as_of_s, "oldest": as_of_s - MATTERS_FOR_S, "yesterday": as_of_s - DAY_S}
    rows = _RECENT.rows(connection, **times_s)
    newest = {row["reference"]: Bulletin(*row.values()) for row in rows}
    return sorted(newest.values(), key=lambda found: found.issued_at or 0)


def read_path(
    connection: sa.Connection,
    product: Product,
    quantity: str,
    start_s: int,
    end_s: int,
    as_of_s: int,
) -> dict[int, tuple[int, float]]:
    """For each time in the period, when its newest value was issued, and that value."""
    column = provider_forecast.c
    query = sa.select(column.valid_at, column.issued_at, column.value).where(
        column.product == product.value,
        column.quantity == quantity,
        column.valid_at.between(start_s, end_s - 1),
        column.issued_at <= as_of_s,
    )
    rows = connection.execute(query.order_by(column.valid_at, column.issued_at))
    return {valid_s: (issued_s, value) for valid_s, issued_s, value in rows}


def read_geospace(
    connection: sa.Connection, quantity: str, start_s: int | None, end_s: int | None
) -> Columns:
    """Every issued value that bears on our issues of a period, in order of target and issue."""
    column = provider_forecast.c
    query = provider_forecast.select().filter_by(product=Product.GEOSPACE.value, quantity=quantity)
    if start_s is not None:
        query = query.where(column.valid_at >= start_s - DAY_S)
    if end_s is not None:
        query = query.where(column.valid_at < end_s + DAY_S)
    return fetch_columns(connection, query.order_by(column.valid_at, column.issued_at))


def _time_series(connection: sa.Connection) -> Iterator[TimeSeries]:
    for product in Product:
        for quantity, term in _QUANTITIES.items():
            where = {"product": product.value, "quantity": quantity}
            if extent := PROVIDER_FORECASTS.read_extent(connection, **where):
                title = f"{SWPC}'s forecast of {term.meaning} ({product}), as last issued"
                cadence = "PT1M" if product is Product.GEOSPACE else "PT3H"
                parameters = [Parameter(quantity, "value", term)]
                yield TimeSeries(where, title, cadence, 92, parameters, extent, SWPC)


PROVIDER_FORECASTS = ForecastTable(
    provider_forecast,
    row_name="ProviderForecast",
    period=Route(
        "/providers/forecast",
        "provider_forecasts",
        f"{SWPC}'s forecasts as they were issued, by the time that is forecast",
    ),
    tag="days ahead",
    lengths=Lengths(usual_days=1, most_days=92),
    order=("valid_at", "issued_at"),
    filters=(
        Filter("product", Product, several=False, default=Product.GEOSPACE),
        Filter("quantity", tuple(_QUANTITIES), several=False, default="kp"),
    ),
    time_series=_time_series,
    terms={
        "issued_at": Term("When it was issued or, if it does not say, first seen"),
        "value": Term("In the unit that `quantity` ends with"),
    },
)
