"""How Dst goes on from its last two values, with no wind (§4).

The paper's state (Dst(t), Dst(t−1)) is kept as Dst and its last hourly change. In a storm the next
change is one linear rule for all storms, plus the tabulated difference that a linear fit to the
state's neighbours makes. Above the storm level Dst relaxes towards its quiet mean.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.models.valdivia.table import Table

STORM_NT = STORM_LEVELS_NT["moderate"]
CALM_H = 10
"""This many hours above the storm level end a storm."""
PATH_H = 50
_COMPARED_H = 30


@dataclass(frozen=True)
class Dynamics:
    storm_rule: Floats
    """The next change's constant, and its slopes in Dst and in the last change."""
    difference: Table
    quiet_rule: Floats
    """The next change's constant and its slope in Dst."""

    def next_change_nt(self, dst_nt: Floats, change_nt: Floats) -> Floats:
        constant_nt, per_dst, per_change = self.storm_rule.tolist()
        quiet_constant_nt, quiet_per_dst = self.quiet_rule.tolist()
        storm_nt = constant_nt + per_dst * dst_nt + per_change * change_nt
        storm_nt += self.difference.at(dst_nt, change_nt)
        # A wild rise, such as a jump of the baseline, must not carry the path above zero.
        storm_nt = np.minimum(storm_nt, -dst_nt)
        quiet_nt = quiet_constant_nt + quiet_per_dst * dst_nt
        return np.asarray(np.where(dst_nt <= STORM_NT, storm_nt, quiet_nt))

    def path_nt(self, dst_nt: Floats, change_nt: Floats, hours: int) -> Floats:
        """(states, hours + 1), beginning with the present hour."""
        path = [dst_nt]
        for _ in range(hours):
            change_nt = self.next_change_nt(path[-1], change_nt)
            path.append(path[-1] + change_nt)
        return np.stack(path, axis=-1)


def convergence_nt(path_nt: Floats) -> Floats:
    """d(t) of Eq. 3 for each path but the first, where each was issued an hour after the last:
    how far the forecast of the next 30 hours has moved."""
    moved_nt = path_nt[1:, : _COMPARED_H + 1] - path_nt[:-1, 1 : _COMPARED_H + 2]
    return np.asarray(np.abs(moved_nt).sum(axis=-1) / _COMPARED_H)


def divergence_nt(change_nt: Floats, distance_nt: Floats, last_distance_nt: Floats) -> Floats:
    """d(t) where the paths fail to converge as the storm deepens, and zero elsewhere."""
    return np.where((change_nt < 0) & (distance_nt >= last_distance_nt), distance_nt, 0.0)
