"""Tables with named columns, as people and spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN_LINES = 50
_MISSING = re.compile(
    r"[-–—*?.]*|#?n/?a|<na>|n\.a\.|-?nan|null|none|nil|missing|no ?data|\\n|#(value|div/0|num|nv)!?"
)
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
        decimal_mark = shown_decimal_mark(chain.from_iterable(self.cells.values()))
        decimal_mark = decimal_mark or ("." if self.separator == "," else None)
        return np.array(self._convert(name, lambda c: parse_number(c, decimal_mark)), dtype=float)

    def times_s(self, name: str, *, day_first: bool | None = None) -> Ints:
        """Times without a zone are UTC. Day and month are never told apart by guessing."""
        # Only here: PyArrow would double the memory of a daemon that reads a grid.
        from dstcast.files.tables.timing import texts_to_times_s

        return texts_to_times_s(name, self.cells[name], self.row_numbers, day_first)

    def _convert(self, name: str, convert: Callable[[str], Cell]) -> list[Cell]:
        converted = []
        for row, cell in zip(self.row_numbers, self.cells[name], strict=True):
            try:
                converted.append(convert(cell))
            except FormatError as error:
                raise FormatError(f"row {row}, column {name}: {cell!r:.60} {error}") from None
        return converted


def shown_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number in which it cannot be a thousands mark."""
    for cell in cells:
        shown = re.fullmatch(r"[-+−]?[\d.,' \xa0\u202f]*([.,])\d+([eE][-+]?\d+)?", cell[:50])
        if shown and not _GROUPED.fullmatch(cell) and cell.count(shown[1]) == 1:
            return shown[1]
    return None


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


def parse_number(cell: str, decimal_mark: str | None) -> float:
    if _MISSING.fullmatch(cell.lower()):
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
