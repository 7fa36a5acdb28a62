"""Errors beside the reference figures and the other models, and the calibration."""

from collections.abc import Iterable, Mapping

import numpy as np

from benchmarks.dstcast_skill.runs import Run, Span
from benchmarks.papers.markdown import hours_ahead, table
from dstcast.models.base import HOUR_PROBABILITIES, REACH_PROBABILITIES, Mode
from dstcast.models.registry import load_model, model_names
from dstcast.solarwind.inputs import HORIZONS
from dstcast.verify import scores
from dstcast.verify.bootstrap import Blocks, Interval

HOURS = hours_ahead(range(1, HORIZONS + 1))
_COMPARED_H = (1, 3, 6)

# Figures from elsewhere; the page says where each comes from.
HOURLY_REFERENCES = {"baseline": "3.35 5.76 7.56 8.85 9.90 10.88"}
HOURLY_STORM_BASELINE = "7.7 15.4 21.4 26.5 31.4 36.1"
MINUTE_REFERENCES = {
    "baseline": "3.40 5.33 7.05 8.63 9.87 10.90",
    "goal": "3.15 4.95 6.65 8.2 9.4 10.3",
}
MINUTE_STORM_BASELINE = "8.6 13.5 19.7 25.7 30.7 35.5"
SINDY_REFERENCES = {
    "SolarSINDy.jl V2.1": "3.51 5.40 6.78 7.83 – 9.41",
    "baseline": "2.78 4.66 6.03 6.95 7.55 8.05",
}


def cells(values: Iterable[float], spec: str = ".2f") -> list[str]:
    return [format(value, spec) for value in values]


def rmse_table(
    run: Run, persistence: Run, references: Mapping[str, str], storm_baseline: str | None = None
) -> str:
    blocks = Blocks(run.issued_s)
    intervals = (
        blocks.rmse(forecast=forecast, observed=observed)
        for forecast, observed in zip(run.dst_nt.T, run.observed_nt.T, strict=True)
    )
    rows = [
        ["`persistence`", *cells(persistence.rmse_nt())],
        *([name, *figures.split()] for name, figures in references.items()),
        ["**`dstcast`**", *(f"**{cell}**" for cell in cells(run.rmse_nt()))],
        ["its 95% interval", *(f"{i.low:.2f}–{i.high:.2f}" for i in intervals)],
    ]
    if storm_baseline:
        rows += [
            ["storm hours: `persistence`", *cells(persistence.rmse_nt(storms=True), ".1f")],
            ["storm hours: baseline", *storm_baseline.split()],
            ["storm hours: **`dstcast`**", *cells(run.rmse_nt(storms=True), ".1f")],
        ]
    return table([f"{len(run.issued_s):,} issues", *HOURS], rows)


def rivals_table(span: Span, run: Run) -> str:
    """Each other model's extrapolation, paired with ours on the hours on which it is issued."""
    rows = []
    for name in model_names():
        if name == "dstcast":
            continue
        rival = span.run(load_model(name))[Mode.EXTRAPOLATION]
        ours, theirs = run[rival.issued], rival[rival.issued]
        blocks = Blocks(ours.issued_s)
        row = [f"`{name}`"]
        for column in np.subtract(_COMPARED_H, 1):
            excess = blocks.rmse_difference(
                forecast=theirs.dst_nt[:, column],
                reference=ours.dst_nt[:, column],
                observed=ours.observed_nt[:, column],
            )
            row.append(_with_bounds(excess))
        rows.append(row)
    return table(["model", *hours_ahead(_COMPARED_H)], rows)


def _with_bounds(interval: Interval) -> str:
    return f"{interval.estimate:+.2f} ({interval.low:.2f} to {interval.high:.2f})"


def coverage_table(runs: Mapping[str, Run]) -> str:
    rows = []
    for name, run in runs.items():
        rows += [
            [name, "90% band, all hours", *cells(run.coverage(), ".1%")],
            ["", "90% band, storm hours", *cells(run.coverage(storms=True), ".1%")],
            ["", "50% band, all hours", *cells(run.coverage("q25_nt", "q75_nt"), ".1%")],
            ["", "mean width of the 90% band, nT", *cells(run.width_nt(), ".1f")],
        ]
    return table(["inputs", "", *HOURS], rows)


def brier_table(run: Run, persistence: Run) -> str:
    lowest_nt = np.minimum.accumulate(run.observed_nt, axis=1)
    rows = []
    for names, observed_nt in (
        (HOUR_PROBABILITIES, run.observed_nt),
        (REACH_PROBABILITIES, lowest_nt),
    ):
        for name, level_nt in names.items():
            row = [f"`{name}`", str((observed_nt[:, -1] <= level_nt).sum())]
            for column in np.subtract(_COMPARED_H, 1):
                skills = (
                    scores.brier_skill(
                        forecast=run.columns[name][:, column],
                        observed=observed_nt[:, column] <= level_nt,
                        reference=reference,
                    )
                    for reference in (None, 1.0 * (persistence.dst_nt[:, column] <= level_nt))
                )
                row.append(" / ".join(cells(skills)))
            rows.append(row)
    return table(["column", "events at 6 h", *hours_ahead(_COMPARED_H)], rows)
