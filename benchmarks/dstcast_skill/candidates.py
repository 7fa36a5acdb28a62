"""The designs that are compared. Each forecasts the scaled change of Dst."""

from collections.abc import Iterator

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from torch import Tensor, nn

from dstcast.arrays import Floats
from dstcast.training.calibrated import fit, networks

SHOWN = [0, 2, 5]
"""The horizons that are compared, as columns. Trees need a fit for each."""
_EFFORT = fit.Effort(members=5, steps=3000)
_DRAWN_ROWS = 150_000
_STATE = 24
# Where `wind_features` puts the six recent hours of seven drivers, and the equation's path.
RECENT_COLUMNS = np.arange(126, 168).reshape(7, 6).T.copy()
PHYSICS_COLUMNS = slice(230, 236)


class Recurrent(nn.Module):
    """A GRU over the last six hours of wind, whose state joins the other features."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.gru = nn.GRU(RECENT_COLUMNS.shape[1], _STATE, batch_first=True)
        self.head = networks.Network(inputs + _STATE, 64, outputs)

    def forward(self, rows: Tensor) -> Tensor:
        state = self.gru(rows[:, torch.from_numpy(RECENT_COLUMNS)])[1][0]
        return self.head(torch.hstack([rows, state]))


def changes(
    task: fit.Task, physics: Floats, later_inputs: Floats, later_physics: Floats
) -> Iterator[tuple[str, Floats]]:
    """`physics` is the change by the ring-current equation alone."""
    yield "persistence", np.zeros((len(later_inputs), len(SHOWN)))
    yield "physics: the change by `obrien_mcpherron`", later_physics[:, SHOWN]

    chances = task.chances / task.chances.sum()
    rows = np.random.default_rng(0).choice(len(chances), _DRAWN_ROWS, p=chances)
    inputs, wanted = task.inputs[rows], task.wanted[rows][:, SHOWN]
    weight = task.weight[rows]

    def trees(residual: Floats) -> Floats:
        model = HistGradientBoostingRegressor(
            max_iter=150, max_bins=63, min_samples_leaf=50, max_features=0.3, random_state=0
        )
        return np.column_stack(
            [model.fit(inputs, column, weight).predict(later_inputs) for column in residual.T]
        )

    ridge = Ridge(30.0).fit(inputs.astype(float), wanted, weight)
    linear = ridge.predict(later_inputs)
    yield "ridge regression", linear
    by_physics = later_physics[:, SHOWN] + trees(wanted - physics[rows][:, SHOWN])
    yield "physics, plus boosted trees on its residual", by_physics
    boosted = linear + trees(wanted - ridge.predict(inputs))
    yield "ridge, plus boosted trees on its residual", boosted

    recurrent = Recurrent(task.inputs.shape[1], task.wanted.shape[1])
    everything = np.ones(len(task.inputs), dtype=bool)
    fit.fit_mean(recurrent, task, everything, _EFFORT.steps)
    with torch.no_grad():
        by_recurrent = recurrent(torch.from_numpy(later_inputs)).numpy()[:, SHOWN]
    yield "a small recurrent network", by_recurrent

    ensemble, _ = fit.fit_members(task, _EFFORT)
    members = ensemble(later_inputs)[..., SHOWN]
    yield "one feed-forward network", members[0]
    yield "**five such networks (`dstcast`)**", members.mean(axis=0)
    mixed = (members.mean(axis=0) + by_recurrent + boosted) / 3
    yield "the mean of the five, the recurrent one and ridge plus trees", mixed
