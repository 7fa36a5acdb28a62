"""Magnetometers in a table: north and east, or H and D, of one station or several."""

import re
from collections.abc import Iterator

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import FormatError
from dstcast.files.ground_minutes import ground_series
from dstcast.files.tables.roles import FIELD, PLASMA, Role, Roles
from dstcast.files.tables.table import distinct_texts
from dstcast.files.tables.values import read_values
from dstcast.observations import Series

_FIRST_FILL_NT = 80_000
_FEWEST_TO_JUDGE = 60
_MOST_STATIONS = 1000
_CODE = r"[A-Za-z][A-Za-z0-9]{2}"
_NOT_CODES = frozenset(("CSV", "TXT", "DAT", "XYZ", "HDZ", "UTC", "GIC", "MIN", "SEC", "NEZ"))


def read_ground(
    roles: Roles, time_s: Ints, file_name: str, station: str | None, warnings: list[str]
) -> list[tuple[str, Series]]:
    """`station` names the one that the table does not; otherwise the file's name must."""
    found = []
    for label in dict.fromkeys(role.meaning.station for role in roles.all):
        # Beside solar wind, a bare x and y are a spacecraft's position.
        is_other = not label and roles.has(*FIELD[:3], *PLASMA[:2], "dst")
        if is_other and not any(role.given_as for role in roles.candidates("x")):
            continue
        if (horizontal := _north_and_east(roles, label, warnings)) is None:
            continue
        east, x_nt, y_nt = horizontal
        for code, rows in _stations(roles, label, file_name, station):
            series = ground_series(time_s[rows], x_nt[rows], y_nt[rows])
            if east and not (east.given_as and east.meaning.unit):
                _refuse_an_angle(east, series, roles, label)
            found.append((code, series))
    return found


def _north_and_east(
    roles: Roles, station: str, warnings: list[str]
) -> tuple[Role | None, Floats, Floats] | None:
    for names in ("xy", "hd"):
        if all(roles.candidates(name, station) for name in names):
            break
    else:
        return None
    first, second = (role for name in names if (role := roles.take(name, station)))
    one, other = (read_values(roles.table, role, warnings) for role in (first, second))
    for values in (one, other):
        values[np.abs(values) > _FIRST_FILL_NT] = np.nan
    if names == "hd":
        if not second.meaning.unit:
            raise FormatError(
                f"column {second.label} could be in degrees or arc minutes; give "
                f"{second.flag(f'{station} d[deg]'.strip().lower())}, or [arcmin]"
            )
        field_nt = one * np.exp(1j * np.radians(other))
        return None, field_nt.real, field_nt.imag
    if first.meaning.frame != "magnetic":
        return second, one, other
    if declination := roles.take("declination"):
        turn = np.exp(1j * np.radians(read_values(roles.table, declination, warnings)))
        field_nt = (one + 1j * other) * turn
        return None, field_nt.real, field_nt.imag
    warnings.append(
        "north and east are magnetic, and are used as geographic; ask SuperMAG for the "
        "geographic components or the declination"
    )
    return None, one, other


def _stations(
    roles: Roles, label: str, file_name: str, station: str | None
) -> Iterator[tuple[str, Bools | slice]]:
    if label:
        # FMI labels a station's instruments NU2 and NU3.
        named = station or _code_in(file_name) or ""
        yield named if label[2].isdigit() and named[:2] == label[:2] else label, slice(None)
    elif role := roles.take("station"):
        codes, index = distinct_texts(role.column.load())
        if len(codes) > _MOST_STATIONS:
            raise FormatError(f"more than the limit of {_MOST_STATIONS:,} stations")
        for number, code in enumerate(codes):
            if not re.fullmatch(_CODE + "[A-Za-z0-9]?", code):
                roles.table.refuse(role.column, int((index == number).argmax()), "is no code")
            yield code.upper(), index == number
    elif named := station or _code_in(file_name) or "":
        yield named, slice(None)
    else:
        raise FormatError(
            "the station is not named: begin the file's name with its code, like WNG_2024.csv, "
            "or give --columns wng_x=x,wng_y=y"
        )


def _code_in(file_name: str) -> str | None:
    """The one word of three capitals, or else the name's first three letters."""
    capitals = set(re.findall(r"(?<![A-Za-z0-9])[A-Z]{3}(?![A-Za-z])", file_name)) - _NOT_CODES
    if len(capitals) == 1:
        return str(capitals.pop())
    found = re.match(_CODE + "(?![A-Za-z])", file_name)
    return found[0].upper() if found else None


def _refuse_an_angle(east: Role, series: Series, roles: Roles, station: str) -> None:
    """Some services label H and D as X and Y. East then moves far too little beside north.

    Over ten hours at 16 European and American stations, east's steps were never under 0.34 of
    north's. An arc minute is 4 to 6 nT there, which leaves about 0.15; a degree leaves 0.003.
    """
    whole = series.values[~np.isnan(series.values).any(axis=1)]
    if len(whole) < _FEWEST_TO_JUDGE or (whole[:, 1] % 1 == 0).all():
        return
    north_nt, east_size = np.median(np.abs(whole), axis=0)
    # Square roots keep one spike from deciding.
    north_step, east_step = np.sqrt(np.abs(np.diff(whole, axis=0))).mean(axis=0) ** 2
    # Near the equator the ring current and the electrojet make north the livelier by far.
    least_share = 0.07 if north_nt > 25_000 else 0.27 if len(whole) >= 600 else 0.2
    if east_size <= 360 and 0 < 50 * east_step < north_step:
        unit, words = "deg", "degrees"
    elif north_nt > 3000 and east_size < 3000 and 0 < east_step < least_share * north_step:
        unit, words = "arcmin", "arc minutes"
    else:
        return
    prefix, north = f"{station.lower()}_" if station else "", roles.candidates("x", station)[0]
    raise FormatError(
        f"column {east.label} looks like a declination in {words}, not nT; if it is, give "
        f"--columns '{prefix}h={north.label},{prefix}d[{unit}]={east.label}', "
        f"and if not, {east.flag(f'{prefix}y[nT]')}"
    )
