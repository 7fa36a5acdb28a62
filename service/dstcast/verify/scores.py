"""Scores of point, quantile and probability forecasts.

The arrays of one call have one shape and no NaN. A score that the sample leaves undefined, such
as any score of no hours, is NaN.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, mean_by_bin


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _mean(values: Floats | Bools) -> float:
    return ratio(float(values.sum()), values.size)


def bias(*, forecast: Floats, observed: Floats) -> float:
    return _mean(forecast - observed)


def mae(*, forecast: Floats, observed: Floats) -> float:
    return _mean(np.abs(forecast - observed))


def mse(*, forecast: Floats, observed: Floats) -> float:
    return _mean((forecast - observed) ** 2)


def rmse(*, forecast: Floats, observed: Floats) -> float:
    return math.sqrt(mse(forecast=forecast, observed=observed))


def _anomaly(values: Floats) -> Floats:
    # Taking one value off first makes the anomaly of a constant exactly zero.
    shifted = values - (values.flat[0] if values.size else 0.0)
    return shifted - _mean(shifted)


def correlation(*, forecast: Floats, observed: Floats) -> float:
    """Pearson's r."""
    x, y = _anomaly(forecast), _anomaly(observed)
    return ratio(_mean(x * y), math.sqrt(_mean(x * x) * _mean(y * y)))


def r_squared(*, forecast: Floats, observed: Floats) -> float:
    """1 − MSE / variance of the observations. Unlike r², it counts bias and can be negative."""
    return 1 - ratio(mse(forecast=forecast, observed=observed), _mean(_anomaly(observed) ** 2))


def skill(*, forecast: Floats, observed: Floats, reference: Floats) -> float:
    """1 − MSE / MSE of the reference: 1 is perfect, 0 is no better than the reference."""
    return 1 - ratio(
        mse(forecast=forecast, observed=observed), mse(forecast=reference, observed=observed)
    )


def coverage(*, lower: Floats, upper: Floats, observed: Floats) -> float:
    """The share of observations inside the band, its edges included."""
    return _mean((lower <= observed) & (observed <= upper))


def pinball(*, forecast: Floats, observed: Floats, level: float) -> float:
    """The loss of a forecast of the quantile at `level`; half the MAE for the median."""
    excess = observed - forecast
    return _mean(np.maximum(level * excess, (level - 1) * excess))


def mean_pinball(*, forecast: Mapping[float, Floats], observed: Floats) -> float:
    """The pinball loss averaged over quantiles, which are keyed by their level."""
    losses = [pinball(forecast=q, observed=observed, level=p) for p, q in forecast.items()]
    return _mean(np.array(losses))


def brier(*, forecast: Floats, observed: Bools) -> float:
    """The mean squared error of a probability."""
    return mse(forecast=forecast, observed=observed.astype(float))


def brier_skill(
    *, forecast: Floats, observed: Bools, reference: Floats | float | None = None
) -> float:
    """Skill over a reference probability, by default the event's frequency in the sample."""
    probability = np.broadcast_to(
        _mean(observed) if reference is None else reference, observed.shape
    )
    return skill(forecast=forecast, observed=observed.astype(float), reference=probability)


@dataclass(frozen=True)
class Reliability:
    """The points of a reliability diagram. An empty bin has NaN for both coordinates."""

    edges: Floats
    count: Ints
    mean_probability: Floats
    observed_frequency: Floats


def reliability(*, forecast: Floats, observed: Bools, edges: Floats | None = None) -> Reliability:
    """Bins hold their lower edge, and the last its upper edge too. The default is tenths."""
    edges = np.arange(11) / 10 if edges is None else edges
    n_bins = len(edges) - 1
    bins = np.searchsorted(edges[1:-1], forecast.ravel(), side="right")
    return Reliability(
        edges,
        np.bincount(bins, minlength=n_bins),
        mean_by_bin(bins, forecast.ravel(), n_bins),
        mean_by_bin(bins, observed.ravel().astype(float), n_bins),
    )
