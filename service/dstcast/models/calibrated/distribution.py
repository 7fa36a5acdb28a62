"""The forecast's distribution, and the quantiles and probabilities that are read from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.models.base import HOUR_PROBABILITIES, QUANTILES, REACH_PROBABILITIES
from dstcast.solarwind.inputs import HORIZONS

COMPONENTS = 3
TARGETS = 2 * HORIZONS
"""Each hour's Dst, then the lowest Dst up to each hour."""
NARROWEST = 0.02
_LOGISTIC_VARIANCE = np.pi**2 / 3
_LEAST_KEPT = 0.15
_HALVINGS = 20
_TAIL = 0.05
_STORM_TAIL = 0.03
_LEVELS_NT = np.array([*HOUR_PROBABILITIES.values()], dtype=float)[:, None, None]


@dataclass(frozen=True)
class Mixture:
    """Mixtures of logistic distributions. Shapes are (COMPONENTS, rows, targets)."""

    weight: Floats
    centre_nt: Floats
    width_nt: Floats

    @classmethod
    def from_outputs(cls, outputs: Floats, around_nt: Floats, unit_nt: Floats) -> "Mixture":
        """From a network's outputs, (rows, 3 · COMPONENTS · TARGETS)."""
        logit, shift, width = outputs.reshape(-1, 3, COMPONENTS, TARGETS).transpose(1, 2, 0, 3)
        weight = np.exp(logit - logit.max(axis=0))
        return cls(
            weight / weight.sum(axis=0),
            around_nt + unit_nt * shift,
            unit_nt * (np.logaddexp(0.0, width) + NARROWEST),
        )

    @classmethod
    def of_rows(cls, mixtures: Sequence["Mixture"]) -> "Mixture":
        parts = zip(*(vars(mixture).values() for mixture in mixtures), strict=True)
        return cls(*(np.concatenate(part, axis=1) for part in parts))

    def rows(self, which: slice) -> "Mixture":
        return Mixture(*[part[:, which] for part in vars(self).values()])

    def targets(self, which: slice) -> "Mixture":
        return Mixture(*[np.ascontiguousarray(part[..., which]) for part in vars(self).values()])

    def for_several_levels(self) -> "Mixture":
        """Its methods then take levels along a first axis, and answer along one."""
        return Mixture(*[part[:, None] for part in vars(self).values()])

    def variance_nt2(self) -> Floats:
        offset_nt = self.centre_nt - (self.weight * self.centre_nt).sum(axis=0)
        own_nt2 = _LOGISTIC_VARIANCE * self.width_nt**2
        return np.asarray((self.weight * (own_nt2 + offset_nt**2)).sum(axis=0))

    def with_more_variance(self, added_nt2: Floats) -> "Mixture":
        """An independent error widens every component. A loss of variance shrinks the whole."""
        mean_nt = (self.weight * self.centre_nt).sum(axis=0)
        kept = np.sqrt((1 + added_nt2 / self.variance_nt2()).clip(_LEAST_KEPT, 1.0))
        extra_nt = np.sqrt(np.maximum(added_nt2, 0.0) / _LOGISTIC_VARIANCE)
        centre_nt = mean_nt + kept * (self.centre_nt - mean_nt)
        return Mixture(self.weight, centre_nt, np.hypot(kept * self.width_nt, extra_nt))

    def below(self, dst_nt: Floats | float) -> Floats:
        """The cumulative probability."""
        tanh = np.tanh((dst_nt - self.centre_nt) / (2 * self.width_nt))
        return np.asarray(0.5 + 0.5 * (self.weight * tanh).sum(axis=0)).clip(0.0, 1.0)

    def at_or_below(self, level_nt: Floats | int) -> Floats:
        """Dst is published in whole nT, so −49.5 rounds to the level of −50."""
        return self.below(level_nt + 0.5)

    def quantile(self, level: Floats | float) -> Floats:
        """By bisection, between the lowest and highest of the components' own quantiles."""
        each_nt = self.centre_nt + self.width_nt * np.log(level / (1 - level))
        low_nt = each_nt.min(axis=0)
        # The search moves the arguments of tanh in `below`, which saves a division at each step.
        # `low` is each component's argument at the lower end, and `span` the width still to search.
        scale = 0.5 / self.width_nt
        low, span = (low_nt - self.centre_nt) * scale, (each_nt.max(axis=0) - low_nt) * scale
        wanted = 2 * level - 1
        for _ in range(_HALVINGS):
            span *= 0.5
            middle = low + span
            np.copyto(low, middle, where=np.add.reduce(self.weight * np.tanh(middle)) < wanted)
        return np.asarray(self.centre_nt[0] + (low[0] + span[0] / 2) / scale[0])


def with_lowest_so_far(dst_nt: Floats) -> Floats:
    """(rows, HORIZONS) to (rows, TARGETS)."""
    return np.concatenate([dst_nt, np.minimum.accumulate(dst_nt, axis=1)], axis=1)


def band_levels(p_storm: Floats, storm_weight: Floats | float) -> tuple[Floats, Floats]:
    """The cumulative probabilities at the edges of the 90% band.

    A plain 5% quantile misses most hours of a storm's onset, which are the ones that matter. So
    the lower edge counts each storm outcome `storm_weight` times, and both tails thin as a storm
    becomes certain, which leaves room for the onsets that nothing announced.
    """
    tail = _TAIL - (_TAIL - _STORM_TAIL) * p_storm
    extra = (storm_weight - 1) * p_storm
    return np.maximum(tail * (1 + extra) / storm_weight, tail * (1 + extra) - extra), 1 - tail


COLUMNS = (*QUANTILES, *HOUR_PROBABILITIES, *REACH_PROBABILITIES)


def columns(mixture: Mixture, dst_nt: Floats, storm_weight: Floats) -> Floats:
    """(COLUMNS, rows, HORIZONS), each consistent with the others and with `dst_nt`."""
    chances = mixture.for_several_levels().at_or_below(_LEVELS_NT)
    below, lowest = chances[..., :HORIZONS], chances[..., HORIZONS:]
    # Some hour passes the level at least as often as any one does, and at most as all do.
    reach = np.maximum.accumulate(lowest.clip(below, below.cumsum(axis=-1)), axis=-1)

    levels = np.empty((len(QUANTILES), *dst_nt.shape))
    levels[1], levels[2] = QUANTILES["q25_nt"], QUANTILES["q75_nt"]
    levels[0], levels[3] = band_levels(below[0], storm_weight)
    hours = mixture.targets(slice(HORIZONS)).for_several_levels()
    q05_nt, q25_nt, q75_nt, q95_nt = hours.quantile(levels)
    q25_nt, q75_nt = np.minimum(q25_nt, dst_nt), np.maximum(q75_nt, dst_nt)
    band_nt = [np.minimum(q05_nt, q25_nt), q25_nt, q75_nt, np.maximum(q95_nt, q75_nt)]
    return np.concatenate([band_nt, below, reach])
