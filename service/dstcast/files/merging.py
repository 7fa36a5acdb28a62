"""Several files as one archive. They merge by column, and a fill never erases a value."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dstcast.errors import UsageError
from dstcast.files.reading import WIND, Reading
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.vintages import Vintages


def merge(readings: Sequence[tuple[str, Reading]], warn: Callable[[str, str], None]) -> Archive:
    """Where two files have a value the later wins. Beside minutes of wind, hours are left out."""
    with_wind = [(name, reading.archive) for name, reading in readings if reading.has_wind]
    step_s = min((archive.wind_step_s for _, archive in with_wind), default=HOUR_S)
    places = {a.wind_at_earth: name for name, a in with_wind if a.wind_step_s == step_s}
    if len(places) > 1:
        raise UsageError(
            f"the wind of {places[True]} is timed at Earth and that of {places[False]} at L1; "
            "use one kind at a time, or say with --wind-at that they are alike"
        )
    for name, archive in with_wind:
        if archive.wind_step_s != step_s:
            warn(name, "its hourly wind is not used, because other files have minutes")
    # Dst as it was first seen is an input. A plain file beside it is the truth to score against.
    archives = sorted((r.archive for _, r in readings), key=lambda a: a.dst_vintages is None)
    groups: dict[tuple[Kind, str], list[Series]] = {}
    for archive in archives:
        for source, series in archive.observations:
            if series.kind not in WIND or archive.wind_step_s == step_s:
                groups.setdefault((series.kind, source), []).append(series)
    if step_s == HOUR_S:
        groups = _as_one_source(groups, archives)
    observations = Observations.of((name, _by_column(parts)) for (_, name), parts in groups.items())
    if step_s == HOUR_S:
        observations = Observations.of((name, _with_magnitude(s)) for name, s in observations)
    vintages = Vintages.join(archive.dst_vintages for archive in archives)
    merged = Archive(observations, next(iter(places), True), step_s, vintages)
    return merged if merged.wind_at_earth else as_minutes(merged)


def _as_one_source(
    groups: dict[tuple[Kind, str], list[Series]], archives: list[Archive]
) -> dict[tuple[Kind, str], list[Series]]:
    """Hourly wind is one record whatever its files call it, so here too the later file wins."""
    wind = [pair for archive in archives for pair in archive.observations.only(*WIND)]
    joined = {key: parts for key, parts in groups.items() if key[0] not in WIND}
    for _, series in wind:
        joined.setdefault((series.kind, wind[-1][0]), []).append(series)
    return joined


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
