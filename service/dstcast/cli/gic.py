"""A grid's currents in a uniform geoelectric field."""

import csv
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from dstcast.errors import UsageError

_STRONGEST_V_KM = 1000


def gic(
    substations: Annotated[Path, typer.Argument(help="CSV: position, grounding and buses.")],
    lines: Annotated[Path, typer.Argument(help="CSV: the two buses and the resistance.")],
    transformers: Annotated[Path, typer.Argument(help="CSV: type, buses and windings.")],
    north: Annotated[float, typer.Option(metavar="V", help="Northward field, in V/km.")] = 0.0,
    east: Annotated[float, typer.Option(metavar="V", help="Eastward field, in V/km.")] = 0.0,
    per_transformer: Annotated[
        bool, typer.Option("--per-transformer", help="Each neutral instead of each substation.")
    ] = False,
) -> None:
    """Print a grid's currents into the ground in a uniform field, all three phases together."""
    import numpy as np

    from dstcast.ground.circuit import Circuit
    from dstcast.ground.grid_csv import read_grid

    if not math.hypot(north, east) <= _STRONGEST_V_KM:
        raise UsageError(f"--north and --east: expected a field of at most {_STRONGEST_V_KM} V/km")
    grid = read_grid(substations, lines, transformers)
    currents = Circuit(grid).currents(np.array([[[north, east]]]))
    if per_transformer:
        header = ["transformer", "substation", "gic_a"]
        names, gic_a = [[t.name, t.substation] for t in grid.transformers], currents.neutral_a
    else:
        header = ["substation", "gic_a"]
        names, gic_a = [[s.name] for s in grid.substations], currents.ground_a
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(header)
    for texts, amperes in zip(names, gic_a[:, 0], strict=True):
        table.writerow([*texts, f"{amperes:z.3f}"])


def register(app: typer.Typer) -> None:
    app.command()(gic)
