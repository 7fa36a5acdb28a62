"""Connections to SQLite, from version 3.34 on."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa


def create_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(url, connect_args={"timeout": 20})
    sa.event.listen(engine, "connect", _configure)
    sa.event.listen(engine, "begin", _begin)
    return engine


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    # The driver's own transactions leave out DDL and savepoints, so BEGIN is sent by hand.
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    # Some builds relax this under WAL, and would lose the last commits in a power cut.
    connection.execute("PRAGMA synchronous = FULL")


def _begin(connection: sa.Connection) -> None:
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")


def keep_schema_portable(connection: sa.Connection) -> None:
    """Drop the planner's hint MATERIALIZED from the migrations run on this connection.

    SQLite before 3.35 cannot even open a file in which a view has it.
    """

    def without_hint(
        _connection: Any, _cursor: Any, statement: str, parameters: Any, *_: Any
    ) -> tuple[str, Any]:
        return statement.replace(" AS MATERIALIZED (", " AS ("), parameters

    sa.event.listen(connection, "before_cursor_execute", without_hint, retval=True)


def create_for_folders_owner(*files: Path) -> None:
    """What root is about to create in the service's folder must stay usable by the service."""
    for file in files:
        folder = file.parent.stat()
        if os.geteuid() == 0 and folder.st_uid != 0:
            with suppress(FileExistsError), file.open("xb") as handle:
                os.fchown(handle.fileno(), folder.st_uid, folder.st_gid)
