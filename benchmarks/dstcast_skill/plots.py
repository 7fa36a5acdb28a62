"""The page's pictures."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from benchmarks.dstcast_skill.runs import Run
from dstcast.models.base import REACH_PROBABILITIES
from dstcast.times import HOUR_S
from dstcast.verify import scores

_BLUE, _ORANGE = "#0072B2", "#D55E00"
_EDGES = np.array([0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 1])


def plot_storms(storms: Mapping[str, Run], path: Path) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    grid = figure.subplots(3, len(storms), sharex=True, sharey="col")
    for panels, (name, run) in zip(grid.T, storms.items(), strict=True):
        for axes, column in zip(panels, (0, 2, 5), strict=True):
            valid = (run.issued_s + column * HOUR_S).astype("datetime64[s]")
            for band, low, high in (("90%", "q05_nt", "q95_nt"), ("50%", "q25_nt", "q75_nt")):
                edges = (run.columns[edge][:, column] for edge in (low, high))
                alpha = 0.15 if band == "90%" else 0.3
                axes.fill_between(
                    valid, *edges, color=_BLUE, alpha=alpha, lw=0, label=f"{band} band"
                )
            axes.plot(valid, run.dst_nt[:, column], color=_BLUE, label="forecast")
            axes.plot(valid, run.observed_nt[:, column], "k.-", lw=0.8, ms=3, label="Dst")
            axes.set(title=f"{name}, {column + 1} h ahead", ylabel="nT")
            axes.xaxis.set_major_locator(dates.HourLocator((0, 12)))
            axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b\n%H:%M"))
            axes.grid(alpha=0.3)
    grid[0, 0].legend(loc="lower right")
    figure.savefig(path, dpi=90)


def plot_reliability(run: Run, path: Path) -> None:
    figure = Figure(figsize=(11, 5), layout="constrained")
    grid = figure.subplots(
        2, len(REACH_PROBABILITIES), sharex=True, sharey="row", height_ratios=(3, 1)
    )
    for (axes, counts), (name, level_nt) in zip(grid.T, REACH_PROBABILITIES.items(), strict=True):
        axes.plot([0, 1], [0, 1], color="grey", lw=0.8)
        for horizon_h, colour, marker in ((2, _ORANGE, "s"), (6, _BLUE, "o")):
            points = scores.reliability(
                forecast=run.columns[name][:, horizon_h - 1],
                observed=run.observed_nt[:, :horizon_h].min(axis=1) <= level_nt,
                edges=_EDGES,
            )
            filled = points.count > 0
            style = {"color": colour, "marker": marker, "ms": 4, "label": f"within {horizon_h} h"}
            axes.plot(points.mean_probability[filled], points.observed_frequency[filled], **style)
            counts.semilogy(points.mean_probability[filled], points.count[filled], **style)
        axes.set_title(f"Dst reaches −{-level_nt} nT")
        counts.set(xlabel="forecast probability", ylim=(1, 1e5), yticks=(1, 100, 10_000))
        axes.grid(alpha=0.3)
        counts.grid(alpha=0.3)
    grid[0, 0].set_ylabel("observed frequency")
    grid[1, 0].set_ylabel("forecasts")
    grid[0, 0].legend(loc="upper left")
    figure.savefig(path, dpi=90)
