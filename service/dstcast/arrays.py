"""Array types and the few causal array operations that several stages share."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]
"""Rows of a table as arrays. Columns named `*_at` are Unix seconds; NaN and "" are null."""
Scalar = TypeVar("Scalar", bound=np.generic)

NEVER = -(10**9)
"""An index so far back that every age computed from it exceeds every limit."""


def last_true_index(present: Bools) -> Ints:
    """For each position, the index of the newest True at or before it, else `NEVER`."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), NEVER))


def hold(values: Floats, limit: int | None = None) -> Floats:
    """Fill each NaN with the last number along the last axis, if that is at most `limit` back."""
    held = np.array(values, dtype=float, order="C")
    flat = held.reshape(-1)
    (gaps,) = np.isnan(flat).nonzero()
    if len(gaps):
        # For each gap, the position of the number before its run. The first gap of a run lies
        # next to that number, and the running maximum hands its position on to the others.
        newest = gaps - 1
        newest[1:][newest[1:] == gaps[:-1]] = -1
        np.maximum.accumulate(newest, out=newest)
        # A gap's column is as far as it can look back without leaving its own row.
        reach = gaps % held.shape[-1]
        filled = gaps - newest <= (reach if limit is None else np.minimum(reach, limit))
        flat[gaps[filled]] = flat[newest[filled]]
    return held


def fill_gaps(values: Floats, fill: Floats | float) -> Floats:
    return np.where(np.isnan(values), fill, values)


def zero_gaps(values: Floats) -> Floats:
    """Quicker than `np.nan_to_num`, because it looks for no infinities."""
    return fill_gaps(values, 0.0)


def lagged(values: Floats, lag: int, axis: int = 0) -> Floats:
    """The values `lag` places earlier along an axis, NaN where there are none."""
    shifted = np.empty(values.shape)
    source, target = values.swapaxes(0, axis), shifted.swapaxes(0, axis)
    target[:lag] = np.nan
    target[lag:] = source[: max(len(source) - lag, 0)]
    return shifted


def along_last_axis(parts: Sequence[Floats]) -> Floats:
    """`np.stack(parts, axis=-1)`, without the checks that take most of its time on a single row."""
    stacked = np.array(parts)
    return stacked.transpose(*range(1, stacked.ndim), 0)


def windows(values: NDArray[Scalar], length: int) -> NDArray[Scalar]:
    """NumPy's `sliding_window_view` along the first axis, without the checks that take its time."""
    values = np.ascontiguousarray(values)
    shape = (len(values) - length + 1, *values.shape[1:], length)
    strides = (*values.strides, values.itemsize * math.prod(values.shape[1:]))
    view: NDArray[Scalar] = np.ndarray(shape, values.dtype, values, 0, strides)
    view.flags.writeable = False
    return view


def trailing_count(present: Bools, length: int) -> Ints:
    """How many of the last `length` positions, the present one included, are True."""
    total = present.astype(np.int64).cumsum()
    total[length:] -= total[:-length].copy()
    return total


def mean_of(total: Floats, count: Ints | Floats) -> Floats:
    """NaN where the count is 0."""
    return np.asarray(total / np.where(count, count, np.nan))


def sum_by_bin(bins: Ints, values: Floats, n_bins: int) -> tuple[Floats, Ints]:
    """The sum and the count of the numbers in each bin. The last axis is binned."""
    shape = (*values.shape[:-1], n_bins)
    size = math.prod(shape)
    present = ~np.isnan(values)
    if values.ndim > 1:
        bins = bins + n_bins * np.arange(math.prod(shape[:-1])).reshape(*shape[:-1], 1)
    bins = bins[present]
    total = np.bincount(bins, values[present], minlength=size)
    return np.asarray(total, float).reshape(shape), np.bincount(bins, minlength=size).reshape(shape)


def mean_by_bin(bins: Ints, values: Floats, n_bins: int) -> Floats:
    """The mean of the numbers in each bin; NaN for a bin with none."""
    return mean_of(*sum_by_bin(bins, values, n_bins))
