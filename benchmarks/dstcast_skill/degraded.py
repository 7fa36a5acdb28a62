"""The score and the band with fewer inputs, beside the published models that can run on them."""

from dataclasses import replace

import numpy as np

from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Run, Span
from benchmarks.papers.markdown import table
from dstcast.arrays import Floats
from dstcast.engine.runner import initial_state, run_model
from dstcast.models.base import Mode, Model
from dstcast.models.registry import load_models, model_names
from dstcast.observations import Archive
from dstcast.solarwind.wind import NAMES, PLASMA_NAMES
from dstcast.training.calibrated import faults

SUBSETS = {
    "Bz, density and speed": ("bz_nt", "density_cm3", "speed_km_s"),
    "the field only": tuple(name for name in NAMES if name not in PLASMA_NAMES),
    "Bz only": ("bz_nt",),
    "no wind": (),
}
_LATE_H = 24
_SHOWN = [0, 2, 5]


def degraded_table(model: Model[object], archive: Archive, start_s: int, end_s: int) -> str:
    rivals = load_models(name for name in model_names() if name != "dstcast")
    rows = []
    for name, kept in SUBSETS.items():
        lost = dict.fromkeys((quantity for quantity in NAMES if quantity not in kept), np.nan)
        span = Span.of(faults.scale_wind(archive, lost), start_s, end_s)
        rows.append(_row(name, span.extrapolate(model), [span.extrapolate(r) for r in rivals]))
    span = Span.of(archive, start_s, end_s)
    late = [_with_late_dst(each, span) for each in (model, *rivals)]
    rows.append(_row("day-old Dst, storm days", late[0], late[1:]))
    simulating = (each for each in (model, *rivals) if Mode.SIMULATION in each.modes)
    simulations = [span.run(each)[Mode.SIMULATION] for each in simulating]
    rows.append(_row("no Dst (simulation)", simulations[0], simulations[1:]))
    header = ["inputs", "RMSE", "over the best other", "the same, storm hours", "band holds, %"]
    return table(header, rows)


def _with_late_dst(model: Model[object], span: Span) -> Run:
    """Each forecast needs a run of its own, so only some hours in and before storms are issued."""
    in_storm = span.scored & (span.observed_nt.min(axis=1) <= -50)
    rows = np.flatnonzero(in_storm & (np.arange(len(in_storm)) % 5 == 0))
    state, done, predictions = initial_state(model), 0, []
    for row in rows.tolist():
        state = run_model(model, state, span.inputs[done : row - _LATE_H + 1])[0]
        done = row - _LATE_H + 1
        unseen = replace(span.inputs[done : row + 1], dst_nt=np.full(_LATE_H, np.nan))
        issues = run_model(model, state, unseen)[1]
        issue = next(issue for issue in issues if issue.mode is Mode.EXTRAPOLATION)
        dst_nt = np.where(issue.issuable[-1], issue.prediction.dst_nt[-1], np.nan)
        predictions.append((dst_nt, {k: v[-1] for k, v in issue.prediction.columns.items()}))
    columns = {name: np.array([p[1][name] for p in predictions]) for name in predictions[0][1]}
    dst_nt = np.array([p[0] for p in predictions])
    return Run(span.inputs.issued_s[rows], span.observed_nt[rows], dst_nt, columns)


def _row(name: str, run: Run, rivals: list[Run]) -> list[str]:
    def worst_ratio(*, storms: bool) -> Floats:
        """Against each model on the hours that both issue, if those are most of the hours."""
        pairs = [(run.issued & rival.issued, rival) for rival in rivals]
        ratios = [
            run[both].rmse_nt(storms=storms) / rival[both].rmse_nt(storms=storms)
            for both, rival in pairs
            if both.mean() > 0.5
        ]
        return np.asarray(np.max(ratios, axis=0))

    issued = run[run.issued]
    figures = (
        (issued.rmse_nt(), ".1f"),
        (worst_ratio(storms=False), ".2f"),
        (worst_ratio(storms=True), ".2f"),
        (100 * issued.coverage(storms=True), ".0f"),
    )
    return [name, *("/".join(cells(values[_SHOWN], spec)) for values, spec in figures)]
