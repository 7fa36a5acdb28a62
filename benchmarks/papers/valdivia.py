"""Valdivia et al. (1996, §2–3): the wind-driven models around the peaks of storms."""

import numpy as np

from benchmarks.papers.hindcasts import ALL_HORIZONS, EXTRAPOLATION, run_models, span
from benchmarks.papers.markdown import Figures, hours_ahead, table
from dstcast.models.fitted import load_fitted
from dstcast.models.valdivia import local
from dstcast.models.valdivia.dynamics import STORM_NT
from dstcast.models.valdivia.global_equation import global_change_nt
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from dstcast.training.valdivia_local import DrivenRecord

_MODELS = ("persistence", "valdivia_global", "valdivia_local", "valdivia_autonomous")
_DEEP_NT = -150


def figures(archive: Archive) -> Figures:
    return _around_peaks(archive) | {"valdivia_unseen": _unseen_years(archive)}


def _around_peaks(archive: Archive) -> Figures:
    k = load_fitted(local.FILENAME).record["neighbours"]
    record, storms = DrivenRecord.of(build_inputs(archive, *span("1990-01-01", "2025-01-01")))
    deep = np.array([storm.peak_nt <= _DEEP_NT for storm in storms])
    by_equation = [
        record.iterated_error_nt(storm, lambda ring, field: ring + global_change_nt(ring, field))
        for storm in storms
    ]
    rows = []
    for name, errors, paper in (
        ("`valdivia_global`", by_equation, "15 (5 to 25)"),
        (f"`valdivia_local`, {k} neighbours", [record.left_out_error_nt(s, k) for s in storms], ""),
        ("the same with 5", [record.left_out_error_nt(s, 5) for s in storms], "12 (5 to 25)"),
    ):
        error_nt = np.array(errors)
        spreads = [
            f"{np.median(some):.1f} ({some.min():.0f} to {some.max():.0f})"
            for some in (error_nt, error_nt[~deep], error_nt[deep])
        ]
        rows.append([name, paper, *spreads])
    header = ["model", "paper, 14 storms", f"all {len(storms)}"]
    header += [f"the {(~deep).sum()} above −150 nT", f"the {deep.sum()} deeper"]
    return {"valdivia_peaks": table(header, rows)}


def _unseen_years(archive: Archive) -> str:
    runs = run_models(archive, _MODELS, "2020-01-01", "2025-01-01")
    rows = [
        [hours, f"`{name}`"]
        + [f"{runs.rmse_nt((name, EXTRAPOLATION), h, below_nt):.2f}" for h in ALL_HORIZONS]
        for hours, below_nt in (("all", np.inf), ("storm", STORM_NT))
        for name in _MODELS
    ]
    return table(["hours", "model", *hours_ahead(ALL_HORIZONS)], rows)
