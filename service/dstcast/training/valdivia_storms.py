"""Storms as Valdivia et al. (1996, §1) cut them out of the record, and what a fit to them gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.models.valdivia.dynamics import CALM_H, STORM_NT

FEWEST_STORMS = 5
NEIGHBOUR_COUNTS = (5, 15, 50, 150, 500, 1500)


@dataclass(frozen=True)
class Storm:
    """Indices of hours."""

    first: int
    last: int
    """The first and last hours at or below −50 nT."""
    peak: int
    peak_nt: float

    @property
    def intense(self) -> bool:
        return self.peak_nt < STORM_LEVELS_NT["intense"]

    def holds(self, hour: Ints) -> Bools:
        """Which of the hours belong to the storm or to the calm on either side."""
        return (hour >= self.first - CALM_H) & (hour <= self.last + CALM_H)


def find_storms(dst_nt: Floats) -> list[Storm]:
    """Runs of hours at or below −50 nT that ten calmer hours keep apart."""
    disturbed = np.flatnonzero(dst_nt <= STORM_NT)
    runs = np.split(disturbed, np.flatnonzero(np.diff(disturbed) > CALM_H) + 1)
    storms = []
    for hours in filter(len, runs):
        peak = int(hours[dst_nt[hours].argmin()])
        storms.append(Storm(int(hours[0]), int(hours[-1]), peak, float(dst_nt[peak])))
    return storms


@dataclass(frozen=True)
class Trained:
    arrays: Mapping[str, Floats]
    first_hour_s: int
    last_hour_s: int
    storms: int
    neighbours: int
    left_out_error_nt: Mapping[int, float]
    """For each number of neighbours tried, the mean absolute error on storms left out in turn."""
