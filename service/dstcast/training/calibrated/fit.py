"""Fits one mode: an ensemble for the mean, then the spread of its errors on hours it never saw."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from dstcast.arrays import Bools, Floats, Ints
from dstcast.models.base import STORM_LEVELS_NT, Mode
from dstcast.models.calibrated import distribution
from dstcast.models.calibrated.distribution import Mixture
from dstcast.models.calibrated.drift import DriftGauge
from dstcast.models.calibrated.forecaster import Case, Forecaster, Scaling, mixture_around
from dstcast.models.calibrated.network import Networks
from dstcast.models.calibrated.wind_features import Given
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import DAY_S
from dstcast.training.calibrated import networks
from dstcast.training.calibrated.examples import Examples

_BLOCK_S = 20 * DAY_S
_HIDDEN = 128
_SPREAD_HIDDEN = 64
_HORIZON_EMPHASIS = (2.0, 1.2, 1.0, 0.8, 0.7, 0.7)
"""The later hours' errors are mostly wind not yet measured, from which nothing can be learned."""
_BLINDED_EMPHASIS = 2.0
_STORM_COVERAGE = 0.91
"""The aim is 85%, but later years hold up to five points less than those that were fitted."""
_MOST_COVERAGE = {Given.ALL: 0.925}
_MOST_COVERAGE_WITH_LESS = 0.95
"""With fewer inputs the band may be too wide in calm, to be wide enough in storms."""
_BASELINE_SD_NT = 6.0
"""Provisional Dst differed from the final index by 4 to 9 nT in 2017–20."""
_MOST_SAMPLED_ROWS = 150_000
_ROWS_AT_ONCE = 8192
_STORM_WEIGHTS = np.geomspace(1, 64, 25)


@dataclass(frozen=True)
class Effort:
    members: int = 5
    steps: int = 4000


@dataclass(frozen=True)
class Task:
    """What the networks for the mean are to learn, with a row for each example."""

    inputs: Floats
    wanted: Floats
    chances: Floats
    """How often it is drawn: more when it is active, and twice as often when it is plain."""
    weight: Floats
    """Of its squared error: less when it is active, or a few great storms would decide all."""
    issued_s: Ints

    @property
    def spread_chances(self) -> Floats:
        """The spread is learnt more from active hours too, where it matters and varies most."""
        return np.sqrt(self.chances)

    @classmethod
    def of(cls, examples: Examples, case: Case, scaling: Scaling) -> "Task":
        return cls(
            scaling.inputs(case),
            (examples.observed_nt - case.start_nt[:, None]) / scaling.change_nt,
            case.activity * (1.0 + examples.plain + _BLINDED_EMPHASIS * examples.blinded),
            case.activity**-2.5,
            examples.issued_s,
        )


def fit_forecaster(examples: Examples, mode: Mode, effort: Effort) -> tuple[Forecaster, Floats]:
    """Also returns the share of an error in the first hour that each horizon inherits."""
    case = examples.case(mode)
    scaling = fit_scaling(case, examples.observed_nt)
    task, unit_nt = Task.of(examples, case, scaling), scaling.change_nt
    if mode is Mode.SIMULATION:
        # It is withheld without a field.
        task = replace(task, chances=task.chances * examples.has_field)
    means, unseen = fit_members(task, effort)

    unseen_nt = case.start_nt[:, None] + unit_nt * unseen
    observed_nt = examples.observed_nt
    if mode is Mode.SIMULATION:
        # It is fitted to the final index, and cannot know the baseline of the one it will meet.
        observed_nt = observed_nt + _BASELINE_SD_NT * torch.randn(len(examples), 1).numpy()
    error_nt = distribution.with_lowest_so_far(observed_nt)
    error_nt -= distribution.with_lowest_so_far(unseen_nt)
    spread = _fit_spread(task, unseen, error_nt / np.tile(unit_nt, 2), effort.steps)

    plain = examples.plain & examples.has_field
    storm_weights = []
    for given in Given:
        rows = np.flatnonzero((case.given == given) & (examples.plain | (given != Given.ALL)))
        rows = rows[:: len(rows) // _MOST_SAMPLED_ROWS + 1]
        outputs = spread(np.hstack([task.inputs[rows], unseen[rows]]))[0]
        mixture = mixture_around(unseen_nt[rows], outputs, unit_nt)
        most = _MOST_COVERAGE.get(given, _MOST_COVERAGE_WITH_LESS)
        hours = mixture.targets(slice(HORIZONS))
        storm_weights.append(fit_storm_weight(hours, observed_nt[rows], most))
    relative = error_nt[plain, :HORIZONS] / case.activity[plain, None]
    passed_on = relative[:, 0] @ relative / (relative[:, 0] @ relative[:, 0])
    return Forecaster(scaling, means, spread, np.array(storm_weights)), passed_on


def fit_scaling(case: Case, observed_nt: Floats) -> Scaling:
    features = case.features[:: len(observed_nt) // _MOST_SAMPLED_ROWS + 1]
    deviation = features.std(axis=0, dtype=float).astype(np.float32)
    change_nt = (observed_nt - case.start_nt[:, None]).std(axis=0)
    return Scaling(
        features.mean(axis=0, dtype=float).astype(np.float32),
        np.where(deviation > 1e-3, deviation, 1),
        np.maximum(change_nt, 1),
    )


def fit_mean(network: nn.Module, task: Task, used: Bools, steps: int) -> None:
    x, y, weight = map(torch.from_numpy, (task.inputs, task.wanted, task.weight[:, None]))
    by_horizon = torch.tensor(_HORIZON_EMPHASIS)

    def loss(rows: Tensor) -> Tensor:
        error: Tensor = network(x.index_select(0, rows)) - y[rows]
        return (weight[rows] * (by_horizon * error).square()).mean()

    networks.descend(network, loss, used * task.chances, steps)


def fit_members(task: Task, effort: Effort) -> tuple[Networks, Floats]:
    """The ensemble, and for each row the answer of the member that was not shown it."""
    fold = task.issued_s // _BLOCK_S % effort.members
    members, unseen = [], np.zeros_like(task.wanted)
    for left_out in range(effort.members):
        rows = fold == left_out
        members.append(networks.Network(task.inputs.shape[1], _HIDDEN, HORIZONS))
        fit_mean(members[-1], task, ~rows, effort.steps)
        member = networks.export(members[-1:])
        for some in np.array_split(np.flatnonzero(rows), rows.sum() // _ROWS_AT_ONCE + 1):
            unseen[some] = member(task.inputs[some])[0]
    return networks.export(members), unseen


def _fit_spread(task: Task, unseen: Floats, error: Floats, steps: int) -> Networks:
    x, change, y = map(torch.from_numpy, (task.inputs, unseen, error))
    network = networks.spread_network(x.shape[1] + HORIZONS, _SPREAD_HIDDEN)
    networks.descend(
        network,
        lambda rows: networks.mixture_loss(network(torch.hstack([x[rows], change[rows]])), y[rows]),
        task.spread_chances,
        steps,
    )
    return networks.export([network])


def fit_storm_weight(hours: Mixture, observed_nt: Floats, most_held: float) -> Floats:
    """For each horizon, the least weight with which the 90% band holds enough storm hours."""
    level = hours.below(observed_nt)
    p_storm = hours.at_or_below(STORM_LEVELS_NT["moderate"])
    storm = observed_nt <= STORM_LEVELS_NT["moderate"]
    chosen = np.full(HORIZONS, _STORM_WEIGHTS[-1])
    for weight in _STORM_WEIGHTS[::-1]:
        lower, upper = distribution.band_levels(p_storm, weight)
        held = (level >= lower) & (level <= upper)
        enough = (held & storm).sum(axis=0) >= _STORM_COVERAGE * storm.sum(axis=0)
        chosen[enough | (held.sum(axis=0) > most_held * len(held))] = weight
    return chosen


def fit_drift_gauge(examples: Examples) -> DriftGauge:
    """Ridge regression of the closed hour's Dst on the wind, over hours that have all of it."""
    rows = examples.plain & examples.has_field & (examples.dst_age_h == 0)
    closed, dst_nt = examples.closed[rows].astype(float), examples.present_nt[rows]
    centre, deviation = closed.mean(axis=0), np.maximum(closed.std(axis=0), 1e-3)
    scaled = (closed - centre) / deviation
    ridge = 1e-3 * len(scaled) * np.eye(len(centre))
    weights = np.linalg.solve(scaled.T @ scaled + ridge, scaled.T @ dst_nt) / deviation
    return DriftGauge(np.append(weights, dst_nt.mean() - centre @ weights))
