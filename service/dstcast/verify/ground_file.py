"""Reads the CSV that `dstcast hindcast --ground-out` writes, or a spreadsheet's copy of it."""

from pathlib import Path

from dstcast.arrays import Columns
from dstcast.file_text import naming
from dstcast.ground.estimates import LEVELS
from dstcast.ground.intervals import INTERVAL_S
from dstcast.verify.cells import refuse
from dstcast.verify.own_tables import read_own_table


def read_ground_hindcast(path: Path, *, day_first: bool | None = None) -> Columns:
    columns, row_numbers = read_own_table(
        path,
        times=("issued_at", "valid_at"),
        texts=("place", "model", "quantity"),
        numbers=(*LEVELS, "observed_rms", "persistence_rms", "observed_rounded"),
        filled=LEVELS,
        day_first=day_first,
    )
    with naming(path):
        off_step = columns["valid_at"] % INTERVAL_S != 0
        refuse(off_step, row_numbers, "valid_at", "is not on a tenth minute")
    return columns | {"observed_rounded": columns["observed_rounded"] == 1}
