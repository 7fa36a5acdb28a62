"""The forecast's distribution, and the quantiles and probabilities that are read from it."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.models.base import HOUR_PROBABILITIES, REACH_PROBABILITIES, STORM_LEVELS_NT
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

    def targets(self, which: slice) -> "Mixture":
        parts = (self.weight, self.centre_nt, self.width_nt)
        return Mixture(*(np.ascontiguousarray(part[..., which]) for part in parts))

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

    def at_or_below(self, level_nt: int) -> Floats:
        """Dst is published in whole nT, so −49.5 rounds to the level of −50."""
        return self.below(level_nt + 0.5)

    def quantile(self, level: Floats | float) -> Floats:
        """By bisection, between the lowest and highest of the components' own quantiles."""
        each_nt = self.centre_nt + self.width_nt * np.log(level / (1 - level))
        low_nt, span_nt = each_nt.min(axis=0), np.ptp(each_nt, axis=0)
        for _ in range(_HALVINGS):
            span_nt = span_nt / 2
            low_nt = low_nt + span_nt * (self.below(low_nt + span_nt) < level)
        return np.asarray(low_nt + span_nt / 2)

    def quantiles(self, *levels: Floats | float) -> Floats:
        """(levels, rows, targets). One bisection for all is much quicker on a single row."""
        stacked = np.stack([np.broadcast_to(level, self.weight.shape[1:]) for level in levels])
        parts = (self.weight, self.centre_nt, self.width_nt)
        return Mixture(*(part[:, None] for part in parts)).quantile(stacked)


def with_lowest_so_far(dst_nt: Floats) -> Floats:
    """(rows, HORIZONS) to (rows, TARGETS)."""
    return np.hstack([dst_nt, np.minimum.accumulate(dst_nt, axis=1)])


def band_levels(p_storm: Floats, storm_weight: Floats | float) -> tuple[Floats, Floats]:
    """The cumulative probabilities at the edges of the 90% band.

    A plain 5% quantile misses most hours of a storm's onset, which are the ones that matter. So
    the lower edge counts each storm outcome `storm_weight` times, and both tails thin as a storm
    becomes certain, which leaves room for the onsets that nothing announced.
    """
    tail = _TAIL - (_TAIL - _STORM_TAIL) * p_storm
    extra = (storm_weight - 1) * p_storm
    return np.maximum(tail * (1 + extra) / storm_weight, tail * (1 + extra) - extra), 1 - tail


def columns(mixture: Mixture, dst_nt: Floats, storm_weight: Floats) -> dict[str, Floats]:
    """Every quantile and probability, each consistent with the others and with `dst_nt`."""
    hours, lowest = mixture.targets(slice(HORIZONS)), mixture.targets(slice(HORIZONS, None))
    p_storm = hours.at_or_below(STORM_LEVELS_NT["moderate"])
    q25_nt, q75_nt, q05_nt, q95_nt = hours.quantiles(
        0.25, 0.75, *band_levels(p_storm, storm_weight)
    )
    found = {"q25_nt": np.minimum(q25_nt, dst_nt), "q75_nt": np.maximum(q75_nt, dst_nt)}
    found["q05_nt"] = np.minimum(q05_nt, found["q25_nt"])
    found["q95_nt"] = np.maximum(q95_nt, found["q75_nt"])
    for (below, level_nt), reach in zip(
        HOUR_PROBABILITIES.items(), REACH_PROBABILITIES, strict=True
    ):
        found[below] = hours.at_or_below(level_nt)
        # Some hour passes the level at least as often as any one does, and at most as all do.
        bounded = lowest.at_or_below(level_nt).clip(found[below], found[below].cumsum(axis=1))
        found[reach] = np.maximum.accumulate(bounded, axis=1)
    return found
