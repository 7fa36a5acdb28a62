"""Scores of forecasts of peaks: their size, their bands and their chances."""

from pathlib import Path
from typing import Any

import numpy as np

from dstcast.arrays import Bools, Columns, Floats
from dstcast.ground.peaks.distribution import QUANTILES
from dstcast.ground.peaks.meter import FLOOR_A
from dstcast.ground.peaks.places import PeakQuantity
from dstcast.ground.peaks.recent import FLOOR
from dstcast.ground.peaks.rows import CHANCE_COLUMNS, LEVEL_COLUMNS
from dstcast.verify.own_tables import read_own_table

SAYS_YES = 0.35
"""The chance from which a forecast counts as saying that a level will be passed."""
_BIN_EDGES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9)
_GROUP = ("place", "quantity", "within_min", "basis")

Table = tuple[str, list[str], list[list[str]]]


def read_peak_hindcast(path: Path, *, day_first: bool | None = None) -> Columns:
    numbers = ("within_min", *QUANTILES, *LEVEL_COLUMNS, *CHANCE_COLUMNS, "observed", "persistence")
    columns, _ = read_own_table(
        path,
        times=("issued_at",),
        texts=("place", "quantity", "basis"),
        numbers=numbers,
        filled=("within_min", *QUANTILES),
        day_first=day_first,
    )
    return columns


def peak_report(
    columns: Columns, *, start_s: int | None = None, end_s: int | None = None
) -> dict[str, Any]:
    issued_s, scored = columns["issued_at"], ~np.isnan(columns["observed"])
    scored &= issued_s >= (-(2**62) if start_s is None else start_s)
    scored &= issued_s < (2**62 if end_s is None else end_s)
    columns = {name: values[scored] for name, values in columns.items()}
    keys = list(zip(*(columns[name].tolist() for name in _GROUP), strict=True))
    number_of = {key: number for number, key in enumerate(sorted(set(keys)))}
    group_of = np.array([number_of[key] for key in keys])
    scores = []
    for (place, quantity, within_min, basis), number in number_of.items():
        own = {name: values[group_of == number] for name, values in columns.items()}
        names = dict(zip(_GROUP, (place, quantity, int(within_min), basis), strict=True))
        floor = FLOOR if quantity == PeakQuantity.DBDT else FLOOR_A
        scores.append(names | size_scores(own, floor) | {"levels": _level_scores(own)})
    chance, level = (
        np.concatenate([columns[n] for n in ns]) for ns in (CHANCE_COLUMNS, LEVEL_COLUMNS)
    )
    passed = np.tile(columns["observed"], len(LEVEL_COLUMNS)) > level
    stated = ~np.isnan(chance + level)
    return {"scores": scores, "reliability": reliability(chance[stated], passed[stated])}


def size_scores(rows: Columns, floor: float) -> dict[str, Any]:
    """In log10. Persistence is compared on the rows that have it."""
    observed, median, low, high, persistence = (
        np.log10(np.maximum(rows[name], floor))
        for name in ("observed", "median", "q05", "q95", "persistence")
    )
    error, both = median - observed, ~np.isnan(persistence)
    held_error = (persistence - observed)[both]
    varies = len(error) > 2 and observed.std() > 0 and median.std() > 0
    return {
        "n": len(error),
        "r": float(np.corrcoef(median, observed)[0, 1]) if varies else None,
        "bias": float(error.mean()),
        "rmse": _rms(error),
        "persistence_rmse": _rms(held_error) if both.any() else None,
        "skill": 1 - (_rms(error[both]) / _rms(held_error)) ** 2 if held_error.any() else None,
        "coverage_90": float(np.mean((observed >= low) & (observed <= high))),
    }


def event_scores(chance: Floats, passed: Bools) -> dict[str, Any]:
    said = chance >= SAYS_YES
    hits, misses, false_alarms, quiet = (
        int(np.sum(a & b))
        for a, b in ((said, passed), (~said, passed), (said, ~passed), (~said, ~passed))
    )
    spread = (hits + misses) * (misses + quiet) + (hits + false_alarms) * (false_alarms + quiet)
    brier, usual = float(np.mean((chance - passed) ** 2)), float(passed.var())
    return {
        "hits": hits,
        "misses": misses,
        "false_alarms": false_alarms,
        "heidke": 2 * (hits * quiet - misses * false_alarms) / spread if spread else None,
        "brier_skill": 1 - brier / usual if usual else None,
    }


def reliability(chance: Floats, passed: Bools) -> list[dict[str, Any]]:
    bins = np.digitize(chance, _BIN_EDGES)
    return [
        {
            "n": int(own.sum()),
            "chance": float(chance[own].mean()),
            "passed": float(passed[own].mean()),
        }
        for own in (bins == number for number in np.unique(bins))
    ]


def _level_scores(rows: Columns) -> list[dict[str, Any]]:
    chance, level = (
        np.concatenate([rows[n] for n in ns]) for ns in (CHANCE_COLUMNS, LEVEL_COLUMNS)
    )
    observed = np.tile(rows["observed"], len(LEVEL_COLUMNS))
    level[np.isnan(chance)] = np.nan
    return [
        {"level": value} | event_scores(chance[level == value], observed[level == value] > value)
        for value in np.unique(level[~np.isnan(level)]).tolist()
    ]


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def peak_tables(report: dict[str, Any]) -> list[Table]:
    def table(title: str, rows: list[dict[str, Any]]) -> Table:
        header = [name.replace("_", " ") for name in rows[0]]
        return title, header, [[_cell(value) for value in row.values()] for row in rows]

    sizes = [{n: v for n, v in score.items() if n != "levels"} for score in report["scores"]]
    events = [
        {name: score[name] for name in _GROUP} | level
        for score in report["scores"]
        for level in score["levels"]
    ]
    parts = (
        ("The size of the peak, in log10; skill is over persistence", sizes),
        (f"Passing a level, saying yes from a chance of {SAYS_YES:.0%}", events),
        ("How often a level was passed, by the chance that was given", report["reliability"]),
    )
    return [table(title, rows) for title, rows in parts if rows]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}" if value > 1 and value.is_integer() else f"{value:z.2f}"
    return "–" if value is None else str(value)
