"""Magnetometers' and current sensors' samples as minutes."""

import numpy as np

from dstcast.arrays import Floats, Ints, mean_by_bin
from dstcast.errors import FormatError
from dstcast.observations import POSSIBLE, Kind, Series
from dstcast.times import MINUTE_S


def ground_series(time_s: Ints, x_nt: Floats, y_nt: Floats) -> Series:
    low, high = POSSIBLE["x_nt"]
    possible = (np.where((v >= low) & (v <= high), v, np.nan) for v in (x_nt, y_nt))
    minute_s, (x_nt, y_nt) = minute_means(time_s, *possible)
    return Series.build(Kind.GROUND, minute_s, x_nt=x_nt, y_nt=y_nt)


def minute_means(time_s: Ints, *columns: Floats) -> tuple[Ints, list[Floats]]:
    """Faster samples are averaged around each minute, as observatories centre their minutes."""
    steps_s = np.diff(np.unique(time_s))
    if len(steps_s) and steps_s.min() >= 2 * MINUTE_S:
        raise FormatError(f"the samples are {steps_s.min() // MINUTE_S} minutes apart, not one")
    minute, bins = np.unique((time_s + MINUTE_S // 2) // MINUTE_S, return_inverse=True)
    return minute * MINUTE_S, [mean_by_bin(bins, values, len(minute)) for values in columns]
