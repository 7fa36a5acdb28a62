"""The Lund Elman network (Lundstedt, Gleisner and Wintoft 2002, doi:10.1029/2002GL016151).

    u      = (Bz/30, n/80 − 1, V/400 − 1.5)        Bz in nT, n in cm⁻³, V in km/s
    x(t+1) = tanh(W₁ u(t) + W_c x(t) + b₁)
    Dst    = 150 (w₂·x + b₂) − 100

The weights are those of Appendix A. The output saturates, so it understates any storm below
about −215 nT. The paper has simulation only; extrapolation adds the network's own change to the
observed Dst.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, along_last_axis, hold
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.solarwind.inputs import HORIZONS, Inputs

_INPUT_WEIGHTS = np.array(
    [
        [-0.5946, 0.0904, 0.0428],
        [0.6215, 0.4485, 0.2516],
        [-1.4217, 0.4988, 0.1409],
        [0.3372, -0.5065, 0.7190],
    ]
)
_CONTEXT_WEIGHTS = np.array(
    [
        [0.6099, 0.2223, -0.4379, 0.0053],
        [0.7935, 0.5000, -1.2654, -0.0428],
        [-0.3496, 0.1024, 0.3605, 0.1790],
        [-0.2067, 0.2270, 0.5446, 0.1019],
    ]
)
_HIDDEN_BIAS = np.array([-0.1081, -0.7252, -0.2307, 0.5406])
_OUTPUT_WEIGHTS = np.array([0.2535, 0.3172, -0.4860, -0.2346])
_OUTPUT_BIAS = 0.0712
_MEAN_HIDDEN = (0.39, 0.22, -0.83, 0.14)


@dataclass(frozen=True)
class LundState:
    hidden: Floats
    offset_nt: float = 0.0
    """Observed minus simulated Dst, at the newest trusted hour."""


def _dst_nt(hidden: Floats) -> Floats:
    return np.asarray(150.0 * (hidden @ _OUTPUT_WEIGHTS + _OUTPUT_BIAS) - 100.0)


class Lund:
    name = "lund"
    version = "1"
    modes: Mapping[Mode, Needs] = {
        Mode.SIMULATION: Needs(WindUse.FULL, warmup_h=30),
        Mode.EXTRAPOLATION: Needs(WindUse.FULL, warmup_h=30),
    }

    def initial_state(self) -> LundState:
        return LundState(np.array(_MEAN_HIDDEN))

    def run(self, state: LundState, inputs: Inputs) -> tuple[LundState, Mapping[Mode, Prediction]]:
        wind = inputs.drivers
        scaled = [wind.bz_nt / 30, wind.density_cm3 / 80 - 1, wind.speed_km_s / 400 - 1.5]
        drive = along_last_axis(scaled) @ _INPUT_WEIGHTS.T + _HIDDEN_BIAS

        history = [state.hidden]
        for closed_hour in drive[:, 0]:
            history.append(np.tanh(closed_hour + _CONTEXT_WEIGHTS.dot(history[-1])))
        hidden = np.array(history)
        missed_nt = inputs.dst_nt - _dst_nt(hidden[:-1])
        offset_nt = hold(np.concatenate([[state.offset_nt], missed_nt]))[1:]

        path = [hidden[1:]]
        for hour in range(1, HORIZONS):
            path.append(np.tanh(drive[:, hour] + path[-1] @ _CONTEXT_WEIGHTS.T))
        simulated_nt = _dst_nt(np.array(path)).T
        return LundState(history[-1], float(offset_nt[-1])), {
            Mode.SIMULATION: Prediction(simulated_nt),
            Mode.EXTRAPOLATION: Prediction(simulated_nt + offset_nt[:, None]),
        }


def load(_parameters: Path | None) -> Lund:
    return Lund()
