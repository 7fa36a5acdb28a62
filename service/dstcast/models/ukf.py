"""Wetterer's unscented Kalman filter ("Forecasting the Disturbed Storm Time Index", 2011, §4).

The filter's state is the seven constants of a ring-current equation, taken by the trapezium rule:

    Dst*   = Dst − x₅√P + x₆
    Dst*ₖ  = [(2 − 1/τ) Dst*ₖ₋₁ + α ((Eₖ₋₁ − x₇)₊ + (Eₖ − x₇)₊)] / (2 + 1/τ)
    α      = x₁ ((Pₖ₋₁ + Pₖ) / 2)^⅓
    τ      = x₂ exp(x₃ / (x₄ + Eₖ))

P is the dynamic pressure (nPa) and E the electric field of the southward component (mV/m). The
printed Eq. 10 lacks the square roots and the clipping at zero.

The paper holds the constants fixed. Here they wander by 1% of their first deviation an hour and
relax towards their first values just enough that the covariance never outgrows its start. That
keeps the filter awake, and bounded over decades, although x₂, x₃ and x₄ can stand in for each
other. The band knows of these constants and of a fixed noise, and not that the wind will change.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import numpy as np

from dstcast.arrays import Bools, Floats
from dstcast.last_result import LastResult
from dstcast.models.base import QUANTILES, Mode, Needs, Prediction, WindUse
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import Inputs

FIRST_CONSTANTS = np.array([-3.0, 2.4, 9.74, 4.69, 7.26, 11.0, 0.5])
_FIRST_SD = 0.2 * np.abs(FIRST_CONSTANTS)
_WANDER = 0.01**2
_WANDER_COVARIANCE = np.diag(_WANDER * _FIRST_SD**2)
_NOISE_NT2 = 16.0
# Injection lowers Dst, pressure raises it, and τ is at least half an hour, so nothing oscillates.
_LOWEST = np.array([-15.0, 0.5, 0.0, 0.5, 0.0, -60.0, -2.0])
_HIGHEST = np.array([0.0, 24.0, 50.0, 25.0, 40.0, 80.0, 4.0])
# With α = 1 and β = κ = 0 the central sigma point has no weight, and the others have equal ones.
_SIGMA_DIRECTIONS = math.sqrt(7) * np.hstack([np.eye(7), -np.eye(7)])
_SIGMA_WEIGHTS = np.full(14, 1 / 14)
_QUANTILE_SDS = {name: NormalDist().inv_cdf(share) for name, share in QUANTILES.items()}
_LOWEST_NT, _HIGHEST_NT = POSSIBLE["dst_nt"]
_Pair = tuple[Floats, Floats] | tuple[float, float]


@dataclass(frozen=True)
class UkfState:
    """The filter, and the last closed hour."""

    constants: Floats
    covariance: Floats
    dst_nt: float = 0.0
    dst_variance_nt2: float = 20.0**2
    """Zero when the hour's Dst was observed."""
    electric_field_mv_m: float = 0.0
    pressure_npa: float = 1.0
    complete: int = 0
    """1 when the hour's Dst and wind were all measured."""


def step_nt(
    constants: Floats, dst_nt: Floats | float, field_mv_m: _Pair, pressure_npa: _Pair
) -> tuple[Floats, Floats]:
    """The next hour's Dst, and the share of an error in this hour's that it keeps.

    The pairs are this hour and the next. The first axis of `constants` is x₁ to x₇.
    """
    kept, added_nt = _step_terms(constants, field_mv_m, pressure_npa)
    return _possible_nt(kept * dst_nt + added_nt), kept


def _step_terms(constants: Floats, field_mv_m: _Pair, pressure_npa: _Pair) -> tuple[Floats, Floats]:
    """A step is linear in Dst: this share of it is kept, and this much is added."""
    x1, x2, x3, x4, x5, x6, x7 = constants
    (field, next_field), (pressure, next_pressure) = field_mv_m, pressure_npa
    damping = 2 + np.exp(-x3 / (x4 + next_field)) / x2
    kept = 4 / damping - 1
    driving = np.maximum(field - x7, 0) + np.maximum(next_field - x7, 0)
    injection = x1 * ((pressure + next_pressure) / 2) ** (1 / 3) * driving
    ring_nt = kept * (x6 - x5 * pressure**0.5) + injection / damping
    return kept, ring_nt + x5 * next_pressure**0.5 - x6


def _possible_nt(dst_nt: Floats) -> Floats:
    return np.minimum(np.maximum(dst_nt, _LOWEST_NT), _HIGHEST_NT)


def _sigma_points(constants: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """(..., 7, 14): the deviations from the mean, and the points kept within their bounds."""
    deviations = np.linalg.cholesky(covariance) @ _SIGMA_DIRECTIONS
    points = constants[..., None] + deviations
    return deviations, np.minimum(np.maximum(points, _LOWEST[:, None]), _HIGHEST[:, None])


def _close_hour(
    last: UkfState, observed_nt: float, field_mv_m: float, pressure_npa: float, complete: bool
) -> UkfState:
    constants = FIRST_CONSTANTS + math.sqrt(1 - _WANDER) * (last.constants - FIRST_CONSTANTS)
    covariance = (1 - _WANDER) * last.covariance + _WANDER_COVARIANCE
    deviations, points = _sigma_points(constants, covariance)
    fields, pressures = (last.electric_field_mv_m, field_mv_m), (last.pressure_npa, pressure_npa)
    each_nt, kept = step_nt(points, last.dst_nt, fields, pressures)
    expected_nt = float(each_nt.dot(_SIGMA_WEIGHTS))
    spread_nt = each_nt - expected_nt
    variance_nt2 = float((spread_nt * spread_nt).dot(_SIGMA_WEIGHTS)) + _NOISE_NT2

    if math.isnan(observed_nt):
        variance_nt2 += last.dst_variance_nt2 * float((kept * kept).dot(_SIGMA_WEIGHTS))
        return UkfState(constants, covariance, expected_nt, variance_nt2, field_mv_m, pressure_npa)
    # Filled wind or a stepped Dst would teach the filter something that never happened.
    if complete and last.complete:
        cross = deviations.dot(spread_nt * _SIGMA_WEIGHTS)
        constants = constants + cross * ((observed_nt - expected_nt) / variance_nt2)
        constants = np.minimum(np.maximum(constants, _LOWEST), _HIGHEST)
        covariance = covariance - cross[:, None] * cross / variance_nt2
    return UkfState(
        constants, covariance, observed_nt, 0.0, field_mv_m, pressure_npa, int(complete)
    )


@LastResult
def _close_hours(state: UkfState, *hours: Floats | Bools) -> tuple[list[UkfState], Floats]:
    """The state after each hour, and its sigma points, shaped (7, hours, 14)."""
    states = []
    for closed_hour in zip(*(column.tolist() for column in hours), strict=True):
        state = _close_hour(state, *closed_hour)
        states.append(state)
    _, points = _sigma_points(
        np.array([state.constants for state in states]),
        np.array([state.covariance for state in states]),
    )
    return states, points.swapaxes(0, 1)


def _forecast(
    states: list[UkfState], points: Floats, field_mv_m: Floats, pressure_npa: Floats
) -> Prediction:
    """Carry each sigma point through the coming hours, and the noise along with them."""
    each_nt = np.array([[state.dst_nt] for state in states])
    noise_nt2 = np.array([[state.dst_variance_nt2] for state in states])
    field, pressure = field_mv_m.T[..., None], pressure_npa.T[..., None]
    terms = _step_terms(points, (field[:-1], field[1:]), (pressure[:-1], pressure[1:]))
    paths_nt, noises_nt2 = [], []
    for kept, added_nt in zip(*terms, strict=True):
        each_nt = _possible_nt(kept * each_nt + added_nt)
        noise_nt2 = kept * kept * noise_nt2 + _NOISE_NT2
        paths_nt.append(each_nt)
        noises_nt2.append(noise_nt2)
    path_nt = np.array(paths_nt).swapaxes(0, 1)
    mean_nt = path_nt @ _SIGMA_WEIGHTS
    each_nt2 = (path_nt - mean_nt[..., None]) ** 2 + np.array(noises_nt2).swapaxes(0, 1)
    sd_nt = np.sqrt(each_nt2 @ _SIGMA_WEIGHTS)
    return Prediction(mean_nt, {name: mean_nt + sds * sd_nt for name, sds in _QUANTILE_SDS.items()})


class Ukf:
    name = "ukf"
    version = "1"
    modes: Mapping[Mode, Needs] = {Mode.EXTRAPOLATION: Needs(WindUse.FULL, warmup_h=48)}

    def initial_state(self) -> UkfState:
        return UkfState(FIRST_CONSTANTS.copy(), np.diag(_FIRST_SD**2))

    def run(self, state: UkfState, inputs: Inputs) -> tuple[UkfState, Mapping[Mode, Prediction]]:
        field_mv_m, pressure_npa = inputs.drivers.electric_field_mv_m, inputs.drivers.pressure_npa
        complete = ~np.isnan(inputs.dst_nt + inputs.measured.bz_nt + inputs.measured.pressure_npa)
        closed_hours = (inputs.dst_nt, field_mv_m[:, 0], pressure_npa[:, 0], complete)
        states, points = _close_hours(state, *closed_hours)
        return states[-1], {Mode.EXTRAPOLATION: _forecast(states, points, field_mv_m, pressure_npa)}


def load(_parameters: Path | None) -> Ukf:
    return Ukf()
