"""Dst and the wind as they were known at one time, screened as the models' inputs are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Floats, mean_by_bin
from dstcast.observations import STALE_AFTER_S, Archive, Kind, Observations
from dstcast.solarwind.dst_screen import LOOK_BACK_H
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.propagate import propagate
from dstcast.store.observations import read_observations
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to
from dstcast.web.present import storm_level

_LEAD_IN_S = 5 * HOUR_S
"""Covers the longest travel time, and the two hours that screening looks back."""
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


def read_known(connection: sa.Connection, dst_s: int, wind_s: int, as_of_s: int) -> Observations:
    """Enough to show Dst from `dst_s` and the wind from `wind_s`."""
    end_s = as_of_s + 1
    known = read_observations(connection, Kind.DST, dst_s - LOOK_BACK_H * HOUR_S, end_s, as_of_s)
    # A revised minute keeps only the time of its revision, so the wind is cut by its own times.
    for kind in (Kind.FIELD, Kind.PLASMA):
        known |= read_observations(connection, kind, wind_s - _LEAD_IN_S, end_s)
    return known | read_observations(connection, Kind.POSITION, wind_s - 7 * DAY_S, end_s)


def observed_dst(archive: Archive, first_hour_s: int, as_of_s: int) -> ObservedDst:
    hours = (as_of_s - first_hour_s) // HOUR_S + 1
    raw_nt, part_hour = archive.observations.dst.on_grid(first_hour_s, hours).T
    trusted_nt = build_inputs(archive, first_hour_s, hours, latency_s=0).dst_nt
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


def wind_at_earth(archive: Archive, start_s: int, as_of_s: int) -> dict[str, Any]:
    """Means in arrival time. Those after `as_of_s` are of wind that is still in transit."""
    step_s = MINUTE_S * max(2, (as_of_s - start_s) // (MINUTE_S * _MOST_WIND_POINTS))
    first_s = floor_to(start_s, step_s)
    steps = (as_of_s + _LONGEST_TRAVEL_S - first_s) // step_s
    minutes = merge_spacecraft(archive.observations, first_s - _LONGEST_TRAVEL_S, as_of_s + 1)
    arrivals = propagate(minutes)
    means = {}
    for names, travel_s in (
        (("bz_nt", "bt_nt"), arrivals.field_travel_s),
        (("speed_km_s", "density_cm3"), arrivals.plasma_travel_s),
    ):
        arrival_s = minutes.time_s + (0 if archive.wind_at_earth else travel_s.astype(np.int64))
        bins = (arrival_s - first_s) // step_s
        inside = (bins >= 0) & (bins < steps)
        for name in names:
            means[name] = mean_by_bin(bins[inside], getattr(minutes.wind, name)[inside], steps)
    return {
        "first_s": first_s,
        "step_s": step_s,
        **{name: rounded(values) for name, values in means.items()},
    }
