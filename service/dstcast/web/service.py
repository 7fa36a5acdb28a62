"""What every route is given: the clock, the settings and a rationed way into the database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, Request

from dstcast.config import Settings
from dstcast.store.database import Database, DatabaseError
from dstcast.store.sql import Row
from dstcast.times import Clock
from dstcast.web.memo import Memo

SCORES_KEPT_S = 600
_READERS = 4
_LONGEST_WAIT_S = 8


class Service:
    """The web shares a process with the cycles, and must not starve them."""

    def __init__(self, database: Database, clock: Clock, settings: Settings) -> None:
        self.clock = clock
        self.settings = settings
        self.issues: Memo[tuple[list[Row], str | None]] = Memo(keep_s=120, size=12)
        self.scores: Memo[tuple[bytes, str]] = Memo(keep_s=SCORES_KEPT_S, size=8)
        self.page: Memo[bytes] = Memo(keep_s=60, size=8)
        self._database = database
        self._schema_checked = False
        self._readers = threading.Semaphore(_READERS)
        self._long_work = threading.Semaphore(1)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with _turn(self._readers):
            try:
                if not self._schema_checked:
                    self._database.require_current()
                    self._schema_checked = True
                with self._database.read() as connection:
                    yield connection
            except DatabaseError:
                self._schema_checked = False
                raise

    @contextmanager
    def read_at_length(self) -> Iterator[sa.Connection]:
        """For requests of many rows, which take turns and leave the other readers free."""
        with _turn(self._long_work), self.read() as connection:
            yield connection


@contextmanager
def _turn(turns: threading.Semaphore) -> Iterator[None]:
    if not turns.acquire(timeout=_LONGEST_WAIT_S):
        raise DatabaseError("the database is busy with other requests")
    try:
        yield
    finally:
        turns.release()


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service_of)]
