"""CSV and Parquet tables of a magnetometer: `time` with `x` and `y`, or `wng_x` and `wng_y`."""

import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, Ints, mean_by_bin
from dstcast.errors import FormatError
from dstcast.file_text import decode
from dstcast.files.named_columns import read_parquet
from dstcast.files.spreadsheet import column_name, read_sheet
from dstcast.observations import POSSIBLE, Kind, Observations, Series
from dstcast.times import MINUTE_S

_WIND_COLUMNS = frozenset(("bz", "speed", "density", "dst"))
_FEWEST_TO_JUDGE = 60
_NORTH_COLUMN = re.compile(r"([a-z][a-z0-9]{2}_)?x")
_CODE_IN_FILE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]{2}(?![A-Za-z])")


def parse_magnetometer_table(
    content: bytes, path: Path, *, day_first: bool | None = None
) -> Observations | None:
    """None for a table of anything else. Plain `x` and `y` take their station from `path`."""
    if content.startswith(b"PAR1"):
        prefixes = _prefixes(_parquet_names(content))
        if not prefixes:
            return None
        time_s, columns = read_parquet(content, tuple(p + axis for p in prefixes for axis in "xy"))
    else:
        text = decode(content)
        head = (re.split(r"[,;\t|]", line) for line in text[:20_000].split("\n")[:50])
        prefixes = next(filter(None, map(_prefixes, head)), [])
        if not prefixes:
            return None
        sheet = read_sheet(text, required=["time"])
        time_s = sheet.times_s("time", day_first=day_first)
        columns = {p + axis: sheet.numbers(p + axis) for p in prefixes for axis in "xy"}
    records = {p: ground_series(time_s, columns[p + "x"], columns[p + "y"]) for p in prefixes}
    for prefix, series in records.items():
        if _east_is_an_angle(series):
            raise FormatError(f"column {prefix}y looks like a declination in degrees, not nT")
    return Observations.of((p[:3].upper() or _code_of(path), s) for p, s in records.items())


def ground_series(time_s: Ints, x_nt: Floats, y_nt: Floats) -> Series:
    low, high = POSSIBLE["x_nt"]
    possible = (np.where((v >= low) & (v <= high), v, np.nan) for v in (x_nt, y_nt))
    minute_s, (x_nt, y_nt) = minute_means(time_s, *possible)
    return Series.build(Kind.GROUND, minute_s, x_nt=x_nt, y_nt=y_nt)


def minute_means(time_s: Ints, *columns: Floats) -> tuple[Ints, list[Floats]]:
    """Faster samples are averaged around each minute, as observatories centre their minutes."""
    steps_s = np.diff(np.unique(time_s))
    if len(steps_s) and steps_s.min() >= 2 * MINUTE_S:
        raise FormatError(f"the samples are {steps_s.min() // MINUTE_S} minutes apart, not one")
    minute, bins = np.unique((time_s + MINUTE_S // 2) // MINUTE_S, return_inverse=True)
    return minute * MINUTE_S, [mean_by_bin(bins, values, len(minute)) for values in columns]


def _east_is_an_angle(series: Series) -> bool:
    """Some services label H and D as X and Y. A degree is some 300 nT, so its steps are tiny."""
    whole = series.values[~np.isnan(series.values).any(axis=1)]
    if len(whole) < _FEWEST_TO_JUDGE or np.median(np.abs(whole[:, 1])) > 360:
        return False
    north, east = np.median(np.abs(np.diff(whole, axis=0)), axis=0)
    return bool(0 < 50 * east < north)


def _prefixes(header: Iterable[str]) -> list[str]:
    names = {column_name(cell.strip().strip('"')) for cell in header}
    if "time" not in names or names & _WIND_COLUMNS:
        return []
    return sorted(n[:-1] for n in names if _NORTH_COLUMN.fullmatch(n) and n[:-1] + "y" in names)


def _parquet_names(content: bytes) -> list[str]:
    import pyarrow as pa  # Only here: it would double the daemon's memory.
    import pyarrow.parquet

    try:
        return list(pyarrow.parquet.read_schema(io.BytesIO(content)).names)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise FormatError(f"not a readable Parquet table ({error})") from None


def _code_of(path: Path) -> str:
    if found := _CODE_IN_FILE_NAME.match(path.name):
        return found[0].upper()
    raise FormatError(
        "the station is not named: begin the file's name with its code, like WNG_2024.csv, "
        "or call the columns wng_x and wng_y"
    )
