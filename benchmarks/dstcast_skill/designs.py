"""python -m benchmarks.dstcast_skill.designs [DATA_DIR]

Prints the RMSE (nT) of other designs for the mean forecast, fitted to 2014 and scored on 2015-19.
All get the same features and examples, so it compares learners. There is one seed, and only the
feed-forward network was tuned, so read differences under 1% as ties.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from benchmarks.dstcast_skill import candidates
from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.training import TRAINING_END, training_files
from benchmarks.papers.markdown import Figures, hours_ahead, table
from benchmarks.papers.page import reporting_errors
from dstcast.arrays import Floats
from dstcast.cli.output import remark
from dstcast.models.base import STORM_LEVELS_NT, Mode
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, parse_iso
from dstcast.training.calibrated import fit
from dstcast.training.calibrated.examples import Examples, make_examples
from dstcast.training.calibrated.sources import read_sources
from tests.support.shared import SHARED

_SPLIT_S = parse_iso("2015-01-01")


def forecasts(past: Examples, later: Examples) -> Iterator[tuple[str, Floats]]:
    """Each design's Dst for the `later` examples, at the horizons that are shown."""
    case, later_case = past.case(Mode.EXTRAPOLATION), later.case(Mode.EXTRAPOLATION)
    scaling = fit.fit_scaling(case, past.observed_nt)
    task = fit.Task.of(past, case, scaling)
    del case
    physics, later_physics = (
        each.wind[:, candidates.PHYSICS_COLUMNS] / scaling.change_nt for each in (past, later)
    )
    later_inputs = scaling.inputs(later_case)
    for name, change in candidates.changes(task, physics, later_inputs, later_physics):
        remark(f"Fitted {name}")
        yield name, later_case.start_nt[:, None] + scaling.change_nt[candidates.SHOWN] * change


def compare(data: Path) -> Figures:
    archives = read_sources(training_files(data), end_s=parse_iso(TRAINING_END))
    examples = Examples.join(list(make_examples(archives, 0)))
    past = examples[examples.issued_s + HORIZONS * HOUR_S <= _SPLIT_S]
    later = examples[(examples.issued_s >= _SPLIT_S) & examples.plain]
    del examples
    observed_nt = later.observed_nt[:, candidates.SHOWN]
    minutes = later.from_minutes[:, None] & np.ones_like(observed_nt, dtype=bool)
    groups = (minutes, minutes & (observed_nt <= STORM_LEVELS_NT["moderate"]), ~minutes)
    torch.manual_seed(0)
    rows = []
    for name, dst_nt in forecasts(past, later):
        squares = (dst_nt - observed_nt) ** 2
        errors = (np.sqrt(squares.mean(axis=0, where=hours, dtype=float)) for hours in groups)
        rows.append([name, *(" / ".join(cells(rmse_nt)) for rmse_nt in errors)])
    return {
        "designs": table(["design", "real-time minutes", "their storm hours", "hourly OMNI"], rows),
        "horizons": " / ".join(hours_ahead(column + 1 for column in candidates.SHOWN)),
        "storm_hours": str(groups[1][:, 0].sum()),
    }


def main() -> None:
    with reporting_errors():
        figures = compare(Path(sys.argv[1]) if sys.argv[1:] else SHARED / "data")
    print(
        "{designs}\n\nCells are {horizons}. There are {storm_hours} storm hours.".format_map(
            figures
        )
    )


if __name__ == "__main__":
    main()
