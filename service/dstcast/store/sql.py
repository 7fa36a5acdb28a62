"""The little SQL vocabulary that every table shares, on SQLite and PostgreSQL alike."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from itertools import groupby
from typing import Any

import msgspec
import numpy as np
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from dstcast.arrays import Columns
from dstcast.store.prepared import Prepared, execute_many
from dstcast.times import to_datetime, to_iso, to_seconds

metadata = sa.MetaData()

Row = dict[str, Any]
_MANY_ROWS = 50
_SAVEPOINT, _RELEASE, _ROLL_BACK = (
    Prepared(sa.text(f"{verb}SAVEPOINT part")) for verb in ("", "RELEASE ", "ROLLBACK TO ")
)


@lru_cache(maxsize=256)
def _sqlite_text(time_s: int) -> str:
    return to_datetime(time_s).isoformat(" ").removesuffix("+00:00")


@lru_cache(maxsize=256)
def _seconds(value: str | datetime) -> int:
    return to_seconds(datetime.fromisoformat(value) if isinstance(value, str) else value)


class Time(sa.TypeDecorator[int]):
    """Unix seconds in Python. In SQL, timestamptz, or text that SQLite's datetime() equals."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> sa.types.TypeEngine[Any]:
        return sa.Text() if dialect.name == "sqlite" else sa.DateTime(timezone=True)

    def process_bind_param(self, value: int | None, dialect: sa.Dialect) -> str | datetime | None:
        if value is None:
            return None
        return _sqlite_text(value) if dialect.name == "sqlite" else to_datetime(value)

    def process_result_value(self, value: str | datetime | None, dialect: sa.Dialect) -> int | None:
        if value is None:
            return None
        return _seconds(value)


def storable(text: str) -> str:
    """Outside text, with what a database or a terminal would choke on written as an escape."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def upsert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, replacing those with the same primary key."""
    if rows:
        _upsert(connection.dialect.name, table, tuple(rows[0])).execute(connection, *rows)


@lru_cache
def _upsert(dialect: str, table: sa.Table, given: tuple[str, ...]) -> Prepared:
    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    insert = insert.values({name: sa.bindparam(name, type_=table.c[name].type) for name in given})
    others = {c.name: insert.excluded[c.name] for c in table.columns if not c.primary_key}
    return Prepared(
        insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=others)
    )


@contextmanager
def undone_on_error(connection: sa.Connection) -> Iterator[None]:
    """A savepoint, at a tenth of the cost of `begin_nested`, which compiles each of its own."""
    _SAVEPOINT.execute(connection)
    try:
        yield
        _RELEASE.execute(connection)
    except sa.exc.OperationalError:
        raise  # The database itself is failing, and the whole transaction with it.
    except Exception:
        _ROLL_BACK.execute(connection)
        _RELEASE.execute(connection)
        raise


def insert_columns(
    connection: sa.Connection,
    table: sa.Table,
    blocks: Iterable[Columns],
    *,
    replacing: bool = False,
) -> None:
    """Each minute writes thousands of cells, so they bypass SQLAlchemy's handling of each one.

    With `replacing`, a stored row gives way to one with the same primary key.
    """
    ending = _replacing_clause(table) if replacing else ""
    for names, alike in groupby(blocks, tuple):
        columns, *more = alike
        if more:
            columns = {n: np.concatenate([piece[n] for piece in (columns, *more)]) for n in names}
        if connection.dialect.name == "sqlite":
            _insert_into_sqlite(connection, table, columns, ending)
        elif len(rows := columns_to_rows(columns)) > _MANY_ROWS:
            _insert_as_json(connection, table, rows, ending)
        elif replacing:
            upsert(connection, table, rows)
        elif rows:
            connection.execute(table.insert(), rows)


@lru_cache
def _replacing_clause(table: sa.Table) -> str:
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    others = (f'"{c.name}" = excluded."{c.name}"' for c in table.columns if not c.primary_key)
    return f" ON CONFLICT ({key}) DO UPDATE SET {', '.join(others)}"


def _insert_into_sqlite(
    connection: sa.Connection, table: sa.Table, columns: Columns, ending: str
) -> None:
    times = _time_columns(table)

    def cells(name: str) -> list[Any]:
        """SQLite itself stores NaN as null."""
        kind = columns[name].dtype.kind
        # The driver binds an int far quicker than a bool.
        values: list[Any] = (columns[name].view(np.int8) if kind == "b" else columns[name]).tolist()
        if name in times:
            spelt = {v: _sqlite_text(int(v)) for v in set(values) if v is not None and v == v}
            return list(map(spelt.get, values))
        if kind in "UO" and "" in values:
            return [None if value == "" else value for value in values]
        return values

    if rows := list(zip(*map(cells, columns), strict=True)):
        names, marks = '", "'.join(columns), ", ".join("?" * len(columns))
        text = f'INSERT INTO {table.name} ("{names}") VALUES ({marks}){ending}'
        execute_many(connection, text, rows)


@lru_cache
def _time_columns(table: sa.Table) -> frozenset[str]:
    return frozenset(column.name for column in table.columns if isinstance(column.type, Time))


def _insert_as_json(
    connection: sa.Connection, table: sa.Table, rows: list[Row], ending: str
) -> None:
    """One statement for a whole grid takes a fraction of the time of one for each row."""
    for column in table.columns:
        if isinstance(column.type, Time | sa.Integer):
            spell = to_iso if isinstance(column.type, Time) else int
            spelt: dict[Any, Any] = {
                v: spell(v) for v in {row.get(column.name) for row in rows} if v is not None
            }
            for row in rows:
                row[column.name] = spelt.get(row.get(column.name))
    records = f"json_populate_recordset(NULL::{table.name}, CAST(:rows AS json))"
    statement = sa.text(f"INSERT INTO {table.name} SELECT * FROM {records}{ending}")
    connection.execute(statement, {"rows": msgspec.json.encode(rows).decode()})


def fetch_rows(
    connection: sa.Connection, query: sa.Select[*tuple[Any, ...]], values: Row | None = None
) -> list[Row]:
    result = connection.execute(query, values)
    names = tuple(map(str, result.keys()))
    return [dict(zip(names, row, strict=True)) for row in result.all()]


def columns_to_rows(columns: Columns) -> list[Row]:
    lists = (values.tolist() for values in columns.values())
    return [
        {n: None if v != v or v == "" else v for n, v in zip(columns, row, strict=True)}
        for row in zip(*lists, strict=True)
    ]


def fetch_columns(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> Columns:
    """A query's rows as arrays, read in pieces so that years of rows stay small."""
    selected = list(query.selected_columns)
    pieces = [[_array(column, ()) for column in selected]]
    for rows in connection.execute(query.execution_options(yield_per=20_000)).partitions():
        pieces.append(list(map(_array, selected, zip(*rows, strict=True))))
    return {
        str(column.key): np.concatenate(parts)
        for column, parts in zip(selected, zip(*pieces, strict=True), strict=True)
    }


def _array(column: sa.ColumnElement[Any], cells: Sequence[Any]) -> Any:
    if isinstance(column.type, sa.String):
        return np.array([cell or "" for cell in cells], dtype=str)
    if isinstance(column.type, sa.Boolean):
        return np.array(cells, dtype=bool)
    whole = isinstance(column.type, Time | sa.Integer) and not getattr(column, "nullable", False)
    return np.array(cells, dtype=np.int64 if whole else float)
