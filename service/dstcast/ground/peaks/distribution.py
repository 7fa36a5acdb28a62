"""The distribution of a peak: logistic in its logarithm, with one width below the median and
another above, because a peak far too large is likelier than one far too small."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Floats

WITHIN_MIN = (20, 60)
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
SD_PER_WIDTH = np.pi / np.sqrt(3)


@dataclass(frozen=True)
class Peaks:
    """In log10. The arrays have one shape; a network gives (rows, WITHIN_MIN)."""

    middle: Floats
    below: Floats
    above: Floats

    @classmethod
    def from_quantiles(cls, q05: ArrayLike, median: ArrayLike, q95: ArrayLike) -> "Peaks":
        low, middle, high = (np.log10(np.maximum(q, 1e-9)) for q in (q05, median, q95))
        below, above = (np.maximum(d / np.log(19), 1e-6) for d in (middle - low, high - middle))
        return cls(middle, below, above)

    def __getitem__(self, index: Any) -> "Peaks":
        return Peaks(self.middle[index], self.below[index], self.above[index])

    def quantile(self, level: Floats | float) -> Floats:
        odds = np.log(level / (1 - level))
        return np.asarray(10 ** (self.middle + odds * np.where(odds > 0, self.above, self.below)))

    def chance_of(self, level: ArrayLike) -> Floats:
        """That the peak passes `level`."""
        beyond = np.log10(level) - self.middle
        widths = beyond / np.where(beyond > 0, self.above, self.below)
        return np.asarray((1 - np.tanh(widths / 2)) / 2)

    def times(self, log10_gain: Floats | float, scatter_log10: Floats | float = 0.0) -> "Peaks":
        """Multiplied by a gain, which is itself uncertain by this standard deviation."""
        added = np.divide(scatter_log10, SD_PER_WIDTH)
        return Peaks(
            self.middle + log10_gain, np.hypot(self.below, added), np.hypot(self.above, added)
        )
