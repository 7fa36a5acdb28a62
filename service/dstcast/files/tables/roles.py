"""Chooses the column for each quantity, by the labels and by `--columns`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dstcast.errors import FormatError, UsageError
from dstcast.files.source import Hints
from dstcast.files.tables.labels import SCALES, Meaning, frames_in, plain, understand, unit_in
from dstcast.files.tables.table import Column, Table

FIELD = ("bx", "by", "bz", "bt")
PLASMA = ("density", "speed", "temperature")
VELOCITY = ("vx", "vy", "vz")
_FRAME_ORDER = {"gsm": 0, "": 1, "gse": 2}


@dataclass(frozen=True)
class Role:
    column: Column
    meaning: Meaning
    given_as: str = ""
    """The quantity as `--columns` spelled it."""

    @property
    def label(self) -> str:
        return self.column.label[:40]

    def flag(self, quantity: str) -> str:
        """The flag that gives this column another meaning."""
        return f"--columns '{quantity}={self.label}'"


class Roles:
    """The understood columns of a table. It remembers which were taken."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self.table = table
        self.taken: dict[Column, str] = {}
        self.hinted: set[str] = set()
        given = dict(self._given(hints))
        found = (given.get(column) or _by_label(column) for column in table.columns)
        roles = _with_months_and_minutes([role for role in found if role])
        is_wind = any(
            role.meaning.quantity in (*FIELD, *PLASMA, *VELOCITY) and not role.meaning.needs_company
            for role in roles
        )
        self.all = [role for role in roles if is_wind or not role.meaning.needs_company]
        self.taken |= {role.column: "" for role in self.candidates("ignore")}

    def candidates(self, quantity: str, station: str = "") -> list[Role]:
        """The best first."""
        wanted = (quantity, station)
        found = (r for r in self.all if (r.meaning.quantity, r.meaning.station) == wanted)
        return sorted(found, key=_preference)

    def has(self, *quantities: str) -> bool:
        return any(map(self.candidates, quantities))

    def best(self, quantity: str, station: str = "") -> Role | None:
        if not (candidates := self.candidates(quantity, station)):
            return None
        first, *others = candidates
        for other in others:
            is_as_good = _preference(other) == _preference(first)
            if is_as_good and not first.column.load().equals(other.column.load()):
                if first.label == other.label:
                    raise FormatError(f"two columns are named {first.label}")
                raise FormatError(
                    f"both {first.label} and {other.label} could be {quantity}; "
                    f"choose with {first.flag(quantity)}"
                )
        return first

    def take(self, quantity: str, station: str = "", *, shown: bool = True) -> Role | None:
        role = self.best(quantity, station)
        if role:
            self.use(role, f"{station} {quantity}".strip() if shown else "")
        return role

    def use(self, role: Role, name: str = "") -> None:
        is_same = re.sub(r"[\W_]+", " ", role.label.lower()) == name.lower().replace("_", " ")
        self.taken[role.column] = name if is_same or not name else f"{name}={role.label}"

    def _given(self, hints: Hints) -> Iterator[tuple[Column, Role]]:
        for quantity, wanted in hints.columns:
            meaning = given_meaning(quantity)
            if column := self._find(wanted):
                self.hinted.add(wanted)
                own = _by_label(column) or Role(column, Meaning(""))
                frames = frames_in(column.label) or frames_in(column.description)
                unit = own.meaning.unit or unit_in(column.unit) or _bracketed_unit(column.label)
                meaning = replace(
                    meaning,
                    unit=meaning.unit or (unit if unit in SCALES.get(meaning.quantity, ()) else ""),
                    frame=meaning.frame or (frames.pop() if len(frames) == 1 else ""),
                )
                yield column, Role(column, meaning, quantity)

    def _find(self, wanted: str) -> Column | None:
        columns = self.table.columns
        for spelling in (str.strip, plain):
            for column in columns:
                if spelling(column.label) == spelling(wanted):
                    return column
        is_number = wanted.isascii() and wanted.isdecimal() and len(wanted) < 5
        if is_number and not self.table.has_fixed_columns and 0 < int(wanted) <= len(columns):
            return columns[int(wanted) - 1]
        return None


def given_meaning(quantity: str) -> Meaning:
    meaning = understand(quantity)
    if meaning is None:
        raise UsageError(
            f"--columns: {quantity!r:.40} is not a quantity like time, bx, by, bz, bt, density, "
            "speed, temperature, dst, kp, x, y, bz_gse or speed[m/s]"
        )
    return replace(meaning, rank=-1, needs_company=False)


def _by_label(column: Column) -> Role | None:
    meaning = understand(column.label)
    if meaning is None:
        return None
    unit, frames = unit_in(column.unit), frames_in(f"{column.unit} {column.description}")
    if unit and not meaning.unit and meaning.quantity in SCALES:
        if unit in SCALES[meaning.quantity]:
            meaning = replace(meaning, unit=unit, needs_company=False)
        elif meaning.quantity not in ("kp", "temperature") or meaning.needs_company:
            return None
    if not meaning.frame and len(frames) == 1:
        meaning = replace(meaning, frame=frames.pop())
    return Role(column, meaning)


def _bracketed_unit(label: str) -> str:
    return unit_in(" ".join(re.findall(r"[(\[].*", label)))


def _with_months_and_minutes(roles: list[Role]) -> list[Role]:
    """`MM` is the month before the hour's column, and the minute after it."""
    resolved, name = [], "month"
    for role in roles:
        if role.meaning.quantity == "hour":
            name = "minute"
        is_mm = role.meaning.quantity == "mm"
        resolved.append(Role(role.column, Meaning(name)) if is_mm else role)
    return resolved


def _preference(role: Role) -> tuple[bool, int, int]:
    meaning = role.meaning
    frame = _FRAME_ORDER.get(meaning.frame, 3) if meaning.quantity in ("bx", "by", "bz") else 0
    return meaning.rank >= 0, frame, meaning.rank
