"""Reads the CSV that `dstcast hindcast --kp-out` writes, or a spreadsheet's copy of it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dstcast.arrays import Columns
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.kp.columns import HORIZONS, LEVEL_CHANCES, REACH_CHANCES, SPREAD
from dstcast.kp_scale import KP_INTERVAL_S, KP_RANGE
from dstcast.verify.cells import check_names, one_spelling, read_as_written, refuse, truths

_TIMES = ("issued_at", "valid_at")
_NAMES = ("model", "mode")
_NUMBERS = ("horizon", "kp", "observed_kp")


def read_kp_hindcast(path: Path, *, day_first: bool | None = None) -> Columns:
    """Another provider's file needs no band and no chances."""
    with naming(path):
        content = read_bytes(path)
        columns = read_as_written(content, _TIMES, _NAMES, (*_NUMBERS, *SPREAD), ["preliminary"])
        if columns is not None:
            return _checked(columns, range(2, len(columns["kp"]) + 2))
        sheet = read_sheet(decode(content), [*_TIMES, *_NAMES, *_NUMBERS])
        columns = {name: sheet.times_s(name, day_first=day_first) for name in _TIMES}
        columns |= {name: np.array(sheet.cells[name], dtype=object) for name in _NAMES}
        for name in (*_NUMBERS, *SPREAD):
            columns[name] = (
                sheet.numbers(name) if name in sheet.cells else np.full(len(sheet), np.nan)
            )
        hourly = np.zeros(len(sheet), dtype=bool)
        columns["preliminary"] = (
            truths(sheet, "preliminary") if "preliminary" in sheet.cells else hourly
        )
        return _checked(columns, sheet.row_numbers)


def _checked(columns: Columns, rows: Sequence[int]) -> Columns:
    for name in _NAMES:
        columns[name] = one_spelling(columns[name].tolist())
        check_names(columns[name], rows, name)
    for name in (*_NUMBERS, *SPREAD):
        highest = 1 if name in LEVEL_CHANCES | REACH_CHANCES else KP_RANGE[1]
        impossible = (columns[name] < 0) | (columns[name] > highest)
        refuse(impossible, rows, name, f"is not from 0 to {highest:g}")
    refuse(np.isnan(columns["kp"]), rows, "kp", "is empty")
    refuse(~np.isin(columns["horizon"], range(1, HORIZONS + 1)), rows, "horizon", "is not 1 or 2")
    first_s = columns["valid_at"] - KP_INTERVAL_S * (columns["horizon"] - 1)
    astray = first_s != columns["issued_at"] // KP_INTERVAL_S * KP_INTERVAL_S
    refuse(astray, rows, "valid_at", "does not start the three hours of that issue and horizon")
    return columns
