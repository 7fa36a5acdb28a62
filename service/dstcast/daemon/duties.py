"""What the daemon does over and over. No duty lets a fault end the process."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import structlog

from dstcast.alerts.courier import Courier
from dstcast.alerts.heartbeat import Heartbeat
from dstcast.daemon.minute import Source, work_one_minute
from dstcast.daemon.systemd import notify
from dstcast.engine.cycle import Engine
from dstcast.errors import DstcastError
from dstcast.store.writer import Writer
from dstcast.times import MINUTE_S, Clock, floor_to, to_iso

_REPEAT_COMPLAINT_S = 10 * MINUTE_S

_log = structlog.get_logger()


class Duties:
    def __init__(
        self,
        writer: Writer,
        engine: Engine,
        source: Source,
        courier: Courier,
        clock: Clock,
        heartbeat: Heartbeat | None = None,
    ) -> None:
        self._writer = writer
        self._engine = engine
        self._source = source
        self._courier = courier
        self._clock = clock
        self._heartbeat = heartbeat
        self._delivering = threading.Lock()
        self._leads: bool | None = None
        self._worked_minute_s: int | None = None
        self._busy_since_s: float | None = None
        self._complaints: dict[str, tuple[str, float]] = {}

    @property
    def busy_for_s(self) -> float:
        since_s = self._busy_since_s
        return 0 if since_s is None else time.monotonic() - since_s

    def keep_lease(self) -> bool:
        """Says whether this process has just become the leader."""
        led = self._leads
        with self._surviving("lease"):
            leads = self._writer.renew()
            if leads != self._leads:
                self._leads = leads
                role = "leading" if leads else "standing by: another dstcast leads"
                _log.info(role, database=str(self._writer.database))
            if not leads:
                notify(WATCHDOG=1, STATUS="Standing by")
        return bool(self._leads and not led)

    def forecast(self) -> None:
        """Once in each minute of the clock, even if it fails: the feeds allow no more."""
        minute_s = floor_to(self._clock(), MINUTE_S)
        if not self._writer.leads or minute_s == self._worked_minute_s:
            return
        self._worked_minute_s, self._busy_since_s = minute_s, time.monotonic()
        with self._surviving("cycle"):
            cycle = work_one_minute(self._writer, self._engine, self._source, self._clock)
            notify(WATCHDOG=1, STATUS=f"Last cycle {to_iso(minute_s)}")
            if self._heartbeat:
                self._heartbeat.beat(cycle)
        self._busy_since_s = None
        self.deliver()

    def deliver(self) -> None:
        if self._writer.leads:
            with self._delivering, self._surviving("delivery"):
                self._courier.dispatch()

    @contextmanager
    def _surviving(self, duty: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            said, said_s = self._complaints.get(duty, ("", 0.0))
            if said != repr(error) or time.monotonic() - said_s > _REPEAT_COMPLAINT_S:
                self._complaints[duty] = repr(error), time.monotonic()
                unforeseen = not isinstance(error, DstcastError)
                _log.error(f"{duty} failed", reason=str(error), exc_info=unforeseen)
                notify(STATUS=f"The {duty} failed: {error}")
        else:
            if self._complaints.pop(duty, None):
                _log.info(f"{duty} works again")
