"""Array types and the few causal array operations that several stages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]
"""Rows of a table as arrays. Columns named `*_at` are Unix seconds; NaN and "" are null."""

NEVER = -(10**9)
"""An index so far back that every age computed from it exceeds every limit."""


def last_true_index(present: Bools) -> Ints:
    """For each position, the index of the newest True at or before it, else `NEVER`."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), NEVER))


def hold(values: Floats, limit: int | None = None) -> Floats:
    """Fill each NaN with the last number, if that lies at most `limit` places back."""
    newest = last_true_index(~np.isnan(values))
    reach = len(values) if limit is None else limit
    held = values[np.maximum(newest, 0)]
    return np.where(np.arange(len(values)) - newest <= reach, held, np.nan)


def fill_gaps(values: Floats, fill: Floats) -> Floats:
    return np.where(np.isnan(values), fill, values)


def lagged(values: Floats, lag: int) -> Floats:
    """The values `lag` places earlier along the first axis, NaN where there are none."""
    shifted = np.full(values.shape, np.nan)
    if lag < len(values):
        shifted[lag:] = values[: len(values) - lag]
    return shifted


def trailing_count(present: Bools, length: int) -> Ints:
    """How many of the last `length` positions, the present one included, are True."""
    total = np.cumsum(present, dtype=np.int64)
    total[length:] -= total[:-length].copy()
    return total


def mean_by_bin(bins: Ints, values: Floats, n_bins: int) -> Floats:
    """The mean of the numbers in each bin; NaN for a bin with none."""
    present = ~np.isnan(values)
    count = np.bincount(bins[present], minlength=n_bins)
    total = np.bincount(bins[present], values[present], minlength=n_bins)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)
