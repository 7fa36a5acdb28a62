"""Dst and Kp in a table."""

import numpy as np

from dstcast.arrays import Floats, Ints, mean_by_bin
from dstcast.errors import FormatError
from dstcast.files.reading import describe_step
from dstcast.files.spreadsheet import parse_number
from dstcast.files.tables import cadence
from dstcast.files.tables.roles import Role, Roles
from dstcast.files.tables.table import Table, is_number
from dstcast.files.tables.timing import read_times, whole_seconds
from dstcast.files.tables.values import read_values, without_impossible
from dstcast.kp_scale import parse_kp, to_thirds
from dstcast.observations import STEP_S, Kind, Series
from dstcast.times import HOUR_S
from dstcast.vintages import Vintages

_HIGHEST_DST_NT = 150
"""Twice the highest hourly value on record."""


def read_dst(
    roles: Roles, time_s: Ints, day_first: bool | None, warnings: list[str]
) -> tuple[Series, Vintages | None]:
    role = roles.take("dst")
    if role is None:
        return Series.build(Kind.DST, []), None
    dst_nt = read_values(roles.table, role, warnings)
    _check_sign(role, dst_nt)
    dst_nt = without_impossible(role, dst_nt, "dst_nt", warnings)
    present = ~np.isnan(dst_nt)
    if seen := roles.take("seen"):
        seen_s, _ = read_times(roles.table, seen, day_first, warnings)
        vintages = Vintages.build(whole_seconds(roles.table, seen.column, seen_s), time_s, dst_nt)
        newest = vintages.newest()
        return Series.build(Kind.DST, newest.hour_s, dst_nt=newest.dst_nt), vintages
    step_s = cadence.measured_step_s(time_s, present, "Dst") or HOUR_S
    time_s, dst_nt = time_s[present], dst_nt[present]
    if step_s >= HOUR_S or len(np.unique(time_s // HOUR_S)) == len(time_s):
        hour_s = cadence.hour_starts_s(time_s)
        hour_s, values = cadence.without_repeats(hour_s, {"dst_nt": dst_nt}, warnings)
        return Series.build(Kind.DST, hour_s, **values), None
    return _hourly_means(role, time_s, dst_nt, step_s, warnings), None


def _check_sign(role: Role, dst_nt: Floats) -> None:
    too_high = np.unique(dst_nt[(dst_nt > _HIGHEST_DST_NT) & (dst_nt < 3000)])
    if len(too_high) >= 3 and not (dst_nt < -_HIGHEST_DST_NT).any():
        raise FormatError(
            f"column {role.label} rises to {too_high[-1]:g} nT, but storms make Dst negative; "
            f"change its sign, or leave it out with {role.flag('ignore')}"
        )


def _hourly_means(
    role: Role, time_s: Ints, dst_nt: Floats, step_s: int, warnings: list[str]
) -> Series:
    """An hour needs half of its samples, unless the table only repeats each hour's value."""
    hour_s, bins, counts = np.unique(
        time_s - time_s % HOUR_S, return_inverse=True, return_counts=True
    )
    mean_nt = mean_by_bin(bins, dst_nt, len(hour_s))
    if not np.allclose(mean_nt[bins], dst_nt):
        warnings.append(
            f"column {role.label} changes every {describe_step(step_s)}, unlike Kyoto's hourly "
            "Dst; the mean of each hour is used"
        )
        mean_nt[2 * counts * step_s < HOUR_S] = np.nan
    return Series.build(Kind.DST, hour_s, dst_nt=mean_nt)


def read_kp(roles: Roles, time_s: Ints, warnings: list[str]) -> Series:
    """No Dst forecast needs Kp, so a Kp that cannot be read is left out rather than refused."""
    try:
        role = roles.take("kp")
        return (
            _kp_series(roles.table, role, time_s, warnings) if role else Series.build(Kind.KP, [])
        )
    except FormatError as error:
        warnings.append(f"Kp is left out: {error}")
        roles.taken |= {role.column: "" for role in roles.candidates("kp")}
        return Series.build(Kind.KP, [])


def _kp_series(table: Table, role: Role, time_s: Ints, warnings: list[str]) -> Series:
    kp = _kp_values(table, role)
    for column in table.columns:
        # SWPC's forecast lists observed and predicted intervals together.
        if column.label == "observed" and not is_number(column.load()):
            kp[table.convert(column, column.load(), "predicted".__eq__) == 1] = np.nan
    time_s, kp = time_s[~np.isnan(kp)], kp[~np.isnan(kp)]
    step_s = STEP_S[Kind.KP]
    if len(time_s) > 3 and (np.diff(np.unique(time_s)) >= 8 * step_s).all():
        raise FormatError(f"column {role.label} is daily, and Kp is for three hours")
    start_s, first, bins = np.unique(
        time_s - time_s % step_s, return_index=True, return_inverse=True
    )
    if len(kp) and (kp[first][bins] != kp).mean() > 0.02:
        warnings.append(
            f"column {role.label} changes within Kp's three-hour intervals, as it would if it "
            "were interpolated or the times were not UTC; each interval's first value is used"
        )
    return Series.build(Kind.KP, start_s, kp=kp[first])


def _kp_values(table: Table, role: Role) -> Floats:
    """In exact thirds, from 4.67, 4.7, 5- or OMNI's 47."""

    def parse(text: str) -> float:
        try:
            return parse_number(text, table.decimal_mark)
        except FormatError:
            return parse_kp(text)

    cells = role.column.load()
    kp = (
        table.numbers(role.column) if is_number(cells) else table.convert(role.column, cells, parse)
    )
    kp[~((kp >= 0) & (kp <= 90)) | (kp == 9.9) | (kp == 9.99)] = np.nan
    different = set(np.unique(kp[~np.isnan(kp)]).tolist())
    are_codes = all(value % 10 in (0, 3, 7) for value in different)
    if role.meaning.unit or (are_codes and max(different, default=0) > 9):
        kp = kp / 10
    elif max(different, default=0) > 9.01:
        raise FormatError(f"column {role.label} reaches {max(different):g}, and Kp ends at 9")
    elif are_codes and len(different) > 1 and not role.given_as:
        raise FormatError(
            f"column {role.label} could hold Kp or ten times Kp; "
            f"give {role.flag('kp')} or {role.flag('kp[x10]')}"
        )
    return to_thirds(kp)
