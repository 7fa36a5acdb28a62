"""Dst and the wind as they were known at one time, for the charts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Floats, mean_by_bin
from dstcast.observations import STALE_AFTER_S, Kind, Observations
from dstcast.solarwind.merge import LOOK_BACK_S, OVERLAP_S, merge_spacecraft
from dstcast.store.health import picture_of
from dstcast.store.observations import read_observations
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, MINUTE_S, floor_to
from dstcast.web.present import storm_level

_LONGEST_TRAVEL_S = 3 * HOUR_S
_MOST_WIND_POINTS = 500


@dataclass(frozen=True)
class PresentDst:
    hour_s: int
    dst_nt: float
    level: str
    change_nt: float | None
    """Since the hour before."""
    part_hour: bool
    stale: bool


@dataclass(frozen=True)
class ObservedDst:
    """Consecutive hours up to the one in progress, with NaN for none."""

    first_hour_s: int
    trusted_nt: Floats
    rejected_nt: Floats
    present: PresentDst | None


def rounded(values: Floats, decimals: int = 1) -> list[float]:
    return list(values.round(decimals).tolist())


def read_observed_dst(
    connection: sa.Connection, cycle: Row | None, first_hour_s: int, as_of_s: int
) -> ObservedDst:
    """What the cycle knew, split by what its screen made of it."""
    hours = (as_of_s - first_hour_s) // HOUR_S + 1
    seen_by_s = cycle["issued_at"] if cycle else as_of_s
    dst = read_observations(connection, Kind.DST, first_hour_s, as_of_s + 1, seen_by_s).dst
    raw_nt, part_hour = dst.on_grid(first_hour_s, hours).T
    picture = picture_of(cycle)
    rejected_s = picture.rejected_dst_s if picture else []
    is_rejected = np.isin(first_hour_s + HOUR_S * np.arange(hours), rejected_s)
    trusted_nt = np.where(is_rejected, np.nan, raw_nt)
    present = None
    if len(known := np.flatnonzero(~np.isnan(trusted_nt))):
        newest = int(known[-1])
        hour_s, dst_nt = first_hour_s + newest * HOUR_S, float(trusted_nt[newest])
        present = PresentDst(
            hour_s,
            dst_nt,
            storm_level(dst_nt),
            dst_nt - float(trusted_nt[newest - 1]) if newest - 1 in known else None,
            bool(part_hour[newest] == 1 and np.isnan(raw_nt[newest + 1 :]).all()),
            as_of_s - hour_s > STALE_AFTER_S[Kind.DST],
        )
    rejected_nt = np.where(np.isnan(trusted_nt), raw_nt, np.nan)
    return ObservedDst(first_hour_s, trusted_nt, rejected_nt, present)


def _read_wind(connection: sa.Connection, start_s: int, end_s: int) -> Observations:
    """A revised minute keeps only the time of its revision, so it is cut by its own times."""
    known = read_observations(connection, Kind.POSITION, start_s - OVERLAP_S, end_s)
    for kind in (Kind.FIELD, Kind.PLASMA):
        known |= read_observations(connection, kind, start_s - LOOK_BACK_S, end_s)
    return known


def read_wind_at_earth(
    connection: sa.Connection, start_s: int, as_of_s: int, *, timed_at_earth: bool
) -> dict[str, Any]:
    """Means in arrival time. Those after `as_of_s` are of wind that is still in transit."""
    step_s = MINUTE_S * max(2, (as_of_s - start_s) // (MINUTE_S * _MOST_WIND_POINTS))
    first_s = floor_to(start_s, step_s)
    steps = (as_of_s + _LONGEST_TRAVEL_S - first_s) // step_s
    # Screened minutes are not stored, so they are made again by the cycle's own screen.
    span_s = first_s - _LONGEST_TRAVEL_S, as_of_s + 1
    minutes = merge_spacecraft(_read_wind(connection, *span_s), *span_s, np.array([as_of_s]))
    arrivals = minutes.arrivals
    means = {}
    for names, travel_s in (
        (("bz_nt", "bt_nt"), arrivals.field_travel_s),
        (("speed_km_s", "density_cm3"), arrivals.plasma_travel_s),
    ):
        arrival_s = minutes.time_s + (0 if timed_at_earth else travel_s.astype(np.int64))
        bins = (arrival_s - first_s) // step_s
        inside = (bins >= 0) & (bins < steps)
        for name in names:
            means[name] = mean_by_bin(bins[inside], getattr(minutes.measured, name)[inside], steps)
    return {
        "first_s": first_s,
        "step_s": step_s,
        **{name: rounded(values) for name, values in means.items()},
    }
