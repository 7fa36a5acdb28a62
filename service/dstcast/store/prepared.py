"""Statements that run in every cycle.

SQLite answers one of these in a few microseconds, and SQLAlchemy takes ten times as long to hand
it over. So on SQLite each is compiled once, and its text goes straight to the driver. PostgreSQL,
whose lost connections SQLAlchemy has to notice, gets them in the ordinary way.
"""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.sql.compiler import SQLCompiler

_SQLITE: sa.Dialect = sqlite.dialect(paramstyle="qmark")
_Convert = Callable[[Any], Any]


class Prepared:
    """Every value that varies is a named parameter. `IN` with a list is not supported."""

    def __init__(
        self, statement: sa.Select[*tuple[Any, ...]] | sa.UpdateBase | sa.TextClause
    ) -> None:
        self._statement = statement

    def execute(self, connection: sa.Connection, *rows: Mapping[str, Any]) -> None:
        """Once with each row's values, or once with none."""
        if not _is_direct(connection):
            connection.execute(self._statement, rows or None)
            return
        for row in rows or ({},):
            self._run(connection, row)

    def rows(self, connection: sa.Connection, **values: Any) -> list[dict[str, Any]]:
        if not _is_direct(connection):
            return [dict(row) for row in connection.execute(self._statement, values).mappings()]
        names, conversions = self._columns
        rows = [dict(zip(names, row, strict=True)) for row in self._run(connection, values)]
        for name, convert in conversions:
            for row in rows:
                row[name] = convert(row[name])
        return rows

    def scalar(self, connection: sa.Connection, **values: Any) -> Any:
        """The first value of the first row, or None."""
        rows = self.rows(connection, **values)
        return next(iter(rows[0].values())) if rows else None

    def _run(self, connection: sa.Connection, values: Mapping[str, Any]) -> list[Any]:
        text, parameters = self._compiled
        bound = []
        for name, fixed, convert in parameters:
            value = values[name] if fixed is ... else fixed
            bound.append(convert(value) if convert else value)
        return _on_driver(connection, "execute", text, bound)

    @cached_property
    def _compiled(self) -> tuple[str, Sequence[tuple[str, Any, _Convert | None]]]:
        """The text, and each parameter's name, its value or `...`, and its conversion."""
        compiled = self._statement.compile(dialect=_SQLITE)
        assert isinstance(compiled, SQLCompiler)
        parameters = []
        for name in compiled.positiontup or ():
            bind = compiled.binds[name]
            varies = bind.required or isinstance(self._statement, sa.Insert)
            convert = bind.type.dialect_impl(_SQLITE).bind_processor(_SQLITE)
            parameters.append((name, ... if varies else bind.value, convert))
        return compiled.string, parameters

    @cached_property
    def _columns(self) -> tuple[Sequence[str], Sequence[tuple[str, _Convert]]]:
        assert isinstance(self._statement, sa.Select)
        conversions = {
            str(name): column.type.dialect_impl(_SQLITE).result_processor(_SQLITE, None)
            for name, column in self._statement.selected_columns.items()
        }
        return list(conversions), [(name, c) for name, c in conversions.items() if c]


def execute_many(connection: sa.Connection, text: str, rows: list[tuple[Any, ...]]) -> None:
    """SQLite's own SQL, once for each row."""
    if _is_direct(connection):
        _on_driver(connection, "executemany", text, rows)
    else:
        connection.exec_driver_sql(text, rows)


def _on_driver(connection: sa.Connection, method: str, text: str, values: list[Any]) -> list[Any]:
    try:
        return list(getattr(connection.connection.dbapi_connection, method)(text, values))
    except sqlite3.Error as error:
        raise sa.exc.DBAPIError.instance(text, None, error, sqlite3.Error) from error


def _is_direct(connection: sa.Connection) -> bool:
    # A reader's first statement makes SQLAlchemy begin the transaction that holds its snapshot.
    return connection.dialect.name == "sqlite" and connection.in_transaction()
