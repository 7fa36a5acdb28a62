"""The ring current as one reservoir, stepped forward by an hour.

    Dst*      = Dst − b√P + c
    Dst*(t+1) = Dst*(t) + Q(t) − Dst*(t) / τ(t)

P is the dynamic pressure (nPa), Q the injection (nT/h), τ the decay time (h) and E the electric
field of the southward component (mV/m). Dst(t+1) is converted back with P(t), as in Lundstedt et
al. (2002, doi:10.1029/2002GL016151, §2.2), whose comparison these constants follow:

- Burton, McPherron and Russell (1975), J. Geophys. Res. 80, 4204
- Fenrich and Luhmann (1998), Geophys. Res. Lett. 25, 2999
- O'Brien and McPherron (2000), J. Atmos. Solar-Terr. Phys. 62, 1295

They were fitted to ordinary storms, and Burton's fixed decay overshoots in great ones.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, along_last_axis
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.solarwind.inputs import HORIZONS, Inputs
from dstcast.solarwind.wind import Wind

RING_CURRENT_MODES = {
    Mode.SIMULATION: Needs(WindUse.FULL, warmup_h=48),
    Mode.EXTRAPOLATION: Needs(WindUse.FULL),
}


@dataclass(frozen=True)
class RingCurrentState:
    """Dst* for the hour after the last closed one, in each mode."""

    simulated_nt: float = 0.0
    extrapolated_nt: float = 0.0


@dataclass(frozen=True)
class RingCurrent:
    name: str
    injection_nt_h: Callable[[Wind], Floats]
    decay_time_h: Callable[[Wind], Floats | float]
    compression_nt: float
    """b, per √nPa."""
    quiet_offset_nt: float
    """c."""
    faster_decay_per_nt: float = 0.0
    """k in 1/τ → (1 − k·Dst*)/τ, for a decay that speeds up as the storm deepens."""
    version: str = "1"
    modes: Mapping[Mode, Needs] = field(default_factory=RING_CURRENT_MODES.copy)

    def initial_state(self) -> RingCurrentState:
        return RingCurrentState()

    def run(
        self, state: RingCurrentState, inputs: Inputs
    ) -> tuple[RingCurrentState, Mapping[Mode, Prediction]]:
        wind = inputs.drivers
        injection = self.injection_nt_h(wind)
        decay_rate = np.full(injection.shape, 1.0 / self.decay_time_h(wind))
        correction = self.compression_nt * np.sqrt(wind.pressure_npa) - self.quiet_offset_nt
        k = self.faster_decay_per_nt

        simulated, extrapolated = state.simulated_nt, state.extrapolated_nt
        next_hour = []
        observed = inputs.dst_nt - correction[:, 0]
        closed_hours = (injection[:, 0].tolist(), decay_rate[:, 0].tolist(), observed.tolist())
        for q, rate, observed_nt in zip(*closed_hours, strict=True):
            if not math.isnan(observed_nt):
                extrapolated = observed_nt
            simulated += q - rate * simulated * (1 - k * simulated)
            extrapolated += q - rate * extrapolated * (1 - k * extrapolated)
            next_hour.append((simulated, extrapolated))

        ring = np.array(next_hour).T
        path = [ring]
        coming = (part.T[1:HORIZONS] for part in (injection, 1 - decay_rate, k * decay_rate))
        for injected, kept, less_kept_per_nt in zip(*coming, strict=True):
            ring = injected + ring * (kept + less_kept_per_nt * ring if k else kept)
            path.append(ring)
        dst_nt = along_last_axis(path) + correction[:, :HORIZONS]
        return RingCurrentState(simulated, extrapolated), {
            Mode.SIMULATION: Prediction(dst_nt[0]),
            Mode.EXTRAPOLATION: Prediction(dst_nt[1]),
        }


def _above_threshold_mv_m(wind: Wind) -> Floats:
    return np.maximum(wind.electric_field_mv_m - 0.5, 0.0)


def load_burton(_parameters: Path | None) -> RingCurrent:
    return RingCurrent(
        "burton",
        injection_nt_h=lambda wind: -5.4 * _above_threshold_mv_m(wind),
        decay_time_h=lambda _: 7.7,
        compression_nt=15.8,
        quiet_offset_nt=20.0,
    )


def load_fenrich_luhmann(_parameters: Path | None) -> RingCurrent:
    return RingCurrent(
        "fenrich_luhmann",
        injection_nt_h=lambda w: -4.32 * np.cbrt(w.pressure_npa) * _above_threshold_mv_m(w),
        decay_time_h=lambda wind: np.where(wind.electric_field_mv_m > 4, 3.0, 7.7),
        compression_nt=15.8,
        quiet_offset_nt=20.0,
    )


def load_obrien_mcpherron(_parameters: Path | None) -> RingCurrent:
    return RingCurrent(
        "obrien_mcpherron",
        injection_nt_h=lambda wind: -4.4 * _above_threshold_mv_m(wind),
        decay_time_h=lambda wind: 2.4 * np.exp(9.74 / (4.69 + wind.electric_field_mv_m)),
        compression_nt=7.26,
        quiet_offset_nt=11.0,
    )
