"""Serves the page and the APIs from a thread of the daemon."""

import asyncio
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

import structlog
import uvicorn

from dstcast.config import Settings
from dstcast.errors import DstcastError
from dstcast.store.database import Database
from dstcast.times import Clock
from dstcast.web.app import create_app

_DATE_RENEWED_EVERY_S = 2

_log = structlog.get_logger()


class _RestingServer(uvicorn.Server):
    """uvicorn wakes ten times a second to see if it should stop, at the cost of a whole cycle."""

    _wake: Callable[[], object] | None = None

    async def main_loop(self) -> None:
        woken = asyncio.Event()
        self._wake = partial(asyncio.get_running_loop().call_soon_threadsafe, woken.set)
        # Each tick renews the Date header.
        while not await self.on_tick(0):
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), _DATE_RENEWED_EVERY_S)

    def stop(self) -> None:
        self.should_exit = True
        if self._wake:
            with suppress(RuntimeError):  # Its loop has already closed.
                self._wake()


@contextmanager
def serving(settings: Settings, clock: Clock) -> Iterator[threading.Thread]:
    # Its own pool of connections, so that a crowd of readers cannot starve the writer.
    database = Database(settings.database.get_secret_value())
    with closing(database), _listen(settings) as listener:
        config = uvicorn.Config(
            create_app(database, clock, settings),
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,  # web/links.py reads them, from any proxy.
            ws="none",
            timeout_graceful_shutdown=2,
        )
        server = _RestingServer(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        host = settings.listen.rpartition(":")[0]
        _log.info("serving", url=f"http://{host}:{listener.getsockname()[1]}/")
        thread.start()
        try:
            yield thread
        finally:
            server.stop()
            thread.join(5)


def _listen(settings: Settings) -> socket.socket:
    host, port = settings.listen_address
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise DstcastError(f"listen: cannot serve on {settings.listen}: {cause}") from None
    # asyncio leaves Nagle's delay on for sockets that it did not make; connections inherit this.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
