"""The empirical current at one transformer (Wintoft Eq. 25).

    g² = c + Σ wᵢ rᵢ²

g is the ten-minute RMS of the current, and the rᵢ are those of ΔX and ΔY at some stations.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats
from dstcast.errors import FormatError, UsageError
from dstcast.models.fitted import load_fitted

DEFAULT_SITE = "wintoft_2005"
SITE_NAME_PATTERN = r"^[a-z0-9][a-z0-9_-]{0,39}$"
CURRENTS_FILENAME = "ground_currents.npz"


@dataclass(frozen=True)
class CurrentShape:
    """What measured currents do within and around their RMS."""

    peak_ratio: float
    """The largest minute of an interval over its RMS."""
    scatter_log10: float
    """The standard deviation of measured about computed RMS, given the observed field."""
    version: str = ""

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.array(getattr(self, name)) for name in ("peak_ratio", "scatter_log10")}


@dataclass(frozen=True)
class Site:
    name: str
    stations: tuple[str, ...]
    constant_a2: float
    weights: Floats
    """(stations, 2), in A² per (nT/min)²."""
    shape: CurrentShape
    version: str

    def rms_a(self, rms_nt_min: Floats) -> Floats:
        """From (stations, …, 2)."""
        squares = np.einsum("s...c,sc->...", rms_nt_min**2, self.weights)
        return np.asarray(np.sqrt(self.constant_a2 + squares))

    def arrays(self) -> dict[str, NDArray[Any]]:
        names = ("stations", "constant_a2", "weights")
        return {name: np.array(getattr(self, name)) for name in names} | self.shape.arrays()


def site_filename(name: str) -> str:
    return f"ground_site_{name}.npz"


def load_current_shape(folder: Path | None = None) -> CurrentShape:
    fitted = load_fitted(CURRENTS_FILENAME, folder)
    arrays = fitted.arrays
    return CurrentShape(float(arrays["peak_ratio"]), float(arrays["scatter_log10"]), fitted.version)


def load_site(name: str, folder: Path | None = None) -> Site:
    if name == DEFAULT_SITE:
        shape = load_current_shape(folder)
        weights = np.array([[0.15, 0.08], [0.15, 0.05]])
        return Site(name, ("BFE", "UPS"), 0.47, weights, shape, shape.version)
    if not (folder and (folder / site_filename(name)).exists()):
        raise UsageError(
            f"the site {name} has no {site_filename(name)} in the parameters folder; "
            "fit it with `dstcast train site`"
        )
    fitted = load_fitted(site_filename(name), folder)
    arrays = fitted.arrays
    try:
        return Site(
            name,
            tuple(arrays["stations"].tolist()),
            float(arrays["constant_a2"]),
            arrays["weights"],
            CurrentShape(float(arrays["peak_ratio"]), float(arrays["scatter_log10"])),
            fitted.version,
        )
    except KeyError as error:
        raise FormatError(f"{site_filename(name)}: not a site; it lacks {error}") from None
