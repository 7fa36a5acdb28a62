"""Fits `valdivia_local`, with the number of neighbours chosen by leaving one storm out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import DstcastError
from dstcast.models.valdivia.global_equation import correction_nt, global_change_nt, scaled_field_nt
from dstcast.models.valdivia.local import next_ring_nt
from dstcast.models.valdivia.table import Table
from dstcast.solarwind.inputs import Inputs
from dstcast.training.valdivia_neighbours import Neighbours
from dstcast.training.valdivia_storms import (
    FEWEST_STORMS,
    NEIGHBOUR_COUNTS,
    Storm,
    Trained,
    find_storms,
)

_AROUND_PEAK_H = 10
_STEPS_NT = [0, 10, 20, 30, 40, 50, 65, 80, 100, 120, 150, 180, 220, 260, 300, 350, 400, 450]
_RING_NODES_NT = np.array([-step for step in _STEPS_NT[::-1]] + [10, 20, 30, 50], dtype=float)
_FIELD_NODES_NT = np.array(sorted([*_STEPS_NT, 5]), dtype=float)


@dataclass(frozen=True)
class DrivenRecord:
    """Consecutive hours of Dst* and Ew, with NaN wherever something was not measured."""

    ring_nt: Floats
    field_nt: Floats

    @classmethod
    def of(cls, inputs: Inputs) -> tuple["DrivenRecord", list[Storm]]:
        """The record, and its intense storms that have every measurement around their peak."""
        wind = inputs.measured
        record = cls(inputs.dst_nt - correction_nt(wind), scaled_field_nt(wind))
        measured = ~np.isnan(record.ring_nt + record.field_nt)
        storms = [
            storm
            for storm in find_storms(inputs.dst_nt)
            if storm.intense and measured[_around_peak(storm)].sum() == 2 * _AROUND_PEAK_H + 1
        ]
        return record, storms

    def fit(self, k: int, without: Storm | None = None) -> Table:
        hours, neighbours, difference_nt = self._training
        use = np.ones(len(hours), dtype=bool) if without is None else ~without.holds(hours)
        return neighbours.fit_linear(difference_nt, k, use)

    def iterated_error_nt(self, storm: Storm, step: Callable[[Floats, Floats], Floats]) -> float:
        """The paper's measure: the mean absolute error of a path that starts ten hours before
        the peak and is driven by the observed wind until ten hours after it."""
        observed_nt = self.ring_nt[_around_peak(storm)]
        path_nt = [observed_nt[:1]]
        for field_nt in self.field_nt[_around_peak(storm)][:-1, None]:
            path_nt.append(step(path_nt[-1], field_nt))
        return float(np.abs(np.concatenate(path_nt) - observed_nt)[1:].mean())

    def left_out_error_nt(self, storm: Storm, k: int) -> float:
        table = self.fit(k, without=storm)
        return self.iterated_error_nt(storm, lambda ring, field: next_ring_nt(table, ring, field))

    @cached_property
    def _training(self) -> tuple[Ints, Neighbours, Floats]:
        """Every measured hour, and not only storms: the model has to run between them too."""
        ring_nt, field_nt = self.ring_nt[:-1], self.field_nt[:-1]
        difference_nt = np.diff(self.ring_nt) - global_change_nt(ring_nt, field_nt)
        hours = np.flatnonzero(~np.isnan(difference_nt))
        neighbours = Neighbours(_RING_NODES_NT, _FIELD_NODES_NT, ring_nt[hours], field_nt[hours])
        return hours, neighbours, difference_nt[hours]


def _around_peak(storm: Storm) -> slice:
    return slice(max(storm.peak - _AROUND_PEAK_H, 0), storm.peak + _AROUND_PEAK_H + 1)


def train_local(inputs: Inputs) -> Trained:
    record, storms = DrivenRecord.of(inputs)
    if len(storms) < FEWEST_STORMS:
        raise DstcastError(
            f"valdivia_local needs {FEWEST_STORMS} storms below −100 nT with Dst, field and plasma "
            f"for ten hours either side of the peak; the files hold {len(storms)}"
        )
    error_nt = {
        k: float(np.mean([record.left_out_error_nt(storm, k) for storm in storms]))
        for k in NEIGHBOUR_COUNTS
    }
    k = min(error_nt, key=error_nt.__getitem__)
    table = record.fit(k)
    arrays = {"ring_nt": table.x_nodes, "field_nt": table.y_nodes, "difference_nt": table.values}
    hours = inputs.hour_s[~np.isnan(record.ring_nt + record.field_nt)]
    return Trained(arrays, int(hours[0]), int(hours[-1]), len(storms), k, error_nt)
