"""The reliability of the chances, and each place's forecast around its largest peak."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from dstcast.arrays import Columns
from dstcast.errors import DstcastError
from dstcast.ground.peaks.distribution import WITHIN_MIN
from dstcast.times import DAY_S

_BLUE = "#0072B2"
_MOST_PLACES = 30


def save_peak_plots(columns: Columns, report: dict[str, Any], folder: Path) -> list[Path]:
    figures = {"peaks_reliability": _reliability(report["reliability"])}
    scored = (columns["within_min"] == WITHIN_MIN[0]) & ~np.isnan(columns["observed"])
    places = dict.fromkeys((score["place"], score["quantity"]) for score in report["scores"])
    for place, quantity in list(places)[:_MOST_PLACES]:
        own = scored & (columns["place"] == place) & (columns["quantity"] == quantity)
        if own.any():
            name = re.sub(r"\W", "_", f"peaks_{place:.40}_{quantity:.12}")
            figures[name] = _storm({n: v[own] for n, v in columns.items()}, f"{place} {quantity}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png", dpi=90)
    except OSError as error:
        raise DstcastError(f"{folder}: plots cannot be written there ({error.strerror})") from None
    return [folder / f"{name}.png" for name in figures]


def _reliability(bins: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(4.5, 4.5), layout="constrained")
    panel = figure.subplots()
    panel.plot([0, 1], [0, 1], color="grey", lw=0.8)
    panel.plot([b["chance"] for b in bins], [b["passed"] for b in bins], "o-", color=_BLUE)
    panel.set(xlabel="chance given", ylabel="share passed")
    return figure


def _storm(rows: Columns, label: str) -> Figure:
    near = np.abs(rows["issued_at"] - rows["issued_at"][rows["observed"].argmax()]) <= DAY_S
    times = rows["issued_at"][near].astype("datetime64[s]")
    figure = Figure(figsize=(10, 3.5), layout="constrained")
    panel = figure.subplots()
    panel.fill_between(
        times, rows["q05"][near], rows["q95"][near], color=_BLUE, alpha=0.2, lw=0, label="90%"
    )
    panel.plot(times, rows["median"][near], color=_BLUE, lw=1.2, label="median")
    panel.plot(
        times, rows["observed"][near], color="black", lw=0.9, label="observed in the next 20 min"
    )
    panel.set_yscale("log")
    panel.set_ylabel(label, parse_math=False)
    panel.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(panel.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    return figure
