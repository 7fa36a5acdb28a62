"""When the wind measured at L1 reaches Earth."""

from dataclasses import dataclass

from dstcast.arrays import Floats, fill_gaps, hold
from dstcast.quality import Quality
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.screen import ASSUMED_SPEED_KM_S
from dstcast.solarwind.wind import QUIET

BOW_SHOCK_KM = 14 * 6371.2
PLASMA_HOLD_H = 12
"""Speed and density change slowly enough to be held for this long."""


def travel_time_s(x_km: Floats, speed_km_s: Floats) -> Floats:
    return (x_km - BOW_SHOCK_KM) / speed_km_s


@dataclass(frozen=True)
class Arrivals:
    """The travel time of each minute's field and plasma, which may come from two places."""

    field_travel_s: Floats
    plasma_travel_s: Floats


def propagate(minutes: L1Minutes) -> Arrivals:
    """Each minute travels at its own speed, so fast wind may arrive before earlier slow wind."""
    speed_km_s = fill_gaps(hold(minutes.wind.speed_km_s, PLASMA_HOLD_H * 60), QUIET.speed_km_s)
    # A blinded instrument reads slow, and would promise an hour's warning that is not there.
    speed_km_s[minutes.quality & Quality.PLASMA_SUSPECT > 0] = ASSUMED_SPEED_KM_S
    return Arrivals(
        field_travel_s=travel_time_s(minutes.field_x_km, speed_km_s),
        plasma_travel_s=travel_time_s(minutes.plasma_x_km, speed_km_s),
    )
