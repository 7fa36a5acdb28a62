"""Observations as received. Dst and Kp keep every vintage; the others keep their newest."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.observations import (
    COLUMNS,
    KEY_COLUMN,
    KYOTO,
    MARKS,
    PROVIDER_FLAG,
    Kind,
    Observations,
    Series,
)
from dstcast.store.sql import (
    Row,
    Time,
    columns_to_rows,
    fetch_columns,
    fetch_rows,
    insert_columns,
    metadata,
)
from dstcast.vintages import Vintages

_ROWS_AT_ONCE = 2000


def _measurements(kind: Kind) -> list[sa.Column[float] | sa.Column[bool]]:
    return [
        sa.Column(name, sa.Boolean, nullable=False) if name in MARKS else sa.Column(name, sa.Double)
        for name in COLUMNS[kind]
        if name != PROVIDER_FLAG
    ]


dst_observation = sa.Table(
    "dst_observation",
    metadata,
    sa.Column("measured_at", Time, primary_key=True),
    sa.Column("vintage", sa.Integer, primary_key=True),
    *_measurements(Kind.DST),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.Column("feed", sa.Text, nullable=False),
)
kp_observation = sa.Table(
    "kp_observation",
    metadata,
    sa.Column("measured_at", Time, primary_key=True),
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("vintage", sa.Integer, primary_key=True),
    *_measurements(Kind.KP),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.Column("feed", sa.Text, nullable=False),
)
_WITH_VINTAGES = {Kind.DST: dst_observation, Kind.KP: kp_observation}
TABLES: Mapping[Kind, sa.Table] = {
    kind: sa.Table(
        f"{kind}_observation",
        metadata,
        sa.Column("measured_at", Time, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        *_measurements(kind),
        sa.Column("received_at", Time, nullable=False),
        sa.Column("feed", sa.Text, nullable=False),
        *([sa.Column(PROVIDER_FLAG, sa.Double)] if PROVIDER_FLAG in COLUMNS[kind] else []),
    )
    for kind in Kind
    if kind not in _WITH_VINTAGES
} | _WITH_VINTAGES

latest_dst = sa.table(
    "latest_dst",
    sa.column("measured_at", Time),
    sa.column("dst_nt", sa.Double),
    sa.column("settled", sa.Boolean),
)


def read_observations(
    connection: sa.Connection, kind: Kind, start_s: int, end_s: int, seen_by_s: int | None = None
) -> Observations:
    """From `start_s` up to `end_s`; with `seen_by_s`, only what had been received by then."""
    table = TABLES[kind]
    is_dst = kind is Kind.DST
    query = sa.select(table.c.measured_at, *(table.c[name] for name in COLUMNS[kind]))
    query = query if is_dst else query.add_columns(table.c.source)
    query = query.order_by(*table.primary_key) if kind in _WITH_VINTAGES else query
    query = query.where(table.c.measured_at >= start_s, table.c.measured_at < end_s)
    if seen_by_s is not None:
        seen = table.c["first_seen_at" if kind in _WITH_VINTAGES else "received_at"]
        query = query.where(seen <= seen_by_s)
    columns = fetch_columns(connection, query)
    if is_dst:
        # Only the newest vintage counts, even when it is null because the value was withdrawn.
        is_newest = np.diff(columns["measured_at"], append=end_s) > 0
        columns = {name: values[is_newest] for name, values in columns.items()}
    time_s = columns.pop("measured_at")
    sources = columns.pop("source", np.full(len(time_s), KYOTO))
    return Observations.by_source(kind, sources, time_s, **columns)


def read_dst_vintages(connection: sa.Connection, start_s: int, seen_by_s: int) -> Vintages | None:
    """None unless some value was seen while its hour was incomplete, as only a live one can be."""
    column = dst_observation.c
    query = sa.select(column.first_seen_at, column.measured_at, column.dst_nt, column.part_hour)
    query = query.where(column.measured_at >= start_s, column.first_seen_at <= seen_by_s)
    found = fetch_columns(connection, query.order_by(*dst_observation.primary_key))
    if not found["part_hour"].any():
        return None
    return Vintages.build(found["first_seen_at"], found["measured_at"], found["dst_nt"])


def read_past_dst(
    connection: sa.Connection, start_s: int, seen_by_s: int
) -> Counter[tuple[int, float | None]]:
    """How often each hour from `start_s` has had each value. None is a withdrawal."""
    hour = dst_observation.c.measured_at
    query = sa.select(hour, dst_observation.c.dst_nt).where(hour >= start_s)
    query = query.where(dst_observation.c.first_seen_at <= seen_by_s)
    return Counter((row[0], row[1]) for row in connection.execute(query))


def read_newest_samples(connection: sa.Connection, kind: Kind, as_of_s: int) -> list[Row]:
    """Enough of the newest usable samples, newest first, to hold each live spacecraft's."""
    table = TABLES[kind]
    usable = table.c[KEY_COLUMN[kind]].is_not(None)
    query = table.select().where(table.c.measured_at <= as_of_s, usable)
    newest_first = (column.desc() for column in table.primary_key)
    return fetch_rows(connection, query.order_by(*newest_first).limit(60))


def write_observations(
    connection: sa.Connection, source: str, series: Series, feed: str, now_s: int
) -> None:
    for first in range(0, len(series), _ROWS_AT_ONCE):
        _write(connection, source, series.take(slice(first, first + _ROWS_AT_ONCE)), feed, now_s)


def _write(connection: sa.Connection, source: str, series: Series, feed: str, now_s: int) -> None:
    columns = {name: series.column(name) for name in COLUMNS[series.kind]}
    marks = {name: columns[name] == 1 for name in MARKS if name in columns}
    samples: Columns = {"measured_at": series.time_s, **columns, **marks}
    table = TABLES[series.kind]
    if series.kind not in _WITH_VINTAGES:
        known = {"source": source, "received_at": now_s, "feed": feed}
        samples |= {name: np.array([value]).repeat(len(series)) for name, value in known.items()}
        insert_columns(connection, table, [samples], replacing=True)
        return
    rows = columns_to_rows(samples)
    named = {"source": source} if "source" in table.c else {}
    time = table.c.measured_at
    query = sa.select(time, sa.func.max(table.c.vintage)).filter_by(**named).group_by(time)
    span = time.between(int(series.time_s[0]), int(series.time_s[-1]))
    vintages = {row[0]: row[1] for row in connection.execute(query.where(span))}
    for row in rows:
        row |= {"first_seen_at": now_s, "feed": feed, **named}
        row["vintage"] = vintages.get(row["measured_at"], 0) + 1
    connection.execute(table.insert(), rows)
