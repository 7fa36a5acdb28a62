"""Synthetic archives with known answers."""

import numpy as np

from dstcast.observations import KYOTO, Archive, Kind, Observations, Series
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S, MINUTE_S, parse_iso

START_S = parse_iso("2024-05-10T00:00Z")
STEADY = {
    "bx_nt": 2.0,
    "by_nt": -5.0,
    "bz_nt": 0.0,
    "density_cm3": 5.0,
    "speed_km_s": 400.0,
    "temperature_k": 1e5,
}


def wind(time_s, source="CRAFT", active=True, **changes):
    """Steady wind at the given times. Each change is a number or an array."""
    values = {name: np.broadcast_to(v, len(time_s)) for name, v in (STEADY | changes).items()}
    values.setdefault("bt_nt", np.sqrt(sum(values[f"b{axis}_nt"] ** 2 for axis in "xyz")))
    kinds = (Kind.FIELD, Kind.PLASMA)
    return Observations.of(
        (source, Series.build(k, time_s, active=active, **values)) for k in kinds
    )


def dst(values_nt, start_s=START_S):
    time_s = start_s + HOUR_S * np.arange(len(values_nt))
    return Observations.of([(KYOTO, Series.build(Kind.DST, time_s, dst_nt=values_nt))])


def minutes(count, start_s=START_S):
    return start_s + MINUTE_S * np.arange(count)


def hourly_inputs(hours, dst_nt=(), start_s=START_S, **changes):
    """Model inputs from hourly means at Earth."""
    observations = wind(start_s + HOUR_S * np.arange(hours), **changes) | dst(dst_nt, start_s)
    return build_inputs(Archive(observations, True, HOUR_S), start_s, hours)
