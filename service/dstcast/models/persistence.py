"""Persistence: Dst stays at its newest trusted value. Every other model has to beat it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstcast.arrays import hold
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.solarwind.inputs import HORIZONS, Inputs


@dataclass(frozen=True)
class PersistenceState:
    dst_nt: float = 0.0


class Persistence:
    name = "persistence"
    version = "1"
    modes: Mapping[Mode, Needs] = {Mode.EXTRAPOLATION: Needs(WindUse.NONE)}

    def initial_state(self) -> PersistenceState:
        return PersistenceState()

    def run(
        self, state: PersistenceState, inputs: Inputs
    ) -> tuple[PersistenceState, Mapping[Mode, Prediction]]:
        newest_nt = hold(np.append(state.dst_nt, inputs.dst_nt))[1:]
        prediction = Prediction(np.repeat(newest_nt[:, None], HORIZONS, axis=1))
        return PersistenceState(float(newest_nt[-1])), {Mode.EXTRAPOLATION: prediction}


def load(_parameters: Path | None) -> Persistence:
    return Persistence()
