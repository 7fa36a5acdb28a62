"""Tables with named columns, as people and spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np
from dateutil import parser as dateutil

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.times import to_seconds

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN_LINES = 50
_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"))
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}\b")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")

Cell = TypeVar("Cell")


@dataclass(frozen=True)
class Sheet:
    """Trimmed cells by column, under names in lower case with underscores for spaces."""

    cells: Mapping[str, list[str]]
    row_numbers: list[int]
    """The line of the file on which each row ends."""
    separator: str

    def __len__(self) -> int:
        return len(self.row_numbers)

    def numbers(self, name: str) -> Floats:
        """NaN for an empty cell. The decimal mark is the one that the whole table shows."""
        try:
            if self.separator == ",":
                return np.array(self.cells[name], dtype=float)
        except ValueError:
            pass
        decimal_mark = self._decimal_mark()
        return np.array(self._convert(name, lambda c: _number(c, decimal_mark)), dtype=float)

    def times_s(self, name: str, *, day_first: bool | None = None) -> Ints:
        """Times without a zone are UTC. Day and month are never told apart by guessing."""
        try:
            return np.array(
                [to_seconds(datetime.fromisoformat(cell)) for cell in self.cells[name]], np.int64
            )
        except (ValueError, OverflowError):
            pass
        if day_first is None:
            day_first = _shows_day_first(self.cells[name])
        return np.array(self._convert(name, lambda c: _time_s(c, day_first)), dtype=np.int64)

    def _convert(self, name: str, convert: Callable[[str], Cell]) -> list[Cell]:
        converted = []
        for row, cell in zip(self.row_numbers, self.cells[name], strict=True):
            try:
                converted.append(convert(cell))
            except FormatError as error:
                raise FormatError(f"row {row}, column {name}: {cell!r:.60} {error}") from None
        return converted

    def _decimal_mark(self) -> str | None:
        for column in self.cells.values():
            for cell in column:
                shown = re.fullmatch(r"[-+−]?[\d.,' \xa0\u202f]*([.,])\d+([eE][-+]?\d+)?", cell)
                if shown and not _GROUPED.fullmatch(cell) and cell.count(shown[1]) == 1:
                    return shown[1]
        return "." if self.separator == "," else None


def read_sheet(text: str, required: Collection[str]) -> Sheet:
    """Find the header that has the `required` names, under any title, with any usual separator."""
    header_line, separator = _find_header(text, required)
    stream = io.StringIO(text)
    for _ in range(header_line):
        stream.readline()
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows, row_numbers = [], []
    try:
        names = [column_name(cell) for cell in next(reader)]
        while not names[-1]:
            names.pop()
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells) or cells[0].startswith("#"):
                continue
            if any(cells[len(names) :]):
                raise csv.Error(f"{len(cells)} cells under a header of {len(names)}")
            rows.append(cells[: len(names)] + [""] * (len(names) - len(cells)))
            row_numbers.append(header_line + reader.line_num)
    except csv.Error as error:
        raise FormatError(f"row {header_line + reader.line_num}: {error}") from None
    if doubled := {name for name in names if name and names.count(name) > 1}:
        raise FormatError(f"row {header_line + 1}: two columns are named {min(doubled)}")
    cells_by_name = {name: [row[i] for row in rows] for i, name in enumerate(names) if name}
    return Sheet(cells_by_name, row_numbers, separator)


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", cell).strip().lower())


def _find_header(text: str, required: Collection[str]) -> tuple[int, str]:
    closest = set(required)
    for index, line in enumerate(text[:200_000].split("\n")[:_HEADER_WITHIN_LINES]):
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            names = {column_name(cell.strip().strip('"')) for cell in line.split(separator)}
            if names >= set(required):
                return index, separator
            closest = min(closest, set(required) - names, key=len)
    raise FormatError(f"no header row with the column {', '.join(sorted(closest))}")


def _number(cell: str, decimal_mark: str | None) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    plain = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", unicodedata.normalize("NFKC", cell))
    plain = plain.replace("−", "-")
    if decimal_mark is None and _GROUPED.fullmatch(plain):
        raise FormatError("could hold a decimal mark or a thousands mark; save without the latter")
    grouping_mark = "." if decimal_mark == "," else ","
    whole, mark, fraction = plain.partition(decimal_mark or ".")
    if _GROUPED.fullmatch(whole):
        whole = whole.replace(grouping_mark, "")
    if grouping_mark in whole + fraction:
        raise FormatError("does not use the decimal mark of the rest of the table")
    try:
        return float(whole + "." * len(mark) + fraction)
    except ValueError:
        raise FormatError("is not a number") from None


def _shows_day_first(cells: list[str]) -> bool | None:
    for cell in cells:
        if found := _DAY_AND_MONTH.match(cell):
            if found[2] == "." or int(found[1]) > 12:
                return True
            if int(found[3]) > 12:
                return False
    return None


def _time_s(cell: str, day_first: bool | None) -> int:
    found = _DAY_AND_MONTH.match(cell)
    if found and day_first is None and int(found[1]) != int(found[3]):
        raise FormatError("could be day or month first; give --date-order, or write 2024-05-10")
    if re.search(r"\d\s*(?!UTC|GMT|UT\b|[AP]M\b)[A-Z]{2,5}$", cell):
        raise FormatError("names a time zone; write UTC or an offset like +02:00")
    try:
        # Two different defaults show whether the cell itself gives the whole date.
        first, second = (
            dateutil.parse(cell, default=default, dayfirst=bool(found and day_first))
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
        )
        if first != second or (found and first.month != int(found[3 if day_first else 1])):
            raise ValueError
        return to_seconds(first)
    except (ValueError, ArithmeticError):
        raise FormatError("is not a time like 2024-05-10T17:00:00Z") from None
