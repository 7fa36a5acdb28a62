"""Reads the CSV that `dstcast hindcast --ground-out` writes, or a spreadsheet's copy of it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dstcast.arrays import Columns
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.ground.estimates import LEVELS
from dstcast.ground.intervals import INTERVAL_S
from dstcast.verify.cells import check_names, read_as_written, refuse

_TIMES = ("issued_at", "valid_at")
_NAMES = ("place", "model", "quantity")
_NUMBERS = (*LEVELS, "observed_rms", "persistence_rms", "observed_rounded")
_LARGEST_RMS = 1e6


def read_ground_hindcast(path: Path, *, day_first: bool | None = None) -> Columns:
    with naming(path):
        content = read_bytes(path)
        if (columns := read_as_written(content, _TIMES, _NAMES, _NUMBERS)) is not None:
            return _checked(columns, range(2, len(columns["rms"]) + 2))
        sheet = read_sheet(decode(content), [*_TIMES, *_NAMES, *_NUMBERS])
        columns = {name: sheet.times_s(name, day_first=day_first) for name in _TIMES}
        columns |= {name: np.array(sheet.cells[name], dtype=object) for name in _NAMES}
        columns |= {name: sheet.numbers(name) for name in _NUMBERS}
        return _checked(columns, sheet.row_numbers)


def _checked(columns: Columns, row_numbers: Sequence[int]) -> Columns:
    faults = [("valid_at", columns["valid_at"] % INTERVAL_S != 0, "is not on a tenth minute")]
    faults += [(name, np.isnan(columns[name]), "is empty") for name in LEVELS]
    faults += [
        (name, (columns[name] < 0) | (columns[name] > _LARGEST_RMS), "is negative or huge")
        for name in _NUMBERS
    ]
    for name, wrong, complaint in faults:
        refuse(wrong, row_numbers, name, complaint)
    for name in _NAMES:
        check_names(columns[name], row_numbers, name)
    return columns | {"observed_rounded": columns["observed_rounded"] == 1}
