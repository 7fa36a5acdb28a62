"""The rows of a grid's table, as a spreadsheet saves it. Every fault is named by its row."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import decode, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.ground.grid import (
    Notes,
    Substation,
)

_LARGEST_FILE_BYTES = 8 * 2**20
_LONGEST_NAME = 64
_LARGEST_OHM = 1e6
FORMULA_MARKS = ("=", "+", "-", "@")
"""Refused here, so that no table written later can carry a formula."""
_THREE_DECIMALS = re.compile(r"^[-+]?\d{1,3}[.,]\d{3}$")
_YES = frozenset(("1", "true", "yes", "y", "x"))
_NO = frozenset(("", "0", "false", "no", "n"))
_IN_SERVICE = _YES | {"", "in", "on", "closed", "in service"}
_OUT_OF_SERVICE = _NO - {""} | {"out", "off", "open", "out of service"}
_OTHER_NAMES = {
    "series_cap": "series_capacitor",
    "in_service": "status",
    "blocked": "neutral_blocked",
}
_LABELS = re.compile(
    r"(.*_)?(line|name|id|number|comments?|notes?|remarks?|description|owner)|unnamed.*"
)
"""Columns that can be ignored in silence."""


class TableLayout(NamedTuple):
    texts: tuple[str, ...]
    numbers: tuple[str, ...]
    optional_texts: tuple[str, ...]
    optional_numbers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Row:
    number: int
    cells: dict[str, str]
    numbers: dict[str, float]

    def error(self, problem: str) -> FormatError:
        return FormatError(f"row {self.number}: {problem}")

    def name(self, column: str, taken: Collection[str] = ()) -> str:
        name = self.cells[column]
        if not name:
            raise self.error(f"{column} is empty")
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise self.error(f"{column} {name!r:.80} is not up to {_LONGEST_NAME} plain characters")
        if name.startswith(FORMULA_MARKS):
            raise self.error(
                f"{column} {name!r} begins with {name[0]}, as a spreadsheet formula does"
            )
        if name in taken:
            raise self.error(f"{column} {name} is in an earlier row too")
        return name

    def value(self, column: str) -> float:
        if np.isnan(self.numbers[column]):
            raise self.error(f"{column} is empty")
        return self.numbers[column]

    def ohm(self, column: str) -> float:
        ohm = self.value(column)
        if not 0 <= ohm <= _LARGEST_OHM:
            problem = "a negative resistance" if ohm < 0 else f"above {_LARGEST_OHM:,.0f} ohm"
            raise self.error(f"{column} is {ohm:g}, {problem}")
        return ohm

    def flag(self, column: str) -> bool:
        cell = self.cells.get(column, "").lower()
        if cell not in _YES | _NO:
            raise self.error(f"{column} is {cell!r:.40}; write 1 or 0")
        return cell in _YES

    def in_service(self) -> bool:
        cell = self.cells.get("status", "").lower()
        if cell not in _IN_SERVICE | _OUT_OF_SERVICE:
            raise self.error(f"status is {cell!r:.40}; write 1 for in service, or 0")
        return cell in _IN_SERVICE

    def positive(self, column: str) -> float | None:
        """Of an optional column; None where it is absent or empty."""
        value = self.numbers.get(column, np.nan)
        if not 0 < value < 1e6 and not np.isnan(value):
            raise self.error(f"{column} is {value:g}; expected a positive number")
        return None if np.isnan(value) else value

    def bus(self, column: str, homes: dict[str, Substation]) -> str:
        bus = self.cells[column]
        if not bus:
            raise self.error(f"{column} is empty")
        if bus not in homes:
            raise self.error(
                f"{column} {bus!s:.80} dangles: no substation lists it among its buses"
            )
        return bus


def read_rows(path: Path, columns: TableLayout, notes: Notes) -> Iterator[Row]:
    text = unicodedata.normalize("NFC", decode(read_bytes(path, _LARGEST_FILE_BYTES)))
    sheet = read_sheet(text, required=columns.texts + columns.numbers)
    if not len(sheet):
        raise FormatError("there are no rows under the header")
    known = {name for names in columns for name in names}
    meant = {n: m for n, m in _OTHER_NAMES.items() if m in known and m not in sheet.cells}
    sheet = replace(sheet, cells={meant.get(n, n): cells for n, cells in sheet.cells.items()})
    for name, column in sheet.cells.items():
        if name not in known and any(column) and not _LABELS.fullmatch(name):
            notes.add(f"ignored these columns of {path.name}", f"{name!r:.40}")
    numeric = [name for name in columns.numbers + columns.optional_numbers if name in sheet.cells]
    # No number here is in the thousands, so the mark in 3,512 is decimal. A fourth digit says so.
    padded = {
        name: [_THREE_DECIMALS.sub(r"\g<0>0", c) for c in sheet.cells[name]] for name in numeric
    }
    numbers = {name: replace(sheet, cells=padded).numbers(name).tolist() for name in numeric}
    for index, number in enumerate(sheet.row_numbers):
        cells = {name: _tidy(column[index]) for name, column in sheet.cells.items()}
        yield Row(number, cells, {name: column[index] for name, column in numbers.items()})


def _tidy(cell: str) -> str:
    """A column of bus numbers with an empty cell often comes back as 1.0, 2.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(cell.split()))
