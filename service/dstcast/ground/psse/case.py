"""Joins a `.gic` file to its power flow. The `.gic`'s sections go by their order."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from dstcast.errors import FormatError
from dstcast.file_text import naming
from dstcast.ground.earth import earth_name
from dstcast.ground.geography import Position, distance_km
from dstcast.ground.grid import Grid, Line, Notes, Shunt, Substation, Transformer
from dstcast.ground.grid_rows import FORMULA_MARKS
from dstcast.ground.psse.raw import Key, PowerFlow, read_raw
from dstcast.ground.psse.records import Reader, Record
from dstcast.ground.psse.windings import LEAST_OHM, build_transformer

_VERSIONS = ("3", "4")
_UNUSED_SECTIONS = (
    "user earth models",
    "switched shunts",
    "DC lines",
    "VSC lines",
    "multi-terminal DC lines",
    "FACTS devices",
    "loads",
)
_LONGEST_LINE_KM = 2000
_SHORTEST_LINE_KM = 2


def read_psse(raw: Path, gic: Path) -> Grid:
    with naming(raw):
        flow = read_raw(raw)
    with naming(gic):
        reader, notes = Reader(gic), Notes()
        _check_version(reader.free_text())
        case = _Case(flow, _homes(reader, flow, notes), notes)
        units = _by_key(reader.section("transformers"), 3, flow.units, "transformer")
        shunts = list(case.fixed_shunts(reader.section("fixed shunts")))
        branches = _by_key(reader.section("branches"), 2, flow.branches, "branch")
        for section in _UNUSED_SECTIONS:
            if reader.peek() and reader.skip(section):
                notes.add("ignored these sections of the .gic", section)
        transformers = tuple(case.transformers(units))
        lines = tuple(case.lines(branches))
        shunts += case.line_reactors(branches)
    substations = tuple({home.name: home for home in case.homes.values()}.values())
    return Grid(substations, lines, transformers, tuple(shunts), notes.sentences())


def _check_version(line: str) -> None:
    found = re.match(r"\s*GICFILEVRSN\s*=\s*(\w{1,10})", line, re.IGNORECASE)
    if not found:
        raise FormatError(
            "line 1: expected GICFILEVRSN=3 or 4; version 1, which has no such line, is not read"
        )
    if found[1] not in _VERSIONS:
        raise FormatError(f"line 1: version {found[1]} is not read; save it as version 3 or 4")


def _homes(reader: Reader, flow: PowerFlow, notes: Notes) -> dict[int, Substation]:
    """Each bus's substation, in the substations' order."""
    records: dict[int, Record] = {}
    for record in reader.section("substations"):
        if records.setdefault(record.whole(1, "the substation"), record) is not record:
            raise record.error(f"substation {record.text(1)} is on an earlier line too")
    number_of: dict[int, int] = {}
    for record in reader.section("buses"):
        bus, number = record.whole(1, "the bus"), record.whole(2, "the substation")
        if bus not in flow.buses:
            raise record.error(f"bus {bus} is not in the .raw; are the two files of one case?")
        if number not in records:
            raise record.error(f"substation {number} is not among the substations")
        if number_of.setdefault(bus, number) != number:
            raise record.error(f"bus {bus} already belongs to substation {number_of[bus]}")
    if not number_of:
        raise FormatError("no bus is placed in a substation")
    for ends in [unit.buses for unit in flow.units.values()] + list(flow.switches):
        placed = [number_of[bus] for bus in ends if bus in number_of]
        for bus in (bus for bus in ends if placed and bus not in number_of):
            number_of[bus] = placed[0]
            notes.add(
                "guessed the substation of these buses from a transformer or switch", str(bus)
            )
    buses_of: dict[int, list[int]] = {number: [] for number in records}
    for bus, number in number_of.items():
        buses_of[number].append(bus)
    homes: dict[int, Substation] = {}
    names: set[str] = set()
    for number, record in records.items():
        if buses := buses_of[number]:
            home = _substation(record, buses, max(flow.buses[b].kv for b in buses), names, notes)
            names.add(home.name)
            homes |= dict.fromkeys(buses, home)
    return homes


def _substation(
    record: Record, buses: list[int], highest_kv: float, taken: set[str], notes: Notes
) -> Substation:
    name = " ".join("".join(filter(str.isprintable, record.text(2))).split())[:48]
    if not name or name in taken or name.startswith(FORMULA_MARKS):
        name = f"{record.text(1)} {name}".strip().lstrip("+-")
    while name in taken:
        name += "'"
    if record.whole(3, "the coordinates' unit", 0):
        raise record.error("field 3 is not 0, so the position is not in degrees")
    latitude, longitude = record.number(4, "the latitude"), record.number(5, "the longitude")
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise record.error(
            f"{latitude:g}° N, {longitude:g}° E is no position; are latitude and longitude swapped?"
        )
    if latitude == longitude == 0:
        raise record.error(f"substation {name} lies at 0° N, 0° E; give its position")
    grounding_ohm = record.number(6, "RG", 0.0)
    if grounding_ohm <= 0:
        notes.add("guessed the grounding resistance from the station's size", name)
        per_bus, base = (0.73, 4.2131) if highest_kv > 230 else (0.4778, 1.6841)
        grounding_ohm = 1 / (per_bus * len(buses) + base)
    if record.text(7) and not earth_name(record.text(7)):
        notes.add(
            "these earth models are not known, so `ground.earth` is used", record.text(7)[:40]
        )
    position = Position(latitude, longitude - 360 * (longitude > 180))
    return Substation(
        name, position, grounding_ohm, tuple(map(str, buses)), earth_name(record.text(7))
    )


def _by_key(
    records: Iterator[Record], buses: int, in_raw: Mapping[Key, object], kind: str
) -> dict[Key, Record]:
    found: dict[Key, Record] = {}
    for record in records:
        ends = [record.whole(n + 1, "a bus", 0 if n == 2 else None) for n in range(buses)]
        key = frozenset(filter(None, ends)), record.circuit(buses + 1)
        named = f"{kind} {'-'.join(str(bus) for bus in ends if bus)}, circuit {key[1]!r:.20},"
        if key not in in_raw or 0 in ends[:2]:
            raise record.error(f"{named} is not in the .raw")
        if found.setdefault(key, record) is not record:
            raise record.error(f"{named} is on an earlier line too")
    return found


@dataclass(frozen=True)
class _Case:
    flow: PowerFlow
    homes: dict[int, Substation]
    notes: Notes

    def transformers(self, records: dict[Key, Record]) -> Iterator[Transformer]:
        for key, unit in self.flow.units.items():
            if self._placed(unit.buses):
                high = max(unit.buses, key=lambda bus: self.flow.buses[bus].kv)
                home = self.homes[high].name
                yield build_transformer(unit, records.get(key), self.flow, home, self.notes)

    def lines(self, records: dict[Key, Record]) -> Iterator[Line]:
        for key, branch in self.flow.branches.items():
            if not (branch.closed and self._placed(branch.buses)):
                continue
            record, name = records.get(key, Record(0, ())), "{}-{}".format(*branch.buses)
            ohm = record.ohm(4, "RBRN") or branch.ohm_per_phase
            start, end = (self.homes[bus] for bus in branch.buses)
            length_km = distance_km(*vars(start.position).values(), *vars(end.position).values())
            if length_km > _LONGEST_LINE_KM:
                raise FormatError(
                    f"branch {name} would be {length_km:,.0f} km long; check the positions of "
                    f"substations {start.name} and {end.name}"
                )
            if not ohm and length_km > _SHORTEST_LINE_KM and not branch.series_capacitor:
                self.notes.add(
                    f"guessed {LEAST_OHM} ohm for these lines of no resistance, which overstates "
                    "their currents; give RBRN",
                    name,
                )
            from_bus, to_bus = map(str, branch.buses)
            shielded = self._is_shielded(record, name)
            yield Line(from_bus, to_bus, ohm or LEAST_OHM, branch.series_capacitor, shielded)
        for first, second in filter(self._placed, self.flow.switches):
            yield Line(str(first), str(second), 0.0, shielded=True)

    def fixed_shunts(self, records: Iterator[Record]) -> Iterator[Shunt]:
        for record in records:
            bus, ohm_per_phase = record.whole(1, "the bus"), record.ohm(3, "R")
            in_service = self.flow.shunts_on.get((bus, record.circuit(2)))
            if in_service is None or bus not in self.homes:
                raise record.error(
                    f"shunt {record.circuit(2)!r:.20} at bus {bus} is not in the .raw"
                )
            if in_service and ohm_per_phase:
                yield Shunt(str(bus), self.homes[bus].name, ohm_per_phase / 3 + record.ohm(4, "RG"))

    def line_reactors(self, records: dict[Key, Record]) -> Iterator[Shunt]:
        for key, record in records.items():
            for end in (0, 1):
                bus, ohm_per_phase = record.whole(1 + end, "a bus"), record.ohm(7 + end, "RLNSH")
                if ohm_per_phase and self.flow.branches[key].closed and bus in self.homes:
                    yield Shunt(str(bus), self.homes[bus].name, ohm_per_phase / 3)

    def _is_shielded(self, record: Record, name: str) -> bool:
        """Stated volts belong to one study's field. Only a stated zero holds for every field."""
        if not record.text(5) and not record.text(6):
            return False
        if record.number(5, "INDVP", 0.0) or record.number(6, "INDVQ", 0.0):
            self.notes.add("ignored INDVP and INDVQ, and found the volts from the field", name)
            return False
        self.notes.add("induced nothing in these branches, whose INDVP and INDVQ are 0", name)
        return True

    def _placed(self, buses: tuple[int, ...]) -> bool:
        for bus in buses:
            if bus not in self.homes:
                self.notes.add("left out all that touches these buses of no substation", str(bus))
        return all(bus in self.homes for bus in buses)
