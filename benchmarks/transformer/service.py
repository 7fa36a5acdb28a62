"""The shipped networks as the service runs them: their uncertainty, and real-time wind."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.papers.hindcasts import ALL_HORIZONS, span
from benchmarks.papers.markdown import Figures, hours_ahead, table
from dstcast.arrays import Floats
from dstcast.models import dst_transformer
from dstcast.models.base import STORM_LEVELS_NT, Mode, Prediction
from dstcast.observations import Archive
from dstcast.solarwind.inputs import HORIZONS, Inputs, build_inputs
from dstcast.times import HOUR_S

_HEADER = ["mode", "", *hours_ahead(ALL_HORIZONS)]


def figures(omni: Archive, real_time: Archive) -> Figures:
    return _uncertainty(omni) | {"real_time": _real_time(real_time)}


def _inputs_and_targets(archive: Archive, start: str, end: str) -> tuple[Inputs, Floats]:
    first_s, hours = span(start, end)
    inputs = build_inputs(archive, first_s, hours)
    dst_nt = archive.observations.dst.on_grid(first_s + HOUR_S, hours + HORIZONS - 1)[:, 0]
    following_nt = sliding_window_view(dst_nt, HORIZONS)
    return inputs, np.where(inputs.wind_usable[:, None], following_nt, np.nan)


def _predict(inputs: Inputs) -> Mapping[Mode, Prediction]:
    model = dst_transformer.load(None)
    return model.run(model.initial_state(), inputs)[1]


def _root_mean_square(values_nt: Floats) -> list[str]:
    return [f"{value:.2f}" for value in np.sqrt(np.nanmean(values_nt**2, axis=0))]


def _uncertainty(archive: Archive) -> Figures:
    inputs, target_nt = _inputs_and_targets(archive, "2022-01-01", "2025-01-01")
    rows, found = [], {}
    for mode, prediction in _predict(inputs).items():
        columns = prediction.columns
        error_nt = prediction.dst_nt - target_nt
        rows.append([mode, "RMSE", *_root_mean_square(error_nt)])
        rows.append(["", "bias", *(f"{value:+.2f}" for value in np.nanmean(error_nt, axis=0))])
        for kind in ("aleatoric", "epistemic"):
            rows.append(["", kind, *_root_mean_square(columns[f"{kind}_sd_nt"])])
        inside = (columns["q05_nt"] <= target_nt) & (target_nt <= columns["q95_nt"])
        for hours, below_nt in (("all", np.inf), ("storm", STORM_LEVELS_NT["moderate"])):
            shares = inside.mean(axis=0, where=target_nt <= below_nt)
            rows.append(["", f"90% band, {hours} hours", *(f"{share:.0%}" for share in shares)])
        found[f"{mode}_lowest"] = f"−{-prediction.dst_nt[:, 0].min():.0f}"
    return found | {"uncertainty": table(_HEADER, rows)}


def _real_time(archive: Archive) -> str:
    inputs, target_nt = _inputs_and_targets(archive, "2023-01-01", "2024-01-01")
    untold = replace(inputs, ahead=inputs.ahead.map(lambda values: values * np.nan))
    runs = {"with the wind in transit": _predict(inputs), "without": _predict(untold)}
    rows = [
        [mode, name, *_root_mean_square(predictions[mode].dst_nt - target_nt)]
        for mode in Mode
        for name, predictions in runs.items()
    ]
    return table(_HEADER, rows)
