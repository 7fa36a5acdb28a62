"""Block-bootstrap intervals of an RMSE, and of the difference between two RMSEs.

Errors are correlated for days, so whole blocks of time are resampled, never single hours. An RMSE
needs only each block's count and sum of squares, so a resample costs one product per block.
"""

import math
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.times import DAY_S, HOUR_S

BLOCK_S = 7 * DAY_S
"""Long enough to hold a storm with its recovery."""
RESAMPLES = 1000
CONFIDENCE = 0.95
FEWEST_BLOCKS = 5


@dataclass(frozen=True)
class Interval:
    """The bounds are NaN when the sample spans fewer than `FEWEST_BLOCKS` blocks."""

    estimate: float
    low: float
    high: float


class Blocks:
    """One seeded resampling of a set of times, to be shared by every model scored on them."""

    def __init__(
        self, time_s: Ints, *, block_s: int = BLOCK_S, resamples: int = RESAMPLES, seed: int = 0
    ) -> None:
        _, self._block, self._sizes = np.unique(
            time_s // block_s, return_inverse=True, return_counts=True
        )
        n = len(self._sizes)
        drawn = np.random.default_rng(seed).integers(max(n, 1), size=(resamples, n))
        drawn += n * np.arange(resamples)[:, None]
        times_drawn = np.bincount(drawn.ravel(), minlength=resamples * n)
        self._times_drawn = times_drawn.reshape(resamples, n).astype(float)

    def rmse(self, *, forecast: Floats, observed: Floats) -> Interval:
        return self._interval(*self._resampled_rmse(forecast - observed))

    def rmse_difference(self, *, forecast: Floats, observed: Floats, reference: Floats) -> Interval:
        """The forecast's RMSE minus the reference's, paired: negative means it is better."""
        own, own_resampled = self._resampled_rmse(forecast - observed)
        other, other_resampled = self._resampled_rmse(reference - observed)
        return self._interval(own - other, own_resampled - other_resampled)

    def _resampled_rmse(self, error: Floats) -> tuple[float, Floats]:
        if not len(error):
            return math.nan, error
        squares = np.bincount(self._block, error**2)
        resampled = (self._times_drawn @ squares) / (self._times_drawn @ self._sizes)
        return math.sqrt(squares.sum() / len(error)), np.sqrt(resampled)

    def _interval(self, estimate: float, resampled: Floats) -> Interval:
        if len(self._sizes) < FEWEST_BLOCKS:
            return Interval(estimate, math.nan, math.nan)
        low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
        return Interval(estimate, float(low), float(high))


def rmse_difference_interval(
    *,
    forecast: Floats,
    observed: Floats,
    reference: Floats,
    time_s: Ints | None = None,
) -> Interval:
    """The forecast's RMSE minus the reference's. Without `time_s`, hours are consecutive."""
    blocks = Blocks(HOUR_S * np.arange(len(observed)) if time_s is None else time_s)
    return blocks.rmse_difference(forecast=forecast, observed=observed, reference=reference)
