"""Screens for minutes of solar wind. Each looks only at the past, so none can leak the future."""

import numpy as np

from dstcast.arrays import Bools, Floats, fill_gaps, hold, lagged, trailing_count

_LOOK_BACK_MIN = 10

STRONG_FIELD_NT = 45.0
ASSUMED_SPEED_KM_S = 1000.0
"""Of the wind behind such a field, when the plasma instrument cannot be believed."""
_SLOW_KM_S = 380.0
_SHEATH_MIN = 90
"""The field behind a shock comes and goes, while the wind stays fast."""
_SPEED_DISAGREEMENT = 1.3


def spikes(values: Floats, *, ratio: float, least_change: float) -> Bools:
    """Minutes of a positive quantity that are far from both of the two samples before them.

    A real step costs its first minute only, because the second agrees with the first.
    """
    present = np.flatnonzero(~np.isnan(values))
    samples = values[present]
    minutes = present.astype(float)
    far = np.ones(len(samples), dtype=bool)
    for lag in (1, 2):
        earlier = lagged(samples, lag)
        far &= minutes - lagged(minutes, lag) <= _LOOK_BACK_MIN
        far &= np.abs(samples - earlier) > least_change
        far &= np.maximum(samples, earlier) > ratio * np.minimum(samples, earlier)
    found = np.zeros(len(values), dtype=bool)
    found[present[far]] = True
    return found


def screen_field(grid: Floats) -> Floats:
    """One spacecraft's field minutes without spikes. A missing magnitude is derived."""
    screened = grid.copy()
    length_nt = np.sqrt(np.nansum(grid[:, :3] ** 2, axis=1))
    length_nt[np.isnan(grid[:, 2])] = np.nan
    screened[:, 3] = fill_gaps(grid[:, 3], length_nt)
    # A mean vector cannot be longer than the mean of the lengths.
    impossible = length_nt > 1.2 * screened[:, 3] + 2.0
    screened[impossible | spikes(screened[:, 3], ratio=3.0, least_change=20.0)] = np.nan
    return screened


def screen_plasma(grid: Floats) -> Floats:
    """One spacecraft's plasma minutes without spikes."""
    screened = grid.copy()
    screened[spikes(grid[:, 0], ratio=5.0, least_change=20.0), 0] = np.nan
    screened[spikes(grid[:, 1], ratio=1.35, least_change=150.0)] = np.nan
    return screened


def contradicts_field(speed_km_s: Floats, bt_nt: Floats) -> Bools:
    """Slow wind in a field that only a fast shock can make: a blinded plasma instrument."""
    strong = trailing_count(bt_nt > STRONG_FIELD_NT, _SHEATH_MIN) > 0
    return strong & (speed_km_s < _SLOW_KM_S)


def contradicts_others(speeds_km_s: Floats) -> Bools:
    """For speeds shaped (spacecraft, minute): those far slower than another spacecraft's.

    Particle storms make instruments read slow, not fast. The disagreement must outlast the
    minutes by which a real shock reaches one spacecraft before another.
    """
    recent = np.array([hold(speed, _LOOK_BACK_MIN) for speed in speeds_km_s])
    slow: Bools = _SPEED_DISAGREEMENT * recent < np.fmax.reduce(recent, axis=0)
    return np.array([trailing_count(row, 20) >= 15 for row in slow]) & slow
