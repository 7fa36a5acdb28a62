import csv
import io

import numpy as np
import pytest
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.ground import circuit
from dstcast.ground.circuit import Circuit
from dstcast.ground.geography import Position
from dstcast.ground.grid import Coil, Grid, Line, Substation, Transformer
from dstcast.ground.grid_csv import read_grid_folder
from tests.ground.synthetic import write_lattice_grid
from tests.support.shared import shared

NORTH_AND_EAST = np.eye(2)[None]


def horton(*flags):
    names = ("substations", "lines", "transformers")
    files = [str(shared(f"data/gic/horton2012_{name}.csv")[0]) for name in names]
    result = CliRunner().invoke(app, ["gic", *files, *flags], catch_exceptions=False)
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.mark.parametrize("direction", ["north", "east"])
def test_the_command_reproduces_the_horton_benchmark(direction):
    text = shared("data/gic/horton2012_results.csv")[0].read_text()
    rows = csv.DictReader(io.StringIO(text))
    expected = {row["substation"]: float(row[f"gic_{direction}ward_a"]) for row in rows}
    found = {row["substation"]: float(row["gic_a"]) for row in horton(f"--{direction}", "1")}
    assert found == pytest.approx(expected, abs=0.05)


def test_the_neutrals_of_a_substation_add_up_to_its_current():
    neutrals = horton("--east", "1", "--per-transformer")
    assert neutrals[0] == {"transformer": "T1", "substation": "1", "gic_a": "0.000"}
    for row in horton("--east", "1"):
        own = [float(n["gic_a"]) for n in neutrals if n["substation"] == row["substation"]]
        assert sum(own) == pytest.approx(float(row["gic_a"]), abs=0.005)


def one_line(**changes):
    ends = (("south", 44.5), ("north", 45.5))
    return Grid(
        tuple(Substation(name, Position(latitude, 0), 0.5, (name,)) for name, latitude in ends),
        (Line("south", "north", 3.0, changes.get("capacitor", False)),),
        tuple(
            Transformer(
                n, n, n, None, (Coil(n, 0, 0.75, 1),), (None if changes.get("blocked") == n else 0,)
            )
            for n, _ in ends
        ),
    )


def test_one_line_worked_by_hand():
    # 111.133 V over 3/3 + 2 × (0.75/3 + 0.5) ohm.
    ground_a = Circuit(one_line()).currents(NORTH_AND_EAST).ground_a
    assert ground_a == pytest.approx(np.array([[-44.453, 0], [44.453, 0]]), abs=1e-3)


@pytest.mark.parametrize("change", [{"capacitor": True}, {"blocked": "north"}])
def test_a_capacitor_or_a_blocked_neutral_stops_the_current(change):
    assert abs(Circuit(one_line(**change)).currents(NORTH_AND_EAST).ground_a).max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_charge_is_conserved_and_both_solvers_agree(tmp_path, monkeypatch, seed):
    grid = read_grid_folder(write_lattice_grid(tmp_path, 6, 7, seed))
    field_v_km = np.random.default_rng(seed).normal(size=(len(grid.lines), 3, 2))
    dense = Circuit(grid).currents(field_v_km).ground_a
    monkeypatch.setattr(circuit, "_MOST_DENSE_NODES", 0)
    assert Circuit(grid).currents(field_v_km).ground_a == pytest.approx(dense, abs=1e-6)
    assert abs(dense).max() > 10 and dense.sum(axis=0) == pytest.approx(0, abs=1e-3)
