"""One minute's work: poll, store what is new, and run the cycle that is due."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Protocol

import sqlalchemy as sa
import structlog

from dstcast.engine.cycle import Cycle, Engine
from dstcast.feeds.poller import Poll
from dstcast.feeds.schedule import FeedStatus
from dstcast.observations import Observations
from dstcast.quality import describe
from dstcast.relayed import Relayed
from dstcast.store import health
from dstcast.store.relayed import write_relayed
from dstcast.store.writer import Writer
from dstcast.times import Clock, to_iso

_log = structlog.get_logger()


class Source(Protocol):
    def poll(self, before: Mapping[str, FeedStatus], known: Observations) -> Poll: ...


def work_one_minute(writer: Writer, engine: Engine, source: Source, clock: Clock) -> Cycle | None:
    """Each step commits alone, and a crash between two of them loses nothing."""
    with writer.transaction() as connection:
        before = {row["feed"]: FeedStatus(**row) for row in health.read_feeds(connection)}
    term = writer.term
    poll = source.poll(before, engine.recent_observations(clock()))
    now_s = clock()
    if not store_poll(writer, engine, poll, now_s, term):
        return None
    cycle = engine.run_cycle(now_s)
    if cycle and not cycle.preliminary:
        models = len({issue.model.name for issue in cycle.issues})
        quality = describe(int(cycle.inputs.quality[0]))
        _log.info("issued the hour's forecasts", at=to_iso(now_s), models=models, quality=quality)
    return cycle


def store_poll(writer: Writer, engine: Engine, poll: Poll, now_s: int, term: int) -> bool:
    """False if another process may have led since `term`, so that `now_s` may be long past."""
    engine.store(poll.deliveries, now_s)
    with writer.transaction() as connection:
        if writer.term != term:
            return False
        for relayed in poll.relayed:
            _store_relayed(connection, relayed, now_s)
        health.write_feeds(connection, [asdict(status) for status in poll.statuses], poll.idle)
    return True


def _store_relayed(connection: sa.Connection, relayed: Relayed, now_s: int) -> None:
    try:
        with connection.begin_nested():
            write_relayed(connection, relayed, now_s)
    except sa.exc.OperationalError:
        raise  # The database itself is failing.
    except Exception:  # Whatever another provider sends, it must not cost a cycle.
        _log.exception("could not store another provider's forecast")
