"""CSV and Parquet tables with a `time` column and any of the wind's columns and `dst`."""

import io
from collections.abc import Mapping

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.files.spreadsheet import column_name, read_sheet
from dstcast.observations import KYOTO, UNNAMED, Archive, Kind, Observations, Series
from dstcast.times import HOUR_S, MINUTE_S, parse_iso_column

_WIND = {
    Kind.FIELD: {"bx": "bx_nt", "by": "by_nt", "bz": "bz_nt", "bt": "bt_nt"},
    Kind.PLASMA: {"density": "density_cm3", "speed": "speed_km_s", "temperature": "temperature_k"},
}
_STATUS = {Kind.FIELD: "mag_status", Kind.PLASMA: "plasma_status"}
_MEASUREMENTS = (*_WIND[Kind.FIELD], *_WIND[Kind.PLASMA], "dst")
_KNOWN = (*_MEASUREMENTS, *_STATUS.values())
_MOST_ROWS = 30_000_000


def parse_csv(text: str, *, day_first: bool | None = None) -> Archive:
    sheet = read_sheet(text, required=["time"])
    columns = {name: sheet.numbers(name) for name in _KNOWN if name in sheet.cells}
    return _archive(sheet.times_s("time", day_first=day_first), columns)


def parse_parquet(content: bytes) -> Archive:
    return _archive(*read_parquet(content, _KNOWN))


def read_parquet(content: bytes, wanted: tuple[str, ...]) -> tuple[Ints, dict[str, Floats]]:
    """The `time` column in Unix seconds, and those of the `wanted` columns that are there."""
    import pyarrow as pa  # Only here: it would double the daemon's memory.
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        if file.metadata.num_rows > _MOST_ROWS:
            raise FormatError(f"more than the limit of {_MOST_ROWS:,} rows; split it")
        names = {column_name(name): name for name in file.schema_arrow.names}
        if "time" not in names:
            raise FormatError("no column is named time")
        table = file.read([names[name] for name in ("time", *wanted) if name in names])
        time = table[names["time"]]
        if time.null_count:
            raise FormatError(f"row {time.is_null().index(True).as_py() + 1}: the time is missing")
        if pa.types.is_timestamp(time.type):
            time_s = time.to_numpy().astype("datetime64[s]").astype(np.int64)
        else:
            time_s = parse_iso_column(time.to_pylist())
        return time_s, {
            name: table[names[name]].cast(pa.float64()).to_numpy()
            for name in wanted
            if name in names
        }
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise FormatError(f"not a readable Parquet table ({error})") from None


def _archive(time_s: Ints, columns: Mapping[str, Floats]) -> Archive:
    if not columns.keys() & set(_MEASUREMENTS):
        raise FormatError(f"none of the columns {', '.join(_MEASUREMENTS)} is there")
    if not len(time_s):
        raise FormatError("there are no rows under the header")
    steps_s = np.diff(np.unique(time_s)).astype(np.int64)
    hourly = len(steps_s) > 0 and not (steps_s % HOUR_S).any()
    wind_time_s = time_s - time_s % HOUR_S if hourly else time_s
    found = []
    for kind, names in _WIND.items():
        good = ~(columns[_STATUS[kind]] > 0) if _STATUS[kind] in columns else slice(None)
        values = {ours: columns[name][good] for name, ours in names.items() if name in columns}
        found.append((UNNAMED, Series.build(kind, wind_time_s[good], active=1, **values)))
    if "dst" in columns:
        found.append((KYOTO, Series.build(Kind.DST, time_s, dst_nt=columns["dst"])))
    return Archive(Observations.of(found), hourly, HOUR_S if hourly else MINUTE_S)
