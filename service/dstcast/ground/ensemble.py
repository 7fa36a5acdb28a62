"""Small feed-forward networks on the last day of wind, lined up by when it reaches Earth.

The Elman networks see the wind at a fixed delay, though it travels for 25 to 90 minutes. Here each
input is a mean over a window that is placed relative to the wind that arrives during the forecast
interval. Each member gives log10 RMS of ΔX and ΔY and the spread of its own error.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.ground.elman import season_and_local_time
from dstcast.ground.intervals import INTERVAL_S, LEAD_S, WindIntervals

_WINDOW_EDGES = np.array([-2, 0, 1, 2, 3, 5, 9, 18, 36, 132])
"""In intervals before the end of the wind that arrives during the forecast interval."""
_LONGEST_LAG = 9
HISTORY = int(_WINDOW_EDGES[-1]) + _LONGEST_LAG + 1
"""A row of features depends on this many intervals before it."""
_LARGEST_INPUT_SD = 8.0


@dataclass(frozen=True)
class Ensemble:
    """Axis 0 of the weights and biases is the member."""

    centre: Floats
    scale: Floats
    first_weights: Floats
    first_bias: Floats
    second_weights: Floats
    second_bias: Floats
    output_weights: Floats
    output_bias: Floats

    def members(self, features: Floats) -> Floats:
        """(members, n, 4): log10 RMS of ΔX and ΔY, then the natural log of each one's spread."""
        hidden = standardise(features, self.centre, self.scale)
        hidden = _silu(hidden @ self.first_weights + self.first_bias)
        hidden = _silu(hidden @ self.second_weights + self.second_bias)
        return np.asarray(hidden @ self.output_weights + self.output_bias)

    def run(self, features: Floats) -> tuple[Floats, Floats]:
        """log10 RMS and the spread of its error, each (n, 2)."""
        mean = self.members(features).mean(axis=0)
        return mean[:, :2], np.exp(mean[:, 2:])


def standardise(features: Floats, centre: Floats, scale: Floats) -> Floats:
    return np.clip((features - centre) / scale, -_LARGEST_INPUT_SD, _LARGEST_INPUT_SD)


def ensemble_features(
    wind: WindIntervals, longitude: float, lead_s: int = LEAD_S, first_row: int = 0
) -> Floats:
    """One row for each interval from `first_row` on, made from that interval and earlier ones."""
    speed = wind.speed_km_s / 400
    root_density = np.sqrt(wind.density_cm3)
    signals = (
        np.sqrt(speed ** (4 / 3) * wind.merging),
        np.arcsinh(wind.bz_nt / 5),
        np.log(wind.bt_nt + 1),
        np.log(wind.field_step_nt + 0.2),
        wind.radial_share,
        np.log(speed),
        np.log(wind.speed_sd_km_s + 2),
        np.log(root_density * speed + 0.3),
        np.log(wind.density_sd_cm3 / (root_density + 0.3) * speed + 0.05),
    )
    rows = np.arange(len(wind) + 1)
    known = rows[first_row + 1 :]
    lag = np.clip((wind.travel_s[first_row:] - lead_s) / INTERVAL_S, 0, _LONGEST_LAG)
    edges = (known - lag)[:, None] - _WINDOW_EDGES
    # Wind not yet measured, or from before the record, is stood in for by the nearest interval.
    ends = np.clip(edges[:, :-1], 1, known[:, None])
    starts = np.clip(edges[:, 1:], 0, ends - 1)
    totals = np.zeros((len(signals), len(rows)))
    np.cumsum(signals, axis=1, out=totals[:, 1:])
    bounds = np.array([starts, ends])
    reached = np.array([np.interp(bounds, rows, total) for total in totals])
    columns = (reached[:, 1] - reached[:, 0]) / (ends - starts)
    season, local_time = season_and_local_time(wind.start_s[first_row:] + lead_s, longitude)
    angles = np.stack([season, local_time, 2 * local_time, 3 * local_time], axis=1)
    return np.hstack([*columns, np.sin(angles), np.cos(angles)])


def _silu(values: Floats) -> Floats:
    return np.asarray(values * (1 + np.tanh(values / 2)) / 2)
