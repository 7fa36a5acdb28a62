"""The local model (§3): the hourly change of Dst*, linear among the neighbours of (Dst*, Ew).

The paper fits five neighbours at each step, which is ill-conditioned. Here training fits more of
them at each node of a grid, shrunk towards the global equation, and the model looks up the
difference from that equation. Beyond the grid the equation carries on with the edge's difference.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from dstcast.arrays import Floats, along_last_axis
from dstcast.last_result import LastResult
from dstcast.models.base import Mode, Needs, Prediction
from dstcast.models.fitted import load_fitted
from dstcast.models.ring_current import RING_CURRENT_MODES, RingCurrentState
from dstcast.models.valdivia.global_equation import correction_nt, global_change_nt, scaled_field_nt
from dstcast.models.valdivia.table import Table
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import HORIZONS, Inputs

FILENAME = "valdivia_local.npz"
_DEEPEST_NT = POSSIBLE["dst_nt"][0]
_TABLES: WeakValueDictionary[str, Table] = WeakValueDictionary()
"""The combined model runs the local one too. With one table, they share each cycle's paths."""


def next_ring_nt(difference: Table, ring_nt: Floats, field_nt: Floats) -> Floats:
    change_nt = global_change_nt(ring_nt, field_nt) + difference.at(ring_nt, field_nt)
    return np.asarray(np.maximum(ring_nt + change_nt, _DEEPEST_NT))


@dataclass(frozen=True)
class Local:
    difference: Table
    """From the global equation, in nT an hour, over Dst* and Ew."""
    version: str
    name: str = "valdivia_local"
    modes: Mapping[Mode, Needs] = field(default_factory=RING_CURRENT_MODES.copy)

    def initial_state(self) -> RingCurrentState:
        return RingCurrentState()

    def run(
        self, state: RingCurrentState, inputs: Inputs
    ) -> tuple[RingCurrentState, Mapping[Mode, Prediction]]:
        field_nt, offset_nt = scaled_field_nt(inputs.drivers), correction_nt(inputs.drivers)
        start_nt = np.array([state.simulated_nt, state.extrapolated_nt])
        ring_nt = _paths_nt(self.difference, start_nt, inputs.dst_nt - offset_nt[:, 0], field_nt)
        dst_nt = ring_nt + offset_nt[:, :HORIZONS]
        return RingCurrentState(*ring_nt[:, -1, 0].tolist()), {
            Mode.SIMULATION: Prediction(dst_nt[0]),
            Mode.EXTRAPOLATION: Prediction(dst_nt[1]),
        }


@LastResult
def _paths_nt(difference: Table, ring_nt: Floats, observed_nt: Floats, field_nt: Floats) -> Floats:
    """(modes, hours, HORIZONS): Dst*."""
    next_hour = []
    for closed_nt, closed_field_nt in zip(observed_nt.tolist(), field_nt[:, :1], strict=True):
        if not math.isnan(closed_nt):
            ring_nt = np.array([ring_nt[0], closed_nt])
        ring_nt = next_ring_nt(difference, ring_nt, closed_field_nt)
        next_hour.append(ring_nt)
    path = [np.array(next_hour).T]
    for hour in range(1, HORIZONS):
        path.append(next_ring_nt(difference, path[-1], field_nt[:, hour]))
    return along_last_axis(path)


def load_local(parameters: Path | None) -> Local:
    fitted = load_fitted(FILENAME, parameters)
    table = Table(*(fitted.arrays[name] for name in ("ring_nt", "field_nt", "difference_nt")))
    return Local(_TABLES.setdefault(fitted.version, table), fitted.version)
