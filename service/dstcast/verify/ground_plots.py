"""Forecast against observed dB/dt around each station's largest disturbance."""

import re
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dstcast.arrays import Columns, Floats
from dstcast.errors import DstcastError
from dstcast.ground.estimates import ELMAN, ENSEMBLE
from dstcast.ground.intervals import INTERVAL_S
from dstcast.times import DAY_S
from dstcast.verify.ground import Track, tracks

_BLUE, _ORANGE = "#0072B2", "#D55E00"


def save_ground_plots(
    columns: Columns, folder: Path, *, start_s: int | None = None, end_s: int | None = None
) -> list[Path]:
    """Write one PNG file for each station."""
    paths = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for place, own in groupby(tracks(columns, start_s, end_s), lambda track: track.place):
            name = re.sub(r"\W", "_", place)[:40]
            paths.append(folder / f"ground_{name}.png")
            _figure(list(own)).savefig(paths[-1], dpi=90)
    except OSError as error:
        raise DstcastError(f"{folder}: plots cannot be written there ({error.strerror})") from None
    return paths


def _figure(components: list[Track]) -> Figure:
    peak_s = int(components[0].valid_s[components[0].observed.argmax()])
    time_s = np.arange(peak_s - DAY_S, peak_s + 3 * DAY_S // 2, INTERVAL_S)
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    panels = figure.subplots(len(components), sharex=True, squeeze=False)[:, 0]
    for panel, track in zip(panels, components, strict=True):
        _draw(panel, track, time_s)
    panels[0].legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    axis = panels[-1].xaxis
    axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator()))  # type: ignore[no-untyped-call]
    return figure


def _draw(panel: Axes, track: Track, time_s: np.ndarray) -> None:
    _, shown, rows = np.intersect1d(time_s, track.valid_s, return_indices=True)
    times = time_s.astype("datetime64[s]")

    def curve(log_rms: Floats) -> Floats:
        values = np.full(len(time_s), np.nan)
        values[shown] = 10 ** log_rms[rows]
        return values

    panel.plot(times, curve(track.observed), color="black", lw=0.9, label="observed")
    for model, colour in ((ELMAN, _ORANGE), (ENSEMBLE, _BLUE)):
        if levels := track.forecasts.get(model):
            panel.plot(times, curve(levels["rms"]), color=colour, lw=1.2, label=model)
    if levels := track.forecasts.get(ENSEMBLE):
        for share, alpha in ((68, 0.25), (95, 0.12)):
            low, high = curve(levels[f"low{share}"]), curve(levels[f"high{share}"])
            panel.fill_between(times, low, high, color=_BLUE, alpha=alpha, lw=0, label=f"{share}%")
    panel.set_yscale("log")
    panel.set_ylabel(f"{track.place} {track.quantity}", parse_math=False)
    panel.grid(alpha=0.3)
