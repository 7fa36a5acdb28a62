"""The solar wind in a table: in GSM, in our units, and by spacecraft."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import FormatError
from dstcast.files.source import Hints
from dstcast.files.swpc_json import spacecraft_names
from dstcast.files.tables import cadence
from dstcast.files.tables.frames import to_gsm
from dstcast.files.tables.labels import frames_in
from dstcast.files.tables.roles import FIELD, PLASMA, VELOCITY, Role, Roles
from dstcast.files.tables.table import distinct_texts
from dstcast.files.tables.values import read_values, without_impossible
from dstcast.observations import COLUMNS, MEASURED, POSSIBLE, PROVIDER_FLAG, Kind, Series
from dstcast.times import HOUR_S, MINUTE_S

_STATUS = {Kind.FIELD: "mag_status", Kind.PLASMA: "plasma_status"}
_FEWEST_TO_JUDGE = 5
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class TableWind:
    series: list[tuple[str, Series]]
    step_s: int
    frame: str


def read_wind(roles: Roles, time_s: Ints, hints: Hints, warnings: list[str]) -> TableWind:
    field, frame = _field(roles, time_s, hints, warnings)
    plasma = _plasma(roles, warnings)
    if not field and not plasma:
        return TableWind([], MINUTE_S, "")
    measured = cadence.any_present(field | plasma)
    crafts = list(_spacecraft(roles))
    steps_s = (
        cadence.measured_step_s(time_s[rows], measured[rows], "the wind") for _, rows in crafts
    )
    step_s = min(filter(None, steps_s), default=MINUTE_S)
    marks = _marks(roles)
    found = []
    for kind, names, values in ((Kind.FIELD, FIELD, field), (Kind.PLASMA, PLASMA, plasma)):
        if not values:
            continue
        if status := roles.take(_STATUS[kind]):
            is_bad = roles.table.numbers(status.column) > 0
            for column in values.values():
                column[is_bad] = np.nan
        ours = dict(zip(names, MEASURED[kind], strict=True))
        for craft, rows in crafts:
            columns = {ours.get(name, name): v[rows] for name, v in (values | marks).items()}
            at_s, columns = cadence.as_wind(time_s[rows], columns, step_s, warnings)
            found.append((craft, _series(kind, at_s, columns)))
            del columns
        values.clear()
    found += _positions(roles, time_s, crafts)
    return TableWind(found, step_s, frame)


def _series(kind: Kind, time_s: Ints, columns: dict[str, Floats]) -> Series:
    """`Series.build` makes three copies, so years of minutes are given to it a block at a time."""
    edges = np.searchsorted(time_s, time_s[::_ROWS_AT_ONCE] // MINUTE_S * MINUTE_S).tolist()
    if len(edges) < 2 or (np.diff(time_s) < 0).any():
        edges = [0]
    kept_s, values, count = np.empty_like(time_s), np.empty((len(time_s), len(COLUMNS[kind]))), 0
    for first, last in pairwise([*edges, len(time_s)]):
        block = {name: column[first:last] for name, column in columns.items()}
        active = np.round(block.pop("active", 1))
        part = Series.build(kind, time_s[first:last], active=active, **block)
        kept_s[count : count + len(part)] = part.time_s
        values[count : count + len(part)] = part.values
        count += len(part)
    return Series(kind, kept_s[:count], values[:count])


def _field(
    roles: Roles, time_s: Ints, hints: Hints, warnings: list[str]
) -> tuple[dict[str, Floats], str]:
    chosen = {name: role for name in FIELD if (role := roles.take(name))}
    field = {name: _read(roles, role, warnings) for name, role in chosen.items()}
    if not field.keys() & {"by", "bz"}:
        return field, ""
    vector = [field[name] for name in FIELD[:3] if name in field]
    if len(vector) == 3:
        # An instrument that is off writes zeros. A real field is never nought.
        is_off = ~np.logical_or.reduce([component != 0 for component in vector])
        for column in field.values():
            column[is_off] = np.nan
    if "bt" in field:
        field["bt"][field["bt"] == 0] = np.nan
        _check_magnitude(chosen["bt"], field["bt"], vector)

    across = [chosen[name] for name in ("by", "bz") if name in chosen]
    frames = [role.meaning.frame or _unstated_frame(roles, across, hints) for role in across]
    if other := next((f for f in frames if f not in ("gsm", "gse", "")), None):
        raise FormatError(f"the field is in {other.upper()}, and GSM or GSE is needed")
    if "gse" not in frames:
        return field, "GSM" if all(frames) else "frame not stated, taken as GSM (see --frame)"
    if len(across) < 2:
        raise FormatError(
            f"column {across[0].label} is in GSE, and turning it into GSM takes both By and Bz; "
            f"to use it unturned give {across[0].flag(across[0].meaning.quantity + '_gsm')}"
        )
    step_s = cadence.usual_step_s(time_s) or 0
    middle_s = time_s - time_s % HOUR_S + HOUR_S // 2 if step_s == HOUR_S else time_s
    field["by"], field["bz"] = to_gsm(middle_s, field["by"], field["bz"], *frames)
    return field, "GSE, turned into GSM"


def _unstated_frame(roles: Roles, across: list[Role], hints: Hints) -> str:
    if hints.frame:
        return hints.frame
    if beside := next((role.meaning.frame for role in across if role.meaning.frame), None):
        return beside
    named = frames_in(" ".join(filter(_may_be_of_the_field, re.split(r"[\n;]", roles.table.title))))
    if len(named) > 1:
        raise FormatError(
            f"the title names {' and '.join(sorted(named)).upper()}, and the columns no frame; "
            "give --frame gsm or --frame gse"
        )
    return named.pop() if named else ""


def _may_be_of_the_field(line: str) -> bool:
    is_of_other = re.search(r"(?i)position|orbit|location|velocit|speed", line)
    return not is_of_other or re.search(r"(?i)field|imf|\bb[xyz]?\b", line) is not None


def _check_magnitude(role: Role, bt_nt: Floats, vector: list[Floats]) -> None:
    """A mean of lengths is at least the length of the mean, and seldom three times as much."""
    every = len(bt_nt) // 100_000 + 1
    length_nt = np.sqrt(sum(component[::every] ** 2 for component in vector))
    both = ~np.isnan(length_nt + bt_nt[::every])
    bt_nt, length_nt = bt_nt[::every][both], length_nt[both]
    if len(bt_nt) < _FEWEST_TO_JUDGE:
        return
    too_short = (length_nt > 1.1 * bt_nt + 0.5).mean() > 0.5
    too_long = len(vector) == 3 and (bt_nt > 6 * length_nt + 5).mean() > 0.5
    if too_short or too_long:
        raise FormatError(
            f"column {role.label} is near {np.median(bt_nt):.3g} nT where the components make "
            f"{np.median(length_nt):.3g}, so it is not their |B|; name the right columns with "
            f"--columns, or leave it out with {role.flag('ignore')}"
        )


def _plasma(roles: Roles, warnings: list[str]) -> dict[str, Floats]:
    plasma = {name: _read(roles, role, warnings) for name in PLASMA if (role := roles.take(name))}
    if "speed" not in plasma and roles.has("vx"):
        parts = [role for name in VELOCITY if (role := roles.take(name))]
        along, *across = (read_values(roles.table, role, warnings) for role in parts)
        squares = (np.where(np.abs(part) < 1000, part, 0) ** 2 for part in across)
        speed_km_s = np.sqrt(along**2 + sum(squares))
        plasma["speed"] = without_impossible(parts[0], speed_km_s, "speed_km_s", warnings)
    return plasma


def _read(roles: Roles, role: Role, warnings: list[str]) -> Floats:
    quantity = role.meaning.quantity
    values = read_values(roles.table, role, warnings)
    role.column.release()
    if quantity == "speed":
        low, high = POSSIBLE["speed_km_s"]
        if ((-values > low) & (-values < high)).sum() > (values > low).sum():
            warnings.append(f"column {role.label} is negative, as Vx is; its size is the speed")
            values = -values
    ours = next(name for name in POSSIBLE if name.startswith(f"{quantity}_"))
    return without_impossible(role, values, ours, warnings)


def _spacecraft(roles: Roles) -> Iterator[tuple[str, Bools | slice]]:
    # SWPC's products name the spacecraft under `source`. Elsewhere that word means anything.
    role = roles.take("spacecraft") or (roles.take("source") if roles.has("active") else None)
    if role is None:
        yield roles.table.spacecraft, slice(None)
        return
    texts, codes = distinct_texts(role.column.load())
    names = np.array(spacecraft_names(list(texts)))
    for name in np.unique(names):
        yield str(name), (names == name)[codes]


def _marks(roles: Roles) -> dict[str, Floats]:
    table, marks = roles.table, {}
    if roles.has("spacecraft", "source") and (role := roles.take("active")):
        is_yes = re.compile(r"(?i)true|1|1\.0|yes").fullmatch
        marks["active"] = table.convert(role.column, role.column.load(), lambda t: bool(is_yes(t)))
    if role := roles.take("overall_quality"):
        marks[PROVIDER_FLAG] = table.numbers(role.column)
    return marks


def _positions(
    roles: Roles, time_s: Ints, crafts: list[tuple[str, Bools | slice]]
) -> list[tuple[str, Series]]:
    for role in roles.candidates("position")[:1]:
        x_km = roles.table.numbers(role.column)
        found = [(n, Series.build(Kind.POSITION, time_s[r], x_km=x_km[r])) for n, r in crafts]
        if any(len(series) for _, series in found):
            roles.use(role, "position")
            return found
    return []
