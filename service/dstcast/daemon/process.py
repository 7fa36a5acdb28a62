"""The life of the process: start, schedule the duties, watch over them, and stop on a signal."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import structlog
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from dstcast.alerts.courier import Courier
from dstcast.alerts.heartbeat import Heartbeat
from dstcast.config import Settings
from dstcast.daemon.assembly import Parts
from dstcast.daemon.duties import Duties
from dstcast.daemon.minute import Source
from dstcast.daemon.serving import serving
from dstcast.daemon.systemd import notify
from dstcast.errors import DstcastError
from dstcast.store.database import Database, UnreachableError
from dstcast.store.health import Origin
from dstcast.store.writer import LEASE_S, Writer
from dstcast.times import MINUTE_S, Clock, wall_clock

STUCK_AFTER_S = 4 * MINUTE_S
"""A cycle this long has hung. The process ends, so that a restart or a standby can take over."""
_RENEWALS_PER_LEASE = 6
_WATCH_EVERY_S = 0.25

_log = structlog.get_logger()


@dataclass(frozen=True)
class Pace:
    clock: Clock = wall_clock
    speed: float = 1
    """How many times faster than the wall clock it runs."""
    lease_s: float = LEASE_S


def run_daemon(
    settings: Settings, parts: Parts, source: Source, origin: Origin, pace: Pace
) -> None:
    """Returns when asked to stop by SIGTERM or SIGINT."""
    stop = _StopRequest()
    database = Database(settings.database.get_secret_value())
    writer = _open_if_reachable(database, pace, complain=True)
    with serving(settings, pace.clock) as web:
        notify(READY=1)
        while writer is None:
            if stop.wait(pace.lease_s / _RENEWALS_PER_LEASE):
                return
            writer = _open_if_reachable(database, pace)
        with closing(writer):
            engine = parts.engine(writer, origin)
            courier = Courier(writer, settings.alerts, pace.clock)
            heartbeat = Heartbeat(writer, settings.alerts)
            duties = Duties(writer, engine, source, courier, pace.clock, heartbeat)
            with _scheduled(duties, pace) as scheduler:
                _watch(scheduler, duties, web, stop)
                notify(STOPPING=1)
            courier.wait(2)
    _log.info("stopped")


class _StopRequest:
    """A plain flag, because a signal handler that takes a lock can deadlock its own thread."""

    def __init__(self) -> None:
        self._asked = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask)

    def _ask(self, number: int, _frame: object) -> None:
        self._asked = True
        signal.signal(number, signal.SIG_DFL)  # A second signal does not wait for the cycle.

    def wait(self, duration_s: float) -> bool:
        until_s = time.monotonic() + duration_s
        while not self._asked and time.monotonic() < until_s:
            time.sleep(_WATCH_EVERY_S)
        return self._asked


def _open_if_reachable(database: Database, pace: Pace, *, complain: bool = False) -> Writer | None:
    try:
        return Writer(database, pace.lease_s)
    except UnreachableError as error:
        if complain:
            _log.error("waiting for the database", reason=str(error))
        return None


class Every(IntervalTrigger):  # type: ignore[misc]
    """Counts from the present. APScheduler lists each missed run even when it coalesces them,
    which would exhaust the memory when a clock is stepped from 1970."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(seconds=self.interval_length)


@contextmanager
def _scheduled(duties: Duties, pace: Pace) -> Iterator[BackgroundScheduler]:
    """The duties read the service's own clock; the scheduler only has them look often enough."""
    look_s = max(min(1.0, 10 / pace.speed), 0.01)
    jobs: dict[Callable[[], None], float] = {
        duties.keep_lease: pace.lease_s / _RENEWALS_PER_LEASE,
        duties.forecast: look_s,
        duties.deliver: 5 * look_s,
    }
    scheduler = BackgroundScheduler(
        timezone=UTC,
        # One thread each: a slow duty holds up no other, and reuses its own memory.
        executors={job.__name__: ThreadPoolExecutor(1) for job in jobs},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
    )
    duties.keep_lease()
    for job, every_s in jobs.items():
        first = datetime.now(UTC)
        scheduler.add_job(
            job, Every(seconds=every_s, timezone=UTC), next_run_time=first, executor=job.__name__
        )
    scheduler.start()
    try:
        yield scheduler
    finally:
        scheduler.shutdown()


def _watch(
    scheduler: BackgroundScheduler, duties: Duties, web: threading.Thread, stop: _StopRequest
) -> None:
    while not stop.wait(1):
        if not web.is_alive():
            raise DstcastError("the web server has stopped")
        if duties.busy_for_s > STUCK_AFTER_S:
            _log.critical("a cycle has hung", seconds=round(duties.busy_for_s))
            os._exit(1)  # An orderly exit would wait for that cycle.
        follow_the_clock(scheduler)


def follow_the_clock(scheduler: BackgroundScheduler) -> None:
    """APScheduler waits for a wall-clock time, so a step back would stall it for that long."""
    now = datetime.now(UTC)
    for job in scheduler.get_jobs():
        if job.next_run_time > now + job.trigger.interval + timedelta(seconds=1):
            job.modify(next_run_time=now)
