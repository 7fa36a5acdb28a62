"""Excel workbooks. The first sheet that has a header is read, as the same sheet saved as CSV is."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date, time, timedelta
from functools import partial
from typing import Any

from dstcast.errors import FormatError
from dstcast.file_text import LARGEST_FILE_BYTES, too_large
from dstcast.files import delimited, extras
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Table, require_size

_ROWS_IN_A_SHEET = 2**20


def recognises(source: Source, hints: Hints) -> bool:
    return source.content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in source.content


def read(source: Source, hints: Hints) -> Table:
    sheets, refusals = _sheets(source), []
    for name, as_csv in sheets.items():
        text = Source(source.path, as_csv())
        try:
            if not delimited.recognises(text, hints):
                continue
        except FormatError as error:
            refusals.append(error)
            continue
        table = delimited.read(text, hints)
        others = ", ".join(other for other in sheets if other != name)
        unread = (f"only the sheet {name} is read, not {others:.120}",) if others else ()
        return replace(table, format=".xlsx", warnings=table.warnings + unread)
    raise refusals[0] if refusals else FormatError("no sheet has a header with a time")


def first_sheet_as_csv(source: Source) -> bytes:
    return next((as_csv() for as_csv in _sheets(source).values()), b"")


def _sheets(source: Source) -> dict[str, Callable[[], bytes]]:
    openpyxl = extras.require("openpyxl", "xlsx", ".xlsx")
    with extras.reading_with_library(".xlsx"):
        members = zipfile.ZipFile(io.BytesIO(source.content)).infolist()
        if sum(member.file_size for member in members) > LARGEST_FILE_BYTES:
            raise too_large()
        book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)

    def as_csv(sheet: Any) -> bytes:
        with extras.reading_with_library(".xlsx"):
            sheet.reset_dimensions()  # Many programs state a wrong size.
            return _as_csv(sheet.iter_rows(values_only=True))

    return {sheet.title: partial(as_csv, sheet) for sheet in book.worksheets}


def _as_csv(rows: Iterable[tuple[Any, ...]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(rows):
        if number > _ROWS_IN_A_SHEET or text.tell() > LARGEST_FILE_BYTES:
            raise too_large()
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        require_size(0, len(cells))
        writer.writerow(cells)
    return text.getvalue().encode()


def _as_text(cell: Any) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else " ".join(str(cell).split())
