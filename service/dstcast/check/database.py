"""Whether the service could write to its database, found out without writing."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from dstcast.check.findings import Finding, Result
from dstcast.store.database import Database, DatabaseError, UnreachableError

_OLDEST_POSTGRESQL = 14
_LITTLE_ROOM_BYTES = 2**30
_ADVICE_BY_CAUSE = {
    "newer release": "or restore an older backup",
    "password": "give the role's password in the URL, in PGPASSWORD or in ~/.pgpass",
    "Peer authentication": "run this as the system user who has the role's name, or as root",
    "pg_hba.conf": "admit this host and role in the server's pg_hba.conf",
    "does not exist": "create it with `createuser` and `createdb --owner`",
}
_RIGHTS = sa.text(
    "SELECT current_setting('transaction_read_only') = 'on', "
    "coalesce(has_schema_privilege(current_schema(), 'CREATE'), false), "
    "has_table_privilege(to_regclass('forecast'), 'INSERT')"
)


def check_database(url: str) -> Finding:
    with closing(Database(url)) as database:
        try:
            return _sqlite(database, database.file) if database.file else _postgresql(database)
        except DatabaseError as error:
            away = isinstance(error, UnreachableError)
            usual = "start the server, or correct `database`" if away else "correct `database`"
            fitting = (advice for words, advice in _ADVICE_BY_CAUSE.items() if words in str(error))
            return _failed(str(error).removeprefix("database "), next(fitting, usual))


def _failed(detail: str, advice: str) -> Finding:
    return Finding("database", Result.FAILED, detail, advice)


def _describe_schema(is_current: bool) -> str:
    return "its tables are current" if is_current else "the next start brings its tables up to date"


def _sqlite(database: Database, file: Path) -> Finding:
    nearest = next(path for path in file.absolute().parents if os.access(path, os.F_OK))
    exists = os.access(file, os.F_OK)
    writable = nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
    if not writable or (exists and not os.access(file, os.R_OK | os.W_OK)):
        advice = "run this as the service's user, give that user the folder, or correct `database`"
        return _failed(f"{file} cannot be written", advice)
    schema = "the first start creates it"
    if exists and file.stat().st_size:
        with database.read() as connection:
            schema = _describe_schema(database.is_current(connection))
    free_bytes = shutil.disk_usage(nearest).free
    detail = f"SQLite {sqlite3.sqlite_version}, {file}; {schema}; {free_bytes / 1e9:.1f} GB free"
    if free_bytes < _LITTLE_ROOM_BYTES:
        return Finding("database", Result.WARNING, detail, "make room on this disk")
    return Finding("database", Result.OK, detail)


def _postgresql(database: Database) -> Finding:
    with database.read() as connection:
        version = int((connection.dialect.server_version_info or (0,))[0])
        read_only, may_create, may_insert = connection.execute(_RIGHTS).one()
        is_current = database.is_current(connection)
    name = f"PostgreSQL {version}, {database}"
    if version < _OLDEST_POSTGRESQL:
        return _failed(f"{name} is too old", f"use PostgreSQL {_OLDEST_POSTGRESQL} or later")
    if read_only:
        return _failed(f"{name} is read-only", "name the primary server, not a replica")
    if may_insert is False or not (is_current or may_create):
        return _failed(f"{name}: this role may not write", "use the role that owns the database")
    return Finding("database", Result.OK, f"{name}; {_describe_schema(is_current)}")
