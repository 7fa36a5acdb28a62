"""The fitted ensemble, evaluated with NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.kp.distribution import chances_from_outputs
from dstcast.kp.features import FEATURES
from dstcast.models.calibrated.network import Networks
from dstcast.models.fitted import load_fitted

FILENAME = "kp.npz"


@dataclass(frozen=True)
class Scaling:
    centre: Floats
    spread: Floats
    lowest: Floats
    highest: Floats
    """Inputs are held within those of the training data, which reach the greatest storms."""

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray((rows.clip(self.lowest, self.highest) - self.centre) / self.spread)


@dataclass(frozen=True)
class KpModel:
    wind_scaling: Scaling
    ground_scaling: Scaling
    networks: Networks
    edges: Floats
    carry_over: float
    """How much of a surprise in the running interval shows again in the next."""
    version: str = ""

    def chances(self, wind: Floats, ground: Floats) -> Floats:
        """(rows, TARGETS, 28)."""
        rows = np.concatenate([self.wind_scaling(wind), self.ground_scaling(ground)], axis=1)
        outputs = self.networks(rows.astype(np.float32)).astype(float)
        return np.asarray(chances_from_outputs(outputs, self.edges).mean(axis=0))

    def to_arrays(self) -> dict[str, Floats]:
        parts = {"wind": self.wind_scaling, "ground": self.ground_scaling, "net": self.networks}
        arrays = {f"{p}.{n}": v for p, part in parts.items() for n, v in vars(part).items()}
        return arrays | {"edges": self.edges, "carry_over": np.array(self.carry_over)}

    @classmethod
    def load(cls, folder: Path | None = None) -> "KpModel":
        fitted = load_fitted(FILENAME, folder)
        arrays = fitted.arrays

        def part(prefix: str, kind: type[Scaling | Networks]) -> Mapping[str, Floats]:
            return {item.name: arrays[f"{prefix}.{item.name}"] for item in fields(kind)}

        if fitted.record.get("features") != FEATURES or "carry_over" not in arrays:
            raise FormatError(f"{FILENAME}: not written by this release's `dstcast train kp`")
        return cls(
            Scaling(**part("wind", Scaling)),
            Scaling(**part("ground", Scaling)),
            Networks(**part("net", Networks)),
            arrays["edges"],
            float(arrays["carry_over"]),
            fitted.version,
        )
