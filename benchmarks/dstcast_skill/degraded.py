"""The score and the band when inputs are missing, late or wrong."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Run, Span
from benchmarks.papers.markdown import table
from dstcast.arrays import lagged
from dstcast.models.base import Mode, Prediction
from dstcast.models.calibrated import dst_features, wind_features
from dstcast.models.calibrated.model import Calibrated, make_case
from dstcast.observations import Archive
from dstcast.solarwind.wind import NAMES, PLASMA_NAMES
from dstcast.training.calibrated import faults

_WIND_FAULTS = {
    "no plasma": dict.fromkeys(PLASMA_NAMES, np.nan),
    "no By or temperature": {"by_nt": np.nan, "temperature_k": np.nan},
    "no wind": dict.fromkeys(NAMES, np.nan),
    "density × 3": {"density_cm3": 3.0},
    "density ÷ 3": {"density_cm3": 1 / 3},
}
_LATE_H = (1, 3, 24)
_OFFSET_NT = 10.0
_SHOWN = [0, 2, 5]


def degraded_table(
    model: Calibrated, archive: Archive, span: Span, whole: dict[Mode, Run], persistence: Run
) -> str:
    rows = [_row("none", whole[Mode.EXTRAPOLATION], persistence)]
    start_s, end_s = int(persistence.issued_s[0]), int(span.inputs.issued_s[-1]) + 3600
    for name, factors in _WIND_FAULTS.items():
        run = Span.of(faults.scale_wind(archive, factors), start_s, end_s).run(model)
        rows.append(_row(name, run[Mode.EXTRAPOLATION], persistence))
    for late_h, pieces in zip(_LATE_H, zip(*_late(model, span), strict=True), strict=True):
        older = replace(persistence, dst_nt=lagged(persistence.dst_nt, late_h))
        rows.append(_row(f"Dst {late_h} h late", span.joined(pieces), older[older.issued]))
    rows.append(_row("no Dst (simulation)", whole[Mode.SIMULATION], None))
    for offset_nt in (_OFFSET_NT, -_OFFSET_NT):
        inputs = replace(span.inputs, dst_nt=span.inputs.dst_nt + offset_nt)
        run = replace(span, inputs=inputs).run(model)[Mode.EXTRAPOLATION]
        shifted = replace(persistence, dst_nt=persistence.dst_nt + offset_nt)
        rows.append(_row(f"Dst {offset_nt:+.0f} nT, against the true index", run, shifted))
        pair = (replace(r, observed_nt=r.observed_nt + offset_nt) for r in (run, shifted))
        rows.append(_row("the same, against the shifted index", *pair))
    header = ["fault", "RMSE", "persistence", "90% band holds, %", "of storm hours, %", "width"]
    return table(header, rows)


def _late(model: Calibrated, span: Span) -> Iterator[list[Prediction]]:
    """For each piece of the span, the forecasts made when Dst always comes so many hours late."""
    memory, history = wind_features.initial_memory(), dst_features.initial_history()
    forecaster = model.forecasters[Mode.EXTRAPOLATION]
    for inputs in span.pieces():
        memory, wind = wind_features.wind_features(memory, inputs)
        history, each = dst_features.extend_history(history, inputs.dst_nt, wind.simulated_nt)
        whole_hours = np.zeros(len(inputs), dtype=bool)
        late = (
            dst_features.dst_features(faults.withhold_dst(each, h), whole_hours) for h in _LATE_H
        )
        yield [forecaster.predict(make_case(Mode.EXTRAPOLATION, wind, dst)) for dst in late]


def _row(name: str, run: Run, persistence: Run | None) -> list[str]:
    figures = (
        (run.rmse_nt(), ".1f"),
        (persistence.rmse_nt() if persistence else None, ".1f"),
        (100 * run.coverage(), ".0f"),
        (100 * run.coverage(storms=True), ".0f"),
        (run.width_nt(), ".1f"),
    )
    return [
        name,
        *("–" if v is None else " / ".join(cells(v[_SHOWN], spec)) for v, spec in figures),
    ]
