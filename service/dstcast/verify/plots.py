"""The plots of the papers: Lundstedt's Figures 2 to 4, and Abduallah's RMSE by horizon."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dstcast.arrays import Floats
from dstcast.errors import DstcastError
from dstcast.times import HOUR_S, to_iso
from dstcast.verify.comparison import Comparison, Entrant
from dstcast.verify.report import Report
from dstcast.verify.tables import level_label

# Okabe and Ito's colours, which stay apart in the common kinds of colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^D"
_BEFORE_PEAK_H, _AFTER_PEAK_H = 24, 48
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Model names are outside text.
    "timezone": "UTC",
    "axes.grid": True,
    "grid.alpha": 0.3,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}


def save_plots(comparison: Comparison, report: Report, horizon_h: int, folder: Path) -> list[Path]:
    """Write four PNG files. All but the plot by horizon show forecasts `horizon_h` ahead."""
    plots = _Plots(comparison, report, horizon_h)
    paths = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with matplotlib.rc_context(_SETTINGS):
            for draw in (
                plots.error_distribution,
                plots.rmse_by_level,
                plots.rmse_by_horizon,
                plots.storm,
            ):
                paths.append(folder / f"{draw.__name__}.png")
                draw().savefig(paths[-1], dpi=110)
    except OSError as error:
        raise DstcastError(f"{folder}: plots cannot be written there ({error.strerror})") from None
    return paths


class _Plots:
    """Each figure has a panel for each mode, and a model looks the same in all of them."""

    def __init__(self, comparison: Comparison, report: Report, horizon_h: int) -> None:
        self._comparison, self._report, self._horizon_h = comparison, report, horizon_h
        self._models = sorted({entrant.model for entrant in comparison.forecasts})
        scored_s = comparison.valid_s[comparison.common.any(axis=0)]
        self._period = f"{to_iso(scored_s[0])[:10]} to {to_iso(scored_s[-1])[:10]}"

    def error_distribution(self) -> Figure:
        figure = self._figure(f"Errors {self._horizon_h} h ahead, {self._period}")
        common = self._comparison.common[self._horizon_h - 1]
        for axes, entrants in self._panels(figure, "forecast − observed (nT)", "% of hours per nT"):
            errors = [
                (self._forecast_nt(e) - self._comparison.observed_nt)[common] for e in entrants
            ]
            reach_nt = max(float(np.quantile(np.abs(errors), 0.99)), 5.0)
            # Dst comes in whole nT, so the bins are whole nT wide and centred on whole numbers.
            width_nt = int(reach_nt // 20) + 1
            steps = int(reach_nt // width_nt) + 1
            centres = width_nt * np.arange(-steps, steps + 1) + (width_nt % 2 == 0) / 2
            edges = np.append(centres, centres[-1] + width_nt) - width_nt / 2
            for entrant, error in zip(entrants, errors, strict=True):
                share = np.histogram(error, edges)[0] / len(error)
                axes.plot(centres, 100 * share / width_nt, **self._style(entrant))
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set_ylim(bottom=0)
        return figure

    def rmse_by_level(self) -> Figure:
        figure = self._figure(f"RMSE by level of Dst, {self._horizon_h} h ahead, {self._period}")
        x_label = "observed Dst (nT), each class down to the next; number of hours"
        for axes, entrants in self._panels(figure, x_label, "RMSE (nT)"):
            for entrant in entrants:
                levels = [lv for lv in self._entries(entrant)[self._horizon_h]["levels"] if lv["n"]]
                labels = [f"{level_label(level)}\n{level['n']:,}" for level in levels]
                rmse_nt = [level["rmse_nt"] for level in levels]
                axes.plot(labels, rmse_nt, **self._style(entrant, markers=True))
            axes.set_yscale("symlog", linthresh=1)
            axes.yaxis.set_major_locator(ticker.SymmetricalLogLocator(None, [1, 2, 5], 1, 10))
            axes.yaxis.set_major_formatter("{x:g}")
        return figure

    def rmse_by_horizon(self) -> Figure:
        figure = self._figure(f"RMSE by horizon, {self._period}")
        for axes, entrants in self._panels(figure, "hours ahead", "RMSE (nT)"):
            for entrant in entrants:
                entries = self._entries(entrant)
                rmse_nt = [entry["rmse_nt"] for entry in entries.values()]
                axes.plot(list(entries), rmse_nt, **self._style(entrant, markers=True))
            axes.set_xticks(self._comparison.horizons)
        return figure

    def storm(self) -> Figure:
        """The lowest Dst of the period, even if some models issued nothing for it."""
        comparison = self._comparison
        offered = comparison.offered[self._horizon_h - 1]
        peak = np.where(offered, comparison.observed_nt, np.inf).argmin()
        time_s = comparison.valid_s[peak] + HOUR_S * np.arange(-_BEFORE_PEAK_H, _AFTER_PEAK_H + 1)
        rows = np.minimum(comparison.valid_s.searchsorted(time_s), len(offered) - 1)
        blank = np.where(comparison.valid_s[rows] == time_s, 0, np.nan)
        mid_hours = (time_s + HOUR_S // 2).astype("datetime64[s]")
        figure = self._figure(
            f"The lowest Dst of the period, {comparison.observed_nt[peak]:.0f} nT at "
            f"{to_iso(comparison.valid_s[peak])}, and the forecasts {self._horizon_h} h ahead"
        )
        for axes, entrants in self._panels(figure, "UTC", "Dst (nT)"):
            observed_nt = comparison.observed_nt[rows] + blank
            axes.plot(mid_hours, observed_nt, "k.-", linewidth=2.2, zorder=3, label="observed")
            for entrant in entrants:
                axes.plot(
                    mid_hours, self._forecast_nt(entrant)[rows] + blank, **self._style(entrant)
                )
            locator = axes.xaxis.get_major_locator()
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return figure

    def _modes(self) -> list[str]:
        return sorted({entrant.mode for entrant in self._comparison.forecasts})

    def _figure(self, title: str) -> Figure:
        figure = Figure(figsize=(11, 0.6 + 4 * len(self._modes())), layout="constrained")
        figure.suptitle(title)
        return figure

    def _panels(
        self, figure: Figure, x_label: str, y_label: str
    ) -> Iterator[tuple[Axes, list[Entrant]]]:
        """Yields each panel to be drawn on, and then gives it its legend."""
        for index, mode in enumerate(self._modes(), 1):
            axes = figure.add_subplot(len(self._modes()), 1, index)
            axes.set(title=mode, xlabel=x_label, ylabel=y_label)
            yield axes, [entrant for entrant in self._comparison.forecasts if entrant.mode == mode]
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3)

    def _style(self, entrant: Entrant, *, markers: bool = False) -> dict[str, Any]:
        lap, colour = divmod(self._models.index(entrant.model), len(_COLOURS))
        return {
            "label": entrant.model,
            "color": _COLOURS[colour],
            "linestyle": _DASHES[lap % len(_DASHES)],
            "marker": _MARKERS[lap % len(_MARKERS)] if markers else None,
        }

    def _forecast_nt(self, entrant: Entrant) -> Floats:
        return np.asarray(self._comparison.forecasts[entrant]["dst_nt"][self._horizon_h - 1])

    def _entries(self, entrant: Entrant) -> dict[int, Report]:
        scores = self._report["scores"]
        return {e["horizon_h"]: e for e in scores if (e["model"], e["mode"]) == entrant}
