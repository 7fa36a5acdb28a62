"""What direct current needs from a power-flow case: buses, branches and transformers."""

from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

from dstcast.errors import FormatError
from dstcast.ground.psse.records import Reader, Record

_VERSIONS = (33, 34, 35)
_ISOLATED = 4
_WINDING_OFF = {2: 1, 3: 2, 4: 0}
"""A three-winding transformer's status, and the one winding that it takes out."""

Key = tuple[frozenset[int], str]
"""The buses, in any order, and the circuit."""


@dataclass(frozen=True)
class Bus:
    kv: float
    voltage_pu: float
    in_service: bool


@dataclass(frozen=True)
class Branch:
    buses: tuple[int, int]
    ohm_per_phase: float
    series_capacitor: bool
    closed: bool


@dataclass(frozen=True)
class Unit:
    """A transformer."""

    buses: tuple[int, ...]
    circuit: str
    connected: frozenset[int]
    resistance_pu: dict[frozenset[int], float]
    """Between each two of its buses, on the system's base."""
    vector_group: str
    record: Record


@dataclass(frozen=True)
class PowerFlow:
    base_mva: float
    buses: dict[int, Bus]
    branches: dict[Key, Branch]
    switches: list[tuple[int, int]]
    """The closed ones."""
    units: dict[Key, Unit]
    shunts_on: dict[tuple[int, str], bool]


def read_raw(path: Path) -> PowerFlow:
    reader = Reader(path)
    version, base_mva = _heading(reader)
    if version >= 34 and (first := reader.peek()) and not first.text(1).lstrip("0").isdigit():
        reader.skip("system-wide data")
    buses = _buses(reader)
    reader.skip("loads")
    shunts_on = {
        (r.whole(1, "the bus"), r.circuit(2)): r.whole(3, "the status", 1) != 0
        for r in reader.section("fixed shunts")
    }
    reader.skip("generators")
    branches: dict[Key, Branch] = {}
    for record in reader.section("branches"):
        ends = _ends(record, buses)
        closed = record.choice(14 if version == 33 else 24, "the status", range(2), 1) == 1
        branches[_new_key(record, ends, 3, branches)] = Branch(
            ends,
            abs(record.number(4, "R", 0.0)) * _kv(record, ends[0], buses) ** 2 / base_mva,
            record.number(5, "X") < 0,
            closed and all(buses[end].in_service for end in ends),
        )
    switches = _switches(reader, buses) if version >= 34 else []
    units: dict[Key, Unit] = {}
    for record in reader.section("transformers"):
        unit = _unit(record, reader, buses, base_mva)
        units[_new_key(record, unit.buses, 4, units)] = unit
    return PowerFlow(base_mva, buses, branches, switches, units, shunts_on)


def _heading(reader: Reader) -> tuple[int, float]:
    first = reader.record("heading")
    if first.text(1).upper().startswith("GICFILEVRSN"):
        raise FormatError("this is a .gic file; give the .raw first")
    if first.text(1).startswith("{"):
        raise FormatError("the RAWX form is not read; save the case as .raw, version 33 to 35")
    if first.text(1) not in ("0", "1"):
        raise first.error("not the heading of a PSS/E .raw file, like `0, 100.0, 33`")
    if first.text(1) == "1":
        raise first.error("this is a change case, to be added to another; save the whole case")
    version = first.whole(3, "the version", 0)
    if version not in _VERSIONS:
        named = f"version {version}" if version else "a .raw that names no version (30 or older)"
        raise first.error(f"{named} is not read; save the case as version 33, 34 or 35")
    base_mva = first.number(2, "SBASE", 100.0)
    if base_mva <= 0:
        raise first.error(f"SBASE is {base_mva:g}; expected a positive number of MVA")
    reader.free_text()
    reader.free_text()
    return version, base_mva


def _buses(reader: Reader) -> dict[int, Bus]:
    buses: dict[int, Bus] = {}
    for record in reader.section("buses"):
        number = record.whole(1, "the bus")
        if number in buses:
            raise record.error(f"bus {number} is on an earlier line too")
        buses[number] = Bus(
            record.number(3, "the base kV", 0.0),
            record.number(8, "the voltage", 1.0),
            record.choice(4, "the type", range(1, 5), 1) != _ISOLATED,
        )
    return buses


def _switches(reader: Reader, buses: dict[int, Bus]) -> list[tuple[int, int]]:
    switches = []
    for record in reader.section("switching devices"):
        ends = _ends(record, buses)
        closed = record.choice(17, "the status", range(3), 1) != 0
        if closed and all(buses[end].in_service for end in ends):
            switches.append(ends)
    return switches


def _unit(first: Record, reader: Reader, buses: dict[int, Bus], base_mva: float) -> Unit:
    """It takes four lines, or five with three windings. An inner one may begin with a zero."""
    ends: tuple[int, ...] = _ends(first, buses)
    if first.whole(3, "bus K", 0):
        ends += (_bus(first, 3, buses),)
        if len(set(ends)) < 3:
            raise first.error(f"two windings are on bus {ends[2]}")
    for bus in ends:
        _kv(first, bus, buses)
    impedances, *_ = (reader.record("transformers") for _ in range(1 + len(ends)))
    form = first.choice(6, "CZ", range(1, 4), 1)
    resistance_pu = {}
    for pair in range(1 if len(ends) == 2 else 3):
        given = abs(impedances.number(3 * pair + 1, "R", 0.0))
        own_mva = impedances.number(3 * pair + 3, "the winding's base MVA", 0.0) or base_mva
        on_own_base = given / 1e6 / own_mva if form == 3 else given  # Form 3 is load loss in watts.
        pu = given if form == 1 else on_own_base * base_mva / own_mva
        resistance_pu[frozenset((ends[pair], ends[(pair + 1) % len(ends)]))] = pu
    status = first.choice(12, "the status", range(2 if len(ends) == 2 else 5), 1)
    connected = frozenset(
        bus
        for index, bus in enumerate(ends)
        if status and buses[bus].in_service and _WINDING_OFF.get(status) != index
    )
    return Unit(ends, first.circuit(4), connected, resistance_pu, first.text(21), first)


def _bus(record: Record, field: int, buses: dict[int, Bus]) -> int:
    number = abs(record.whole(field, "a bus"))  # A minus sign marks the metered end.
    if number not in buses:
        raise record.error(f"bus {number} is not among the buses")
    return number


def _ends(record: Record, buses: dict[int, Bus]) -> tuple[int, int]:
    ends = _bus(record, 1, buses), _bus(record, 2, buses)
    if ends[0] == ends[1]:
        raise record.error(f"it begins and ends at bus {ends[0]}")
    return ends


def _kv(record: Record, bus: int, buses: dict[int, Bus]) -> float:
    if buses[bus].kv <= 0:
        raise record.error(f"bus {bus} has no base kV, so no resistance in ohms can be found")
    return buses[bus].kv


def _new_key(record: Record, ends: tuple[int, ...], field: int, taken: Container[Key]) -> Key:
    key = frozenset(ends), record.circuit(field)
    if key in taken:
        raise record.error(f"circuit {key[1]!r:.20} between these buses is on an earlier line too")
    return key
