"""Fits one mode: an ensemble for the mean, then the spread of its errors on hours it never saw."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from dstcast.arrays import Bools, Floats, Ints
from dstcast.models.base import STORM_LEVELS_NT, Mode
from dstcast.models.calibrated import distribution
from dstcast.models.calibrated.distribution import Mixture
from dstcast.models.calibrated.forecaster import Case, Forecaster, Scaling, mixture_around
from dstcast.models.calibrated.network import Networks
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import DAY_S
from dstcast.training.calibrated import networks
from dstcast.training.calibrated.examples import Examples

_BLOCK_S = 20 * DAY_S
_HIDDEN = 128
_SPREAD_HIDDEN = 64
_STORM_COVERAGE = 0.91
"""The aim is 85%, but later years hold up to five points less than those that were fitted."""
_MOST_COVERAGE = 0.925
_STORM_WEIGHTS = np.geomspace(1, 64, 25)


@dataclass(frozen=True)
class Effort:
    members: int
    steps: int


def fit_forecaster(examples: Examples, mode: Mode, effort: Effort) -> Forecaster:
    case = examples.case(mode)
    scaling = fit_scaling(case, examples.observed_nt)
    inputs, unit_nt = scaling.inputs(case), scaling.change_nt
    wanted = (examples.observed_nt - case.start_nt[:, None]) / unit_nt
    means, unseen = fit_members(inputs, wanted, case.activity, examples.issued_s, effort)

    unseen_nt = case.start_nt[:, None] + unit_nt * unseen
    error_nt = distribution.with_lowest_so_far(examples.observed_nt)
    error_nt -= distribution.with_lowest_so_far(unseen_nt)
    inputs = np.hstack([inputs, unseen])
    spread = _fit_spread(inputs, error_nt / np.tile(unit_nt, 2), effort.steps)
    plain = examples.plain & examples.has_field
    mixture = mixture_around(unseen_nt[plain], spread(inputs[plain])[0], unit_nt)
    storm_weight = fit_storm_weight(mixture.targets(slice(HORIZONS)), examples.observed_nt[plain])
    return Forecaster(scaling, means, spread, storm_weight)


def fit_scaling(case: Case, observed_nt: Floats) -> Scaling:
    deviation = case.features.std(axis=0, dtype=float).astype(np.float32)
    change_nt = (observed_nt - case.start_nt[:, None]).std(axis=0)
    return Scaling(
        case.features.mean(axis=0, dtype=float).astype(np.float32),
        np.where(deviation > 1e-3, deviation, 1),
        np.maximum(change_nt, 1),
    )


def error_weight(activity: Floats) -> Floats:
    """Active hours count for less, or a few great storms would decide the whole fit."""
    return activity**-2.5


def fit_mean(
    network: nn.Module, inputs: Floats, wanted: Floats, activity: Floats, used: Bools, steps: int
) -> None:
    """Rows are drawn in proportion to their activity."""
    x, y, weight = map(torch.from_numpy, (inputs, wanted, error_weight(activity)[:, None]))

    def loss(rows: Tensor) -> Tensor:
        error: Tensor = network(x.index_select(0, rows)) - y[rows]
        return (weight[rows] * error.square()).mean()

    networks.descend(network, loss, used * activity, steps)


def fit_members(
    inputs: Floats, wanted: Floats, activity: Floats, issued_s: Ints, effort: Effort
) -> tuple[Networks, Floats]:
    """The ensemble, and for each row the answer of the member that was not shown it."""
    fold = issued_s // _BLOCK_S % effort.members
    members, unseen = [], np.zeros_like(wanted)
    for left_out in range(effort.members):
        rows = fold == left_out
        members.append(networks.Network(inputs.shape[1], _HIDDEN, wanted.shape[1]))
        fit_mean(members[-1], inputs, wanted, activity, ~rows, effort.steps)
        unseen[rows] = networks.export(members[-1:])(inputs[rows])[0]
    return networks.export(members), unseen


def _fit_spread(inputs: Floats, error: Floats, steps: int) -> Networks:
    x, y = map(torch.from_numpy, (inputs, error))
    network = networks.spread_network(inputs.shape[1], _SPREAD_HIDDEN)
    networks.descend(
        network,
        lambda rows: networks.mixture_loss(network(x.index_select(0, rows)), y[rows]),
        np.ones(len(x)),
        steps,
    )
    return networks.export([network])


def fit_storm_weight(hours: Mixture, observed_nt: Floats) -> Floats:
    """For each horizon, the least weight with which the 90% band holds enough storm hours."""
    level = hours.below(observed_nt)
    p_storm = hours.at_or_below(STORM_LEVELS_NT["moderate"])
    storm = observed_nt <= STORM_LEVELS_NT["moderate"]
    chosen = np.full(HORIZONS, _STORM_WEIGHTS[-1])
    for weight in _STORM_WEIGHTS[::-1]:
        lower, upper = distribution.band_levels(p_storm, weight)
        held = (level >= lower) & (level <= upper)
        enough = (held & storm).sum(axis=0) >= _STORM_COVERAGE * storm.sum(axis=0)
        chosen[enough | (held.mean(axis=0) > _MOST_COVERAGE)] = weight
    return chosen
