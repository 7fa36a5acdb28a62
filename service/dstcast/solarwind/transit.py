"""A shock's speed from its transit: seen by the magnetometer at L1, and then on the ground."""

import numpy as np

from dstcast.arrays import Bools, Floats, trailing_count
from dstcast.observations import Kind, Observations
from dstcast.solarwind.plasma_evidence import field_step
from dstcast.solarwind.wind import BOW_SHOCK_KM, Wind
from dstcast.times import MINUTE_S

SPREAD = 0.2
"""Of the log of the wind's speed around what the transit gives: a shock's front can be tilted."""
_LEAST_STEP, _LEAST_NT = np.log(1.6), 15.0
_FOUND_AFTER_MIN = 2
_TRANSIT_MIN = (9, 70)
_CALM_MIN = 30
_LEAST_IMPULSE_NT, _ABOVE_CALM = 10.0, 3.0
_GOOD_FOR_MIN = 180


def speed_by_transit_km_s(start_s: int, wind: Wind, x_km: Floats, ground: Observations) -> Floats:
    """For each minute from when a shock was felt on the ground until three hours behind it."""
    speed_km_s = np.full(len(x_km), np.nan)
    if not len(ground := ground.only(Kind.GROUND)):
        return speed_km_s
    leaping = (field_step(wind) > _LEAST_STEP) & (wind.bt_nt > _LEAST_NT)
    for found in np.flatnonzero(leaping & (trailing_count(leaping, _TRANSIT_MIN[1]) == 1)).tolist():
        passed = found - _FOUND_AFTER_MIN
        felt = np.flatnonzero(_impulses(ground, start_s + passed * MINUTE_S))
        if len(felt):
            transit_min = _TRANSIT_MIN[0] + int(felt[0])
            distance_km = x_km[found] - BOW_SHOCK_KM
            known = slice(max(passed + transit_min, found), passed + _GOOD_FOR_MIN)
            speed_km_s[known] = np.round(distance_km / (transit_min * MINUTE_S))
    return speed_km_s


def _impulses(ground: Observations, passed_s: int) -> Bools:
    """For each possible transit time: whether most stations then jumped far more than before."""
    shortest, longest = _TRANSIT_MIN
    first_s = passed_s + (shortest - _CALM_MIN - 2) * MINUTE_S
    jumped, heard = np.zeros((2, longest - shortest), dtype=np.int64)
    for _, series in ground:
        horizontal_nt = series.on_grid(first_s, _CALM_MIN + 2 + longest - shortest)[:, :2]
        change_nt = np.hypot(*(horizontal_nt[2:] - horizontal_nt[:-2]).T)
        calm_nt, later_nt = np.fmax.reduce(change_nt[:_CALM_MIN]), change_nt[_CALM_MIN:]
        jumped += later_nt > np.maximum(_LEAST_IMPULSE_NT, _ABOVE_CALM * calm_nt)
        heard += ~np.isnan(later_nt + calm_nt)
    return np.asarray(2 * jumped > heard)
