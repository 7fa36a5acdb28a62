"""Errors on the archives, beside persistence and the other models, and the calibration."""

from collections.abc import Iterable

from benchmarks.dstcast_skill.runs import Run, Span
from benchmarks.papers.markdown import hours_ahead, table
from dstcast.models.base import REACH_PROBABILITIES
from dstcast.models.registry import load_model, model_names
from dstcast.solarwind.inputs import HORIZONS
from dstcast.verify import scores
from dstcast.verify.bootstrap import Blocks

HOURS = hours_ahead(range(1, HORIZONS + 1))
_COMPARED = [0, 2, 5]


def cells(values: Iterable[float], spec: str = ".2f") -> list[str]:
    return [format(value, spec) for value in values]


def minute_rows(run: Run, persistence: Run) -> list[list[str]]:
    blocks = Blocks(run.issued_s)
    intervals = (
        blocks.rmse(forecast=forecast, observed=observed)
        for forecast, observed in zip(run.dst_nt.T, run.observed_nt.T, strict=True)
    )
    return [
        ["**`dstcast`**", *(f"**{cell}**" for cell in cells(run.rmse_nt()))],
        ["95% interval", *(f"{i.low:.1f}–{i.high:.1f}" for i in intervals)],
        ["persistence", *cells(persistence.rmse_nt())],
        ["storm hours", *cells(run.rmse_nt(storms=True), ".1f")],
        ["persistence", *cells(persistence.rmse_nt(storms=True), ".1f")],
        ["band holds", *cells(run.coverage(), ".0%")],
        ["of storm hours", *cells(run.coverage(storms=True), ".0%")],
    ]


def rivals_table(span: Span, run: Run) -> str:
    """Each other model's RMSE minus ours, paired on the hours on which it is issued."""
    rows = []
    for name in model_names():
        if name == "dstcast":
            continue
        rival = span.extrapolate(load_model(name))
        ours, theirs = run[rival.issued], rival[rival.issued]
        excesses = (
            Blocks(ours.issued_s).rmse_difference(
                forecast=theirs.dst_nt[:, column],
                reference=ours.dst_nt[:, column],
                observed=ours.observed_nt[:, column],
            )
            for column in _COMPARED
        )
        rows.append([name, *(f"{e.estimate:+.2f} ({e.low:.2f} to {e.high:.2f})" for e in excesses)])
    return table(["model", *(HOURS[column] for column in _COMPARED)], rows)


def reach_skills(run: Run) -> str:
    """Brier skill over the event's frequency, of reaching each level within six hours."""
    skills = (
        scores.brier_skill(
            forecast=run.columns[name][:, -1], observed=run.observed_nt.min(axis=1) <= level_nt
        )
        for name, level_nt in REACH_PROBABILITIES.items()
    )
    return ", ".join(cells(skills))
