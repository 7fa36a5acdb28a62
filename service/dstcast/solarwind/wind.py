"""The solar wind as arrays of any one shape, and the quantities derived from it."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from dstcast.arrays import Floats, fill_gaps

FIELD_NAMES = ("bx_nt", "by_nt", "bz_nt", "bt_nt")
PLASMA_NAMES = ("density_cm3", "speed_km_s", "temperature_k")
NAMES = FIELD_NAMES + PLASMA_NAMES
_quantities = attrgetter(*NAMES)
BOW_SHOCK_KM = 14 * 6371.2


@dataclass(frozen=True)
class Wind:
    """Field components are in GSM. NaN is missing."""

    bx_nt: Floats
    by_nt: Floats
    bz_nt: Floats
    bt_nt: Floats
    density_cm3: Floats
    speed_km_s: Floats
    temperature_k: Floats

    def map(self, change: Callable[..., Floats], *others: "Wind") -> "Wind":
        """Apply `change` to each quantity, together with the same quantity of `others`."""
        return Wind(*map(change, _quantities(self), *map(_quantities, others)))

    def __getitem__(self, index: Any) -> "Wind":
        return Wind(*[values[index] for values in _quantities(self)])

    def stacked(self) -> Floats:
        """A copy, with the quantities along a new first axis. `Wind(*stacked)` is the reverse."""
        return np.array(_quantities(self))

    def filled_from(self, other: "Wind") -> "Wind":
        return self.map(fill_gaps, other)

    @property
    def electric_field_mv_m(self) -> Floats:
        """The dawn-to-dusk field of the southward component alone."""
        return 1e-3 * self.speed_km_s * np.maximum(-self.bz_nt, 0.0)

    @property
    def pressure_npa(self) -> Floats:
        """The dynamic pressure of the protons."""
        return 1.6726e-6 * self.density_cm3 * self.speed_km_s**2


QUIET = Wind(*(np.array(value) for value in (0.0, 0.0, 0.0, 5.0, 5.0, 400.0, 1e5)))
"""What drives a model's state through a long gap. No forecast is issued from it."""
