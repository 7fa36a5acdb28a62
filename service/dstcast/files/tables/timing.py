"""Each row's time: from a column of stamps, a count since some epoch, or the parts of a date."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import FormatError, UsageError
from dstcast.files.tables import stamps
from dstcast.files.tables.labels import TIME_PARTS, Meaning
from dstcast.files.tables.roles import Role, Roles
from dstcast.files.tables.table import Column, Table, as_text, is_number, to_numpy
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso

_EARLIEST_S, _LATEST_S = parse_iso("1800-01-01"), parse_iso("2200-01-01")
_ROUNDING_S = 5
"""A spreadsheet's day with four decimals is this far off at most."""
_UNITS_S = {"day": DAY_S, "hour": HOUR_S, "minute": MINUTE_S, "second": 1.0}
_UNITS_S |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_UNIX_EPOCH_DAY = {"mjd": 40587.0, "jd": 2440587.5, "excel": 25569.0}
_PART_RANGES = {"month": (1, 12), "day": (1, 31), "doy": (1, 366.99999), "year": (0, 2199)}
_PART_RANGES |= {"hour": (0, 24), "hour_ending": (1, 24), "hhmm": (0, 2400)}
_PART_RANGES |= {"minute": (0, 59.9999), "second": (0, 60.9999)}
_OFFSET = re.compile(r"(?i)(?:utc?|gmt|\[) ?([-+−]\d\d?(?::?\d\d)?)(?![\d:.])")
_OTHER_ZONE = re.compile(
    r"(?<![A-Za-z])(?:(?i:[cew]es?t|[ecmp][sd]t|[bijk]st|a[ecwk][sd]t|nz[sd]t|mes?z|msk|sast|brt)|LT|"
    r"(?i:(?<!magnetic )local|eastern|central|pacific|mountain)|"
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/\w+)(?![A-Za-z])"
)
_TITLE_ON_ZONE = re.compile(r"(?im)^.*(time ?zone|local time|\btimes?\b *(are|is|in|:)).*$")


def row_times_s(roles: Roles, day_first: bool | None, warnings: list[str]) -> Ints:
    table = roles.table
    candidates = roles.candidates("time") or _unlabelled_dates(roles)
    clocks = [role for role in candidates if _holds_clocks(role.column)]
    dated = [role for role in candidates if role not in clocks]
    if len(dated) > 1 and is_number(dated[0].column.load()) and _is_small(table, dated[0].column):
        clocks, dated = [dated[0]], dated[1:]
    by_parts = roles.has("year") and (not dated or _is_small(table, dated[0].column))
    if by_parts and not any(role.given_as for role in dated):
        main, time_s = _dates_from_parts(roles)
        zoned = np.zeros(len(time_s), dtype=bool)
    elif dated:
        main = _choose(dated)
        roles.use(main, "time")
        time_s, zoned = read_times(table, main, day_first, warnings)
    else:
        raise FormatError("no column gives the date; name it with --columns time=NAME")
    parts = [main]
    if not (time_s % DAY_S).any():
        clock_s, parts_zoned, used = _times_of_day(roles, clocks)
        time_s, zoned, parts = time_s + clock_s, zoned | parts_zoned, [*parts, *used]
    for role in roles.all:
        if role.meaning.quantity in ("time", *TIME_PARTS):
            roles.taken.setdefault(role.column, "")
    if not zoned.all():
        time_s = np.where(zoned, time_s, _to_utc(table, parts, time_s))
    return whole_seconds(table, main.column, time_s)


def read_times(
    table: Table, role: Role, day_first: bool | None, warnings: list[str]
) -> tuple[Floats, Bools]:
    """Unix seconds, and which of them are known to be in UTC."""
    column = role.column
    said = f"{role.given_as} {column.label} {column.unit}".lower()
    first = _first_text(column)
    is_count = is_number(column.load()) or re.fullmatch(r"[\d.,]+(e\+?\d+)?", first, re.I)
    is_compact = re.fullmatch(r"(19|20)\d\d([01]\d[0-3]\d(\d\d){0,3}|[0-3]\d\d)", first)
    if is_count and not stamps.looks_like_date(first):
        if not is_compact or re.search("since|unix", said):
            return _from_count(table, role, said, warnings)
        if is_number(column.load()):
            column = Column.of(column.label, column.load().cast(pa.int64()))
    if layout := re.search(r"(dd)[-/.]mm[-/.]yy|mm[-/.]dd[-/.]yy", said):
        day_first = bool(layout[1])
    elif table.day_first is not None and day_first is None:
        day_first = table.day_first
    return stamps.parse_stamps(table, column, day_first)


def texts_to_times_s(
    label: str, texts: list[str], row_numbers: list[int], day_first: bool | None
) -> Ints:
    column = Column.of(label, pa.array(texts, pa.string()))
    table = Table("", [column], row_number=row_numbers.__getitem__)
    return whole_seconds(table, column, stamps.parse_stamps(table, column, day_first)[0])


def whole_seconds(table: Table, column: Column, time_s: Floats) -> Ints:
    """Undoes a spreadsheet's rounding, by which 02:00 comes back as 01:59:59.999997."""
    possible = (time_s >= _EARLIEST_S) & (time_s < _LATEST_S)
    if not possible.all():
        table.refuse(column, int(possible.argmin()), stamps.NOT_A_TIME)
    whole_s = np.floor(time_s + 0.01).astype(np.int64)
    off_s = (whole_s + MINUTE_S // 2) % MINUTE_S - MINUTE_S // 2
    # Stamps that are all a second short mark the ends of their intervals, and are left there.
    is_rounded = len(off_s) > 1 and -_ROUNDING_S <= off_s.min() < 0 <= off_s.max() <= _ROUNDING_S
    return whole_s - off_s if is_rounded and np.ptp(whole_s) > 2 * _ROUNDING_S else whole_s


def _first_text(column: Column) -> str:
    cells = column.load().slice(0, 1)
    if pa.types.is_floating(cells.type) and len(cells):
        return f"{cells[0].as_py() or 0:.6f}".rstrip("0").rstrip(".")
    return "".join(as_text(cells).to_pylist()) if not pa.types.is_nested(cells.type) else ""


def _holds_clocks(column: Column) -> bool:
    return stamps.looks_like_clock(_first_text(column))


def _is_small(table: Table, column: Column) -> bool:
    """Whether the column holds numbers that are too small to be dates, like hours of the day."""
    return is_number(column.load()) and not (table.numbers(column) > 2400).any()


def _unlabelled_dates(roles: Roles) -> list[Role]:
    """Dates are plain to see under any label, or under none, as pandas writes its index."""
    if roles.has("year"):
        return []
    understood = {role.column for role in roles.all}
    return [
        Role(column, Meaning("time"))
        for number, column in enumerate(roles.table.columns)
        if (number < 4 or column.label.startswith("__index_level_"))
        and column not in understood
        and (stamps.looks_like_date(_first_text(column)) or _holds_clocks(column))
    ]


def _choose(dated: list[Role]) -> Role:
    first, *others = dated
    for other in others:
        is_as_good = other.meaning.rank == first.meaning.rank
        if is_as_good and not first.column.load().equals(other.column.load()):
            in_utc = [r for r in dated if re.search(r"(?i)utc?\b(?! ?[-+])", r.label)]
            if in_utc:
                return in_utc[0]
            raise FormatError(
                f"both {first.label} and {other.label} could be the time; "
                f"choose with {first.flag('time')}"
            )
    return first


def _from_count(table: Table, role: Role, said: str, warnings: list[str]) -> tuple[Floats, Bools]:
    count = table.numbers(role.column)
    count[~(np.abs(count) < 1e20)] = np.nan
    in_utc = np.ones(len(count), dtype=bool)
    since = re.search(rf"({'|'.join(_UNITS_S)})s?[ _]since[ _](\d[^)\]]*)", said)
    if since:
        epoch = Column.of(role.label, pa.array([since[2].upper().replace(" 0:0:0", "")]))
        return count * _UNITS_S[since[1]] + stamps.parse_stamps(table, epoch, None)[0], in_utc
    if named := re.search(r"(?<![a-z])(mjd|jd|excel)(?![a-z])", said):
        time_s = np.round((count - _UNIX_EPOCH_DAY[named[1]]) * DAY_S)
        return time_s, in_utc & (named[1] != "excel")
    typical = np.median(np.nan_to_num(count))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 < typical / per_second < 4e9:
            return count / per_second, in_utc
    # As modified Julian days, these would lie before any spacecraft watched the wind from L1.
    if 30_000 < typical < 49_700:
        warnings.append(
            f"column {role.label} is taken for a spreadsheet's day numbers; "
            f"if they are modified Julian days, give {role.flag('time[mjd]')}"
        )
        return np.round((count - _UNIX_EPOCH_DAY["excel"]) * DAY_S), ~in_utc
    table.refuse(
        role.column,
        0,
        f"counts from no known epoch; give it, like {role.flag('time[seconds since 2000-01-01]')} "
        "or time[mjd]",
    )


def _part(roles: Roles, name: str, limits_of: str = "") -> tuple[Role, Floats] | None:
    role = roles.take(name)
    if role is None:
        return None
    values = roles.table.numbers(role.column)
    low, high = _PART_RANGES[limits_of or name]
    valid = (values >= low) & (values <= high)
    if name in ("year", "month"):
        valid[valid] = values[valid] % 1 == 0
    if not valid.all():
        roles.table.refuse(role.column, int(valid.argmin()), f"is no {limits_of or name}")
    return role, values


def _dates_from_parts(roles: Roles) -> tuple[Role, Floats]:
    year = _part(roles, "year")
    month = _part(roles, "month") if roles.has("day") else None
    day = _part(roles, "day") if month else _part(roles, "doy") or _part(roles, "day", "doy")
    if year is None or day is None:
        raise FormatError("there is a year but no day; name it with --columns doy=NAME")
    months = 12 * (stamps.full_year(year[1]) - 1970) + (month[1] - 1 if month else 0)
    start = months.astype(np.int64).astype("datetime64[M]")
    start_s, end_s = (
        edge.astype("datetime64[s]").astype(np.int64)
        for edge in (start, start + (1 if month else 12))
    )
    time_s = start_s + np.round((day[1] - 1) * DAY_S)
    if (time_s >= end_s).any():
        roles.table.refuse(day[0].column, int((time_s >= end_s).argmax()), "is no such day")
    return year[0], time_s


def _times_of_day(
    roles: Roles, clocks: list[Role]
) -> tuple[Floats | int, Bools | bool, list[Role]]:
    table = roles.table
    clocks = clocks or [role for role in roles.candidates("hour") if _holds_clocks(role.column)]
    if clocks:
        roles.use(clocks[0], "time of day")
        if is_number(clocks[0].column.load()):
            raise FormatError(
                f"column {clocks[0].label} could count hours or be like 1730; "
                f"give {clocks[0].flag('hour')}, or hhmm"
            )
        return *stamps.parse_clocks(table, clocks[0].column), clocks[:1]
    if ending := _part(roles, "hour_ending"):
        return (ending[1] - 1) * HOUR_S, False, [ending[0]]
    if packed := _part(roles, "hhmm"):
        return packed[1] // 100 * HOUR_S + packed[1] % 100 * MINUTE_S, False, [packed[0]]
    if not (hours := _part(roles, "hour")):
        return 0, False, []
    role, hour = hours
    if hour[0] == hour.min() == 1 and hour.max() == 24 and not role.given_as:
        raise FormatError(
            f"the hours run from 1 to 24; give {role.flag('hour_ending')} if 1 is 00:00 to 01:00, "
            f"as Kyoto counts, or {role.flag('hour')} if it starts at 01:00"
        )
    clock_s = np.round(hour * HOUR_S)
    if minutes := _part(roles, "minute"):
        clock_s += np.round(minutes[1] * MINUTE_S)
    if seconds := _part(roles, "second"):
        clock_s += np.minimum(seconds[1], 59.9)
    return clock_s, False, [role]


def _to_utc(table: Table, parts: list[Role], time_s: Floats) -> Floats:
    """Stamps without a zone are UTC, unless `--columns`, their label or the title says more."""
    for role in parts:
        if place := re.search(r"\[(\w+/[\w/+-]+)\]", role.given_as):
            return _from_local(table, role, time_s, place[1])
    labels = [f"{role.column.label} {role.column.unit}" for role in parts]
    on_zone = [found[0] for found in _TITLE_ON_ZONE.finditer(table.title)]
    for text in (*(role.given_as for role in parts), *labels, *on_zone):
        if offset := _OFFSET.search(text):
            return time_s - stamps.offset_s(offset[1].replace("−", "-"))
        if re.search(r"(?i)(?<![a-z])(utc?|gmt|universal)(?![a-z])", text):
            return time_s
        if local := _OTHER_ZONE.search(text):
            flag = parts[0].flag(parts[0].meaning.quantity + "[Europe/Oslo]")
            raise FormatError(
                f"the times are said to be in {local[0]:.30} time; give their zone, like {flag}, "
                "[+02:00] or [UTC]"
            )
    return time_s


def _from_local(table: Table, role: Role, time_s: Floats, place: str) -> Floats:
    try:
        ZoneInfo(place)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"--columns: there is no time zone {place:.40}") from None
    local = pa.array(whole_seconds(table, role.column, time_s), pa.timestamp("s"))
    first, second = (
        to_numpy(
            pc.assume_timezone(local, place, ambiguous=which, nonexistent="latest").cast("int64")
        )
        for which in ("earliest", "latest")
    )
    # When the clocks go back an hour comes twice. A stamp that is not the newest yet is the second.
    repeated = np.concatenate([[False], time_s[1:] <= np.maximum.accumulate(time_s)[:-1]])
    return np.where(repeated, second, first).astype(float)
