"""Reads a table that `dstcast hindcast` wrote, or a spreadsheet's copy of it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dstcast.arrays import Columns
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.verify.cells import check_names, read_as_written, refuse

_LARGEST_VALUE = 1e6


def read_own_table(
    path: Path,
    *,
    times: Sequence[str],
    texts: Sequence[str],
    numbers: Sequence[str],
    filled: Sequence[str],
    day_first: bool | None = None,
) -> tuple[Columns, Sequence[int]]:
    """The columns, and each row's number. No number is negative, and none in `filled` is empty."""
    with naming(path):
        content = read_bytes(path)
        row_numbers: Sequence[int]
        if (columns := read_as_written(content, times, texts, numbers)) is not None:
            row_numbers = range(2, len(columns[times[0]]) + 2)
        else:
            sheet = read_sheet(decode(content), [*times, *texts, *numbers])
            columns = {name: sheet.times_s(name, day_first=day_first) for name in times}
            columns |= {name: np.array(sheet.cells[name], dtype=object) for name in texts}
            columns |= {name: sheet.numbers(name) for name in numbers}
            row_numbers = sheet.row_numbers
        for name in filled:
            refuse(np.isnan(columns[name]), row_numbers, name, "is empty")
        for name in numbers:
            wrong = (columns[name] < 0) | (columns[name] > _LARGEST_VALUE)
            refuse(wrong, row_numbers, name, "is negative or huge")
        for name in texts:
            check_names(columns[name], row_numbers, name)
    return columns, row_numbers
