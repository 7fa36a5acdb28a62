"""A table as observations, with an account of what each column was taken for."""

from dstcast.errors import FormatError
from dstcast.files.reading import Reading, some_of
from dstcast.files.source import Hints
from dstcast.files.tables import cadence, indices, origin
from dstcast.files.tables.ground import read_ground
from dstcast.files.tables.labels import looks_meaningful, understand
from dstcast.files.tables.roles import FIELD, PLASMA, Roles
from dstcast.files.tables.table import Column, Table
from dstcast.files.tables.timing import row_times_s
from dstcast.files.tables.wind import read_wind
from dstcast.observations import GFZ, KYOTO, Archive, Observations
from dstcast.times import HOUR_S, MINUTE_S

_MEASUREMENTS = (*FIELD, *PLASMA, "vx", "dst", "kp")
_MAGNETOMETER = ("x", "h")


def interpret(table: Table, hints: Hints, file_name: str, station: str | None = None) -> Reading:
    roles = Roles(table, hints)
    if not any(role.meaning.quantity in (*_MEASUREMENTS, *_MAGNETOMETER) for role in roles.all):
        raise FormatError(_why_nothing(roles))
    if not len(roles.all[0].column.load()):
        raise FormatError("there are no rows under the header")
    warnings = list(table.warnings)
    time_s = row_times_s(roles, hints.day_first, warnings)
    omni_fills = origin.has_omni_fills(roles)
    wind = read_wind(roles, time_s, hints, warnings)
    dst, vintages = indices.read_dst(roles, time_s, hints.day_first, warnings)
    kp = indices.read_kp(roles, time_s, warnings)
    ground = read_ground(roles, time_s, file_name, station, warnings)
    observations = Observations.of([*wind.series, (KYOTO, dst), (GFZ, kp), *ground])

    is_hourly = wind.step_s == HOUR_S
    at_earth = table.wind_at_earth if table.has_fixed_columns else hints.wind_at_earth
    if at_earth is None:
        at_earth = bool(wind.series) and origin.is_at_earth(
            roles, file_name, warnings, is_hourly=is_hourly, omni_fills=omni_fills
        )
    unused = [c for c in table.columns if c.label and c not in roles.taken]
    unused = [] if table.has_fixed_columns else unused
    if suspects := [column.label for column in unused if _is_worth_a_warning(column, roles)]:
        warnings.append(f"ignored {some_of(suspects)}; --columns QUANTITY=NAME reads a column")
    stations = [f"magnetometer {some_of([code for code, _ in ground])}"] if ground else []
    return Reading(
        table.format,
        Archive(observations, at_earth, HOUR_S if is_hourly else MINUTE_S, vintages),
        columns=(*filter(None, roles.taken.values()), *stations),
        step_s=cadence.usual_step_s(time_s),
        frame=wind.frame,
        timing_is_certain=table.wind_at_earth is True,
        unused=tuple(column.label for column in unused),
        warnings=tuple(dict.fromkeys(warnings)),
        hinted=frozenset(roles.hinted),
    )


def _is_worth_a_warning(column: Column, roles: Roles) -> bool:
    """Not for a second form of what was read, such as Bz in GSE beside Bz in GSM."""
    meaning = understand(column.label)
    if meaning is None:
        return looks_meaningful(column.label)
    read = {role.meaning.quantity for role in roles.all if role.column in roles.taken}
    if meaning.quantity in ("vx", "vy", "vz"):
        return "speed" not in read
    is_measurement = meaning.quantity in (*_MEASUREMENTS, "x", "y")
    return is_measurement and meaning.quantity not in read


def _why_nothing(roles: Roles) -> str:
    if roles.has("gic") or any(c.label.lower().startswith("gic") for c in roles.table.columns):
        return "it holds measured currents, which `dstcast train site` takes with --gic"
    labels = some_of([column.label for column in roles.table.columns if column.label])
    return (
        f"none of its columns ({labels}) is known as solar wind, Dst, Kp or a magnetometer; "
        "name them like --columns bz=NAME,speed=NAME"
    )
