"""Scores on quick-look Dst as it really arrived, and beside SolarSINDy's live forecasts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet

from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Run
from benchmarks.papers.markdown import Figures, hours_ahead, table
from benchmarks.papers.page import find
from dstcast.engine.as_seen import issues_as_seen
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode, Model
from dstcast.models.calibrated.model import Calibrated
from dstcast.models.registry import load_model
from dstcast.observations import Archive, Series
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from dstcast.training.calibrated.vintages import fit_first_values
from dstcast.vintages import Vintages

JUNE_S = parse_iso("2026-06-20"), parse_iso("2026-06-30T18:00Z")
_APRIL_S = parse_iso("2026-03-28"), parse_iso("2026-04-14")
_SHOWN_H = 4


def read_first_values(data: Path) -> Archive:
    names = ("newest_value_2026-06_07.parquet", "later_dst.csv")
    return read_archives(data / "dst_vintages" / name for name in names)


def june(data: Path) -> tuple[Archive, list[int]]:
    """The log has only first values, so each is replaced by the later one after 91 minutes."""
    log = read_first_values(data)
    assert log.dst_vintages
    wind = read_archives(
        find(data.parent, "feeds/captures/sets/2026-0[67]-*/products/solar-wind/*")
    )
    dst = log.observations.dst.between(JUNE_S[0] - 9 * DAY_S, JUNE_S[1] + DAY_S)
    settled = Vintages.build(dst.time_s + 91 * MINUTE_S, dst.time_s, dst.column("dst_nt"))
    first = log.dst_vintages.seen_between(int(dst.time_s[0]), JUNE_S[1])
    first = first[first.seen_s - first.hour_s < 91 * MINUTE_S]
    observations = wind.observations | log.observations.between(int(dst.time_s[0]), 2**62)
    archive = Archive(observations, dst_vintages=Vintages.join([first, settled]))
    # Its runs come in bursts, of which the last counts.
    times_s = np.unique(first.seen_s[first.seen_s >= JUNE_S[0]])
    return archive, times_s[np.diff(times_s, append=2**62) > 5 * MINUTE_S].tolist()


def april(data: Path) -> tuple[Archive, list[int]]:
    """Issues at each sighting that was fresh. The last vintage, of 16 April, is the truth."""
    archive = read_archives(find(data, "dst_vintages/*_2026-04.parquet"))
    assert archive.dst_vintages
    seen = archive.dst_vintages.seen_between(*_APRIL_S)
    return archive, np.unique(seen.seen_s[seen.seen_s - seen.hour_s < 2 * HOUR_S]).tolist()


def lacking(model: Calibrated, data: Path, span_s: tuple[int, int]) -> Calibrated:
    """The model with its figures for first values fitted outside the span."""
    log = read_first_values(data)
    assert log.dst_vintages
    hour_s = log.dst_vintages.hour_s
    others = log.dst_vintages[(hour_s < span_s[0] - 9 * DAY_S) | (hour_s > span_s[1] + DAY_S)]
    first_values = fit_first_values(replace(log, dst_vintages=others))
    assert first_values
    return replace(model, first_values=first_values)


def run_as_seen(
    model: Model[object], archive: Archive, times_s: Sequence[int], truth: Series | None = None
) -> Run:
    forecasts = [
        next(issue.prediction for issue in issues if issue.mode is Mode.EXTRAPOLATION)
        for issues in issues_as_seen(archive, [model], times_s)
    ]
    truth = truth or archive.observations.dst
    return Run(
        np.array(times_s),
        np.array([truth.on_grid(t - t % HOUR_S, HORIZONS)[:, 0] for t in times_s]),
        np.vstack([forecast.dst_nt for forecast in forecasts]),
        {name: np.vstack([f.columns[name] for f in forecasts]) for name in forecasts[0].columns},
    )


def live_figures(model: Calibrated, data: Path) -> Figures:
    rows, runs = [], {}
    for name, span_s, (archive, times_s) in (
        ("20–30 June", JUNE_S, june(data)),
        ("28 March to 13 April", _APRIL_S, april(data)),
    ):
        run = runs[span_s] = run_as_seen(lacking(model, data, span_s), archive, times_s)
        held = run_as_seen(load_model("persistence"), archive, times_s)
        bold = (f"**{cell}**" for cell in cells(run.rmse_nt()[:_SHOWN_H]))
        rows.append([f"{name}, {len(times_s)} issues", *bold, f"{run.coverage()[0]:.0%}"])
        rows.append(["persistence", *cells(held.rmse_nt()[:_SHOWN_H]), ""])
        if span_s == JUNE_S:
            rows += _beside_solarsindy(run, data)
    later = read_first_values(data).observations.dst
    run = runs[_APRIL_S]
    months_nt = np.array([later.on_grid(t - t % HOUR_S, HORIZONS)[:, 0] for t in run.issued_s])
    run = replace(run, observed_nt=months_nt)
    errors = cells(run.rmse_nt()[:_SHOWN_H])
    rows.append(["`dstcast` against August's Dst", *errors, f"{run.coverage()[0]:.0%}"])
    header = ["2026", *hours_ahead(range(1, _SHOWN_H + 1)), "band holds, 1 h"]
    return {"live": table(header, rows)}


def _beside_solarsindy(run: Run, data: Path) -> list[list[str]]:
    log = pyarrow.parquet.read_table(data / "dst_vintages" / "solarsindy_dst_forecasts.parquet")
    issued_s, valid_s = (
        log[name].to_numpy().astype("datetime64[s]").astype(np.int64) for name in ("issued", "time")
    )
    served_nt, plain_nt = (log[name].to_numpy() for name in ("served", "pred"))
    theirs_nt = np.full(run.dst_nt.shape, np.nan)
    # A burst of its runs holds one forecast for each horizon.
    row = np.minimum(run.issued_s.searchsorted(issued_s), len(run.issued_s) - 1)
    column = valid_s // HOUR_S - run.issued_s[row] // HOUR_S
    shared = (np.abs(run.issued_s[row] - issued_s) <= 5 * MINUTE_S) & (column < HORIZONS)
    shared &= column >= 0
    theirs_nt[row[shared], column[shared]] = np.where(np.isnan(served_nt), plain_nt, served_nt)[
        shared
    ]
    rows = []
    for name, dst_nt in (
        ("SolarSINDy.jl V2.0", theirs_nt),
        ("`dstcast` on its issues", run.dst_nt),
    ):
        squares = (
            np.where(np.isnan(theirs_nt), np.nan, dst_nt - run.observed_nt)[:, 1:_SHOWN_H] ** 2
        )
        rows.append([name, "–", *cells(np.sqrt(np.nanmean(squares, axis=0))), ""])
    return rows
