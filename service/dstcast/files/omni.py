"""NASA's OMNI files: hourly OMNI2, and the 1- and 5-minute ones. All are timed at the bow shock."""

import io
import re
from collections.abc import Mapping

import numpy as np

from dstcast.arrays import Floats
from dstcast.file_text import numbered_lines
from dstcast.files.numeric_rows import read_numeric_rows
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Column, Table

# Each column's word, counted from 1, and its fill.
_Layout = Mapping[str, tuple[int, float | None]]
_DATE: _Layout = {"year": (1, None), "doy": (2, None), "hour": (3, None)}
_HOURS: _Layout = {
    **_DATE,
    "bt": (9, 999.9),
    "bx": (13, 999.9),
    "by": (16, 999.9),
    "bz": (17, 999.9),
    "temperature": (23, 9999999),
    "density": (24, 999.9),
    "speed": (25, 9999),
    "kp": (39, 99),
    "dst": (41, 99999),
}
_MINUTES: _Layout = {
    **_DATE,
    "minute": (4, None),
    "bt": (14, 9999.99),
    "bx": (15, 9999.99),
    "by": (18, 9999.99),
    "bz": (19, 9999.99),
    "speed": (22, 99999.9),
    "density": (26, 999.99),
    "temperature": (27, 9999999),
    "sym_h": (42, 99999),
}
_BARTELS_DAYS = 27
_FIRST_BARTELS_YEAR = 1832.03


def recognises(source: Source, hints: Hints) -> bool:
    return _layout(source) is not None


def read(source: Source, hints: Hints) -> Table:
    layout = _layout(source)
    assert layout is not None
    rows = _read_words(source, [word - 1 for word, _ in layout.values()])
    columns = [
        Column.of(name, values, fills=(fill,) if fill else (), unit="x10" if name == "kp" else "")
        for (name, (_, fill)), values in zip(layout.items(), rows.T, strict=True)
    ]
    return Table(
        "OMNI2" if layout is _HOURS else "OMNI high resolution",
        columns,
        "GSM",
        lambda index: list(numbered_lines(source.text()))[index][0],
        spacecraft="OMNI",
        wind_at_earth=True,
        has_fixed_columns=True,
    )


def _layout(source: Source) -> _Layout | None:
    """After year, day and hour, OMNI2 has the Sun's rotation number and the others the minute."""
    words = _with_blanks(source.first_line[:2000]).split()
    if len(words) < 41 or not all(re.fullmatch(r"-?[0-9]+\.?[0-9]*", word) for word in words):
        return None
    year, day, hour, fourth = map(float, words[:4])
    if not (1960 <= year < 2200 and 1 <= day <= 366 and 0 <= hour < 24):
        return None
    rotation = ((year - _FIRST_BARTELS_YEAR) * 365.2422 + day) / _BARTELS_DAYS
    # An OMNIWeb listing can be as wide, in another order. It shows in where the integers stand.
    is_whole = [float(word) % 1 == 0 if "." in words[0] else "." not in word for word in words]
    is_rotation = abs(fourth - rotation) < 3 or fourth == 9999
    has_kp = float(words[38]) == 99 or float(words[38]) % 10 in (0, 3, 7)
    if is_rotation and has_kp and all(is_whole[:8] + is_whole[38:41]):
        return _HOURS
    if 46 <= len(words) <= 50 and fourth < 60 and all(is_whole[:11] + is_whole[37:44]):
        return _MINUTES
    return None


def _with_blanks(text: str) -> str:
    """A spreadsheet's copy has commas, or semicolons and decimal commas."""
    return text.replace(",", ".").replace(";", " ") if ";" in text else text.replace(",", " ")


def _read_words(source: Source, wanted: list[int]) -> Floats:
    try:
        return np.loadtxt(io.BytesIO(source.content), usecols=wanted, ndmin=2, comments=None)
    except ValueError:
        lines = list(numbered_lines(_with_blanks(source.text())))
        return read_numeric_rows(lines, max(wanted) + 1)[:, wanted]
