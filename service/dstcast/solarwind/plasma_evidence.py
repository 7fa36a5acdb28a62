"""What the last eight hours at L1 say about the plasma instrument, as numbers for each minute.

Everything is a logarithm, so a difference of two numbers is a ratio. Each number depends on its
own minute and on at most `LOOK_BACK_MIN` before it.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, hold, lagged, trailing_count
from dstcast.solarwind.wind import QUIET, Wind

_WINDOWS_MIN = (480, 180, 60, 15, 5)
_BRIDGED_GAP_MIN = 60
_RAMP_MIN = 8
LOOK_BACK_MIN = _WINDOWS_MIN[0] + _BRIDGED_GAP_MIN + _RAMP_MIN + _WINDOWS_MIN[-2]

_SUMMED_IN = 2.0**-12
"""Sums are taken in whole units of this, so that rounding cannot depend on where they began."""
_SPEED_STEP_OF_A_SHOCK = 0.2
"""Even a weak shock raises log speed by this share of its rise in log field."""


@dataclass(frozen=True)
class Evidence:
    """Arrays are (numbers, minutes)."""

    field: Floats
    plasma: Floats
    """The plasma's own readings, and how they answered the field."""
    has_field: Bools
    """Whether the field's strength and turbulence are known. Bz alone does not tell them."""


def gather_evidence(wind: Wind) -> Evidence:
    bt_nt = np.where(np.isnan(wind.by_nt), np.nan, wind.bt_nt)
    log_bt, log_speed = np.log(bt_nt + 2.0), np.log(wind.speed_km_s)
    strength = _means(log_bt, np.log(QUIET.bt_nt + 2.0))
    turbulence = _means(np.log(field_change_nt(wind) + 0.2), 0.0)
    speed = _means(log_speed, np.log(QUIET.speed_km_s))
    roughness = _means(np.log(np.abs(_change(log_speed)) + 0.001), -4.5)
    density = _means(np.log(wind.density_cm3 + 0.3), np.log(QUIET.density_cm3))[1::2]
    temperature = _means(np.log(wind.temperature_k), np.log(QUIET.temperature_k))[::2]

    bt_step, speed_step = _step(log_bt), _step(log_speed)
    # A shock compresses the field and speeds up the wind at once. A blinded instrument misses it.
    unanswered = bt_step - np.maximum(speed_step, 0) / _SPEED_STEP_OF_A_SHOCK
    sustained = np.fmin(log_bt, lagged(log_bt, 1))
    field = [
        *strength,
        *turbulence,
        *_highest(np.nan_to_num(sustained), (16, 128, 480)),
        *_highest(bt_step, (16, 128, 480)),
    ]
    plasma = [
        *speed,
        *roughness,
        *density,
        *temperature,
        *_highest(speed_step, (16, 128, 480)),
        *_highest(-speed_step, (16, 128, 480)),
        *_highest(unanswered, (16, 128, 480)),
        *(np.isnan(hold(values, 30)) for values in (wind.density_cm3, wind.temperature_k)),
        *(trailing_count(~np.isnan(log_speed), window) / window for window in _WINDOWS_MIN[:3]),
    ]
    has_field = ~np.isnan(hold(bt_nt, _WINDOWS_MIN[-2]))
    return Evidence(np.array(field, np.float32), np.array(plasma, np.float32), has_field)


def field_step(wind: Wind) -> Floats:
    """The logarithm of how much the field has just grown."""
    return _step(np.log(wind.bt_nt + 2.0))


def field_change_nt(wind: Wind) -> Floats:
    """How far the field across the flow moved since the sample before."""
    return np.sqrt(_change(wind.by_nt) ** 2 + _change(wind.bz_nt) ** 2)


def _change(values: Floats) -> Floats:
    return values - lagged(hold(values, 3), 1)


def trailing_means(values: Floats, windows_min: tuple[int, ...]) -> list[Floats]:
    """For each window, the mean of the numbers in it; NaN where it holds none."""
    known, longest = ~np.isnan(values), max(windows_min)
    sums = np.zeros((2, longest + len(values)), dtype=np.int64)
    np.cumsum(np.where(known, values / _SUMMED_IN, 0).astype(np.int64), out=sums[0, longest:])
    np.cumsum(known, out=sums[1, longest:])
    with np.errstate(invalid="ignore"):
        return [
            np.divide(*(sums[:, longest:] - sums[:, longest - window : -window])) * _SUMMED_IN
            for window in windows_min
        ]


def _means(values: Floats, usual: Floats | float) -> list[Floats]:
    """The longest window's mean, then how far each shorter one stands from the one before."""
    found, longer = [], usual
    for mean in trailing_means(values, _WINDOWS_MIN):
        np.copyto(mean, longer, where=np.isnan(mean))
        found.append(mean - longer)
        longer = mean
    return found


def _step(values: Floats) -> Floats:
    """The last five minutes against a quarter of an hour just before them, or before a gap."""
    before, now = trailing_means(values, _WINDOWS_MIN[-2:])
    return np.nan_to_num(now - lagged(hold(before, _BRIDGED_GAP_MIN), _RAMP_MIN))


def _highest(values: Floats, windows_min: tuple[int, ...]) -> list[Floats]:
    """The trailing maximum over each of the growing windows, found by doubling the reach."""
    highest, reach, found = values.astype(np.float32), 1, []
    for window in windows_min:
        while reach < window:
            lag = min(reach, window - reach)
            highest = np.concatenate([highest[:lag], np.maximum(highest[lag:], highest[:-lag])])
            reach += lag
        found.append(highest.astype(float))
    return found
