"""Rows of a table of forecasts, gathered into one record for each time."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from dstcast.store.declaration import ForecastTable, TimeSeries
from dstcast.store.sql import Row


def read_records(
    table: ForecastTable,
    series: TimeSeries,
    time_name: str,
    connection: sa.Connection,
    start_s: int,
    end_s: int,
) -> Iterator[Row]:
    """Each record has its time under `time_name`, and those parameters that it has rows for."""
    gather = _by_target if table.targets else _by_time
    for time_s, record in gather(table, series, connection, start_s, end_s):
        yield record | {time_name: time_s}


def _values(series: TimeSeries, row: Row) -> Row:
    return {
        parameter.name: row[parameter.column]
        for parameter in series.parameters
        if all(row[name] == value for name, value in parameter.rows.items())
    }


def _by_time(
    table: ForecastTable, series: TimeSeries, connection: sa.Connection, start_s: int, end_s: int
) -> Iterator[tuple[int, Row]]:
    rows = table.listing(**series.where).each(connection, start_s, end_s)
    for time_s, group in groupby(rows, itemgetter(table.key[0].name)):
        yield time_s, {name: value for row in group for name, value in _values(series, row).items()}


def _by_target(
    table: ForecastTable, series: TimeSeries, connection: sa.Connection, start_s: int, end_s: int
) -> Iterator[tuple[int, Row]]:
    targets = table.targets
    assert targets
    blank = [None] * len(targets.labels)
    listing = table.listing(**series.where, preliminary=False)
    waiting: dict[int, Row] = {}
    for row in listing.each(connection, *table.issue_period(start_s, end_s)):
        # Rows come by time of issue, so an interval that has ended will get no more.
        for ended_s in sorted(s for s in waiting if s + targets.step_s <= row["issued_at"]):
            yield ended_s, waiting.pop(ended_s)
        if start_s <= row["valid_at"] < end_s:
            record = waiting.setdefault(row["valid_at"], {})
            for name, value in _values(series, row).items():
                record.setdefault(name, blank.copy())[targets.label_index(row)] = value
    yield from sorted(waiting.items())
