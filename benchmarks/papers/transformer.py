"""Abduallah et al. (2022): the shipped Dst Transformer on the paper's test window."""

from benchmarks.papers.hindcasts import ALL_HORIZONS, EXTRAPOLATION, SIMULATION, pairs, run_models
from benchmarks.papers.markdown import Figures, hours_ahead, table
from dstcast.observations import Archive
from dstcast.verify.scores import r_squared, rmse

_RUNS = (
    ("dst_transformer", SIMULATION),
    ("lund", SIMULATION),
    ("temerin_li", SIMULATION),
    ("dst_transformer", EXTRAPOLATION),
    ("ukf", EXTRAPOLATION),
    ("persistence", EXTRAPOLATION),
)


def figures(archive: Archive) -> Figures:
    runs = run_models(archive, [name for name, _ in _RUNS], "2021-10-01", "2021-11-16")
    rows = []
    for run in _RUNS:
        scored = [pairs(runs.forecast_nt(run, h), runs.observed_nt) for h in ALL_HORIZONS]
        cells = [f"{rmse(**hours):.2f} / {r_squared(**hours):.2f}" for hours in scored]
        rows.append([f"`{run[0]}`", run[1], *cells])
    return {"transformer": table(["model", "mode", *hours_ahead(ALL_HORIZONS)], rows)}
