"""The currents that a geoelectric field drives through a grid, by nodal analysis.

Follows Horton et al. (2012), IEEE Trans. Power Delivery 27, 2368. The three phases are one
conductor, so a current here is their sum. Positive is into the ground.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.ground.geography import eastward_degrees, north_and_east_km
from dstcast.ground.grid import Grid
from dstcast.ground.region import coordinates

_PHASES = 3
_EARTH = 0
_LEAST_OHM = 1e-5
"""Stands in for the zero resistance of a bus coupler or a perfect ground."""
_LEAK_SIEMENS = 1e-7
"""Gives a part with no path to the ground a definite voltage, for 0.1 mA at 1 kV."""
_MOST_DENSE_NODES = 400

_Term = tuple[int, int, float]
"""Of a sum of branch currents: whose sum it is, the branch, and its weight."""


class Currents(NamedTuple):
    """Shapes are (substations or transformers, fields), in amperes."""

    ground_a: Floats
    neutral_a: Floats
    effective_a: Floats
    """Per phase, and signed: the current in the high-voltage winding alone that would bias the
    core as much as all the windings do."""

    @property
    def to_ground(self) -> tuple[Floats, Floats]:
        return self.ground_a, self.neutral_a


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
        groundings: list[_Term] = []
        neutrals: list[_Term] = []
        cores: list[_Term] = []
        for index, substation in enumerate(grid.substations):
            if substation.grounding_ohm is not None:
                groundings.append((index, len(branches), 1.0))
                branches.append((node("mat", substation.name), _EARTH, substation.grounding_ohm))
        for index, unit in enumerate(grid.transformers):
            mat = node("mat", unit.substation)
            stars = [
                mat if ohm == 0 else node(f"star {number}", unit.name)
                for number, ohm in enumerate(unit.neutrals_ohm)
            ]
            branches += [
                (s, mat, ohm) for s, ohm in zip(stars, unit.neutrals_ohm, strict=True) if ohm
            ]
            for coil in unit.coils:
                if isinstance(coil.to, int) and unit.neutrals_ohm[coil.to] is not None:
                    neutrals.append((index, len(branches), 1.0))
                cores.append((index, len(branches), coil.turns / _PHASES))
                to_node = stars[coil.to] if isinstance(coil.to, int) else node("bus", coil.to)
                branches.append((node("bus", coil.bus), to_node, coil.ohm_per_phase / _PHASES))
        branches += [(node("bus", s.bus), node("mat", s.substation), s.ohm) for s in grid.shunts]

        table = np.array(branches, dtype=float).reshape(-1, 3)
        self._start, self._end = table[:, :2].astype(np.int64).T
        self._siemens = 1 / np.maximum(table[:, 2:], _LEAST_OHM)
        self._sums = [np.array(terms).reshape(-1, 3) for terms in (groundings, neutrals, cores)]
        self._nodes = len(node_of)
        self._solve = _factorise(self._start, self._end, self._siemens[:, 0], self._nodes)
        start = coordinates([position_of[line.from_bus] for line in lines])
        end = coordinates([position_of[line.to_bus] for line in lines])
        self.lines = tuple(lines)
        """Those that conduct."""
        self._line_km = north_and_east_km(start, end)
        self._line_km[[line.shielded for line in lines]] = 0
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
        owners = map(len, (self.grid.substations, self.grid.transformers, self.grid.transformers))
        return Currents(
            *(
                _totals(
                    terms[:, 0].astype(int), branch_a[terms[:, 1].astype(int)] * terms[:, 2:], n
                )
                for terms, n in zip(self._sums, owners, strict=True)
            )
        )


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
