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
    """Holds one set of weights for each sample, with its dropout masks multiplied in."""

    def __init__(self, weights: Weights) -> None:
        draws = fixed_draws()

        def drawn(part: str, noise: Floats) -> Floats:
            sd = np.exp(weights[f"variational.log_sd.{part}"])
            return np.asarray(weights[f"variational.mean.{part}"] + sd * noise)

        self._weights = weights
        variational = drawn("weight", draws.weight_noise) * draws.first_mask[:, None, :]
        self._variational = variational.transpose(0, 2, 1).copy()
        self._variational_bias = drawn("bias", draws.bias_noise)[:, None, :]
        self._output = weights["output.weight"].T * draws.last_mask[:, :, None]

    def run(self, summary: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, and the aleatoric and epistemic standard deviations, in nT for each horizon.

        The aleatoric variance is the mean of the samples' variances, and the epistemic one is
        the variance of their means.
        """
        result = np.empty((3, len(summary), HORIZONS))
        for first in range(0, len(summary), _HOURS_AT_ONCE):
            rows = slice(first, first + _HOURS_AT_ONCE)
            mean_nt, sd_nt = self._samples(summary[rows])
            result[:, rows] = mean_nt.mean(0), np.sqrt((sd_nt**2).mean(0)), mean_nt.std(0)
        return result[0], result[1], result[2]

    def _samples(self, summary: Floats) -> tuple[Floats, Floats]:
        first = np.maximum(dense(self._weights, "first_dense", summary), 0)
        variational = first @ self._variational + self._variational_bias
        last = np.maximum(dense(self._weights, "last_dense", variational), 0)
        output = last @ self._output + self._weights["output.bias"]
        log_sd_nt = np.clip(output[..., HORIZONS:], *np.log(SD_RANGE_NT))
        return OUTPUT_SCALE_NT * output[..., :HORIZONS], np.exp(log_sd_nt)
