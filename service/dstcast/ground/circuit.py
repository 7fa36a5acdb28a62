"""The currents that a geoelectric field drives through a grid, by nodal analysis.

Follows Horton et al. (2012), IEEE Trans. Power Delivery 27, 2368. The three phases are one
conductor, so every current here is their sum. Positive is into the ground.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.ground.geography import eastward_degrees, north_and_east_km
from dstcast.ground.grid import Grid, Transformer, Winding
from dstcast.ground.region import coordinates

_PHASES = 3
_EARTH = 0
_LEAST_OHM = 1e-5
"""Stands in for the zero resistance of a bus coupler or a perfect ground."""
_LEAK_SIEMENS = 1e-7
"""Gives a part with no path to the ground a definite voltage, for 0.1 mA at 1 kV."""
_MOST_DENSE_NODES = 400


class Currents(NamedTuple):
    """Shapes are (substations or transformers, fields), in amperes."""

    ground_a: Floats
    neutral_a: Floats


class Circuit:
    """Factorised once; each field then costs one substitution."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        position_of = {bus: s.position for s in grid.substations for bus in s.buses}
        node_of: dict[tuple[str, str], int] = {("earth", ""): _EARTH}

        def node(kind: str, name: str) -> int:
            return node_of.setdefault((kind, name), len(node_of))

        lines = [line for line in grid.lines if not line.series_capacitor]
        branches = [
            (node("bus", line.from_bus), node("bus", line.to_bus), line.ohm_per_phase / _PHASES)
            for line in lines
        ]
        groundings, neutrals = [], []
        for index, substation in enumerate(grid.substations):
            if substation.grounding_ohm is not None:
                groundings.append((index, len(branches)))
                branches.append((node("mat", substation.name), _EARTH, substation.grounding_ohm))
        for index, transformer in enumerate(grid.transformers):
            blocked = transformer.neutral_blocked
            neutral = ("star", transformer.name) if blocked else ("mat", transformer.substation)
            for bus, to_bus, ohm_per_phase in _windings(transformer):
                if to_bus is None and not blocked:
                    neutrals.append((index, len(branches)))
                to_node = node(*neutral) if to_bus is None else node("bus", to_bus)
                branches.append((node("bus", bus), to_node, ohm_per_phase / _PHASES))

        table = np.array(branches, dtype=float).reshape(-1, 3)
        self._start, self._end = table[:, :2].astype(np.int64).T
        self._siemens = 1 / np.maximum(table[:, 2:], _LEAST_OHM)
        self._groundings, self._neutrals = (
            np.array(pairs, dtype=np.int64).reshape(-1, 2) for pairs in (groundings, neutrals)
        )
        self._nodes = len(node_of)
        self._solve = _factorise(self._start, self._end, self._siemens[:, 0], self._nodes)
        start = coordinates([position_of[line.from_bus] for line in lines])
        end = coordinates([position_of[line.to_bus] for line in lines])
        self._line_km = north_and_east_km(start, end)
        middle_longitude = start[:, 1] + eastward_degrees(start[:, 1], end[:, 1]) / 2
        self.line_middles = np.stack([(start[:, 0] + end[:, 0]) / 2, middle_longitude], axis=1)

    def currents(self, field_v_km: Floats) -> Currents:
        """For fields shaped (lines, fields, 2), north and east at `line_middles`.

        A first axis of length one is a uniform field.
        """
        driven_a = np.zeros((len(self._siemens), field_v_km.shape[1]))
        driven_a[: len(self._line_km)] = (field_v_km * self._line_km[:, None]).sum(axis=2)
        driven_a *= self._siemens
        injected_a = _totals(self._end, driven_a, self._nodes)
        injected_a -= _totals(self._start, driven_a, self._nodes)
        volts = np.zeros_like(injected_a)
        volts[1:] = self._solve(injected_a[1:])
        branch_a = (volts[self._start] - volts[self._end]) * self._siemens + driven_a
        return Currents(
            *(
                _totals(pairs[:, 0], branch_a[pairs[:, 1]], len(owners))
                for pairs, owners in (
                    (self._groundings, self.grid.substations),
                    (self._neutrals, self.grid.transformers),
                )
            )
        )


def _windings(transformer: Transformer) -> Iterator[tuple[str, str | None, float]]:
    """From a bus, to a bus or the neutral (None), and the resistance."""
    is_auto = transformer.winding is Winding.AUTO
    yield transformer.hv_bus, transformer.lv_bus if is_auto else None, transformer.w1_ohm_per_phase
    if transformer.winding is not Winding.GSU:
        assert transformer.lv_bus is not None and transformer.w2_ohm_per_phase is not None
        yield transformer.lv_bus, None, transformer.w2_ohm_per_phase


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    totals = np.zeros((owners, values.shape[1]))
    np.add.at(totals, owner, values)
    return totals


def _factorise(start: Ints, end: Ints, siemens: Floats, nodes: int) -> Callable[[Floats], Floats]:
    """Solves for the voltage of every node but the earth."""
    diagonal = np.arange(nodes)
    rows = np.concatenate([start, end, start, end, diagonal])
    columns = np.concatenate([start, end, end, start, diagonal])
    values = np.concatenate([siemens, siemens, -siemens, -siemens, np.full(nodes, _LEAK_SIEMENS)])
    if nodes <= _MOST_DENSE_NODES:
        matrix = np.zeros((nodes, nodes))
        np.add.at(matrix, (rows, columns), values)
        inverse = np.linalg.inv(matrix[1:, 1:])
        return lambda injected_a: inverse @ injected_a

    from scipy.sparse import csc_array  # Only here: a small grid does without its 30 MB.
    from scipy.sparse.linalg import splu

    sparse = csc_array((values, (rows, columns)), shape=(nodes, nodes))[1:, 1:]
    solve: Callable[[Floats], Floats] = splu(sparse, permc_spec="MMD_AT_PLUS_A").solve
    return solve
