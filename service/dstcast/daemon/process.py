"""The life of the process: start, schedule the duties, watch over them, and stop on a signal."""

import gc
import os
import select
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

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
_WATCH_EVERY_S = 2
_LOOK_EVERY_S, _SHORTEST_LOOK_S = 5, 0.01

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
            gc.freeze()  # What is loaded by now stays, so no collection need look at it again.
            with _scheduled(duties, pace) as scheduler:
                _watch(scheduler, duties, web, stop)
                notify(STOPPING=1)
            courier.wait(2)
    _log.info("stopped")


class _StopRequest:
    """Told through a pipe, because a signal handler that takes a lock can deadlock its thread."""

    def __init__(self) -> None:
        self._asked, self._asking = os.pipe()
        # The signal may reach another thread, and its handler would then wait for this one.
        os.set_blocking(self._asking, False)
        signal.set_wakeup_fd(self._asking)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask)

    def _ask(self, number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second signal does not wait for the cycle.

    def wait(self, duration_s: float) -> bool:
        return bool(select.select([self._asked], [], [], duration_s)[0])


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


class OnTheMinute(Every):
    """Also fires just after the service's own clock has begun a new minute."""

    def __init__(self, pace: Pace, **interval: Any) -> None:
        super().__init__(**interval)
        self._pace = pace

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        left_s = (MINUTE_S - self._pace.clock() % MINUTE_S) / self._pace.speed
        return now + timedelta(seconds=min(max(left_s, _SHORTEST_LOOK_S), self.interval_length))


@contextmanager
def _scheduled(duties: Duties, pace: Pace) -> Iterator[BackgroundScheduler]:
    """The duties read the service's own clock; the scheduler only has them look often enough."""
    look_s = max(min(_LOOK_EVERY_S, 10 / pace.speed), _SHORTEST_LOOK_S)

    def keep_lease() -> None:
        if duties.keep_lease():
            scheduler.modify_job(duties.forecast.__name__, next_run_time=datetime.now(UTC))

    jobs: dict[Callable[[], None], Every] = {
        keep_lease: Every(seconds=pace.lease_s / _RENEWALS_PER_LEASE, timezone=UTC),
        duties.forecast: OnTheMinute(pace, seconds=look_s, timezone=UTC),
        duties.deliver: Every(seconds=min(5 * look_s, _LOOK_EVERY_S), timezone=UTC),
    }
    scheduler = BackgroundScheduler(
        timezone=UTC,
        # One thread each: a slow duty holds up no other, and reuses its own memory.
        executors={job.__name__: ThreadPoolExecutor(1) for job in jobs},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
    )
    duties.keep_lease()
    for job, trigger in jobs.items():
        first = datetime.now(UTC)
        scheduler.add_job(job, trigger, next_run_time=first, id=job.__name__, executor=job.__name__)
    scheduler.start()
    try:
        yield scheduler
    finally:
        scheduler.shutdown()


def _watch(
    scheduler: BackgroundScheduler, duties: Duties, web: threading.Thread, stop: _StopRequest
) -> None:
    while not stop.wait(_WATCH_EVERY_S):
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
