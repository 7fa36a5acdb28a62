"""Lundstedt et al. (2002, §2.4): simulations over long stretches that hold a storm."""

import numpy as np

from benchmarks.papers.hindcasts import SIMULATION, pairs, run_models, span
from benchmarks.papers.markdown import Figures, table
from dstcast.arrays import Bools, Floats
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from dstcast.verify.scores import bias, correlation, rmse

_PAPER_R = {"lund": 0.88, "obrien_mcpherron": 0.84, "fenrich_luhmann": 0.79, "burton": 0.78}
_SPANS = {"1998–2002": ("1998-01-01", "2003-01-01"), "2003–24": ("2003-01-01", "2025-01-01")}
_LONGEST_GAP_H = 2
_SHORTEST_H = 10 * 24


def storm_periods(dst_nt: Floats, measured: Bools) -> list[slice]:
    """Stretches of over ten days with no gap over two hours, which start with Dst between −15
    and 10 nT and see it fall below −50 nT."""
    hours = np.flatnonzero(measured & ~np.isnan(dst_nt))
    periods = []
    for stretch in np.split(hours, np.flatnonzero(np.diff(hours) > _LONGEST_GAP_H + 1) + 1):
        quiet = stretch[(dst_nt[stretch] > -15) & (dst_nt[stretch] < 10)]
        if len(quiet):
            period = slice(int(quiet[0]), int(stretch[-1]) + 1)
            if period.stop - period.start > _SHORTEST_H and (dst_nt[period] < -50).any():
                periods.append(period)
    return periods


def figures(archive: Archive) -> Figures:
    rows = {name: [f"`{name}`", f"{r:.2f}"] for name, r in _PAPER_R.items()}
    header, sizes = ["model", "paper's r"], []
    for label, dates in _SPANS.items():
        runs = run_models(archive, _PAPER_R, *dates)
        wind = build_inputs(archive, *span(*dates)).measured
        periods = storm_periods(runs.observed_nt, ~np.isnan(wind.bz_nt + wind.pressure_npa))
        hours = np.r_[*periods]
        header += [f"r, {label}", "RMSE", "bias"]
        sizes.append(f"{len(periods)} periods ({len(hours):,} hours) in {label}")
        for name, row in rows.items():
            scored = pairs(runs.forecast_nt((name, SIMULATION))[hours], runs.observed_nt[hours])
            row += [f"{correlation(**scored):.3f}", f"{rmse(**scored):.1f}"]
            row += [f"{bias(**scored):+.1f}"]
    november = run_models(archive, ["lund"], "2003-11-20", "2003-11-22")
    return {
        "lundstedt": table(header, rows.values()),
        "lundstedt_periods": " and ".join(sizes),
        "lund_lowest": f"−{-np.nanmin(november.forecast_nt(('lund', SIMULATION))):.0f}",
    }
