"""The service's own hindcast, laid out by target hour so that models share their hours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats
from dstcast.engine.hindcast import hindcast
from dstcast.models.base import Mode
from dstcast.models.registry import load_models
from dstcast.observations import Archive
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, parse_iso
from dstcast.verify.scores import rmse

SIMULATION, EXTRAPOLATION = Mode.SIMULATION.value, Mode.EXTRAPOLATION.value
ALL_HORIZONS = range(1, HORIZONS + 1)
Run = tuple[str, str]
"""A model's name and its mode."""


@dataclass(frozen=True)
class Hindcasts:
    first_hour_s: int
    observed_nt: Floats
    columns: Mapping[tuple[Run, str], Floats]
    """(hours, HORIZONS) for each run and column; NaN where nothing was issued."""

    def forecast_nt(self, run: Run, horizon: int = 1, column: str = "dst_nt") -> Floats:
        return self.columns[run, column][:, horizon - 1]

    def rmse_nt(self, run: Run, horizon: int, below_nt: float = np.inf) -> float:
        return rmse(**pairs(self.forecast_nt(run, horizon), self.observed_nt, below_nt))


def pairs(forecast: Floats, observed: Floats, below_nt: float = np.inf) -> dict[str, Floats]:
    """The arguments of a score: hours with a forecast and a Dst at or below the level."""
    scored = ~np.isnan(forecast) & (observed <= below_nt)
    return {"forecast": forecast[scored], "observed": observed[scored]}


def span(start: str, end: str) -> tuple[int, int]:
    """The first hour and the number of hours."""
    return parse_iso(start), (parse_iso(end) - parse_iso(start)) // HOUR_S


def run_models(archive: Archive, names: Iterable[str], start: str, end: str) -> Hindcasts:
    """Gaps hold the last value for as long as it takes, as in the papers."""
    first_s, hours = span(start, end)
    columns: dict[tuple[Run, str], Floats] = {}
    blocks = hindcast(
        archive, load_models(names), start_s=first_s, end_s=parse_iso(end), hold_every_gap=True
    )
    for block in blocks:
        hour = (block["valid_at"] - first_s) // HOUR_S
        inside = hour < hours
        if not inside.any():
            continue
        run = str(block["model"][0]), str(block["mode"][0])
        for name in ("dst_nt", "q05_nt", "q25_nt", "q75_nt", "q95_nt"):
            if np.isnan(block[name]).all():
                continue
            grid = columns.setdefault((run, name), np.full((hours, HORIZONS), np.nan))
            grid[hour[inside], block["horizon_h"][inside] - 1] = block[name][inside]
    return Hindcasts(first_s, archive.observations.dst.on_grid(first_s, hours)[:, 0], columns)
