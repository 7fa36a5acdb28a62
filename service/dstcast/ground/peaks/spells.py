"""Records with long gaps, cut into stretches that can each be put on a grid of minutes."""

from collections.abc import Iterator

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.times import DAY_S, MINUTE_S


def spells(time_s: Ints, longest_s: int = 1000 * DAY_S) -> Iterator[tuple[int, int]]:
    """The first time and the number of minutes of each stretch with no gap of over a day."""
    for part in np.split(time_s, np.flatnonzero(np.diff(time_s) > DAY_S) + 1):
        if len(part):
            end_s = int(part[-1]) + MINUTE_S
            for start_s in range(int(part[0]), end_s, longest_s):
                yield start_s, min(longest_s, end_s - start_s) // MINUTE_S


def minute_grid(time_s: Ints, values: Floats, start_s: int, minutes: int) -> Floats:
    inside = slice(*time_s.searchsorted([start_s, start_s + minutes * MINUTE_S]))
    grid = np.full(minutes, np.nan)
    grid[(time_s[inside] - start_s) // MINUTE_S] = values[inside]
    return grid
