"""A table of forecasts, declared once.

From a `ForecastTable` that is named in `forecast_tables.py` follow its writing, its retention, its
JSON and CSV routes with their OpenAPI, and its HAPI datasets. Only its migration is written apart.

Rows are never changed. Two columns, if the table has them, say when they are deleted:

- `preliminary`: the row goes with its minute's cycle. `issued_at` must then lead the primary key.
- `expires`: the row goes when its writer calls `prune_expired`. The column is not served.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.store.paging import Extent, Listing, Select, read_extent
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Row, fetch_rows, insert_columns
from dstcast.times import DAY_S, HOUR_S, floor_to


class Term(NamedTuple):
    meaning: str
    unit: str | None = None


SHARED_TERMS = {
    "issued_at": Term("When the forecast was made"),
    "valid_at": Term("The start of the interval whose value is forecast"),
    "preliminary": Term("Issued by a minute's cycle, not by the hour's"),
    "l1_lead_time_min": Term("The travel time from L1 to Earth of the newest wind used", "min"),
    "spacecraft": Term("The source of that wind"),
    "quality": Term("`ok`, or the reasons why not, separated by commas"),
    "model_version": Term("Identifies the parameters"),
}


class Lengths(NamedTuple):
    """Of the period that one request covers."""

    usual_days: int
    most_days: int


class Route(NamedTuple):
    path: str
    """Under /api/v1."""
    operation: str
    """Names the method in clients that are generated from OpenAPI."""
    summary: str


class Filter(NamedTuple):
    """A column by which a reader may choose rows."""

    column: str
    values: type[str | bool | StrEnum] | range | tuple[str | int, ...] = str
    several: bool = True
    default: Any = None
    meaning: str | None = None
    indexed_after: str | None = None
    """An index runs over that column, then this one, then the time. It narrows a period only when
    both are given, so all of this one's values are spelt out when a reader gives only the first."""


HOURLY_OR_NOT = Filter(
    "preliminary", bool, several=False, meaning="False for the hourly ones alone"
)


class Targets(NamedTuple):
    """Each issue forecasts this many `intervals`, starting with the one that is running."""

    step_s: int
    intervals: int
    label: str
    """Names the issue of the hour that begins this many hours before the interval ends."""

    @property
    def reach_s(self) -> int:
        return self.intervals * self.step_s

    @property
    def labels(self) -> list[str]:
        return [self.label.format(hours + 1) for hours in range(self.reach_s // HOUR_S)]

    def label_index(self, row: Row) -> int:
        ahead_s: int = row["valid_at"] + self.step_s - floor_to(row["issued_at"], HOUR_S)
        return ahead_s // HOUR_S - 1


class Parameter(NamedTuple):
    """One value of a time series: a column, from those of a time's rows that match `rows`."""

    name: str
    column: str
    term: Term
    rows: Mapping[str, Any] = {}


class TimeSeries(NamedTuple):
    """Some rows of a table, as one record for each time: a HAPI dataset."""

    where: Mapping[str, Any]
    """A value for some of the filters. In this order they end the dataset's id."""
    title: str
    cadence: str
    longest_days: int
    parameters: Sequence[Parameter]
    extent: Extent
    citation: str | None = None


@dataclass(frozen=True, eq=False)
class ForecastTable:
    table: sa.Table
    row_name: str
    period: Route
    """Serves the rows of a period, which is on the first column of `order`."""
    lengths: Lengths
    filters: Sequence[Filter]
    terms: Mapping[str, Term] = field(default_factory=dict)
    """For the columns that are not in `SHARED_TERMS`."""
    tag: str = "forecasts"
    order: Sequence[str] = ()
    """Unique among the rows that one request can get. By default the primary key."""
    latest: Route | None = None
    """Serves the newest issue."""
    reading_order: Callable[[Row], Any] | None = None
    """Of an issue's rows. By default the primary key."""
    targets: Targets | None = None
    """With these, rows can be asked for by `valid_at` too, and a time series has a record for each
    target interval, whose values are arrays over the hourly issues."""
    select: Callable[..., Select] | None = None
    """Takes a start, an end and the filters, where plain conditions would be too slow."""
    time_series: Callable[[sa.Connection], Iterable[TimeSeries]] = lambda _: ()

    @property
    def columns(self) -> list[sa.Column[Any]]:
        return [column for column in self.table.columns if column.name != "expires"]

    @property
    def key(self) -> list[sa.Column[Any]]:
        return [self.table.c[name] for name in self.order] or list(self.table.primary_key)

    @property
    def family(self) -> str:
        """How its HAPI ids start."""
        return self.period.path.split("/")[1]

    def parameters(self, *columns: str) -> list[Parameter]:
        terms = {**SHARED_TERMS, **self.terms}
        return [Parameter(column, column, terms[column]) for column in columns]

    def write(self, connection: sa.Connection, blocks: Iterable[Columns]) -> None:
        insert_columns(connection, self.table, blocks)

    def prune_minute_issues(self, connection: sa.Connection, issued_s: Sequence[int]) -> None:
        column = self.table.c
        if "preliminary" in column:
            minutes = column.issued_at.in_(issued_s), column.preliminary
            connection.execute(self.table.delete().where(*minutes))

    def prune_expired(self, connection: sa.Connection, before_s: int) -> None:
        """Drop the oldest time that has expired. Called each minute, it keeps up with writing."""
        oldest_s = self._oldest_expired.scalar(connection, before_s=before_s)
        if oldest_s is not None:
            time, expires = self.key[0], self.table.c.expires
            connection.execute(self.table.delete().where(expires, time == oldest_s))

    @cached_property
    def _oldest_expired(self) -> Prepared:
        time = self.key[0]
        expired = self.table.c.expires, time < sa.bindparam("before_s")
        return Prepared(sa.select(time).where(*expired).order_by(time).limit(1))

    @cached_property
    def _newest_issue_time(self) -> Prepared:
        issued = self.table.c.issued_at
        return Prepared(sa.select(sa.func.max(issued)).where(issued <= sa.bindparam("as_of_s")))

    def listing(self, valid_s: tuple[int, int] | None = None, **wanted: Any) -> Listing:
        """`wanted` has a value or a list of them for some filters. None and [] mean any."""
        if own_select := self.select:
            return Listing(lambda start_s, end_s: own_select(start_s, end_s, **wanted), self.key)
        column, time = self.table.c, self.key[0]
        preliminary = wanted.pop("preliminary", None)
        chosen = sa.select(*self.columns).where(*self._conditions(wanted))

        def select(start_s: int, end_s: int) -> Select:
            during = time >= start_s, time < end_s
            query = chosen.where(*during)
            if preliminary:
                query = query.where(column.preliminary)
            elif preliminary is not None:
                # Asked plainly for these in order, SQLite walks past every minute's rows.
                hours = sa.select(time).where(~column.preliminary, *during).correlate(None)
                query = query.where(time.in_(hours), ~column.preliminary)
            if valid_s is not None and self.targets:
                query = query.where(
                    column.valid_at >= max(valid_s[0], start_s - self.targets.step_s),
                    column.valid_at < min(valid_s[1], end_s + self.targets.reach_s),
                )
            return query

        # Only a table with a second index can tempt the database into sorting the period.
        return Listing(select, self.key, slice_s=DAY_S if self.table.indexes else None)

    def _conditions(self, wanted: Mapping[str, Any]) -> Iterator[sa.ColumnElement[bool]]:
        lists = {
            name: value if isinstance(value, list | tuple) else [value]
            for name, value in wanted.items()
            if value is not None
        }
        for by in self.filters:
            if lists.get(by.indexed_after or "") and not lists.get(by.column):
                lists[by.column] = list(by.values)  # type: ignore[arg-type]
        return (self.table.c[name].in_(values) for name, values in lists.items() if values)

    def issue_period(self, valid_start_s: int, valid_end_s: int) -> tuple[int, int]:
        """When the forecasts for the targets that start in this period can have been issued."""
        assert self.targets
        step_s = self.targets.step_s
        return valid_start_s - self.targets.reach_s + step_s, valid_end_s + step_s

    def read_newest_issue_time(self, connection: sa.Connection, as_of_s: int) -> int | None:
        issued_s: int | None = self._newest_issue_time.scalar(connection, as_of_s=as_of_s)
        return issued_s

    def read_newest_issue(self, connection: sa.Connection, as_of_s: int) -> list[Row]:
        """However old it is."""
        issued_s = self.read_newest_issue_time(connection, as_of_s)
        if issued_s is None:
            return []
        query = sa.select(*self.columns).where(self.table.c.issued_at == issued_s)
        rows = fetch_rows(connection, query.order_by(*self.table.primary_key))
        return sorted(rows, key=self.reading_order) if self.reading_order else rows

    def read_extent(self, connection: sa.Connection, **equal_to: Any) -> Extent | None:
        """The span of a time series. `equal_to` names the columns before the time in an index."""
        extent = read_extent(connection, self.key[0], **equal_to)
        if extent is None or self.targets is None:
            return extent
        return extent[0], extent[1] + self.targets.reach_s - self.targets.step_s

    def read_distinct(
        self, connection: sa.Connection, *columns: str, **equal_to: Any
    ) -> Iterator[tuple[Any, ...]]:
        """The values of columns that lead an index, found by hopping along it."""
        if not columns:
            yield ()
            return
        column = self.table.c[columns[0]]
        least = sa.select(sa.func.min(column)).where(*self._conditions(equal_to))
        value = connection.scalar(least)
        while value is not None:
            narrower = equal_to | {columns[0]: value}
            for rest in self.read_distinct(connection, *columns[1:], **narrower):
                yield value, *rest
            value = connection.scalar(least.where(column > value))


def hourly_index(table: sa.Table) -> sa.Index:
    """Finds the hours' issues without walking past the minutes'."""
    return sa.Index(
        f"{table.name}_hourly",
        table.c.issued_at,
        sqlite_where=sa.text("preliminary = 0"),
        postgresql_where=sa.text("NOT preliminary"),
    )


def expiring_index(table: sa.Table, time: str) -> sa.Index:
    """Finds the rows to prune without walking past those that are kept."""
    return sa.Index(
        f"{table.name}_expiring",
        table.c[time],
        sqlite_where=sa.text("expires = 1"),
        postgresql_where=sa.text("expires"),
    )
