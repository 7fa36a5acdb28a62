"""Linear fits to the nearest neighbours of every node of a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.models.valdivia.table import Table

_RIDGE_HOURS = 2.0
"""The pull of each coefficient towards zero, in hours of data."""


@dataclass(frozen=True)
class Neighbours:
    """Hours at (x, y), binned by their nearest node so that a fit costs little.

    A node's neighbourhood is the smallest circle of whole bins that holds k hours.
    """

    x_nodes: Floats
    y_nodes: Floats
    x: Floats
    y: Floats
    y_scale: float = 1.0
    """The distance that one unit of y counts for."""

    def fit_linear(self, target: Floats, k: int, use: Bools) -> Table:
        """The value at each node of a ridge regression on its neighbours among `use`."""
        weights, radius = self._weights(k, use)
        design = np.stack([np.ones_like(self.x), self.x, self.y * self.y_scale, target])[:, use]
        products = (design[:3, None] * design).reshape(12, -1)
        moments = (weights @ self._sum_by_bin(products, use)).reshape(-1, 3, 4)
        # Measure x and y from the node, in radii.
        centre = np.zeros((len(radius), 3, 3))
        centre[:, 0, 0] = 1
        centre[:, 1:, 0] = -self._nodes / radius[:, None]
        centre[:, 1, 1] = centre[:, 2, 2] = 1 / radius
        normal = centre @ moments[..., :3] @ centre.mT + _RIDGE_HOURS * np.eye(3)
        at_node = np.linalg.solve(normal, centre @ moments[..., 3:])[:, 0, 0]
        return self._table(at_node.astype(float))

    def mean(self, values: Floats, k: int) -> Table:
        """The neighbours' mean of each row of `values`."""
        use = np.ones(len(self.x), dtype=bool)
        weights, _ = self._weights(k, use)
        hours = weights @ np.bincount(self._bins[1])
        return self._table((weights @ self._sum_by_bin(values, use)).T / hours)

    def _table(self, flat: Floats) -> Table:
        shape = (*flat.shape[:-1], len(self.x_nodes), len(self.y_nodes))
        return Table(self.x_nodes, self.y_nodes, flat.reshape(shape))

    def _weights(self, k: int, use: Bools) -> tuple[Floats, Floats]:
        """(nodes, bins) and the radius of each node's circle."""
        occupied, bin_of_hour = self._bins
        distance, order = self._distances
        hours = np.bincount(bin_of_hour[use], minlength=len(occupied))
        farthest = (hours[order].cumsum(axis=1) >= min(k, hours.sum())).argmax(axis=1)
        nodes = np.arange(len(order))
        radius = np.maximum(distance[nodes, order[nodes, farthest]], self._spacing)
        return (distance <= radius[:, None]).astype(float), radius

    def _sum_by_bin(self, rows: Floats, use: Bools) -> Floats:
        occupied, bin_of_hour = self._bins
        used = bin_of_hour[use]
        return np.stack([np.bincount(used, row, len(occupied)) for row in rows], axis=1)

    @cached_property
    def _nodes(self) -> Floats:
        grid = np.meshgrid(self.x_nodes, self.y_nodes * self.y_scale, indexing="ij")
        return np.stack(grid, axis=-1).reshape(-1, 2)

    @cached_property
    def _spacing(self) -> float:
        return float(min(np.diff(self.x_nodes).min(), np.diff(self.y_nodes).min() * self.y_scale))

    @cached_property
    def _bins(self) -> tuple[Ints, Ints]:
        """The nodes that have hours, and each hour's place among them."""
        x, y = (
            np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values)
            for nodes, values in ((self.x_nodes, self.x), (self.y_nodes, self.y))
        )
        return np.unique(x * len(self.y_nodes) + y, return_inverse=True)

    @cached_property
    def _distances(self) -> tuple[Floats, Ints]:
        distance = np.linalg.norm(self._nodes[:, None] - self._nodes[self._bins[0]], axis=-1)
        return distance, distance.argsort(axis=1, kind="stable")
