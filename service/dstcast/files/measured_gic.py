"""A table of currents measured in transformer neutrals: `time`, and columns that begin `gic`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.magnetometer_table import minute_means
from dstcast.files.spreadsheet import column_name, read_sheet

_LARGEST_A = 900.0
"""Above any current on record, and below the usual fill values."""


@dataclass(frozen=True)
class MeasuredGic:
    """Minutes in order, without the missing ones."""

    time_s: Ints
    gic_a: Floats


def read_measured_gic(
    path: Path, column: str | None = None, *, day_first: bool | None = None
) -> dict[str, MeasuredGic]:
    """The named column, or every one that begins with `gic`."""
    with naming(path):
        named = [column_name(column)] if column else []
        sheet = read_sheet(decode(read_bytes(path)), required=["time", *named])
        names = named or [name for name in sheet.cells if name.startswith("gic")]
        if not names:
            raise FormatError("no column's name begins with gic")
        currents = (np.where(abs(a) < _LARGEST_A, a, np.nan) for a in map(sheet.numbers, names))
        time_s, means = minute_means(sheet.times_s("time", day_first=day_first), *currents)
    return {
        name: MeasuredGic(time_s[~np.isnan(gic_a)], gic_a[~np.isnan(gic_a)])
        for name, gic_a in zip(names, means, strict=True)
    }
