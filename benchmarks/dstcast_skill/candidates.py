"""The designs that are compared. Each forecasts the scaled change of Dst."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from torch import Tensor, nn

from dstcast.arrays import Floats, Ints
from dstcast.training.calibrated import fit, networks

SHOWN = [0, 2, 5]
"""The horizons that are compared, as columns. Trees need a fit for each."""
_EFFORT = fit.Effort(members=5, steps=3000)
_DRAWN_ROWS = 150_000
_STATE = 24
# Where `wind_features` puts the six recent hours of seven drivers, and the equation's path.
RECENT_COLUMNS = np.arange(126, 168).reshape(7, 6).T.copy()
PHYSICS_COLUMNS = slice(230, 236)


@dataclass(frozen=True)
class Task:
    inputs: Floats
    wanted: Floats
    activity: Floats
    issued_s: Ints
    later_inputs: Floats
    physics: Floats
    """The change by the ring-current equation alone."""
    later_physics: Floats


class Recurrent(nn.Module):
    """A GRU over the last six hours of wind, whose state joins the other features."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.gru = nn.GRU(RECENT_COLUMNS.shape[1], _STATE, batch_first=True)
        self.head = networks.Network(inputs + _STATE, 64, outputs)

    def forward(self, rows: Tensor) -> Tensor:
        state = self.gru(rows[:, torch.from_numpy(RECENT_COLUMNS)])[1][0]
        return self.head(torch.hstack([rows, state]))


def changes(task: Task) -> Iterator[tuple[str, Floats]]:
    yield "persistence", np.zeros((len(task.later_inputs), len(SHOWN)))
    yield "physics: the change by `obrien_mcpherron`", task.later_physics[:, SHOWN]

    chances = task.activity / task.activity.sum(dtype=float)
    rows = np.random.default_rng(0).choice(len(chances), _DRAWN_ROWS, p=chances / chances.sum())
    inputs, wanted = task.inputs[rows], task.wanted[rows][:, SHOWN]
    weight = fit.error_weight(task.activity[rows])

    def trees(residual: Floats) -> Floats:
        model = HistGradientBoostingRegressor(
            max_iter=150, max_bins=63, min_samples_leaf=50, max_features=0.3, random_state=0
        )
        return np.column_stack(
            [model.fit(inputs, column, weight).predict(task.later_inputs) for column in residual.T]
        )

    ridge = Ridge(30.0).fit(inputs.astype(float), wanted, weight)
    linear = ridge.predict(task.later_inputs)
    yield "ridge regression", linear
    by_physics = task.later_physics[:, SHOWN] + trees(wanted - task.physics[rows][:, SHOWN])
    yield "physics, plus boosted trees on its residual", by_physics
    boosted = linear + trees(wanted - ridge.predict(inputs))
    yield "ridge, plus boosted trees on its residual", boosted

    recurrent = Recurrent(task.inputs.shape[1], task.wanted.shape[1])
    everything = np.ones(len(task.inputs), dtype=bool)
    fit.fit_mean(recurrent, task.inputs, task.wanted, task.activity, everything, _EFFORT.steps)
    with torch.no_grad():
        by_recurrent = recurrent(torch.from_numpy(task.later_inputs)).numpy()[:, SHOWN]
    yield "a small recurrent network", by_recurrent

    ensemble, _ = fit.fit_members(task.inputs, task.wanted, task.activity, task.issued_s, _EFFORT)
    members = ensemble(task.later_inputs)[..., SHOWN]
    yield "one feed-forward network", members[0]
    yield "**five such networks (`dstcast`)**", members.mean(axis=0)
    mixed = (members.mean(axis=0) + by_recurrent + boosted) / 3
    yield "the mean of the five, the recurrent one and ridge plus trees", mixed
