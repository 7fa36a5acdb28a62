"""Currents measured in transformer neutrals: columns that begin `gic`, or NERC's row for each
device and time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.file_text import naming, printable, read_bytes, unpack, whole_lines
from dstcast.files import formats
from dstcast.files.ground_minutes import minute_means
from dstcast.files.reading import describe_span, some_of
from dstcast.files.source import Hints, Source
from dstcast.files.spreadsheet import column_name
from dstcast.files.tables.cadence import usual_step_s
from dstcast.files.tables.roles import Roles
from dstcast.files.tables.table import Column, Table, distinct_texts
from dstcast.files.tables.timing import row_times_s

_LARGEST_A = 900.0
"""Above any current on record, and below the usual fill values."""
_SCALES = {"ma": 1e-3, "ka": 1e3}


@dataclass(frozen=True)
class MeasuredGic:
    """Minutes in order, without the missing ones."""

    time_s: Ints
    gic_a: Floats


def read_measured_gic(
    path: Path,
    column: str | None = None,
    *,
    day_first: bool | None = None,
    say: Callable[[str], None] | None = None,
) -> dict[str, MeasuredGic]:
    """The named column or device, or else all of them. A device is named like `gic_10075`."""
    with naming(path):
        source = Source(path, read_bytes(path))
        currents, summary, warnings = _parse(source, column, Hints(day_first))
    if say:
        say(printable(f"{path}: {summary}"))
        for warning in warnings:
            say(printable(f"warning: {path}: {warning}"))
    return currents


def parse_measured_gic(
    content: bytes, column: str | None = None, *, day_first: bool | None = None
) -> dict[str, MeasuredGic]:
    """The same from a file that may be being written, so that half a line is left out."""
    return _parse(Source(Path("gic"), whole_lines(unpack(content))), column, Hints(day_first))[0]


def _parse(
    source: Source, wanted: str | None, hints: Hints
) -> tuple[dict[str, MeasuredGic], str, list[str]]:
    with formats.reading_columns():
        table = formats.parse(source, hints)
        if not isinstance(table, Table):
            raise FormatError(f"it is {table.format}, not a table of currents")
        roles, warnings = Roles(table, hints), list(table.warnings)
        columns = _current_columns(roles, wanted)
        if not len(columns[0].load()):
            raise FormatError("there are no rows under the header")
        time_s = row_times_s(roles, hints.day_first, warnings)
        currents = {
            name: _minutes(time_s[rows], gic_a[rows])
            for column in columns
            for gic_a in [_amperes(table, column)]
            for name, rows in _devices(roles, column, wanted)
        }
    if not currents:
        raise FormatError(f"no column or device is named {wanted}")
    warnings += [f"{name} gives nothing" for name, c in currents.items() if not len(c.time_s)]
    span = describe_span(int(time_s.min()), int(time_s.max()), usual_step_s(time_s))
    return currents, f"{table.format}; {span}; {some_of(list(currents))}", warnings


def _current_columns(roles: Roles, wanted: str | None) -> list[Column]:
    columns = [
        c for c in roles.table.columns if c not in (r.column for r in roles.candidates("device"))
    ]
    if named := [c for c in columns if wanted and column_name(c.label) == column_name(wanted)]:
        return named
    if wanted and not roles.has("device"):
        raise FormatError(f"no column is named {wanted}")
    if found := [c for c in columns if column_name(c.label).startswith("gic")]:
        return found
    raise FormatError("no column's name begins with gic; name the currents with --column")


def _amperes(table: Table, column: Column) -> Floats:
    unit = re.search(r"[(\[_ ](ma|ka)[)\]]?$", f"{column.label} {column.unit}".strip().lower())
    gic_a = table.numbers(column) * (_SCALES[unit[1]] if unit else 1)
    return np.where(np.abs(gic_a) < _LARGEST_A, gic_a, np.nan)


def _devices(
    roles: Roles, column: Column, wanted: str | None
) -> Iterator[tuple[str, Ints | slice]]:
    role = roles.take("device")
    if role is None:
        yield column_name(column.label), slice(None)
        return
    devices, index = distinct_texts(role.column.load())
    order = np.argsort(index, kind="stable")
    by_device = np.split(order, np.cumsum(np.bincount(index))[:-1])
    for device, rows in zip(map(column_name, devices), by_device, strict=True):
        names = (device, f"gic_{device}", column_name(column.label))
        if not wanted or column_name(wanted) in names:
            yield names[1], rows


def _minutes(time_s: Ints, gic_a: Floats) -> MeasuredGic:
    minute_s, (mean_a,) = minute_means(time_s, gic_a)
    return MeasuredGic(minute_s[~np.isnan(mean_a)], mean_a[~np.isnan(mean_a)])
