"""The right to write: held by one process at a time.

On SQLite it is a lock on a file beside the database. On PostgreSQL it is an advisory lock, and
every write goes through the session that holds it. The server ends that session when it falls
silent, so a leader that was paused has lost its connection, and its open transaction, before
another one can lead.
"""

import fcntl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import sqlalchemy as sa

from dstcast.store import sqlite
from dstcast.store.database import Database, DatabaseError

LEASE_S = 30
_LEADER_LOCK = 0x6473_7402


class NotLeaderError(DatabaseError):
    """Another process has the right to write."""


class Writer:
    def __init__(self, database: Database, lease_s: float | None = None) -> None:
        """Migrates the database. With a lease, `renew` must be called well within each one."""
        self.database = database
        self.term = 0
        """Rises each time the right is won or a write fails: what was cached is then stale."""
        self._lease_s = lease_s
        self._mutex = threading.RLock()
        self._connection: sa.Connection | None = None
        self._in_one_commit = False
        self._file_lock = _lock_beside(database.file) if database.file else None
        try:
            database.migrate()
        except BaseException:
            self.close()
            raise

    @property
    def leads(self) -> bool:
        return self._connection is not None

    def renew(self) -> bool:
        """Keep the right to write, or try to win it. Says whether this process has it."""
        with self._mutex:
            if self._connection is not None:
                with suppress(DatabaseError), self.transaction() as connection:
                    connection.execute(sa.select(1))
            if self._connection is None:
                with self.database.explaining_errors():
                    self._connection = self._try_to_lead()
                self.term += 1
            return self.leads

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with self._mutex:
            if self._connection is None and not self.renew():
                raise NotLeaderError(f"another dstcast is writing to database {self.database}")
            assert self._connection is not None
            if self._in_one_commit:
                yield self._connection
                return
            try:
                with self.database.explaining_errors(), self._connection.begin():
                    yield self._connection
            except BaseException:
                self.term += 1
                # SQLAlchemy would reconnect quietly, to a session without the lock.
                if self._connection.invalidated:
                    self._resign()
                raise

    @contextmanager
    def one_commit(self) -> Iterator[None]:
        """Makes one transaction of all those inside. The caller must let their errors pass."""
        with self.transaction():
            self._in_one_commit = True
            try:
                yield
            finally:
                self._in_one_commit = False

    def close(self) -> None:
        with self._mutex:
            self._resign()
            self.database.close()
            if self._file_lock:
                self._file_lock.close()

    def _resign(self) -> None:
        if self._connection is not None:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None

    def _try_to_lead(self) -> sa.Connection | None:
        connection = self.database.engine.connect().execution_options(writes=True)
        if self._file_lock:
            return connection
        try:
            with connection.begin():
                won = connection.scalar(sa.select(sa.func.pg_try_advisory_lock(_LEADER_LOCK)))
                if won and self._lease_s:
                    lease_ms = str(round(1000 * self._lease_s))
                    for name in ("idle_session_timeout", "idle_in_transaction_session_timeout"):
                        connection.execute(sa.select(sa.func.set_config(name, lease_ms, False)))
        except BaseException:
            connection.invalidate()
            connection.close()
            raise
        if won:
            return connection
        connection.close()
        return None


def _lock_beside(file: Path) -> IO[bytes]:
    # Not the database itself: closing a second handle on it would drop SQLite's own locks.
    file = file.resolve()
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock = file.with_name(file.name + ".lock")
        sqlite.create_for_folders_owner(file, lock)
        handle = lock.open("ab")
    except OSError as error:
        raise DatabaseError(f"database {file}: {error.strerror}") from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        handle.close()
        raise NotLeaderError(
            f"another dstcast is writing to database {file}; a standby needs PostgreSQL"
        ) from None
    return handle
