"""Values over a two-dimensional state, which stand in for the observations they were fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dstcast.arrays import Floats


@dataclass(frozen=True)
class Table:
    """Bilinear between the nodes, and constant beyond the outermost ones."""

    x_nodes: Floats
    y_nodes: Floats
    values: Floats
    """(..., len(x_nodes), len(y_nodes))."""

    def __post_init__(self) -> None:
        if self.values.shape[-2:] != (len(self.x_nodes), len(self.y_nodes)):
            raise ValueError("the table's values do not match its nodes")

    @cached_property
    def _positions(self) -> tuple[Floats, Floats]:
        """Each node's index. The last falls just short, so that it has a cell to lie in."""
        x, y = (np.minimum(np.arange(n), n - 1 - 1e-9) for n in self.values.shape[-2:])
        return x, y

    @cached_property
    def _cells(self) -> Floats:
        """Each cell's value at its first corner, its two slopes and its twist."""
        along_x, along_y = np.diff(self.values, axis=-2), np.diff(self.values, axis=-1)
        twist = np.diff(along_x, axis=-1)
        return np.stack(
            [self.values[..., :-1, :-1], along_x[..., :-1], along_y[..., :-1, :], twist]
        )

    def at(self, x: Floats, y: Floats) -> Floats:
        x_share, x_cell = np.modf(np.interp(x, self.x_nodes, self._positions[0]))
        y_share, y_cell = np.modf(np.interp(y, self.y_nodes, self._positions[1]))
        corner, along_x, along_y, twist = self._cells[..., x_cell.astype(int), y_cell.astype(int)]
        return np.asarray(corner + x_share * (along_x + y_share * twist) + y_share * along_y)
