"""What the last eight hours at L1 say about the plasma instrument, as numbers for each minute.

Everything is a logarithm, so a difference of two numbers is a ratio. Each number depends on its
own minute and on at most `LOOK_BACK_MIN` before it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Bools, Floats, fill_gaps, hold, lagged, zero_gaps
from dstcast.solarwind.trailing import TrailingSums
from dstcast.solarwind.wind import QUIET, Wind

_WINDOWS_MIN = (480, 180, 60, 15, 5)
_BRIDGED_GAP_MIN = 60
_RAMP_MIN = 8
LOOK_BACK_MIN = _WINDOWS_MIN[0] + _BRIDGED_GAP_MIN + _RAMP_MIN + _WINDOWS_MIN[-2]

_HIGHEST_OVER_MIN = (16, 128, 480)
_LOST_AFTER_MIN = 30
_FIELD_AND_SPEED, _SPEED, _DENSITY_AND_TEMPERATURE = slice(0, 2), slice(1, 2), slice(4, 6)
"""Rows of the logarithms, whose order is that of `_USUAL_LOGS`."""
_USUAL_LOGS = np.array(
    [
        np.log(QUIET.bt_nt + 2.0),
        np.log(QUIET.speed_km_s),
        0.0,  # Turbulence.
        -4.5,  # Roughness of the speed.
        np.log(QUIET.density_cm3),
        np.log(QUIET.temperature_k),
    ]
)[:, None]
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


def gather_evidence(wind: Wind, first: int = 0) -> Evidence:
    """For the minutes from `first` on."""
    bt_nt = np.where(np.isnan(wind.by_nt), np.nan, wind.bt_nt)
    log_speed = np.log(wind.speed_km_s)
    by_change, bz_change, speed_change = _change(np.array([wind.by_nt, wind.bz_nt, log_speed]))
    plain = [
        bt_nt + 2.0,
        wind.speed_km_s,
        np.sqrt(by_change**2 + bz_change**2) + 0.2,
        np.abs(speed_change) + 0.001,
        wind.density_cm3 + 0.3,
        wind.temperature_k,
    ]
    logs = np.log(plain)
    sums = TrailingSums.of(logs, _WINDOWS_MIN[0])
    strength, speed, turbulence, roughness, density, temperature = _means(sums, first)

    bt_step, speed_step = _step(sums[_FIELD_AND_SPEED])
    # A shock compresses the field and speeds up the wind at once. A blinded instrument misses it.
    unanswered = bt_step - np.maximum(speed_step, 0) / _SPEED_STEP_OF_A_SHOCK
    sustained = zero_gaps(np.fmin(logs[0], lagged(logs[0], 1)))
    highest = _highest(np.array([sustained, bt_step, speed_step, -speed_step, unanswered]), first)
    lost = [sums[_DENSITY_AND_TEMPERATURE].count(_LOST_AFTER_MIN + 1, first) == 0]
    heard = [sums[_SPEED].count(window, first) / window for window in _WINDOWS_MIN[:3]]
    highest_of_field, highest_of_plasma = highest[:2], highest[2:]
    field = [strength, turbulence, *highest_of_field]
    # The networks read density and temperature over every second window only.
    plasma = [speed, roughness, density[1::2], temperature[::2], *highest_of_plasma, *lost, *heard]
    return Evidence(
        np.concatenate(field, dtype=np.float32),
        np.concatenate(plasma, dtype=np.float32),
        sums.count(_WINDOWS_MIN[-2] + 1, first)[0] > 0,
    )


def field_step(wind: Wind) -> Floats:
    """The logarithm of how much the field has just grown."""
    return _step(TrailingSums.of(np.log(wind.bt_nt + 2.0), _WINDOWS_MIN[-2]))


def field_change_nt(wind: Wind) -> Floats:
    """How far the field across the flow moved since the sample before."""
    by_change, bz_change = _change(np.array([wind.by_nt, wind.bz_nt]))
    return np.asarray(np.sqrt(by_change**2 + bz_change**2))


def _change(values: Floats) -> Floats:
    return values - lagged(hold(values, 3), 1, axis=-1)


def _means(sums: TrailingSums, first: int) -> NDArray[np.float32]:
    """(quantities, windows, minutes): how far each window's mean stands from the longer one's."""
    found, longer = [], _USUAL_LOGS
    for window in _WINDOWS_MIN:
        mean = fill_gaps(sums.mean(window, first), longer)
        found.append(mean - longer)
        longer = mean
    return np.array(found, np.float32).swapaxes(0, 1)


def _step(sums: TrailingSums) -> Floats:
    """The last five minutes against a quarter of an hour just before them, or before a gap."""
    before, now = map(sums.mean, _WINDOWS_MIN[-2:])
    return zero_gaps(now - lagged(hold(before, _BRIDGED_GAP_MIN), _RAMP_MIN, axis=-1))


def _highest(values: Floats, first: int) -> NDArray[np.float32]:
    """(quantities, windows, minutes): trailing maxima, found by doubling the reach."""
    highest, reach, found = values.T.astype(np.float32, order="C"), 1, []
    for window in _HIGHEST_OVER_MIN:
        while reach < window:
            lag = min(reach, window - reach)
            highest[lag:] = np.maximum(highest[lag:], highest[:-lag])
            reach += lag
        found.append(highest[first:].copy())
    return np.array(found).transpose(2, 0, 1)
