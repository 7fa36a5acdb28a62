"""A forecast of Kp is a chance for each of its 28 values, from 0 to 9 in thirds."""

import numpy as np

from dstcast.arrays import Floats
from dstcast.kp_scale import G_THIRDS, HIGHEST_THIRD

TARGETS = 3
"""The running interval, the next one, and the higher of the two."""
COMPONENTS = 2
NARROWEST = 0.08
OUTPUTS = 3 * COMPONENTS * TARGETS
VALUES = np.arange(HIGHEST_THIRD + 1) / 3
_LEAST_CHANCE = 1e-300


def chances_from_outputs(outputs: Floats, edges: Floats) -> Floats:
    """(members, rows, OUTPUTS) to (members, rows, TARGETS, 28).

    The outputs describe a mixture of logistic distributions on a hidden scale, which each member's
    27 `edges` cut into Kp's values. A disturbance beyond any in the training data falls into 9.
    """
    outputs = outputs.reshape(*outputs.shape[:2], 3, COMPONENTS, TARGETS)
    logit, centre, raw_width = outputs.transpose(2, 0, 1, 3, 4)
    weight = np.exp(logit - logit.max(axis=2, keepdims=True))
    weight /= weight.sum(axis=2, keepdims=True)
    width = np.logaddexp(0, raw_width) + NARROWEST
    distance = (edges[:, None, None, None, :] - centre[..., None]) / width[..., None]
    # Summed from the top, so that the smallest chances of high values keep their digits.
    above = (weight[..., None] / (1 + np.exp(np.minimum(distance, 600)))).sum(axis=2)
    return np.concatenate(
        [1 - above[..., :1], above[..., :-1] - above[..., 1:], above[..., -1:]], axis=-1
    )


def given_at_least(chances: Floats, lowest_kp: Floats) -> Floats:
    """The chances (rows, 28), once each row is known to reach `lowest_kp`."""
    possible = np.round(3 * VALUES) >= np.round(3 * lowest_kp)[:, None]
    kept = np.maximum(chances, _LEAST_CHANCE) * possible
    return np.asarray(kept / kept.sum(axis=1, keepdims=True))


def shifted(chances: Floats, rise_kp: Floats) -> Floats:
    """The chances (rows, 28) with every value raised by `rise_kp`, up to 9."""
    moved = [
        np.interp(VALUES - rise, VALUES, tail)
        for tail, rise in zip(at_least(chances), rise_kp, strict=True)
    ]
    return -np.diff(moved, axis=1, append=0.0)


def at_least(chances: Floats) -> Floats:
    return np.asarray(np.minimum(chances[..., ::-1].cumsum(axis=-1)[..., ::-1], 1.0))


def level_chances(chances: Floats) -> Floats:
    """Of reaching G1 to G5, along the last axis."""
    return at_least(chances)[..., list(G_THIRDS.values())]


def quantile(chances: Floats, level: Floats | float) -> Floats:
    """One of Kp's own values, so a band includes both of its ends."""
    below = chances.cumsum(axis=-1)[..., :-1] < np.asarray(level)[..., None]
    return np.asarray(VALUES[below.sum(axis=-1)])
