"""IAGA-2002, the exchange format of magnetic observatories."""

import re
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.magnetometer_table import ground_series
from dstcast.files.numeric_rows import read_numeric_rows
from dstcast.observations import Observations
from dstcast.times import parse_iso

_FIRST_FILL = 88888.0
_FULL_CIRCLE_MIN = 360 * 60
_CLEAR_HEMISPHERE_NT = 30_000
"""No place on the other side of the equator has a vertical field this strong."""

_Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class _File:
    header: str
    station: str
    time_s: Ints
    elements: dict[str, Floats]


def looks_like_iaga2002(text: str) -> bool:
    return re.search(r"(?im)^\s*format\s+IAGA-2002", text[:2000]) is not None


def parse_iaga2002(text: str) -> Observations:
    """Geographic north and east from XYZ, HDZ, HEZ or DIF, at one sample a minute or faster."""
    file = _read(text)
    return Observations.of([(file.station, ground_series(file.time_s, *_north_and_east(file)))])


def station_position(text: str, code: str) -> tuple[float, float] | None:
    """Latitude and longitude; None in another station's file. Real headers have had wrong signs."""
    file = _read(text)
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


def _read(text: str) -> _File:
    lines = list(numbered_lines(text))
    titles = (i for i, (_, line) in enumerate(lines) if re.match(r"(?i)\s*date\s+time\s+doy", line))
    title = next(titles, None)
    if title is None:
        raise FormatError("no row of column names, which begins DATE TIME DOY")
    names = lines[title][1].upper().replace("|", " ").split()[3:]
    header = "\n".join(line for _, line in lines[:title])
    code = re.search(r"(?im)^\s*iaga\s+code[ \t]+(\w{3,4})\b", header)
    station = code[1].upper() if code else "".join(names[:1])[:-1]
    if not names or not station.isalnum():
        raise FormatError(f"row {lines[title][0]}: neither header nor columns name the station")
    time_s, numbers = _split_rows(lines[title + 1 :])
    values = read_numeric_rows(numbers, len(names))
    values[~(np.abs(values) < _FIRST_FILL)] = np.nan
    return _File(header, station, time_s, {n[-1]: values[:, i] for i, n in enumerate(names)})


def _split_rows(lines: _Lines) -> tuple[Ints, _Lines]:
    times_s, numbers = [], []
    for number, line in lines:
        words = line.split(maxsplit=3)
        if len(words) < 4:
            raise FormatError(f"row {number}: cut short")
        try:
            times_s.append(parse_iso(f"{words[0]}T{words[1]}"))
        except FormatError as error:
            raise FormatError(f"row {number}: {error}") from None
        numbers.append((number, words[3]))
    return np.array(times_s, dtype=np.int64), numbers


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
