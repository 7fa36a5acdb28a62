"""Computes only the new minutes of a record that each cycle sees again, a minute longer."""

from collections.abc import Callable

import numpy as np

from dstcast.arrays import Floats

Compute = Callable[[Floats, int], Floats]
"""Given (quantities, minutes) and a minute's index, returns (results, minutes from that one)."""


class Incremental:
    """Gives what `compute(record, 0)` gives, and reuses the results of the last call.

    A minute's results may depend on itself and on the `look_back` minutes before it. Records are
    compared by content from their first minute, so a late or revised sample, or a new start, needs
    no notice: everything after the first difference is computed again.
    """

    def __init__(self, compute: Compute, look_back: int) -> None:
        self._compute, self._look_back = compute, look_back
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, record: Floats) -> Floats:
        """The record and the results are kept, so the caller must change neither."""
        first_new = 0 if self._last is None else _first_difference(self._last[0], record)
        start = max(first_new - self._look_back, 0)
        results = self._compute(record[:, start:], first_new - start)
        if self._last is not None and first_new:
            results = np.concatenate([self._last[1][:, :first_new], results], axis=1)
        self._last = record, results
        return results


def _first_difference(before: Floats, now: Floats) -> int:
    """At most the last minute, so that there is always one to compute."""
    common = min(before.shape[1], now.shape[1] - 1)
    # Bits are compared, because NaN differs from itself.
    differs = (before[:, :common].view(np.int64) != now[:, :common].view(np.int64)).any(axis=0)
    return int(differs.argmax()) if differs.any() else common
