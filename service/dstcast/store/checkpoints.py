"""Saved states: hourly for two days, then daily, for as far back as a rewind may go."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sqlalchemy as sa
import structlog

from dstcast.store.prepared import Prepared
from dstcast.store.sql import Time, metadata, upsert
from dstcast.times import DAY_S, to_iso

HOURLY_FOR_S = 2 * DAY_S
DAILY_FOR_S = 40 * DAY_S

_log = structlog.get_logger()

checkpoint = sa.Table(
    "checkpoint",
    metadata,
    sa.Column("hour_at", Time, primary_key=True),
    sa.Column("model", sa.Text, primary_key=True),
    sa.Column("model_version", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("crc32", sa.BigInteger, nullable=False),
)

_BETWEEN = (
    checkpoint.select()
    .where(checkpoint.c.hour_at.between(sa.bindparam("first_s"), sa.bindparam("last_s")))
    .order_by(checkpoint.c.hour_at.desc())
)
_OF_ALL = Prepared(_BETWEEN)
_OF_MODEL = Prepared(_BETWEEN.where(checkpoint.c.model == sa.bindparam("model")))
_DISCARD = Prepared(checkpoint.delete().where(checkpoint.c.hour_at >= sa.bindparam("from_s")))


@dataclass(frozen=True)
class Checkpoint:
    """A model's state after the hour that starts at `hour_s`, as JSON."""

    hour_s: int
    model: str
    version: str
    state: str


def is_kept(hour_s: int, closed_s: int) -> bool:
    age_s = closed_s - hour_s
    return age_s <= HOURLY_FOR_S or (hour_s % DAY_S == 0 and age_s <= DAILY_FOR_S)


def write_checkpoints(connection: sa.Connection, checkpoints: list[Checkpoint]) -> None:
    rows = [
        {
            "hour_at": saved.hour_s,
            "model": saved.model,
            "model_version": saved.version,
            "state": saved.state,
            "crc32": zlib.crc32(saved.state.encode()),
        }
        for saved in checkpoints
    ]
    upsert(connection, checkpoint, rows)


def read_checkpoints(
    connection: sa.Connection, versions: Mapping[str, str], first_s: int, last_s: int
) -> Iterator[Checkpoint]:
    """The intact checkpoints that these versions of these models wrote, newest first."""
    if len(versions) == 1:
        rows = _OF_MODEL.rows(connection, first_s=first_s, last_s=last_s, model=min(versions))
    else:
        rows = _OF_ALL.rows(connection, first_s=first_s, last_s=last_s)
    wanted = (row.values() for row in rows if row["model"] in versions)
    for hour_s, model, version, state, crc32 in wanted:
        if not isinstance(state, str) or zlib.crc32(state.encode()) != crc32:
            _log.warning("skipped a corrupt checkpoint", model=model, hour=to_iso(hour_s))
        elif version == versions[model]:
            yield Checkpoint(hour_s, model, version, state)


def discard_checkpoints(connection: sa.Connection, from_s: int) -> None:
    _DISCARD.execute(connection, {"from_s": from_s})


def thin_checkpoints(connection: sa.Connection, closed_s: int) -> None:
    hours_s = connection.scalars(sa.select(checkpoint.c.hour_at).distinct())
    unwanted = [hour_s for hour_s in hours_s if not is_kept(hour_s, closed_s)]
    connection.execute(checkpoint.delete().where(checkpoint.c.hour_at.in_(unwanted)))
