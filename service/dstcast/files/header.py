"""Finds a table's row of labels among titles and remarks, and the row of units under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dstcast.files.source import Hints
from dstcast.files.tables.labels import TIME_PARTS, plain, understand, unit_in
from dstcast.files.tables.stamps import looks_like_clock, looks_like_date

_NUMBER = re.compile(r"[-+−]?[.,]*+\d[\d.,]*+([eE][-+]?\d+)?")
_TIME = ("time", "mm", *TIME_PARTS)


@dataclass(frozen=True, order=True)
class Fit:
    """How well a row would serve as the header. The greatest is taken."""

    has_width_of_rows: bool
    has_time: bool
    understood: int


def is_data(cells: Sequence[str]) -> bool:
    """A row of data begins with a number or a date, or is made mostly of them.

    In a gap it may hold nothing but its time.
    """
    filled = [cell for cell in cells if cell]
    values = [
        bool(_NUMBER.fullmatch(c)) or looks_like_date(c) or looks_like_clock(c) for c in filled
    ]
    return len(cells) > 1 and bool(filled) and (values[0] or 2 * sum(values) >= len(values))


def fit(labels: Sequence[str], first_row: Sequence[str] | None, hints: Hints) -> Fit | None:
    """None unless a label is understood, or was named by `--columns`."""
    if len(labels) < 2 or is_data(labels):
        return None
    named = {plain(column) for _, column in hints.columns}
    meanings = [meaning for label in labels[:500] if (meaning := understand(label))]
    understood = len(meanings) + sum(plain(label) in named for label in labels[:500])
    has_width = first_row is not None and _has_width(labels, first_row)
    is_dated = first_row is not None and any(map(looks_like_date, first_row[:4]))
    if not understood and not (has_width and is_dated):
        return None
    return Fit(has_width, any(map(_is_time, labels[:500])), understood)


def units_under(labels: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str] | None:
    """Each column's unit, from the rows between the labels and the data. None if they are not."""
    units = [""] * len(labels)
    for row in rows:
        if len(row) == 1:  # A word on a line of its own, like the name of a frame.
            continue
        if not any(unit_in(cell[:60]) or re.search("(?i)yy|hh|ut|@", cell) for cell in row):
            return None
        if row[1].lower().startswith("hh") and not _is_time(labels[1]):
            row = [f"{row[0]} {row[1]}", *row[2:]]
        # Between blanks, a column with no unit leaves no cell. Only the first is then sure.
        sure = row if len(row) == len(labels) else row[:1]
        units[: len(sure)] = (f"{a} {b}".strip() for a, b in zip(units, sure, strict=False))
    return units


def _is_time(label: str) -> bool:
    meaning = understand(label)
    return meaning is not None and meaning.quantity in _TIME


def _has_width(labels: Sequence[str], row: Sequence[str]) -> bool:
    shares_label = len(row) == len(labels) + 1 and any(map(looks_like_clock, row[:3]))
    return shares_label or len(row) == len(labels) or len(_trimmed(row)) == len(_trimmed(labels))


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
