"""The Elman networks of Wintoft et al. (2005), ESA technical note 16953/02/NL/LvH, §4.3.

    h(s) = tanh(W x(s) + U h(s − 1) + b),    log10 r(s + 3) = v · h(s) + c

x holds the ten inputs of Eq. 16, scaled by Eqs. 19–21, and r is the ten-minute RMS of ΔX or ΔY.
The note publishes no weights. The output scaling of its Eq. 23 is folded into v and c.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.ground.intervals import WindIntervals
from dstcast.times import DAY_S

HIDDEN = 5
WARM_UP_S = 2 * DAY_S
"""The networks forget their starting context within this time."""
_CENTRE = np.array([0, 0, 0, 0, 0, 0.92, 8.0, 0.61, 490, 4.6])
_SCALE = np.array([2.1, 2.1, 2.1, 2.1, 18, 3.6, 24, 3.1, 320, 15])


@dataclass(frozen=True)
class ElmanPair:
    """One station's two networks. Axis 0 is ΔX, ΔY."""

    input_weights: Floats
    """(2, 5, 10)"""
    context_weights: Floats
    """(2, 5, 5)"""
    hidden_bias: Floats
    output_weights: Floats
    output_bias: Floats

    def run(self, context: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """The context units (n, 2, 5) and log10 RMS (n, 2) after each row of inputs."""
        hidden = np.einsum("chi,ni->nch", self.input_weights, inputs) + self.hidden_bias
        for row in hidden:
            row += (self.context_weights @ context[:, :, None])[:, :, 0]
            context = np.tanh(row, out=row)
        return hidden, (hidden * self.output_weights).sum(axis=2) + self.output_bias


def elman_inputs(wind: WindIntervals, longitude: float) -> Floats:
    season, local_time = season_and_local_time(wind.start_s, longitude)
    columns = (
        *(np.sin(season), np.cos(season), np.sin(local_time), np.cos(local_time)),
        *(wind.bz_nt, wind.bz_sd_nt, wind.density_cm3, wind.density_sd_cm3),
        *(wind.speed_km_s, wind.speed_sd_km_s),
    )
    return np.asarray((np.stack(columns, axis=1) - _CENTRE) / _SCALE)


def season_and_local_time(time_s: Ints, longitude: float) -> tuple[Floats, Floats]:
    """Both as angles (Eqs. 17, 18)."""
    days = time_s.astype("datetime64[s]").astype("datetime64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(np.int64) + 1
    return 2 * np.pi * day_of_year / 365, 2 * np.pi * (time_s % DAY_S / DAY_S + longitude / 360)
