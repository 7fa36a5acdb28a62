"""netCDF with a CF time axis, as NOAA publishes DSCOVR's archive."""

from functools import partial
from typing import Any

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.files import extras
from dstcast.files.isolated import read_apart
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Column, Table, require_size
from dstcast.files.variables import Variable, as_table

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_OUR_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def recognises(source: Source, hints: Hints) -> bool:
    return source.content.startswith(_MARKS)


def read(source: Source, hints: Hints) -> Table:
    extras.require("netCDF4", "netcdf", "netCDF")
    return read_apart(_read, source, hints)


def _read(source: Source, hints: Hints) -> Table:
    library = extras.require("netCDF4", "netcdf", "netCDF")
    with (
        extras.reading_with_library("netCDF"),
        library.Dataset("in memory", memory=source.content) as file,
    ):
        return _table(file, hints)


def _table(file: Any, hints: Hints) -> Table:
    numeric = {
        n: v for n, v in file.variables.items() if v.ndim and np.dtype(v.dtype).kind in "iuf"
    }
    axes: dict[str, str] = {}
    for name, variable in sorted(numeric.items(), key=lambda item: item[0].lower() != "time"):
        is_time = " since " in _said(variable, "units") or name.lower() == "time"
        if is_time and variable.ndim == 1:
            axes.setdefault(variable.dimensions[0], name)
    variables = [
        Variable(
            name,
            axes[variable.dimensions[0]],
            variable.shape,
            partial(_values, variable),
            _said(variable, "units"),
            _said(variable, "long_name", "description"),
        )
        for name, variable in numeric.items()
        if variable.dimensions[0] in axes and name not in axes.values()
    ]

    def time_column(axis: str) -> Column:
        time = numeric[axis]
        require_size(len(time))
        if (calendar := _said(time, "calendar").lower()) not in ("", *_OUR_CALENDARS):
            raise FormatError(f"its times are in the calendar {calendar!r:.30}, not the Gregorian")
        return Column.of("time", _values(time), unit=_said(time, "units"))

    about = {key.lower(): _said(file, key) for key in file.ncattrs()}
    return as_table("netCDF", variables, time_column, about, hints)


def _values(variable: Any) -> Floats:
    """The library applies the declared fills, valid range and scale."""
    return np.asarray(np.ma.filled(variable[:].astype(float), np.nan))


def _said(holder: Any, *keys: str) -> str:
    return " ".join(str(holder.getncattr(key)) for key in keys if key in holder.ncattrs())
