"""The 63 intense storms of Ji et al. (2012), J. Geophys. Res. 117, A03209."""

import csv
from pathlib import Path

import numpy as np

from benchmarks.papers.hindcasts import Hindcasts
from benchmarks.papers.markdown import Figures, table
from benchmarks.papers.wetterer import NOWCAST
from dstcast.errors import FormatError
from dstcast.times import HOUR_S, parse_iso
from dstcast.verify.scores import correlation, rmse

_QUOTED = {NOWCAST: "14.8 and 0.94"}


def read_storms(path: Path) -> list[tuple[int, int]]:
    """Each storm's first and last hour."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        if not {"start", "end"} <= set(rows.fieldnames or ()):
            raise FormatError(f"{path}: needs the columns start and end")
        return [(parse_iso(row["start"]), parse_iso(row["end"])) for row in rows]


def figures(runs: Hindcasts, storms: list[tuple[int, int]]) -> Figures:
    bounds = (np.array(storms) - runs.first_hour_s) // HOUR_S
    windows = [np.arange(first, last + 1) for first, last in bounds]
    rows = []
    for run in dict.fromkeys(run for run, _ in runs.columns):
        forecast_nt = runs.forecast_nt(run)
        each = [{"forecast": forecast_nt[w], "observed": runs.observed_nt[w]} for w in windows]
        hours = np.concatenate(windows)
        rows.append(
            [
                f"`{run[0]}`",
                run[1],
                f"{np.mean([rmse(**storm) for storm in each]):.1f}",
                f"{np.mean([correlation(**storm) for storm in each]):.3f}",
                f"{rmse(forecast=forecast_nt[hours], observed=runs.observed_nt[hours]):.1f}",
                f"{np.mean([s['forecast'].min() - s['observed'].min() for s in each]):+.1f}",
                _QUOTED.get(run, ""),
            ]
        )
    header = [
        "model",
        "mode",
        "mean RMSE",
        "mean r",
        "pooled RMSE",
        "bias of the peak",
        "Ji et al.",
    ]
    return {
        "ji": table(header, sorted(rows, key=lambda row: -float(row[2]))),
        "ji_size": f"{len(windows)} storms, {sum(map(len, windows)):,} hours",
    }
