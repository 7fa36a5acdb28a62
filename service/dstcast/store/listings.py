"""Periods of each table, read in pages whose cost does not grow with the table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from dstcast.ground.estimates import PlaceKind, Quantity
from dstcast.models.base import Mode
from dstcast.observations import Kind
from dstcast.solarwind.inputs import HORIZONS
from dstcast.store.alerts import alert_message
from dstcast.store.forecasts import IS_HOURLY, forecast, storm_outlook
from dstcast.store.ground import ground_forecast, select_ground
from dstcast.store.observations import TABLES
from dstcast.store.sql import Row, Time, fetch_rows
from dstcast.times import DAY_S, HOUR_S

Select = sa.Select[*tuple[Any, ...]]
Key = Sequence[Any]

latest_dst = sa.Table(
    "latest_dst",
    sa.MetaData(),  # A view, so not among the tables.
    sa.Column("measured_at", Time, primary_key=True),
    sa.Column("dst_nt", sa.Double),
    sa.Column("settled", sa.Boolean, nullable=False),
    sa.Column("vintage", sa.Integer, nullable=False),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.Column("feed", sa.Text, nullable=False),
)


@dataclass(frozen=True)
class Listing:
    select: Callable[[int, int], Select]
    """The rows whose time, the first column of the key, is from a start up to an end."""
    key: Sequence[sa.Column[Any]]
    slice_s: int | None = None
    """Where the database may have to sort a period, it is given at most this much at a time."""

    @property
    def columns(self) -> list[sa.ColumnElement[Any]]:
        return list(self.select(0, 0).selected_columns)

    def key_of(self, row: Row) -> Key:
        return [row[column.name] for column in self.key]

    def read(
        self, connection: sa.Connection, start_s: int, end_s: int, after: Key | None, limit: int
    ) -> list[Row]:
        start_s = start_s if after is None else max(start_s, after[0])
        rows: list[Row] = []
        step_s = self.slice_s or max(end_s - start_s, 1)
        for first_s in range(start_s, end_s, step_s):
            query = self._in_order(first_s, min(first_s + step_s, end_s))
            if after is not None:
                values = (sa.literal(v, c.type) for v, c in zip(after, self.key, strict=True))
                query = query.where(sa.tuple_(*self.key) > sa.tuple_(*values))
            rows += fetch_rows(connection, query.limit(limit - len(rows)))
            if len(rows) == limit:
                break
        return rows

    def each(self, connection: sa.Connection, start_s: int, end_s: int) -> Iterator[Row]:
        query = self._in_order(start_s, end_s).execution_options(yield_per=1000)
        return map(dict, connection.execute(query).mappings())

    def _in_order(self, start_s: int, end_s: int) -> Select:
        return self.select(start_s, end_s).order_by(None).order_by(*self.key)


def _listing(
    table: sa.Table, key: Sequence[sa.Column[Any]] = (), **wanted: Sequence[Any]
) -> Listing:
    """`wanted` gives the values that a column may have; none means any."""
    key = key or list(table.primary_key)
    chosen = (table.c[name].in_(values) for name, values in wanted.items() if values)
    query = table.select().where(*chosen)
    return Listing(lambda start_s, end_s: query.where(key[0] >= start_s, key[0] < end_s), key)


def list_forecasts(
    *,
    models: Sequence[str] = (),
    modes: Sequence[str] = (),
    horizons_h: Sequence[int] = (),
    preliminary: bool | None = None,
    valid_s: tuple[int, int] | None = None,
) -> Listing:
    """By time of issue."""
    column = forecast.c
    # The index by model narrows a period only when it is given the modes too.
    modes = modes or [mode.value for mode in Mode if models]
    wanted = _listing(forecast, model=models, mode=modes, horizon_h=horizons_h)

    def select(start_s: int, end_s: int) -> Select:
        query = wanted.select(start_s, end_s)
        if preliminary:
            query = query.where(column.preliminary)
        elif preliminary is not None:
            # Asked plainly for these in order, SQLite walks past every minute's rows.
            during = column.issued_at >= start_s, column.issued_at < end_s
            hours = sa.select(column.issued_at).where(IS_HOURLY, *during).correlate(None)
            query = query.where(column.issued_at.in_(hours))
        if valid_s is not None:
            query = query.where(
                column.valid_at >= max(valid_s[0], start_s - HOUR_S),
                column.valid_at < min(valid_s[1], end_s + HORIZONS * HOUR_S),
            )
        return query

    return Listing(select, wanted.key, slice_s=DAY_S)


def issue_period(valid_start_s: int, valid_end_s: int) -> tuple[int, int]:
    """When the forecasts for these target hours can have been issued."""
    return valid_start_s - (HORIZONS - 1) * HOUR_S, valid_end_s + HOUR_S


def list_outlooks(*, models: Sequence[str] = (), preliminary: bool | None = None) -> Listing:
    return _listing(
        storm_outlook, model=models, preliminary=() if preliminary is None else [preliminary]
    )


def list_dst() -> Listing:
    """Each hour's newest vintage."""
    return _listing(latest_dst)


def list_observations(kind: Kind, sources: Sequence[str] = ()) -> Listing:
    return _listing(TABLES[kind], source=sources)


def list_alerts(*, rules: Sequence[str] = (), events: Sequence[str] = ()) -> Listing:
    key = alert_message.c.sent_at, alert_message.c.id
    return _listing(alert_message, key=key, rule=rules, event_id=events)


def list_ground(
    kind: PlaceKind, model: str, place: str | None = None, quantity: Quantity | None = None
) -> Listing:
    """By the start of the ten minutes."""

    def select(start_s: int, end_s: int) -> Select:
        return select_ground(start_s, end_s, kind, model, place=place, quantity=quantity)

    return Listing(select, [ground_forecast.c[name] for name in ("valid_at", "place", "quantity")])
