"""The tables of baselines and ablations."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from benchmarks.papers.hindcasts import ALL_HORIZONS
from benchmarks.papers.markdown import Figures, hours_ahead, table
from benchmarks.transformer import entrants
from dstcast.arrays import Bools, Floats
from dstcast.models.base import STORM_LEVELS_NT, Mode
from dstcast.models.dst_transformer.layout import FILENAME
from dstcast.models.fitted import load_fitted
from dstcast.observations import Archive
from dstcast.times import HOUR_S, parse_iso
from dstcast.training.transformer.examples import Record
from dstcast.verify.bootstrap import rmse_difference_interval
from dstcast.verify.scores import bias, r_squared, rmse

_WARM_UP_FROM = "2021-08-01"
_PAPER_WINDOW = ("2021-10-01", "2021-11-16")
_LATER_YEARS = ("2022-01-01", "2025-01-01")


def figures(archive: Archive, kept: Path) -> Figures:
    fitted = load_fitted(FILENAME)
    train = Record.of(archive, *(parse_iso(fitted.record[k]) for k in ("data_start", "data_end")))
    test = Record.of(archive, parse_iso(_WARM_UP_FROM), parse_iso(_LATER_YEARS[1]))
    groups = {mode.value: entrants.rivals(mode) for mode in Mode}
    found = {
        "epochs": str(fitted.record["epochs"]),
        "ablation_epochs": str(entrants.ABLATION_EPOCHS),
        "training_lowest": f"−{-np.nanmin(train.target_nt):.0f}",
        "window_lowest": f"−{-test.target_nt[_scored(test, *_PAPER_WINDOW)].min():.0f}",
        "later_lowest": f"−{-test.target_nt[_scored(test, *_LATER_YEARS)].min():.0f}",
    }
    for group, methods in (groups | {"ablation": entrants.ablations()}).items():
        forecasts_nt = entrants.forecasts_nt(methods, train, test, kept / fitted.version / group)
        found[f"{group}_window"] = _paper_window(forecasts_nt, test)
        found[f"{group}_later"] = _later_years(forecasts_nt, test)
    return found


def _scored(test: Record, start: str, end: str) -> Bools:
    valid_s = test.inputs.hour_s[:, None] + HOUR_S * np.array(ALL_HORIZONS)
    return (valid_s >= parse_iso(start)) & (valid_s < parse_iso(end)) & ~np.isnan(test.target_nt)


def _pair(forecast_nt: Floats, test: Record, scored: Bools, horizon: int) -> dict[str, Floats]:
    cells = scored[:, horizon - 1], horizon - 1
    return {"forecast": forecast_nt[cells], "observed": test.target_nt[cells]}


def _paper_window(forecasts_nt: Mapping[str, Floats], test: Record) -> str:
    scored, rows = _scored(test, *_PAPER_WINDOW), []
    for name, forecast_nt in forecasts_nt.items():
        pairs = [_pair(forecast_nt, test, scored, horizon) for horizon in ALL_HORIZONS]
        cells = [f"{rmse(**pair):.2f} / {r_squared(**pair):.2f}" for pair in pairs]
        rows.append([name, *cells, f"{bias(**pairs[0]):+z.1f}"])
    return table(["the paper's window", *hours_ahead(ALL_HORIZONS), "bias, 1 h"], rows)


def _later_years(forecasts_nt: Mapping[str, Floats], test: Record) -> str:
    scored, rows = _scored(test, *_LATER_YEARS), []
    first = next(iter(forecasts_nt))
    stormy = scored & (test.target_nt <= STORM_LEVELS_NT["moderate"])
    for name, forecast_nt in forecasts_nt.items():
        cells = [f"{rmse(**_pair(forecast_nt, test, scored, h)):.2f}" for h in ALL_HORIZONS]
        behind = rmse_difference_interval(
            **_pair(forecast_nt, test, scored, 1),
            reference=forecasts_nt[first][scored[:, 0], 0],
            time_s=test.inputs.hour_s[scored[:, 0]],
        )
        interval = "" if name == first else f"{behind.low:+.2f} to {behind.high:+.2f}"
        rows.append([name, *cells, f"{rmse(**_pair(forecast_nt, test, stormy, 1)):.1f}", interval])
    header = ["2022–24", *hours_ahead(ALL_HORIZONS), "storm hours, 1 h", "minus first row, 1 h"]
    return table(header, rows)
