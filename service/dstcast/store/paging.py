"""A period of a table, read in pages whose cost does not grow with the table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from dstcast.store.sql import Row, fetch_rows

Select = sa.Select[*tuple[Any, ...]]
Key = Sequence[Any]
Extent = tuple[int, int]
"""The first and the last time."""


@dataclass(frozen=True)
class Listing:
    select: Callable[[int, int], Select]
    """The rows whose time, the first column of the key, is from a start up to an end."""
    key: Sequence[sa.Column[Any]]
    slice_s: int | None = None
    """Where the database may have to sort a period, it is given at most this much at a time."""

    @property
    def columns(self) -> list[sa.ColumnElement[Any]]:
        return list(self.select(0, 0).selected_columns)

    def key_of(self, row: Row) -> Key:
        return [row[column.name] for column in self.key]

    def read(
        self, connection: sa.Connection, start_s: int, end_s: int, after: Key | None, limit: int
    ) -> list[Row]:
        start_s = start_s if after is None else max(start_s, after[0])
        rows: list[Row] = []
        step_s = self.slice_s or max(end_s - start_s, 1)
        for first_s in range(start_s, end_s, step_s):
            query = self._in_order(first_s, min(first_s + step_s, end_s))
            if after is not None:
                values = (sa.literal(v, c.type) for v, c in zip(after, self.key, strict=True))
                query = query.where(sa.tuple_(*self.key) > sa.tuple_(*values))
            rows += fetch_rows(connection, query.limit(limit - len(rows)))
            if len(rows) == limit:
                break
        return rows

    def each(self, connection: sa.Connection, start_s: int, end_s: int) -> Iterator[Row]:
        query = self._in_order(start_s, end_s).execution_options(yield_per=1000)
        return map(dict, connection.execute(query).mappings())

    def _in_order(self, start_s: int, end_s: int) -> Select:
        return self.select(start_s, end_s).order_by(None).order_by(*self.key)


def list_table(
    table: sa.Table, key: Sequence[sa.Column[Any]] = (), **wanted: Sequence[Any]
) -> Listing:
    """`wanted` gives the values that a column may have; none means any."""
    key = key or list(table.primary_key)
    chosen = (table.c[name].in_(values) for name, values in wanted.items() if values)
    query = table.select().where(*chosen)
    return Listing(lambda start_s, end_s: query.where(key[0] >= start_s, key[0] < end_s), key)


def read_extent(connection: sa.Connection, time: sa.Column[int], **equal_to: Any) -> Extent | None:
    """`equal_to` names the columns that come before `time` in an index."""
    conditions = [time.table.c[name] == value for name, value in equal_to.items()]
    query = sa.select(time).where(*conditions).limit(1)
    first_s, last_s = (connection.scalar(query.order_by(by)) for by in (time, time.desc()))
    return None if first_s is None or last_s is None else (first_s, last_s)
