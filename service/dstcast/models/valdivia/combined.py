"""The combination (§5): the local model when there is wind, the autonomous one when there is none.

The storm outlook is always the autonomous model's, since no wind is known 50 hours ahead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.models.ring_current import RingCurrentState
from dstcast.models.valdivia.autonomous import Autonomous, AutonomousState, load_autonomous
from dstcast.models.valdivia.local import Local, load_local
from dstcast.solarwind.inputs import Inputs


@dataclass(frozen=True)
class CombinedState:
    local: RingCurrentState
    autonomous: AutonomousState


@dataclass(frozen=True)
class Combined:
    local: Local
    autonomous: Autonomous
    name: str = "valdivia"
    modes: Mapping[Mode, Needs] = field(
        default_factory=lambda: {Mode.EXTRAPOLATION: Needs(WindUse.OPTIONAL)}
    )

    @property
    def version(self) -> str:
        return f"{self.local.version}-{self.autonomous.version}"

    def initial_state(self) -> CombinedState:
        return CombinedState(self.local.initial_state(), self.autonomous.initial_state())

    def run(
        self, state: CombinedState, inputs: Inputs
    ) -> tuple[CombinedState, Mapping[Mode, Prediction]]:
        local, with_wind = self.local.run(state.local, inputs)
        autonomous, without_wind = self.autonomous.run(state.autonomous, inputs)
        driven, alone = with_wind[Mode.EXTRAPOLATION], without_wind[Mode.EXTRAPOLATION]
        dst_nt = np.where(inputs.wind_usable[:, None], driven.dst_nt, alone.dst_nt)
        return CombinedState(local, autonomous), {Mode.EXTRAPOLATION: replace(alone, dst_nt=dst_nt)}


def load_combined(parameters: Path | None) -> Combined:
    return Combined(load_local(parameters), load_autonomous(parameters))
