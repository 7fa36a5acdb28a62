"""Samples at any pace, brought to the minutes and hours that the models take."""

from collections.abc import Mapping

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, mean_by_bin
from dstcast.errors import FormatError
from dstcast.files.reading import describe_step
from dstcast.times import HOUR_S, MINUTE_S

Values = Mapping[str, Floats]


def usual_step_s(time_s: Ints) -> int | None:
    """The commonest step between different times; the shortest, of steps that are as common."""
    steps_s = np.diff(time_s)
    if (steps_s < 0).any():
        steps_s = np.diff(np.sort(time_s))
    sizes_s, counts = np.unique(steps_s[steps_s > 0], return_counts=True)
    return int(sizes_s[counts.argmax()]) if len(sizes_s) else None


def measured_step_s(time_s: Ints, measured: Bools, what: str) -> int | None:
    """The pace of the rows that have a value, for one table may hold minutes beside hours."""
    table_step_s = usual_step_s(time_s)
    step_s = table_step_s if measured.all() else usual_step_s(time_s[measured])
    if step_s is None or table_step_s is None:
        return table_step_s
    if step_s <= MINUTE_S:
        return step_s
    steps_s = np.diff(np.unique(time_s[measured])).astype(np.int64)
    is_slow = table_step_s > HOUR_S and len(steps_s) >= 3 and steps_s.min() > 1.5 * HOUR_S
    if is_slow and (steps_s == step_s).mean() > 0.5:
        raise FormatError(
            f"{what} comes every {describe_step(step_s)}, and hours or less are needed; "
            "if a column has the hour, name it with --columns hour=NAME"
        )
    off_hour_s = np.abs((steps_s + HOUR_S // 2) % HOUR_S - HOUR_S // 2)
    if step_s >= HOUR_S - MINUTE_S and (off_hour_s <= MINUTE_S).mean() > 0.5:
        return HOUR_S
    # A few scattered minutes are minutes with gaps, not a slow cadence.
    is_regular = len(steps_s) >= 2 and (steps_s % step_s == 0).mean() > 0.9
    return step_s if is_regular or step_s < 2 * MINUTE_S else min(table_step_s, MINUTE_S)


def any_present(values: Values) -> Bools:
    return np.asarray(np.logical_or.reduce([~np.isnan(column) for column in values.values()]))


def means(time_s: Ints, values: Values, step_s: int) -> tuple[Ints, dict[str, Floats]]:
    """The mean of each column over each step that has a row, under the step's start."""
    starts_s, bins = np.unique(time_s - time_s % step_s, return_inverse=True)
    return starts_s, {name: mean_by_bin(bins, v, len(starts_s)) for name, v in values.items()}


def without_repeats(
    time_s: Ints, values: Values, warnings: list[str]
) -> tuple[Ints, dict[str, Floats]]:
    """In order. Of rows with one time the last wins, column by column, but never with a fill."""
    if (np.diff(time_s) > 0).all():
        return time_s, dict(values)
    distinct_s, slots = np.unique(time_s, return_inverse=True)
    merged, differs = {}, np.zeros(len(distinct_s), dtype=bool)
    for name, column in values.items():
        rows = np.flatnonzero(~np.isnan(column))
        last = np.full(len(distinct_s), -1)
        np.maximum.at(last, slots[rows], rows)
        merged[name] = np.where(last >= 0, column[last], np.nan)
        differs[slots[rows][merged[name][slots[rows]] != column[rows]]] = True
    if differs.any():
        first = np.datetime_as_string(distinct_s[differs][0].astype("datetime64[s]"))
        warnings.append(
            f"{differs.sum():,} times have rows that disagree, first {first}Z; the last row is used"
        )
    return distinct_s, merged


def as_wind(
    time_s: Ints, values: Values, step_s: int, warnings: list[str]
) -> tuple[Ints, dict[str, Floats]]:
    """Hours stay hours. Faster samples are averaged over each minute, and slower ones repeated."""
    if step_s < MINUTE_S:
        return means(time_s, values, MINUTE_S)
    time_s = hour_starts_s(time_s) if step_s == HOUR_S else time_s
    time_s, values = without_repeats(time_s, values, warnings)
    minutes = step_s // MINUTE_S
    if step_s == HOUR_S or minutes == 1:
        return time_s, values
    if step_s % MINUTE_S == 0 and (time_s % step_s == step_s // 2).all():
        time_s = time_s - step_s // 2  # Stamped in the middle of their interval.
    spread_s = (time_s[:, None] + MINUTE_S * np.arange(minutes)).ravel()
    return spread_s, {name: column.repeat(minutes) for name, column in values.items()}


def hour_starts_s(time_s: Ints) -> Ints:
    """Among stamps on the hour, 01:59 is 02:00. Otherwise a stamp belongs to the hour it is in."""
    if 2 * (time_s % HOUR_S == 0).sum() >= len(time_s):
        time_s = time_s + MINUTE_S
    return time_s - time_s % HOUR_S
