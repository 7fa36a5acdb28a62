"""From one mode's features to its forecast: the mean of an ensemble, then the spread around it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.models.base import Prediction
from dstcast.models.calibrated import distribution
from dstcast.models.calibrated.distribution import Mixture
from dstcast.models.calibrated.network import Networks
from dstcast.models.calibrated.wind_features import Given
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import HORIZONS

_NETWORKS = ("means", "spread")
_ROWS_AT_ONCE = 128
"""The search for the quantiles then stays within the processor's cache."""


@dataclass(frozen=True)
class Case:
    """What one mode forecasts from, with a row for each forecast."""

    features: Floats
    start_nt: Floats
    """The Dst from which the change is forecast."""
    activity: Floats
    """Near 1 in quiet times, and in proportion to a storm's size in great ones."""
    given: Ints
    """A `wind_features.Given` for each row."""


@dataclass(frozen=True)
class Scaling:
    centre: Floats
    deviation: Floats
    change_nt: Floats
    """For each horizon, the usual size of a change from the start."""

    def inputs(self, case: Case) -> Floats:
        centred = case.features - self.centre
        centred /= self.deviation
        return centred


class Spread(NamedTuple):
    """The expected Dst, the distribution around it, and the weight that sets its band."""

    dst_nt: Floats
    mixture: Mixture
    storm_weight: Floats


@dataclass(frozen=True)
class Forecaster:
    scaling: Scaling
    means: Networks
    spread: Networks
    storm_weight: Floats
    """(kinds of `Case.given`, horizons); see `distribution.band_levels`."""

    def predict(self, case: Case) -> Prediction:
        return describe(self.distribute(case))[0]

    def distribute(self, case: Case) -> Spread:
        inputs, unit_nt = self.scaling.inputs(case), self.scaling.change_nt
        by_member = self.means(inputs)
        change = by_member.sum(axis=0) / len(by_member)
        dst_nt = case.start_nt[:, None] + unit_nt * change
        outputs = self.spread(np.concatenate([inputs, change], axis=1))[0]
        mixture = mixture_around(dst_nt, outputs, unit_nt)
        return Spread(dst_nt, mixture, self.storm_weight[case.given])

    def to_arrays(self, prefix: str) -> dict[str, Floats]:
        """Weights are stored in half precision, which halves the file."""
        arrays = {f"{prefix}.storm_weight": self.storm_weight}
        for name in ("scaling", *_NETWORKS):
            part = getattr(self, name)
            for item in fields(part):
                values = getattr(part, item.name).astype("f2" if name in _NETWORKS else "f4")
                arrays[f"{prefix}.{name}.{item.name}"] = values
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats], prefix: str) -> "Forecaster":
        def part(name: str, kind: type[Scaling | Networks]) -> list[Floats]:
            return [arrays[f"{prefix}.{name}.{item.name}"].astype(float) for item in fields(kind)]

        return cls(
            Scaling(*part("scaling", Scaling)),
            Networks(*part("means", Networks)),
            Networks(*part("spread", Networks)),
            np.broadcast_to(arrays[f"{prefix}.storm_weight"], (len(Given), HORIZONS)),
        )


def describe(*spreads: Spread) -> list[Prediction]:
    """They have equally many rows. On a single row, two take hardly longer than one."""
    each_nt, mixtures, weights = zip(*spreads, strict=True)
    dst_nt, mixture, weight = np.concatenate(each_nt), Mixture.of_rows(mixtures), np.vstack(weights)
    values = np.empty((1 + len(distribution.COLUMNS), *dst_nt.shape))
    values[0] = dst_nt
    for first in range(0, len(dst_nt), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        values[1:, rows] = distribution.columns(mixture.rows(rows), dst_nt[rows], weight[rows])
    values.clip(*POSSIBLE["dst_nt"], out=values)
    return [
        Prediction(own[0], dict(zip(distribution.COLUMNS, own[1:], strict=True)))
        for own in values.reshape(len(values), len(spreads), -1, HORIZONS).swapaxes(0, 1)
    ]


def mixture_around(dst_nt: Floats, outputs: Floats, unit_nt: Floats) -> Mixture:
    return Mixture.from_outputs(
        outputs,
        distribution.with_lowest_so_far(dst_nt),
        np.concatenate([unit_nt, unit_nt], axis=-1),
    )
