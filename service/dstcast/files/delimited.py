"""Text tables with a header: CSV with any usual separator, and columns parted by blanks.

CDAWeb's listings, SuperMAG's and NERC's CSV and IMAGE's column files are all of this kind.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dstcast.errors import FormatError
from dstcast.files import header
from dstcast.files.source import Hints, Source
from dstcast.files.tables.labels import plain
from dstcast.files.tables.roles import given_meaning
from dstcast.files.tables.table import Column, Table
from dstcast.files.text_rows import BLANKS, TextRows, is_remark, split_line

_SEPARATORS = (",", ";", "\t", "|", BLANKS)
_HEADER_WITHIN_LINES = 1000
_LONGEST_LINE = 40_000
# A label that only one producer uses.
_PRODUCERS = {"sampledatetime": "NERC CSV", "dbn_nez": "SuperMAG CSV", "dbn_geo": "SuperMAG CSV"}


@dataclass(frozen=True)
class _Layout:
    separator: str
    labels: list[str]
    units: list[str]
    header_line: int
    first_line: int


def recognises(source: Source, hints: Hints) -> bool:
    return _find_layout(source, hints) is not None


def read(source: Source, hints: Hints) -> Table:
    layout = _find_layout(source, hints)
    assert layout is not None
    rows = TextRows(source, layout.first_line, layout.separator, len(layout.labels), layout.labels)
    cells = rows.columns()
    above = source.head.split("\n")[: layout.first_line]
    title = "\n".join(line for index, line in enumerate(above) if index != layout.header_line)
    name = _format_name(layout, title)
    return Table(
        name,
        [
            Column.of(label, column, unit=unit)
            for label, unit, column in zip(layout.labels, layout.units, cells, strict=True)
        ],
        title,
        rows.row_number,
        rows.decimal_mark(cells),
        day_first=False if name == "NERC CSV" else None,
        warnings=tuple(rows.warnings),
    )


def _format_name(layout: _Layout, title: str) -> str:
    labels = " ".join(map(plain, layout.labels))
    if "RECORD VARYING" in title or "yyyy-mm-ddthh:mm:ss.sssz" in labels:
        return "CDAWeb listing"
    if re.match(r"yyyy mm dd hh mm ss \w{3} x", labels):
        return "IMAGE"
    named = (name for label, name in _PRODUCERS.items() if label in labels)
    return next(named, "text table" if layout.separator == BLANKS else "CSV")


def _find_layout(source: Source, hints: Hints) -> _Layout | None:
    lines = [line[:_LONGEST_LINE] for line in source.head.split("\n")[:_HEADER_WITHIN_LINES]]
    found = [pair for separator in _SEPARATORS for pair in _candidates(lines, separator, hints)]
    if found:
        return max(found, key=lambda pair: (pair[0], pair[1].header_line))[1]
    return _without_header(lines, hints)


def _candidates(
    lines: list[str], separator: str, hints: Hints
) -> Iterator[tuple[header.Fit, _Layout]]:
    """Each line that could be the header of the rows of data that follow it."""
    above: list[tuple[int, list[str]]] = []
    data_rows = 0
    for index, line in enumerate(lines):
        cells = split_line(line.lstrip("#%/ ") if is_remark(line) else line, separator)
        if not is_remark(line) and header.is_data(cells):
            yield from _headers(lines, above, index, cells, separator, hints)
            above, data_rows = [], data_rows + 1
            if data_rows > 20:
                return
        elif re.search(r"\w", line):
            above.append((index, cells))
    if not data_rows:
        yield from _headers(lines, above, len(lines), None, separator, hints)


def _headers(
    lines: list[str],
    above: list[tuple[int, list[str]]],
    first_line: int,
    first_row: list[str] | None,
    separator: str,
    hints: Hints,
) -> Iterator[tuple[header.Fit, _Layout]]:
    for position in range(max(len(above) - 30, 0), len(above)):
        index, labels = above[position]
        if separator == BLANKS:
            labels = _join_words(labels, len(first_row or labels))
        fit = header.fit(labels, first_row, hints)
        is_prose = separator == BLANKS or is_remark(lines[index])
        if fit is None or (is_prose and not fit.has_width_of_rows):
            continue
        between = above[position + 1 :]
        units = header.units_under(labels, [c for i, c in between if not is_remark(lines[i])])
        # What is neither a unit nor a remark is a row of data, and is judged as one.
        start = index + 1 if units is None else first_line
        yield fit, _Layout(separator, labels, units or [""] * len(labels), index, start)


def _join_words(words: list[str], width: int) -> list[str]:
    """Between blanks, `NUR X` and `Bz (nT)` are one label each."""
    labels: list[str] = []
    for number, word in enumerate(words):
        is_surplus = len(labels) + len(words) - number > width
        if labels and is_surplus and re.fullmatch(r"[XYZHDF]|[(\[].*", word):
            labels[-1] += f" {word}"
        else:
            labels.append(word)
    return labels


def _without_header(lines: list[str], hints: Hints) -> _Layout | None:
    """Bare rows, if `--columns` says what they hold."""
    first = next((index for index, line in enumerate(lines) if not is_remark(line)), None)
    if first is None:
        return None
    rows = ((separator, split_line(lines[first], separator)) for separator in _SEPARATORS)
    separator, cells = next((pair for pair in rows if header.is_data(pair[1])), ("", []))
    if not cells:
        return None
    if hints.order:
        labels = labels_in_order(hints.order, len(cells))
    elif any(column.isdecimal() for _, column in hints.columns):
        labels = [str(number + 1) for number in range(len(cells))]
    else:
        raise FormatError(
            f"its {len(cells)} columns have no header; list them in order, like --columns "
            "time,bz,speed with - for one to skip (from a HAPI server, ask for include=header)"
        )
    return _Layout(separator, labels, [""] * len(labels), first, first)


def labels_in_order(order: tuple[str, ...], width: int) -> list[str]:
    if len(order) != width:
        raise FormatError(f"--columns lists {len(order)} columns, and the file has {width}")
    for name in order:
        if name.strip("-_"):
            given_meaning(name)
    return [name if name.strip("-_") else "" for name in order]
