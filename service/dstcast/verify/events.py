"""Scores of yes-or-no forecasts: storm levels reached, and storm onsets."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats
from dstcast.verify.scores import ratio

ONSET_STORM_NT = -65
ONSET_DROP_NT = 10
ONSET_TOLERANCE_NT = 3


@dataclass(frozen=True)
class Contingency:
    hits: int
    misses: int
    false_alarms: int
    correct_rejections: int

    @property
    def heidke(self) -> float:
        """1 is perfect, and 0 is no better than chance."""
        a, b, c, d = self.hits, self.false_alarms, self.misses, self.correct_rejections
        return ratio(2 * (a * d - b * c), (a + c) * (c + d) + (a + b) * (b + d))


def contingency(*, forecast: Bools, observed: Bools) -> Contingency:
    return Contingency(
        hits=int(np.sum(forecast & observed)),
        misses=int(np.sum(~forecast & observed)),
        false_alarms=int(np.sum(forecast & ~observed)),
        correct_rejections=int(np.sum(~forecast & ~observed)),
    )


def at_or_below(*, forecast: Floats, observed: Floats, level: float) -> Contingency:
    return contingency(forecast=forecast <= level, observed=observed <= level)


def storm_onsets(*, forecast: Floats, observed: Floats, previous: Floats) -> Contingency:
    """The counts behind Eq. 3 of Wetterer et al. (2011), mirrored for a falling index.

    `previous` is the Dst observed in the last hour before the forecast was issued; both changes
    are taken from it, which is what makes persistence score 0. Only hours observed at or below
    −65 nT count. An onset is a fall of at least 10 nT, and the forecast has 3 nT of grace on
    either side: a forecast fall of 7 nT hits an onset, and a false alarm takes more than 13.
    """
    in_storm = observed <= ONSET_STORM_NT
    onset = (previous - observed)[in_storm] >= ONSET_DROP_NT
    fall_nt = (previous - forecast)[in_storm]
    called = np.where(
        onset,
        fall_nt >= ONSET_DROP_NT - ONSET_TOLERANCE_NT,
        fall_nt > ONSET_DROP_NT + ONSET_TOLERANCE_NT,
    )
    return contingency(forecast=called, observed=onset)


def storm_onset_heidke(*, forecast: Floats, observed: Floats, previous: Floats) -> float:
    return storm_onsets(forecast=forecast, observed=observed, previous=previous).heidke
