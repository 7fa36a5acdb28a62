"""A grid's currents in a uniform geoelectric field."""

import csv
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli.output import remark
from dstcast.errors import UsageError

_STRONGEST_V_KM = 1000
_FORMS = "CASE.raw CASE.gic, or SUBSTATIONS LINES TRANSFORMERS as CSV"


def gic(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=f"{_FORMS}.")],
    north: Annotated[float, typer.Option(metavar="V", help="Northward field, in V/km.")] = 0.0,
    east: Annotated[float, typer.Option(metavar="V", help="Eastward field, in V/km.")] = 0.0,
    per_transformer: Annotated[
        bool, typer.Option("--per-transformer", help="Each neutral instead of each substation.")
    ] = False,
    effective: Annotated[
        bool,
        typer.Option("--effective", help="Each transformer's amperes per phase and reactive loss."),
    ] = False,
) -> None:
    """Print a grid's currents into the ground in a uniform field, all three phases together."""
    import numpy as np

    from dstcast.ground.circuit import Circuit
    from dstcast.ground.grid_files import read_grid_files

    if not math.hypot(north, east) <= _STRONGEST_V_KM:
        raise UsageError(f"--north and --east: expected a field of at most {_STRONGEST_V_KM} V/km")
    if len(files) > 3 or (len(files) < 3 and any(f.suffix.lower() == ".csv" for f in files)):
        raise UsageError(f"expected {_FORMS}")
    if effective and per_transformer:
        raise UsageError("--effective and --per-transformer: choose one")
    grid = read_grid_files(files)
    for note in grid.notes:
        remark(f"Warning: {note}")
    currents = Circuit(grid).currents(np.array([[[north, east]]]))
    if effective:
        header = ["transformer", "hv_bus", "lv_bus", "effective_a", "loss_mvar"]
        names = [[t.name, t.hv_bus, t.lv_bus or ""] for t in grid.transformers]
        factors = np.array([[1, t.loss_mvar_per_a] for t in grid.transformers]).reshape(-1, 2)
        values = np.abs(currents.effective_a) * factors
    elif per_transformer:
        header = ["transformer", "substation", "gic_a"]
        names, values = [[t.name, t.substation] for t in grid.transformers], currents.neutral_a
    else:
        header = ["substation", "gic_a"]
        names, values = [[s.name] for s in grid.substations], currents.ground_a
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(header)
    for texts, numbers in zip(names, values, strict=True):
        table.writerow([*texts, *(f"{number:z.3f}" for number in numbers)])


def register(app: typer.Typer) -> None:
    app.command()(gic)
