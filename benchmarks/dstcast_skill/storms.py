"""Single storms: May 2024, a synthetic one twice its size, and the captures of 2026."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Run, Span
from benchmarks.papers.markdown import table
from benchmarks.papers.page import find
from dstcast.engine.runner import initial_state, run_model
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import Calibrated
from dstcast.models.registry import load_model
from dstcast.observations import KYOTO, Archive, Kind, Observations
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.wind import FIELD_NAMES
from dstcast.times import DAY_S, HOUR_S, floor_to, parse_iso, to_iso
from dstcast.training.calibrated.faults import scale_wind

MAY_2024_S = (parse_iso("2024-05-10T06:00Z"), parse_iso("2024-05-12T12:00Z"))
_MAIN_PHASE_S = (parse_iso("2024-05-10T15:00Z"), parse_iso("2024-05-11T06:00Z"))
_SHOCK_S = parse_iso("2024-05-10T16:00Z")
_CAPTURED_WEEKS = {"2026-03-27": ["2026-03-27"], "2026-07-01": ["2026-06-25", "2026-07-01"]}
_JANUARY_S = parse_iso("2026-01-19T18:00Z")


def may_2024(model: Calibrated, archive: Archive, size: float = 1.0) -> dict[Mode, Run]:
    """From the shock on, the field and Dst are multiplied by `size`."""
    factors = np.array([1.0, size])
    scaled = scale_wind(archive, dict.fromkeys(FIELD_NAMES, factors), _SHOCK_S - HOUR_S)
    dst = archive.observations.dst
    values = dst.values.copy()
    values[dst.time_s > _SHOCK_S, 0] *= size
    deeper = Observations.of([(KYOTO, replace(dst, values=values))])
    return Span.of(replace(scaled, observations=scaled.observations | deeper), *MAY_2024_S).run(
        model
    )


def hour_by_hour_table(run: Run) -> str:
    rows = []
    for row in np.flatnonzero(
        (run.issued_s >= _MAIN_PHASE_S[0]) & (run.issued_s < _MAIN_PHASE_S[1])
    ):
        line = [to_iso(run.issued_s[row])[5:16].replace("T", " ")]
        for column in (0, 2):
            line += [_with_band(run.dst_nt, run.columns, row, column)]
            line += [f"{run.observed_nt[row, column]:.0f}"]
        chances = (run.columns[name][row, -1] for name in ("p_reach_100", "p_reach_250"))
        rows.append(line + cells(chances, ".0%"))
    header = ["issued", "1 h", "observed", "3 h", "observed", "−100 within 6 h", "−250 within 6 h"]
    return table(header, rows)


def _with_band(dst_nt: np.ndarray, columns: Mapping[str, np.ndarray], row: int, column: int) -> str:
    at = (row, column)
    return f"{dst_nt[at]:.0f} ({columns['q05_nt'][at]:.0f} to {columns['q95_nt'][at]:.0f})".replace(
        "-", "−"
    )


def depth_table(storms: Mapping[str, Mapping[Mode, Run]]) -> str:
    rows = []
    for name, runs in storms.items():
        run = runs[Mode.EXTRAPOLATION]
        lowest_nt = (
            run.observed_nt.min(),
            *run.dst_nt.min(axis=0)[[0, 2, 5]],
            runs[Mode.SIMULATION].dst_nt[:, 0].min(),
        )
        rows.append([name, *cells(lowest_nt, ".0f"), *cells(run.coverage()[[0, 2]], ".0%")])
    header = ["storm", "Dst", "1 h", "3 h", "6 h", "simulation", "band holds, 1 h", "3 h"]
    return table(header, rows)


def captures_table(model: Calibrated, captures: Path) -> str:
    """Each starts cold, and is scored from its second day against the captured quick-look Dst."""
    rows = []
    for sets in _CAPTURED_WEEKS.values():
        archive = read_archives(f for s in sets for f in find(captures, f"sets/{s}/**/*.json*"))
        wind = archive.observations.only(Kind.FIELD)
        assert wind.oldest_s and wind.newest_s
        span = Span.of(
            archive, floor_to(wind.oldest_s, HOUR_S) + DAY_S, floor_to(wind.newest_s, HOUR_S)
        )
        run = span.run(model)[Mode.EXTRAPOLATION]
        persistence = span.run(load_model("persistence"))[Mode.EXTRAPOLATION]
        figures = (
            (run.rmse_nt(), ".1f"),
            (persistence.rmse_nt(), ".1f"),
            (100 * run.coverage(), ".0f"),
        )
        rows.append(
            [
                f"{to_iso(run.issued_s[0])[:10]} to {to_iso(run.issued_s[-1])[5:10]}",
                f"{run.observed_nt.min():.0f}",
                *(" / ".join(cells(values[[0, 2, 5]], spec)) for values, spec in figures),
            ]
        )
    return table(["days", "lowest Dst", "RMSE", "persistence", "90% band holds, %"], rows)


def january_table(model: Calibrated, captures: Path) -> str:
    archive = read_archives(find(captures, "*-7-day__2026-01-19.json*"))
    first_s = _JANUARY_S - 6 * DAY_S
    inputs = build_inputs(archive, first_s, 6 * 24 + 5)
    issues = run_model(model, initial_state(model), inputs)[1]
    forecast = next(issue.prediction for issue in issues if issue.mode is Mode.SIMULATION)
    rows = [
        [
            to_iso(inputs.issued_s[row])[11:16],
            *(
                f"{v[row]:.0f}"
                for v in (inputs.newest.bt_nt, inputs.newest.bz_nt, inputs.newest.speed_km_s)
            ),
            *(_with_band(forecast.dst_nt, forecast.columns, row, column) for column in (0, 2)),
            f"{forecast.columns['p_reach_100'][row, -1]:.0%}",
        ]
        for row in np.flatnonzero(inputs.issued_s >= _JANUARY_S)
    ]
    return table(["issued", "B", "Bz", "speed as fed", "1 h", "3 h", "−100 within 6 h"], rows)
