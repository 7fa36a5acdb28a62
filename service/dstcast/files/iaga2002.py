"""IAGA-2002, the exchange format of magnetic observatories."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.files.ground_minutes import ground_series
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.files.tables.cadence import usual_step_s
from dstcast.files.tables.stamps import parse_stamps
from dstcast.files.tables.table import Column, Table, as_text
from dstcast.files.tables.timing import whole_seconds
from dstcast.files.text_rows import BLANKS, TextRows
from dstcast.observations import Observations

_FILLS = (88888.0, 88888.88, 99999.0, 99999.99)
_ELEMENT = re.compile(r"(?!SYM|ASY)(\w{3,4}_?)?[XYZHDEIFGV]")
_FULL_CIRCLE_MIN = 360 * 60
_CLEAR_HEMISPHERE_NT = 30_000
"""No place on the other side of the equator has a vertical field this strong."""


@dataclass(frozen=True)
class _File:
    header: str
    station: str
    table: Table
    elements: dict[str, Floats]


def recognises(source: Source, hints: Hints) -> bool:
    return re.search(r"(?im)^[ \t]*format\s+IAGA-?2002", source.head[:2000]) is not None


def read(source: Source, hints: Hints) -> Reading | Table:
    """Geographic north and east from XYZ, HDZ, HEZ or DIF. Kyoto's indices come as a table."""
    file = _read(source)
    if not file.elements:
        return replace(file.table, format="IAGA-2002 indices")
    column = file.table.columns[0]
    time_s = whole_seconds(file.table, column, parse_stamps(file.table, column, None)[0])
    series = ground_series(time_s, *_north_and_east(file))
    reading = Reading.of("IAGA-2002", Observations.of([(file.station, series)]))
    columns = (f"{file.station} {''.join(file.elements)}",)
    return replace(
        reading, columns=columns, step_s=usual_step_s(time_s), warnings=file.table.warnings
    )


def station_position(source: Source, code: str) -> tuple[float, float] | None:
    """Latitude and longitude; None in another station's file. Real headers have had wrong signs."""
    file = _read(source)
    if file.station != code:
        return None
    latitude = _header_number(file.header, r"geodetic\s+latitude")
    longitude = _header_number(file.header, r"geodetic\s+longitude")
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        raise FormatError("the header has no usable geodetic latitude and longitude")
    down_nt = _median(file.elements.get("Z", np.empty(0)))
    if abs(down_nt) > _CLEAR_HEMISPHERE_NT and down_nt * latitude < 0:
        raise FormatError(
            f"the header's latitude {latitude:g} contradicts Z = {down_nt:.0f} nT, "
            "which belongs to the other hemisphere"
        )
    return latitude, (longitude + 180) % 360 - 180


def _read(source: Source) -> _File:
    lines = source.head.split("\n")
    titles = (i for i, line in enumerate(lines) if re.match(r"(?i)\s*date\s+time\s+doy", line))
    title = next(titles, None)
    if title is None:
        raise FormatError("no row of column names, which begins DATE TIME DOY")
    names = lines[title].upper().replace("|", " ").split()[3:]
    header = "\n".join(lines[:title])
    code = re.search(r"(?im)^[ \t]*iaga\s+code[ \t]+(\w{3,4})\b", header)
    station = code[1].upper() if code else "".join(names[:1])[:-1]
    rows = TextRows(source, title + 1, BLANKS, len(names) + 2)
    stamps, _, *cells = rows.columns()
    columns = [Column.of(n, c, fills=_FILLS) for n, c in zip(names, cells, strict=True)]
    table = Table(
        "IAGA-2002",
        [Column.of("time", stamps), *columns],
        row_number=rows.row_number,
        warnings=tuple(rows.warnings),
    )
    # A row that has lost a cell elsewhere would otherwise be read one column out of step.
    is_whole = pc.match_substring_regex(as_text(stamps), r"\d:\d\d")
    if not pa.types.is_timestamp(stamps.type) and (row := pc.index(is_whole, False).as_py()) >= 0:
        table.refuse(table.columns[0], row, "is not a date and a time of day")
    # Kyoto's ASY-D and SYM-H end in the letters of elements too, and are none.
    elements = {c.label[-1]: table.numbers(c) for c in columns if _ELEMENT.fullmatch(c.label)}
    if elements and not station.isalnum():
        raise FormatError(f"row {title + 1}: neither header nor columns name the station")
    for values in elements.values():
        values[~(np.abs(values) < _FILLS[0])] = np.nan
    reported = re.search(r"(?im)^[ \t]*reported[ \t]+(XY|HD)", header)
    if reported and elements.keys() >= set("HD" if reported[1].upper() == "XY" else "XY"):
        raise FormatError(
            f"the header reports {reported[1]}, but the columns are {' '.join(names)}"
        )
    return _File(header, station, table, elements)


def _north_and_east(file: _File) -> tuple[Floats, Floats]:
    elements = file.elements
    if elements.keys() >= {"X", "Y"}:
        return elements["X"], elements["Y"]
    baseline_min = (_header_number(file.header, r"#\s*decbas") or 0.0) / 10
    baseline_min = (baseline_min + _FULL_CIRCLE_MIN / 2) % _FULL_CIRCLE_MIN - _FULL_CIRCLE_MIN / 2
    if elements.keys() >= {"H", "E"}:
        field_nt = (elements["H"] + 1j * elements["E"]) * np.exp(1j * np.radians(baseline_min / 60))
        return field_nt.real, field_nt.imag
    if elements.keys() >= {"H", "D"}:
        horizontal_nt = elements["H"]
    elif elements.keys() >= {"D", "I", "F"}:
        horizontal_nt = elements["F"] * np.cos(np.radians(elements["I"] / 60))
    else:
        raise FormatError(f"the elements {''.join(elements)} do not give the horizontal field")
    # Variation files give D from the baseline; adjusted ones may keep the comment all the same.
    typical_min = _median(elements["D"])
    is_relative = abs(typical_min) < abs(typical_min - baseline_min)
    declination = np.radians((elements["D"] + is_relative * baseline_min) / 60)
    return horizontal_nt * np.cos(declination), horizontal_nt * np.sin(declination)


def _header_number(header: str, label: str) -> float | None:
    found = re.search(rf"(?im)^\s*{label}[ \t]+([-+]?\d+\.?\d*)", header)
    return float(found[1]) if found else None


def _median(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else 0.0
