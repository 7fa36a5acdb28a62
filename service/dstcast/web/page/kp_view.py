"""Kp against time, ours beside SWPC's, and Geospace's Dst for the Dst chart."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import fmean
from typing import Any

import sqlalchemy as sa

from dstcast.days_ahead import DaysAhead
from dstcast.kp.columns import MODEL
from dstcast.kp.observed import observed_kp
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import Kind
from dstcast.relayed import Product
from dstcast.store.kp import KP_FORECASTS
from dstcast.store.observations import read_observations
from dstcast.store.relayed import read_path
from dstcast.times import DAY_S, HOUR_S, floor_to, parse_iso

_AHEAD_S = 3 * DAY_S
_FEWEST_MINUTES = 15


def read_kp_view(
    connection: sa.Connection, start_s: int, as_of_s: int, ahead: DaysAhead
) -> dict[str, Any]:
    """Each list has one value, or None, for each three hours from `start_s`."""
    starts_s = range(floor_to(start_s, KP_INTERVAL_S), as_of_s + _AHEAD_S, KP_INTERVAL_S)
    seen = observed_kp(read_observations(connection, Kind.KP, starts_s[0], as_of_s + 1, as_of_s))
    listing = KP_FORECASTS.listing(model=MODEL, horizon=1, preliminary=False)
    earlier: dict[int, float] = {}
    for row in listing.each(connection, starts_s[0], as_of_s + 1):
        earlier.setdefault(row["valid_at"], row["kp"])
    tracks: dict[str, Mapping[int, float]] = {
        "observed": dict(zip(seen.time_s.tolist(), seen.column("kp").tolist(), strict=True)),
        "earlier": earlier,
        "three_day": {parse_iso(one.valid_at): one.kp for one in ahead.three_day_kp},
        "geospace": _geospace(connection, "kp", starts_s, as_of_s, max),
    }
    return {"start_s": starts_s[0]} | {
        name: [values.get(time_s) for time_s in starts_s] for name, values in tracks.items()
    }


def read_geospace_dst_nt(
    connection: sa.Connection, hours_s: range, as_of_s: int
) -> list[float | None]:
    means_nt = _geospace(connection, "dst_nt", hours_s, as_of_s, lambda nt: round(fmean(nt), 1))
    return [means_nt.get(hour_s) for hour_s in hours_s]


def _geospace(
    connection: sa.Connection,
    quantity: str,
    starts_s: range,
    as_of_s: int,
    summarise: Callable[[list[float]], float],
) -> dict[int, float]:
    span_s = starts_s[0], as_of_s + 2 * HOUR_S
    minutes: defaultdict[int, list[float]] = defaultdict(list)
    for time_s, (_, value) in read_path(
        connection, Product.GEOSPACE, quantity, *span_s, as_of_s
    ).items():
        minutes[floor_to(time_s, starts_s.step)].append(value)
    return {s: summarise(values) for s, values in minutes.items() if len(values) >= _FEWEST_MINUTES}
