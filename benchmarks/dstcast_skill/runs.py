"""Forecasts over a span, as arrays with a row for each issue and a column for each horizon."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Floats, Ints
from dstcast.engine.runner import WARM_UP_S, initial_state, run_model
from dstcast.models.base import STORM_LEVELS_NT, Mode, Model, Prediction
from dstcast.observations import Archive
from dstcast.solarwind.inputs import HORIZONS, Inputs, build_inputs
from dstcast.times import HOUR_S
from dstcast.verify import scores

_PIECE_H = 4000


@dataclass(frozen=True)
class Run:
    issued_s: Ints
    observed_nt: Floats
    dst_nt: Floats
    """NaN where the service would have withheld the forecast."""
    columns: Mapping[str, Floats]

    def __getitem__(self, rows: Bools) -> "Run":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Run(self.issued_s[rows], self.observed_nt[rows], self.dst_nt[rows], columns)

    @classmethod
    def join(cls, runs: Sequence["Run"]) -> "Run":
        columns = {name: np.vstack([run.columns[name] for run in runs]) for name in runs[0].columns}
        parts = zip(*((run.issued_s, run.observed_nt, run.dst_nt) for run in runs), strict=True)
        issued_s, observed_nt, dst_nt = map(np.concatenate, parts)
        return cls(issued_s, observed_nt, dst_nt, columns)

    @property
    def issued(self) -> Bools:
        return ~np.isnan(self.dst_nt[:, 0])

    @property
    def storm(self) -> Bools:
        return self.observed_nt <= STORM_LEVELS_NT["moderate"]

    def rmse_nt(self, *, storms: bool = False) -> Floats:
        return self._by_horizon(scores.rmse, storms, forecast=self.dst_nt)

    def coverage(
        self, lower: str = "q05_nt", upper: str = "q95_nt", *, storms: bool = False
    ) -> Floats:
        band = {"lower": self.columns[lower], "upper": self.columns[upper]}
        return self._by_horizon(scores.coverage, storms, **band)

    def width_nt(self) -> Floats:
        return (self.columns["q95_nt"] - self.columns["q05_nt"]).mean(axis=0)

    def _by_horizon(self, score: Callable[..., float], storms: bool, **arrays: Floats) -> Floats:
        hours = self.storm if storms else np.ones_like(self.storm)
        arrays["observed"] = self.observed_nt
        return np.array(
            [score(**{k: v[hours[:, h], h] for k, v in arrays.items()}) for h in range(HORIZONS)]
        )


@dataclass(frozen=True)
class Span:
    """Inputs that begin with a warm-up, and the Dst that followed each of their rows."""

    inputs: Inputs
    observed_nt: Floats
    scored: Bools

    @classmethod
    def of(
        cls,
        archive: Archive,
        start_s: int,
        end_s: int,
        after_s: int = 0,
        warm_up_s: int = WARM_UP_S,
    ) -> "Span":
        first_s = start_s - warm_up_s
        inputs = build_inputs(archive, first_s, (end_s - first_s) // HOUR_S - 1, after_s=after_s)
        later_nt = archive.observations.dst.on_grid(first_s + HOUR_S, len(inputs) + HORIZONS - 1)
        observed_nt = sliding_window_view(later_nt[:, 0], HORIZONS)
        scored = (inputs.issued_s >= start_s) & ~np.isnan(observed_nt.sum(axis=1))
        return cls(inputs, observed_nt, scored)

    def pieces(self) -> Iterator[Inputs]:
        return (self.inputs[row : row + _PIECE_H] for row in range(0, len(self.inputs), _PIECE_H))

    def run(self, model: Model[Any]) -> dict[Mode, Run]:
        state = initial_state(model)
        found: dict[Mode, list[Prediction]] = {mode: [] for mode in model.modes}
        for piece in self.pieces():
            state, issues = run_model(model, state, piece)
            for issue in issues:
                dst_nt = np.where(issue.issuable[:, None], issue.prediction.dst_nt, np.nan)
                found[issue.mode].append(replace(issue.prediction, dst_nt=dst_nt))
        return {mode: self.joined(pieces) for mode, pieces in found.items()}

    def extrapolate(self, model: Model[Any]) -> Run:
        return self.run(model)[Mode.EXTRAPOLATION]

    def joined(self, pieces: Sequence[Prediction]) -> Run:
        columns = {name: np.vstack([p.columns[name] for p in pieces]) for name in pieces[0].columns}
        dst_nt = np.vstack([piece.dst_nt for piece in pieces])
        return Run(self.inputs.issued_s, self.observed_nt, dst_nt, columns)[self.scored]


def storm_peaks_s(archive: Archive, level_nt: float) -> list[int]:
    """The lowest hour of each storm that reached the level. Two days above it part two storms."""
    dst = archive.observations.dst
    deep = dst.take(dst.column("dst_nt") <= level_nt)
    storms = np.split(np.arange(len(deep)), np.flatnonzero(np.diff(deep.time_s) > 48 * HOUR_S) + 1)
    return [int(deep.time_s[rows[deep.values[rows, 0].argmin()]]) for rows in storms if len(rows)]
