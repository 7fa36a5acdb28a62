"""The Dst Transformer (Abduallah, Wang, Bose, Zhang, Gerges and Wang 2022), evaluated in NumPy.

    wind → Conv1D → LSTM → multi-head attention → weighted sum → dense, variational, dense → Dst

It departs from the paper in these ways, which docs/transformer.md explains:

- Both attentions are causal, over the last `WINDOW_H` hours.
- The LSTM's newest output also passes around them, as a Transformer's residual path does.
- One network gives all six horizons, each with a mean and a variance.
- The dense layers are told the wind in transit, when there is any.
- A second network, the extrapolation, also reads past Dst.

The LSTM saturates in storms far deeper than those it was trained on.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import numpy as np

from dstcast.arrays import Floats
from dstcast.last_result import LastResult
from dstcast.models.base import QUANTILES, Mode, Needs, Prediction, WindUse
from dstcast.models.dst_transformer import features
from dstcast.models.dst_transformer.encoder import Encoder, Memory
from dstcast.models.dst_transformer.head import Head
from dstcast.models.dst_transformer.layout import FILENAME, weights_of
from dstcast.models.fitted import Fitted, load_fitted
from dstcast.solarwind.inputs import Inputs

_NORMAL_QUANTILES = {name: NormalDist().inv_cdf(level) for name, level in QUANTILES.items()}


@dataclass(frozen=True)
class TransformerState:
    simulation: Memory
    extrapolation: Memory
    newest_dst: features.NewestDst


class DstTransformer:
    name = "dst_transformer"
    modes: Mapping[Mode, Needs] = {
        Mode.SIMULATION: Needs(WindUse.FULL, warmup_h=72),
        Mode.EXTRAPOLATION: Needs(WindUse.FULL, warmup_h=24),
    }

    def __init__(self, fitted: Fitted) -> None:
        self.version = f"1-{fitted.version}"
        weights = {mode: weights_of(fitted.arrays, mode) for mode in Mode}
        self._encoders = {mode: LastResult(Encoder(weights[mode]).run) for mode in Mode}
        self._heads = {mode: Head(weights[mode]) for mode in Mode}

    def initial_state(self) -> TransformerState:
        return TransformerState(Memory.empty(), Memory.empty(), features.NewestDst())

    def run(
        self, state: TransformerState, inputs: Inputs
    ) -> tuple[TransformerState, Mapping[Mode, Prediction]]:
        closed, coming = features.of_wind(inputs.drivers[:, :2]).transpose(1, 0, 2)
        transit = features.of_transit(closed, coming, ~np.isnan(inputs.ahead.bz_nt[:, 0]))
        newest_dst, anchor_nt, past_dst = features.of_dst(state.newest_dst, inputs.dst_nt)
        simulation, simulated = self._forecast(
            Mode.SIMULATION, state.simulation, closed, transit, np.zeros(len(inputs))
        )
        extrapolation, extrapolated = self._forecast(
            Mode.EXTRAPOLATION,
            state.extrapolation,
            np.concatenate([closed, past_dst], axis=1),
            transit,
            anchor_nt,
        )
        return TransformerState(simulation, extrapolation, newest_dst), {
            Mode.SIMULATION: simulated,
            Mode.EXTRAPOLATION: extrapolated,
        }

    def _forecast(
        self, mode: Mode, memory: Memory, hours: Floats, transit: Floats, anchor_nt: Floats
    ) -> tuple[Memory, Prediction]:
        memory, summary = self._encoders[mode](memory, hours)
        summary = np.concatenate([summary, transit], axis=1)
        change_nt, aleatoric_nt, epistemic_nt = self._heads[mode].run(summary)
        dst_nt = anchor_nt[:, None] + change_nt
        total_sd_nt = np.hypot(aleatoric_nt, epistemic_nt)
        columns = {name: dst_nt + z * total_sd_nt for name, z in _NORMAL_QUANTILES.items()}
        columns |= {"aleatoric_sd_nt": aleatoric_nt, "epistemic_sd_nt": epistemic_nt}
        return memory, Prediction(dst_nt, columns)


def load(parameters: Path | None) -> DstTransformer:
    return DstTransformer(load_fitted(FILENAME, parameters))
