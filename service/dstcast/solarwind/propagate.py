"""When the wind measured at L1 reaches Earth."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, fill_gaps, hold
from dstcast.solarwind.blinded import InferredPlasma
from dstcast.solarwind.wind import BOW_SHOCK_KM, QUIET

PLASMA_HOLD_H = 12
"""Speed and density change slowly enough to be held for this long."""
_UPPER_QUARTILE = 0.674


def travel_time_s(x_km: Floats, speed_km_s: Floats) -> Floats:
    return (x_km - BOW_SHOCK_KM) / speed_km_s


@dataclass(frozen=True)
class Arrivals:
    """The travel time of each minute's field and plasma, which may come from two places."""

    speed_km_s: Floats
    """At which each minute is taken to travel. It has no gaps."""
    field_travel_s: Floats
    plasma_travel_s: Floats


def propagate(
    measured_km_s: Floats, inferred: InferredPlasma, field_x_km: Floats, plasma_x_km: Floats
) -> Arrivals:
    """Each minute travels at its own speed, so fast wind may arrive before earlier slow wind."""
    known_km_s = measured_km_s.copy()
    # An inferred speed counts at its upper quartile: a warning had better be early than late.
    (at,) = (~np.isnan(inferred.speed_km_s)).nonzero()
    known_km_s[at] = inferred.speed_km_s[at] * np.exp(_UPPER_QUARTILE * inferred.speed_spread[at])
    speed_km_s = fill_gaps(hold(known_km_s, PLASMA_HOLD_H * 60), QUIET.speed_km_s)
    return Arrivals(
        speed_km_s, travel_time_s(field_x_km, speed_km_s), travel_time_s(plasma_x_km, speed_km_s)
    )
