"""A grid from three tables: substations, lines and transformers."""

import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path

import numpy as np

from dstcast.file_text import naming
from dstcast.ground.earth import earth_name
from dstcast.ground.geography import Position, distance_km
from dstcast.ground.grid import (
    Coil,
    Grid,
    Line,
    Notes,
    Substation,
    Transformer,
    loss_mvar_per_a,
    usual_loss_factor,
)
from dstcast.ground.grid_rows import Row, TableLayout, read_rows
from dstcast.ground.region import coordinates

_HIGHEST_LATITUDE = 80
_LONGEST_LINE_KM = 2000
_FAR_FROM_THE_REST_KM = 1000
_LEAST_OHM_PER_KM = 5e-4
"""A tenth of the heaviest bundled conductor's."""
_SHORTEST_LINE_KM = 2
_USUAL_HV_KV = 400.0


class _Type(StrEnum):
    GSU = "gsu"
    """One grounded winding, from the high-voltage bus to the neutral."""
    GY_GY = "gy-gy"
    GY_GY_D = "gy-gy-d"
    AUTO = "auto"
    """A series winding between the buses, and a common one from the lower bus to the neutral."""


_SUBSTATION_COLUMNS = TableLayout(
    ("substation", "buses"), ("latitude", "longitude", "grounding_ohm"), ("earth",)
)
_LINE_COLUMNS = TableLayout(
    ("from_bus", "to_bus"), ("ohm_per_phase",), ("series_capacitor", "status", "voltage_kv")
)
_TRANSFORMER_COLUMNS = TableLayout(
    ("transformer", "substation", "type", "hv_bus", "lv_bus"),
    ("w1_ohm_per_phase", "w2_ohm_per_phase"),
    ("neutral_blocked", "status"),
    ("hv_kv", "lv_kv", "k_factor", "limit_a"),
)


def read_grid_folder(folder: Path) -> Grid:
    return read_grid(*(folder / f"{name}.csv" for name in ("substations", "lines", "transformers")))


def read_grid(substations: Path, lines: Path, transformers: Path) -> Grid:
    notes = Notes()
    with naming(substations):
        stations = _read_substations(substations, notes)
    homes = {bus: substation for substation in stations.values() for bus in substation.buses}
    with naming(lines):
        rows = list(read_rows(lines, _LINE_COLUMNS, notes))
        conductors = [(_line(row, homes), row) for row in rows]
        in_service = tuple(line for line, row in conductors if row.in_service())
    kv_of = {
        bus: kv
        for line, row in conductors
        for bus in (line.from_bus, line.to_bus)
        if (kv := _voltage_kv(row.cells.get("voltage_kv", "")))
    }
    with naming(transformers):
        units: dict[str, Transformer] = {}
        for row in read_rows(transformers, _TRANSFORMER_COLUMNS, notes):
            name = row.name("transformer", taken=units)
            unit = _transformer(row, name, stations, homes, kv_of, notes)
            units[name] = unit if row.in_service() else replace(unit, coils=())
    return Grid(tuple(stations.values()), in_service, tuple(units.values()), (), notes.sentences())


def _voltage_kv(cell: str) -> float | None:
    """A line's voltage only helps to guess ratios, so a cell that is no number is no fault."""
    found = re.fullmatch(r"(\d+([.,]\d+)?) ?(kv)?", cell.lower())
    return float(found[1].replace(",", ".")) if found else None


def _read_substations(path: Path, notes: Notes) -> dict[str, Substation]:
    rows = list(read_rows(path, _SUBSTATION_COLUMNS, notes))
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
        written = row.cells.get("earth", "")
        if written and not earth_name(written):
            notes.add(
                "these earth models are not known, so `ground.earth` is used", f"{written!r:.40}"
            )
        substations[name] = Substation(
            name, _position(row), grounding_ohm, buses, earth_name(written)
        )
    _refuse_strays(rows, [substation.position for substation in substations.values()])
    return substations


def _position(row: Row) -> Position:
    latitude, longitude = row.value("latitude"), row.value("longitude")
    if abs(latitude) > _HIGHEST_LATITUDE:
        raise row.error(
            f"latitude {latitude:g} is beyond {_HIGHEST_LATITUDE}°; "
            "are latitude and longitude swapped?"
        )
    if not -180 <= longitude <= 360:
        raise row.error(f"longitude {longitude:g} is not between -180° and 360°")
    return Position(latitude, longitude - 360 * (longitude > 180))


def _refuse_strays(rows: list[Row], positions: list[Position]) -> None:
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


def _line(row: Row, homes: dict[str, Substation]) -> Line:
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
    line = Line(from_bus, to_bus, row.ohm("ohm_per_phase"), row.flag("series_capacitor"))
    conducts = row.in_service() and not line.series_capacitor
    if conducts and line.ohm_per_phase < _LEAST_OHM_PER_KM * (length_km - _SHORTEST_LINE_KM):
        raise row.error(
            f"ohm_per_phase is {line.ohm_per_phase:g}, too little for a line of "
            f"{length_km:,.0f} km; give the whole line's resistance in ohms, not per unit"
        )
    return line


def _transformer(
    row: Row,
    name: str,
    substations: dict[str, Substation],
    homes: dict[str, Substation],
    kv_of: dict[str, float],
    notes: Notes,
) -> Transformer:
    substation = substations.get(row.name("substation"))
    if substation is None:
        raise row.error(f"substation {row.cells['substation']} is not in the table of substations")
    try:
        winding = _Type(re.sub(r"[\s_‐–]+", "-", row.cells["type"].lower()))
    except ValueError:
        raise row.error(f"type {row.cells['type']!r:.40} is none of {', '.join(_Type)}") from None
    has_lv_path = winding is not _Type.GSU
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
    hv_kv, lv_share = _voltages(row, kv_of.get(hv_bus), kv_of.get(lv_bus or ""), lv_bus, notes)
    w1_ohm = row.ohm("w1_ohm_per_phase")
    coils = [Coil(hv_bus, 0, w1_ohm, 1.0)]
    if lv_bus is not None:
        if winding is _Type.AUTO:
            coils = [Coil(hv_bus, lv_bus, w1_ohm, 1 - lv_share)]
        coils.append(Coil(lv_bus, 0, row.ohm("w2_ohm_per_phase"), lv_share))
    if (factor := row.positive("k_factor")) is None:
        notes.add("guessed k_factor, for the reactive loss, from the voltage", name)
    return Transformer(
        name,
        substation.name,
        hv_bus,
        row.cells["lv_bus"] if row.cells["lv_bus"] in homes else None,
        tuple(coils),
        (None if blocked else 0.0,),
        loss_mvar_per_a(factor or usual_loss_factor(hv_kv), hv_kv),
        row.positive("limit_a"),
    )


def _voltages(
    row: Row, hv_line_kv: float | None, lv_line_kv: float | None, lv_bus: str | None, notes: Notes
) -> tuple[float, float]:
    """The high voltage, and the low one as a share of it."""
    name = row.cells["transformer"]
    hv_kv, lv_kv = row.positive("hv_kv") or hv_line_kv, row.positive("lv_kv") or lv_line_kv
    if hv_kv is None:
        notes.add(f"guessed hv_kv, as {_USUAL_HV_KV:g}", name)
    if lv_bus is None:
        return hv_kv or _USUAL_HV_KV, 0.0
    if hv_kv is None or lv_kv is None:
        notes.add("guessed lv_kv, as half of hv_kv", name)
        return hv_kv or _USUAL_HV_KV, 0.5
    if lv_kv > hv_kv:
        notes.add("the lv_bus has the higher voltage; are the buses swapped", name)
    return hv_kv, lv_kv / hv_kv
