"""Wetterer (2011): every model one hour ahead on 1998–2006, and the filter further ahead."""

from dataclasses import replace

import numpy as np

from benchmarks.papers.hindcasts import (
    ALL_HORIZONS,
    EXTRAPOLATION,
    SIMULATION,
    Hindcasts,
    pairs,
    run_models,
    span,
)
from benchmarks.papers.markdown import Figures, hours_ahead, table
from dstcast.arrays import lagged
from dstcast.models import temerin_li
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.models.ring_current import load_fenrich_luhmann
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from dstcast.verify.bootstrap import rmse_difference_interval
from dstcast.verify.events import storm_onset_heidke
from dstcast.verify.scores import bias, correlation, coverage, rmse

NOWCAST = ("temerin_li", "same hour's wind")
_YEARS = ("1998-01-01", "2007-01-01")
_UKF = ("ukf", EXTRAPOLATION)
_PAPER = {
    ("persistence", EXTRAPOLATION): ("0.978", "5.454", "0.000"),
    _UKF: ("0.986", "4.368", "0.626"),
    ("burton", SIMULATION): ("0.760", "18.878", "0.061"),
    ("burton", EXTRAPOLATION): ("0.982", "4.914", "0.600"),
    ("fenrich_luhmann", SIMULATION): ("0.697", "21.851", "0.170"),
    ("fenrich_luhmann", EXTRAPOLATION): ("0.964", "7.064", "0.617"),
    ("obrien_mcpherron", SIMULATION): ("0.833", "14.739", "0.033"),
    ("obrien_mcpherron", EXTRAPOLATION): ("0.985", "4.440", "0.604"),
    ("lund", SIMULATION): ("0.842", "14.662", "0.429"),
    ("lund", EXTRAPOLATION): ("", "", ""),
    NOWCAST: ("0.958", "6.875", ""),
    ("temerin_li", SIMULATION): ("", "", ""),
    ("temerin_li", EXTRAPOLATION): ("", "", ""),
}


def hindcast_paper_years(archive: Archive) -> Hindcasts:
    runs = run_models(archive, [name for name, _ in _PAPER], *_YEARS)
    inputs = build_inputs(archive, *span(*_YEARS), hold_every_gap=True)
    nowcast_nt = temerin_li.load(None).nowcast_nt(inputs)
    return replace(runs, columns={**runs.columns, (NOWCAST, "dst_nt"): nowcast_nt[:, None]})


def figures(archive: Archive, runs: Hindcasts) -> Figures:
    later = run_models(archive, ["ukf"], "2007-01-01", "2025-01-01")
    rival = ("obrien_mcpherron", EXTRAPOLATION)
    both = ~np.isnan(runs.forecast_nt(_UKF) + runs.forecast_nt(rival) + runs.observed_nt)
    lead = rmse_difference_interval(
        forecast=runs.forecast_nt(rival)[both],
        reference=runs.forecast_nt(_UKF)[both],
        observed=runs.observed_nt[both],
    )
    by_horizon = [
        [f"`{run[0]}`", *(f"{runs.rmse_nt(run, horizon):.2f}" for horizon in ALL_HORIZONS)]
        for run in _PAPER
        if run[1] == EXTRAPOLATION
    ]
    return {
        "wetterer": _one_hour_ahead(runs),
        "persistence_since_1957": _persistence_since_1957(archive),
        "fenrich_fixed_decay": _fenrich_with_fixed_decay(archive, runs),
        "lund_by_year": _lund_by_year(runs),
        "wetterer_horizons": table(["extrapolation", *hours_ahead(ALL_HORIZONS)], by_horizon),
        "ukf_lead": f"{lead.estimate:.2f} nT (95% interval {lead.low:.2f} to {lead.high:.2f})",
        "ukf_coverage": table(
            ["years", "band", "hours", *hours_ahead(ALL_HORIZONS)],
            _coverage("1998–2006", runs) + _coverage("2007–24", later),
        ),
    }


def _persistence_since_1957(archive: Archive) -> str:
    dst_nt = archive.observations.dst.on_grid(*span("1957-01-01", _YEARS[1]))[:, 0]
    return f"{rmse(**pairs(dst_nt[:-1], dst_nt[1:])):.2f}"


def _fenrich_with_fixed_decay(archive: Archive, runs: Hindcasts) -> str:
    model = replace(load_fenrich_luhmann(None), decay_time_h=lambda _: 7.7)
    inputs = build_inputs(archive, *span(*_YEARS), hold_every_gap=True)
    predictions = model.run(model.initial_state(), inputs)[1].values()
    scored = [pairs(found.dst_nt[:-1, 0], runs.observed_nt[1:]) for found in predictions]
    return " and ".join(f"{rmse(**hours):.2f}" for hours in scored)


def _lund_by_year(runs: Hindcasts) -> str:
    series = np.stack([runs.forecast_nt(("lund", SIMULATION)), runs.observed_nt])
    years = [pairs(*year) for year in np.array_split(series, 9, axis=1)]
    r, low_nt = [correlation(**year) for year in years], [-bias(**year) for year in years]
    return (
        f"r ranges from {min(r):.2f} to {max(r):.2f}, "
        f"and it runs {min(low_nt):.0f} to {max(low_nt):.0f} nT low"
    )


def _one_hour_ahead(runs: Hindcasts) -> str:
    previous_nt = lagged(runs.observed_nt, 1)
    rows = []
    for run, (paper_r, paper_rmse, paper_heidke) in _PAPER.items():
        forecast_nt = runs.forecast_nt(run)
        scored = pairs(forecast_nt, runs.observed_nt)
        heidke = storm_onset_heidke(
            forecast=forecast_nt, observed=runs.observed_nt, previous=previous_nt
        )
        r_and_rmse = [f"{correlation(**scored):.3f}", paper_r, f"{rmse(**scored):.2f}", paper_rmse]
        rows.append([f"`{run[0]}`", run[1], *r_and_rmse, f"{heidke:.3f}", paper_heidke])
    return table(["model", "mode", "r", "paper", "RMSE", "paper", "Heidke", "paper"], rows)


def _coverage(years: str, runs: Hindcasts) -> list[list[str]]:
    rows = []
    for band, edges in (("90%", ("q05_nt", "q95_nt")), ("50%", ("q25_nt", "q75_nt"))):
        for hours, below_nt in (("all", np.inf), ("storm", STORM_LEVELS_NT["moderate"])):
            row = [years, band, hours]
            for horizon in ALL_HORIZONS:
                lower, upper = (
                    pairs(runs.forecast_nt(_UKF, horizon, edge), runs.observed_nt, below_nt)
                    for edge in edges
                )
                share = coverage(
                    lower=lower["forecast"], upper=upper["forecast"], observed=lower["observed"]
                )
                row.append(f"{share:.0%}")
            rows.append(row)
    return rows
