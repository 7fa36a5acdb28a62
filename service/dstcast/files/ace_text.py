"""SWPC's text lists of ACE minutes: the magnetometer list and the SWEPAM plasma list."""

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.numeric_rows import read_numeric_rows, require_rows
from dstcast.observations import MEASURED, Kind, Observations, Series
from dstcast.times import DAY_S

_UNIX_EPOCH_MJD = 40587
_STATUS = 6


def looks_like_ace_list(text: str) -> bool:
    return text[:200].lstrip().startswith(":Data_list:")


def parse_ace_list(text: str, *, active: bool) -> Observations:
    """Minutes that SWPC marks as bad are left out. The list does not say whether ACE is active."""
    header = text[:3000].lower()
    if not looks_like_ace_list(text) or not ("ace_mag" in header or "ace_swepam" in header):
        raise FormatError("not an ACE magnetometer or SWEPAM list")
    kind, width = (Kind.FIELD, 13) if "ace_mag" in header else (Kind.PLASMA, 10)
    lines = [(n, line) for n, line in numbered_lines(text) if line.lstrip()[0] not in ":#"]
    rows = read_numeric_rows(lines, width)
    day, second = rows[:, 4] - _UNIX_EPOCH_MJD, rows[:, 5]
    dated = (day > 0) & (day < 80_000) & (second >= 0) & (second < DAY_S)
    require_rows(dated, lines, "the Julian day and second are not a time")
    good = rows[:, _STATUS] == 0
    columns = dict(zip(MEASURED[kind], rows[good, _STATUS + 1 :].T, strict=False))
    time_s = (day * DAY_S + second).astype(np.int64)[good]
    return Observations.of([("ACE", Series.build(kind, time_s, active=active, **columns))])
