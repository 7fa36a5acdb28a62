"""What the service records about itself: its cycles, its feeds and its other parts."""

from enum import StrEnum

import msgspec
import sqlalchemy as sa

from dstcast.solarwind.picture import Summary
from dstcast.store.forecast_tables import FORECAST_TABLES
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Row, Time, fetch_rows, metadata, storable, upsert
from dstcast.times import HOUR_S, MINUTE_S, floor_to

_PRUNED_PER_CYCLE = 5


class Origin(StrEnum):
    """Where a cycle's data came from. Anything but `LIVE` is an exercise."""

    LIVE = "live"
    REPLAY = "replay"
    REHEARSAL = "rehearsal"
    DEMO = "demo"


cycle = sa.Table(
    "cycle",
    metadata,
    sa.Column("minute_at", Time, primary_key=True),
    sa.Column("issued_at", Time, nullable=False),
    sa.Column("preliminary", sa.Boolean, nullable=False),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("picture", sa.JSON(none_as_null=True)),
)
sa.Index(
    "cycle_preliminary",
    cycle.c.minute_at,
    sqlite_where=sa.text("preliminary = 1"),
    postgresql_where=sa.text("preliminary"),
)

feed_status = sa.Table(
    "feed_status",
    metadata,
    sa.Column("feed", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("polled_at", Time, nullable=False),
    sa.Column("retry_at", Time, nullable=False),
    sa.Column("newest_at", Time),
    sa.Column("bad_rows", sa.Integer, nullable=False, server_default="0"),
    sa.Column("optional", sa.Boolean, nullable=False, server_default=sa.false()),
)

part_status = sa.Table(
    "part_status",
    metadata,
    sa.Column("part", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
)

_OF_HOUR = Prepared(
    sa.select(cycle.c.minute_at, cycle.c.preliminary).where(
        cycle.c.minute_at.between(sa.bindparam("from_s"), sa.bindparam("to_s"))
    )
)
_NEWEST = cycle.select().order_by(cycle.c.minute_at.desc()).limit(1)
_LAST = Prepared(_NEWEST)
_LAST_AS_OF = Prepared(
    _NEWEST.where(
        cycle.c.minute_at <= sa.bindparam("as_of_s"), cycle.c.issued_at <= sa.bindparam("as_of_s")
    )
)
_FIRST_TIME = Prepared(sa.select(sa.func.min(cycle.c.minute_at)))
_NEW_CYCLE = Prepared(cycle.insert())
_PARTS = Prepared(part_status.select().order_by(part_status.c.part))


def read_cycles_this_hour(connection: sa.Connection, now_s: int) -> dict[int, bool]:
    """Whether each minute of this hour that had a cycle had a preliminary one."""
    hour_s = floor_to(now_s, HOUR_S)
    rows = _OF_HOUR.rows(connection, from_s=hour_s, to_s=hour_s + HOUR_S - 1)
    return {row["minute_at"]: row["preliminary"] for row in rows}


def read_last_cycle(connection: sa.Connection, as_of_s: int | None = None) -> Row | None:
    if as_of_s is None:
        return next(iter(_LAST.rows(connection)), None)
    return next(iter(_LAST_AS_OF.rows(connection, as_of_s=as_of_s)), None)


def read_first_cycle_time(connection: sa.Connection) -> int:
    """Asked within a cycle, so there is one."""
    first_s: int = _FIRST_TIME.scalar(connection)
    return first_s


def write_cycle(
    connection: sa.Connection,
    now_s: int,
    origin: Origin,
    quality: str,
    picture: Summary | None = None,
    *,
    preliminary: bool,
) -> None:
    times = {"minute_at": floor_to(now_s, MINUTE_S), "issued_at": now_s}
    row = {**times, "preliminary": preliminary, "origin": origin.value, "quality": quality}
    _NEW_CYCLE.execute(connection, row | {"picture": msgspec.to_builtins(picture)})


def picture_of(cycle_row: Row | None) -> Summary | None:
    """Cycles that an earlier release ran have none."""
    stored = cycle_row["picture"] if cycle_row else None
    return msgspec.convert(stored, Summary) if stored else None


def prune_minute_cycles(connection: sa.Connection, before_s: int) -> None:
    """Delete the oldest few. A cycle stays short, and a clock that leaps ahead costs little."""
    old = sa.select(cycle.c.issued_at).where(cycle.c.preliminary, cycle.c.minute_at < before_s)
    issued_s = connection.scalars(old.order_by(cycle.c.minute_at).limit(_PRUNED_PER_CYCLE)).all()
    if issued_s:
        for table in FORECAST_TABLES:
            table.prune_minute_issues(connection, issued_s)
        minutes_s = [floor_to(time_s, MINUTE_S) for time_s in issued_s]
        connection.execute(cycle.delete().where(cycle.c.minute_at.in_(minutes_s)))


def read_feeds(connection: sa.Connection) -> list[Row]:
    return fetch_rows(connection, feed_status.select().order_by(feed_status.c.feed))


def write_feeds(connection: sa.Connection, rows: list[Row], forget: list[str]) -> None:
    upsert(connection, feed_status, _with_storable_detail(rows))
    if forget:
        connection.execute(feed_status.delete().where(feed_status.c.feed.in_(forget)))


def read_parts(connection: sa.Connection) -> list[Row]:
    return _PARTS.rows(connection)


def write_parts(connection: sa.Connection, rows: list[Row]) -> None:
    """The state of each model and stage in the newest cycle."""
    rows = _with_storable_detail(rows)
    if read_parts(connection) != sorted(rows, key=lambda row: row["part"]):
        connection.execute(part_status.delete())
        upsert(connection, part_status, rows)


def _with_storable_detail(rows: list[Row]) -> list[Row]:
    return [row | {"detail": storable(row["detail"])} for row in rows]
