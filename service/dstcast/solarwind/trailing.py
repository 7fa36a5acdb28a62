"""Means over the minutes that end with each minute, the same wherever the record begins."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, Ints, mean_of

_SUMMED_IN = 2.0**-12
"""Sums are taken in whole units of this, so that rounding cannot depend on where they began."""


@dataclass(frozen=True)
class TrailingSums:
    """Minutes run along the last axis."""

    running: Ints
    """The running sum and then the running count of the numbers, each after `longest` zeros."""
    longest: int

    @classmethod
    def of(cls, values: Floats, longest: int) -> "TrailingSums":
        known = ~np.isnan(values)
        running = np.zeros((2, *values.shape[:-1], longest + values.shape[-1]), dtype=np.int64)
        running[0, ..., longest:] = np.where(known, values / _SUMMED_IN, 0)
        running[1, ..., longest:] = known
        running[..., longest:].cumsum(axis=-1, out=running[..., longest:])
        return cls(running, longest)

    def __getitem__(self, quantities: slice) -> "TrailingSums":
        return TrailingSums(self.running[:, quantities], self.longest)

    def count(self, window: int, first: int = 0) -> Ints:
        """For each minute from `first` on."""
        return np.asarray(self._within(window, first)[1])

    def mean(self, window: int, first: int = 0) -> Floats:
        """NaN where the window holds no number."""
        total, count = self._within(window, first)
        return mean_of(total * _SUMMED_IN, count)

    def _within(self, window: int, first: int) -> Ints:
        end = self.longest + first
        return self.running[..., end:] - self.running[..., end - window : -window]


def trailing_means(values: Floats, windows_min: tuple[int, ...]) -> list[Floats]:
    sums = TrailingSums.of(values, max(windows_min))
    return [sums.mean(window) for window in windows_min]
