"""A grid from three tables, as a spreadsheet saves them. Every fault is named by file and row."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.ground.geography import Position, distance_km
from dstcast.ground.grid import Grid, Line, Substation, Transformer, Winding
from dstcast.ground.region import coordinates

_LARGEST_FILE_BYTES = 8 * 2**20
_LONGEST_NAME = 64
_LARGEST_OHM = 1e6
_HIGHEST_LATITUDE = 80
_LONGEST_LINE_KM = 2000
_FAR_FROM_THE_REST_KM = 1000
_FORMULA_MARKS = ("=", "+", "-", "@")
"""Refused here, so that no table written later can carry a formula."""
_THREE_DECIMALS = re.compile(r"^[-+]?\d{1,3}[.,]\d{3}$")
_YES = frozenset(("1", "true", "yes", "y", "x"))
_NO = frozenset(("", "0", "false", "no", "n"))


@dataclass(frozen=True)
class _Row:
    number: int
    cells: dict[str, str]
    numbers: dict[str, float]

    def error(self, problem: str) -> FormatError:
        return FormatError(f"row {self.number}: {problem}")

    def name(self, column: str, taken: Collection[str] = ()) -> str:
        name = self.cells[column]
        if not name:
            raise self.error(f"{column} is empty")
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise self.error(f"{column} {name!r:.80} is not up to {_LONGEST_NAME} plain characters")
        if name.startswith(_FORMULA_MARKS):
            raise self.error(
                f"{column} {name!r} begins with {name[0]}, as a spreadsheet formula does"
            )
        if name in taken:
            raise self.error(f"{column} {name} is in an earlier row too")
        return name

    def value(self, column: str) -> float:
        if np.isnan(self.numbers[column]):
            raise self.error(f"{column} is empty")
        return self.numbers[column]

    def ohm(self, column: str) -> float:
        ohm = self.value(column)
        if not 0 <= ohm <= _LARGEST_OHM:
            problem = "a negative resistance" if ohm < 0 else f"above {_LARGEST_OHM:,.0f} ohm"
            raise self.error(f"{column} is {ohm:g}, {problem}")
        return ohm

    def flag(self, column: str) -> bool:
        cell = self.cells.get(column, "").lower()
        if cell not in _YES | _NO:
            raise self.error(f"{column} is {cell!r:.40}; write 1 or 0")
        return cell in _YES

    def bus(self, column: str, homes: dict[str, Substation]) -> str:
        bus = self.cells[column]
        if not bus:
            raise self.error(f"{column} is empty")
        if bus not in homes:
            raise self.error(
                f"{column} {bus!s:.80} dangles: no substation lists it among its buses"
            )
        return bus


def read_grid_folder(folder: Path) -> Grid:
    return read_grid(*(folder / f"{name}.csv" for name in ("substations", "lines", "transformers")))


def read_grid(substations: Path, lines: Path, transformers: Path) -> Grid:
    with naming(substations):
        stations = _read_substations(substations)
    homes = {bus: substation for substation in stations.values() for bus in substation.buses}
    with naming(lines):
        rows = _rows(lines, ("from_bus", "to_bus"), ("ohm_per_phase",))
        conductors = tuple(_line(row, homes) for row in rows)
    with naming(transformers):
        units: dict[str, Transformer] = {}
        for row in _rows(
            transformers,
            ("transformer", "substation", "type", "hv_bus", "lv_bus"),
            ("w1_ohm_per_phase", "w2_ohm_per_phase"),
        ):
            name = row.name("transformer", taken=units)
            units[name] = _transformer(row, name, stations, homes)
    return Grid(tuple(stations.values()), conductors, tuple(units.values()))


def _rows(path: Path, texts: tuple[str, ...], numeric: tuple[str, ...]) -> Iterator[_Row]:
    text = unicodedata.normalize("NFC", decode(read_bytes(path, _LARGEST_FILE_BYTES)))
    sheet = read_sheet(text, required=texts + numeric)
    if not len(sheet):
        raise FormatError("there are no rows under the header")
    # No number here is in the thousands, so the mark in 3,512 is decimal. A fourth digit says so.
    padded = {
        name: [_THREE_DECIMALS.sub(r"\g<0>0", c) for c in sheet.cells[name]] for name in numeric
    }
    numbers = {name: replace(sheet, cells=padded).numbers(name).tolist() for name in numeric}
    for index, number in enumerate(sheet.row_numbers):
        cells = {name: _tidy(column[index]) for name, column in sheet.cells.items()}
        yield _Row(number, cells, {name: column[index] for name, column in numbers.items()})


def _tidy(cell: str) -> str:
    """A column of bus numbers with an empty cell often comes back as 1.0, 2.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(cell.split()))


def _read_substations(path: Path) -> dict[str, Substation]:
    rows = list(_rows(path, ("substation", "buses"), ("latitude", "longitude", "grounding_ohm")))
    substations: dict[str, Substation] = {}
    owners: dict[str, str] = {}
    for row in rows:
        name = row.name("substation", taken=substations)
        buses = tuple(dict.fromkeys(re.findall(r"[^\s,;]+", row.cells["buses"])))
        if not buses:
            raise row.error("buses is empty")
        for bus in buses:
            if owners.setdefault(bus, name) != name:
                raise row.error(f"bus {bus} already belongs to substation {owners[bus]}")
        grounded = not np.isnan(row.numbers["grounding_ohm"])
        grounding_ohm = row.ohm("grounding_ohm") if grounded else None
        substations[name] = Substation(name, _position(row), grounding_ohm, buses)
    _refuse_strays(rows, [substation.position for substation in substations.values()])
    return substations


def _position(row: _Row) -> Position:
    latitude, longitude = row.value("latitude"), row.value("longitude")
    if abs(latitude) > _HIGHEST_LATITUDE:
        raise row.error(
            f"latitude {latitude:g} is beyond {_HIGHEST_LATITUDE}°; "
            "are latitude and longitude swapped?"
        )
    if not -180 <= longitude <= 360:
        raise row.error(f"longitude {longitude:g} is not between -180° and 360°")
    return Position(latitude, longitude - 360 * (longitude > 180))


def _refuse_strays(rows: list[_Row], positions: list[Position]) -> None:
    """A substation far from the rest that a common slip of the hand would put among them."""
    latitude, longitude = coordinates(positions).T
    middle = np.median(latitude), np.median(longitude)
    away_km = distance_km(latitude, longitude, *middle)
    far = away_km > max(_FAR_FROM_THE_REST_KM, 3 * float(np.median(away_km)))
    for question, mended in (
        ("are latitude and longitude swapped", (longitude, latitude)),
        ("has the latitude the wrong sign", (-latitude, longitude)),
        ("has the longitude the wrong sign", (latitude, -longitude)),
    ):
        for index in np.flatnonzero(far & (distance_km(*mended, *middle) < away_km / 2)):
            raise rows[index].error(
                f"it lies {away_km[index]:,.0f} km from the other substations; {question}?"
            )


def _line(row: _Row, homes: dict[str, Substation]) -> Line:
    from_bus, to_bus = row.bus("from_bus", homes), row.bus("to_bus", homes)
    if from_bus == to_bus:
        raise row.error(f"the line begins and ends at bus {from_bus}")
    start, end = homes[from_bus], homes[to_bus]
    length_km = distance_km(*coordinates([start.position, end.position]).ravel())
    if length_km > _LONGEST_LINE_KM:
        raise row.error(
            f"the line is {length_km:,.0f} km long; "
            f"check the latitude and longitude of substations {start.name} and {end.name}"
        )
    return Line(from_bus, to_bus, row.ohm("ohm_per_phase"), row.flag("series_capacitor"))


def _transformer(
    row: _Row, name: str, substations: dict[str, Substation], homes: dict[str, Substation]
) -> Transformer:
    substation = substations.get(row.name("substation"))
    if substation is None:
        raise row.error(f"substation {row.cells['substation']} is not in the table of substations")
    try:
        winding = Winding(re.sub(r"[\s_‐–]+", "-", row.cells["type"].lower()))
    except ValueError:
        raise row.error(f"type {row.cells['type']!r:.40} is none of {', '.join(Winding)}") from None
    has_lv_path = winding is not Winding.GSU
    hv_bus = row.bus("hv_bus", homes)
    lv_bus = row.bus("lv_bus", homes) if has_lv_path else None
    if hv_bus == lv_bus:
        raise row.error(f"hv_bus and lv_bus are both {hv_bus}")
    for bus in filter(None, (hv_bus, lv_bus)):
        if homes[bus] is not substation:
            raise row.error(f"bus {bus} is in substation {homes[bus].name}, not {substation.name}")
    blocked = row.flag("neutral_blocked")
    if substation.grounding_ohm is None and not blocked:
        raise row.error(
            f"substation {substation.name} has no grounding_ohm; give it, or set neutral_blocked"
        )
    w2_ohm = row.ohm("w2_ohm_per_phase") if has_lv_path else None
    return Transformer(
        name, substation.name, winding, hv_bus, lv_bus, row.ohm("w1_ohm_per_phase"), w2_ohm, blocked
    )
