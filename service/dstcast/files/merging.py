"""Several files as one archive. They merge by column, and a fill never erases a value."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dstcast.errors import UsageError
from dstcast.files.reading import WIND, Reading, some_of
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.vintages import Vintages


def merge(readings: list[tuple[str, Reading]], warn: Callable[[str, str], None]) -> Archive:
    """Where two files have a value the later wins. Beside minutes of wind, hours are left out.

    `readings` is emptied, so that years of minutes are not held twice.
    """
    step_s, at_earth = _timing(readings, warn)
    # Dst as it was first seen is an input. A plain file beside it is the truth to score against.
    readings.sort(key=lambda pair: pair[1].archive.dst_vintages is None)
    vintages = Vintages.join(reading.archive.dst_vintages for _, reading in readings)
    groups = _grouped([reading.archive for _, reading in readings], step_s)
    readings.clear()
    observations = Observations.of((key[1], _by_column(groups.pop(key))) for key in list(groups))
    if step_s == HOUR_S:
        observations = Observations.of((name, _with_magnitude(s)) for name, s in observations)
    merged = Archive(observations, at_earth, step_s, vintages)
    return merged if at_earth else as_minutes(merged)


def _timing(
    readings: list[tuple[str, Reading]], warn: Callable[[str, str], None]
) -> tuple[int, bool]:
    """The step of the wind that is used, and whether it is timed at Earth."""
    with_wind = [(name, reading.archive) for name, reading in readings if reading.has_wind]
    step_s = min((archive.wind_step_s for _, archive in with_wind), default=HOUR_S)
    places = {a.wind_at_earth: name for name, a in with_wind if a.wind_step_s == step_s}
    if len(places) > 1:
        raise UsageError(
            f"the wind of {places[True]} is timed at Earth and that of {places[False]} at L1; "
            "use one kind at a time, or say with --wind-at that they are alike"
        )
    if hourly := [name for name, archive in with_wind if archive.wind_step_s != step_s]:
        warn(some_of(hourly, 1, 4096), "hourly wind is not used, because other files have minutes")
    return step_s, next(iter(places), True)


def _grouped(archives: list[Archive], step_s: int) -> dict[tuple[Kind, str], list[Series]]:
    used = [
        (source, series)
        for archive in archives
        for source, series in archive.observations
        if series.kind not in WIND or archive.wind_step_s == step_s
    ]
    # Hourly wind is one record whatever its files call it, so that here too the later file wins.
    last_name = next((source for source, series in reversed(used) if series.kind in WIND), "")
    groups: dict[tuple[Kind, str], list[Series]] = {}
    for source, series in used:
        is_hourly_wind = series.kind in WIND and step_s == HOUR_S
        groups.setdefault((series.kind, last_name if is_hourly_wind else source), []).append(series)
    return groups


def _by_column(parts: list[Series]) -> Series:
    in_order = sorted(parts, key=lambda part: part.time_s[0])
    if all(a.time_s[-1] < b.time_s[0] for a, b in pairwise(in_order)):
        return Observations.of(("", part) for part in in_order).get(parts[0].kind, "")
    time_s = np.unique(np.concatenate([part.time_s for part in parts]))
    values = np.full((len(time_s), parts[0].values.shape[1]), np.nan)
    for part in parts:
        rows = time_s.searchsorted(part.time_s)
        new, old = part.values, values[rows]
        if part.kind is Kind.GROUND:
            # Two files may differ in baseline, so north and east must come from the same one.
            keeps_old = np.isnan(new).any(axis=1) & ~np.isnan(old).any(axis=1)
            new = np.where(keeps_old[:, None], np.nan, new)
        values[rows] = np.where(np.isnan(new), old, new)
    return Series(parts[0].kind, time_s, values)


def _with_magnitude(series: Series) -> Series:
    """The screen derives a missing |B| for minutes. Hours do not pass through it."""
    if series.kind is not Kind.FIELD or not np.isnan(series.column("bt_nt")).all():
        return series
    derived = Series(series.kind, series.time_s, series.values.copy())
    length_nt = np.sqrt(np.nansum(series.values[:, :3] ** 2, axis=1))
    derived.column("bt_nt")[:] = np.where(np.isnan(series.column("bz_nt")), np.nan, length_nt)
    return derived


def as_minutes(archive: Archive) -> Archive:
    """Repeat each hourly mean of the wind for the sixty minutes of its hour."""
    if archive.wind_step_s == MINUTE_S:
        return archive

    def spread(series: Series) -> Series:
        if series.kind not in WIND:
            return series
        time_s = (series.time_s[:, None] + np.arange(0, HOUR_S, MINUTE_S)).ravel()
        return Series(series.kind, time_s, series.values.repeat(60, axis=0))

    observations = Observations.of((name, spread(s)) for name, s in archive.observations)
    return replace(archive, observations=observations, wind_step_s=MINUTE_S)
