"""Tells a watchdog elsewhere that alerts would get through. Its silence is the alarm."""

import asyncio
import threading

import sqlalchemy as sa
import structlog

from dstcast import network
from dstcast.alerts.failure import http_words
from dstcast.alerts.settings import AlertSettings
from dstcast.engine.cycle import Cycle
from dstcast.feeds.http import user_agent
from dstcast.store import alerts as store
from dstcast.store.health import Origin, read_parts
from dstcast.store.writer import Writer
from dstcast.times import MINUTE_S

STUCK_AFTER_S = 10 * MINUTE_S
_TIMEOUT_S = 10

_log = structlog.get_logger()


class Heartbeat:
    def __init__(self, writer: Writer, settings: AlertSettings) -> None:
        self._writer = writer
        self._url = settings.heartbeat_url
        self._thread: threading.Thread | None = None
        self._trouble: str | None = None

    def beat(self, cycle: Cycle | None) -> None:
        """Call the URL after a completed cycle, without waiting for its answer."""
        # An exercise with the live configuration must not hide the live service's death.
        if self._url is None or cycle is None or cycle.origin is not Origin.LIVE:
            return
        with self._writer.transaction() as connection:
            obstacle = _obstacle(connection, cycle.now_s)
        if obstacle:
            self._report(f"withheld, because {obstacle}")
        elif not (self._thread and self._thread.is_alive()):
            url = self._url.get_secret_value()
            self._thread = threading.Thread(target=self._call, args=(url,), daemon=True)
            self._thread.start()

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def _call(self, url: str) -> None:
        try:
            status = asyncio.run(_get(url))
        except Exception as error:
            self._report(f"cannot be reached ({network.explain(error, url)})")
        else:
            self._report(None if status // 100 == 2 else http_words(status))

    def _report(self, trouble: str | None) -> None:
        """Each change is logged once, and not every minute."""
        if trouble and trouble != self._trouble:
            _log.warning("no heartbeat", reason=trouble)
        elif self._trouble and not trouble:
            _log.info("the heartbeat works again")
        self._trouble = trouble


def _obstacle(connection: sa.Connection, now_s: int) -> str | None:
    if any(row["part"] == "alerts" and row["state"] != "ok" for row in read_parts(connection)):
        return "an alert rule fails"
    failed = (row for row in store.read_pending(connection) if row["attempts"])
    stuck = {row["subscriber"] for row in failed if abs(now_s - row["sent_at"]) >= STUCK_AFTER_S}
    stuck |= store.read_gone_subscribers(connection)
    return f"alerts do not reach {', '.join(sorted(stuck))}" if stuck else None


async def _get(url: str) -> int:
    async with (
        asyncio.timeout(_TIMEOUT_S),
        network.async_client() as client,
        client.stream("GET", url, headers={"User-Agent": user_agent()}) as response,
    ):
        return response.status_code
