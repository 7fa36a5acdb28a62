"""The Bayesian layers: Monte Carlo samples of the forecast, and the split of their variance."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.models.dst_transformer.layout import (
    DROPOUT,
    FIRST_DENSE_UNITS,
    LAST_DENSE_UNITS,
    OUTPUT_SCALE_NT,
    SAMPLES,
    SD_RANGE_NT,
    VARIATIONAL_UNITS,
    Weights,
    dense,
)
from dstcast.solarwind.inputs import HORIZONS

_HOURS_AT_ONCE = 32
_SHARES = np.full(SAMPLES, 1 / SAMPLES)
_LOG_SD_RANGE = np.log(SD_RANGE_NT)


@dataclass(frozen=True)
class Draws:
    """The random numbers of each sample, along the first axis. A dropout mask has mean one."""

    first_mask: Floats
    weight_noise: Floats
    bias_noise: Floats
    last_mask: Floats


def fixed_draws() -> Draws:
    """The same draws for every forecast, so that none depends on the calls made before it.

    NumPy promises never to change the stream of `RandomState`, unlike that of `default_rng`.
    """
    random = np.random.RandomState(0)

    def mask(units: int) -> Floats:
        # Each unit is dropped from exactly its share of the samples, so the mean is unbiased.
        rank = random.random_sample((SAMPLES, units)).argsort(axis=0)
        return (rank >= round(DROPOUT * SAMPLES)) / (1 - DROPOUT)

    def mirrored_noise(*shape: int) -> Floats:
        half = random.standard_normal((SAMPLES // 2, *shape))
        return np.concatenate([half, -half])

    return Draws(
        mask(FIRST_DENSE_UNITS),
        mirrored_noise(VARIATIONAL_UNITS, FIRST_DENSE_UNITS),
        mirrored_noise(VARIATIONAL_UNITS),
        mask(LAST_DENSE_UNITS),
    )


class Head:
    """Holds each sample's variational weights, with their dropout mask multiplied in."""

    def __init__(self, weights: Weights) -> None:
        draws = fixed_draws()

        def drawn(part: str, noise: Floats) -> Floats:
            sd = np.exp(weights[f"variational.log_sd.{part}"])
            return np.asarray(weights[f"variational.mean.{part}"] + sd * noise)

        self._weights = weights
        variational = drawn("weight", draws.weight_noise) * draws.first_mask[:, None, :]
        self._variational = variational.reshape(-1, FIRST_DENSE_UNITS).T
        self._variational_bias = drawn("bias", draws.bias_noise)
        self._last_mask = draws.last_mask

    def run(self, summary: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, and the aleatoric and epistemic standard deviations, in nT for each horizon.

        The aleatoric variance is the mean of the samples' variances, and the epistemic one is
        the variance of their means.
        """
        result = np.empty((3, len(summary), HORIZONS))
        for first in range(0, len(summary), _HOURS_AT_ONCE):
            rows = slice(first, first + _HOURS_AT_ONCE)
            mean_nt, sd_nt = self._samples(summary[rows])
            centre_nt = _SHARES @ mean_nt
            variances_nt2 = _SHARES @ sd_nt**2, _SHARES @ (mean_nt - centre_nt[:, None]) ** 2
            result[0, rows], result[1:, rows] = centre_nt, np.sqrt(variances_nt2)
        return result[0], result[1], result[2]

    def _samples(self, summary: Floats) -> tuple[Floats, Floats]:
        """(hours, SAMPLES, HORIZONS) each."""
        first = np.maximum(dense(self._weights, "first_dense", summary), 0)
        variational = (first @ self._variational).reshape(len(first), SAMPLES, -1)
        last = dense(self._weights, "last_dense", variational + self._variational_bias)
        output = dense(self._weights, "output", np.maximum(last, 0) * self._last_mask)
        log_sd_nt = output[..., HORIZONS:].clip(*_LOG_SD_RANGE)
        return OUTPUT_SCALE_NT * output[..., :HORIZONS], np.exp(log_sd_nt)
