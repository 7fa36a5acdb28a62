"""From one mode's features to its forecast: the mean of an ensemble, then the spread around it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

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


@dataclass(frozen=True)
class Forecaster:
    scaling: Scaling
    means: Networks
    spread: Networks
    storm_weight: Floats
    """(kinds of `Case.given`, horizons); see `distribution.band_levels`."""

    def predict(self, case: Case) -> Prediction:
        return self.describe(case, *self.distribute(case))

    def distribute(self, case: Case) -> tuple[Floats, Mixture]:
        """The expected Dst, and the distribution around it."""
        inputs, unit_nt = self.scaling.inputs(case), self.scaling.change_nt
        change = self.means(inputs).mean(axis=0)
        dst_nt = case.start_nt[:, None] + unit_nt * change
        return dst_nt, mixture_around(dst_nt, self.spread(np.hstack([inputs, change]))[0], unit_nt)

    def describe(self, case: Case, dst_nt: Floats, mixture: Mixture) -> Prediction:
        columns = distribution.columns(mixture, dst_nt, self.storm_weight[case.given])
        possible_nt = POSSIBLE["dst_nt"]
        return Prediction(
            dst_nt.clip(*possible_nt), {name: v.clip(*possible_nt) for name, v in columns.items()}
        )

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


def mixture_around(dst_nt: Floats, outputs: Floats, unit_nt: Floats) -> Mixture:
    return Mixture.from_outputs(
        outputs, distribution.with_lowest_so_far(dst_nt), np.tile(unit_nt, 2)
    )
