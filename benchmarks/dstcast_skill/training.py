"""The two fits that are scored. Each lacks all that it is scored on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.papers.page import find
from dstcast.errors import DstcastError
from dstcast.models.base import Mode
from dstcast.models.calibrated.first_values import FirstValues
from dstcast.models.calibrated.model import FEATURES, FILENAME, Calibrated, load
from dstcast.models.fitted import load_fitted, save_fitted
from dstcast.observations import Archive
from dstcast.solarwind import blinded
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, parse_iso, to_iso
from dstcast.training.calibrated.examples import Examples, make_examples
from dstcast.training.calibrated.sources import read_sources, without_spans

TRAINING_END = "2020-01-01T00:00:00Z"


def training_files(data: Path) -> list[Path]:
    patterns = (
        "l1_storms.parquet",
        "storm_windows/ace_l2_storms_1min.parquet",
        "omni2/omni2_*.dat*",
        "ace_realtime/*.parquet",
    )
    return [path for pattern in patterns for path in find(data, pattern)]


@dataclass
class Fits:
    """Each is trained unless its folder holds it already."""

    data: Path

    @cached_property
    def archives(self) -> list[Archive]:
        return read_sources(training_files(self.data))

    @cached_property
    def examples(self) -> Examples:
        return Examples.join(list(make_examples(self.archives, 0)))

    def to_2019(self, folder: Path) -> Calibrated:
        """The shipped recognition of blinded plasma ends in 2019 too."""
        end_s = parse_iso(TRAINING_END)
        if not (folder / FILENAME).exists():
            from dstcast.training.calibrated import fit, train

            examples = self.examples[_answered_s(self.examples) <= end_s]
            model = train.fit_model(examples, FirstValues(0, 3, 0), fit.Effort(), seed=0)
            _save(model, examples, folder)
        if parse_iso(load_fitted(FILENAME, folder).record["data_end"]) > end_s:
            raise DstcastError(f"{folder / FILENAME}: it has seen the years that are to be scored")
        return _loaded(folder)

    def without(
        self, spans_s: Sequence[tuple[int, int]], like: Calibrated, folder: Path
    ) -> Calibrated:
        """The extrapolation and the recognition of blinded plasma, on all years but the spans."""
        if not (folder / blinded.FILENAME).exists():
            from dstcast.training.plasma import train

            rest = [without_spans(archive, spans_s) for archive in self.archives]
            train.train(rest, folder, train.STEPS, command=__name__, seed=0)
        if not (folder / FILENAME).exists():
            import torch

            from dstcast.training.calibrated import fit

            issued_s, answered_s = self.examples.issued_s, _answered_s(self.examples)
            inside = [(answered_s > start_s) & (issued_s < end_s) for start_s, end_s in spans_s]
            examples = self.examples[~np.any(inside, axis=0)]
            torch.manual_seed(0)
            refit, _ = fit.fit_forecaster(examples, Mode.EXTRAPOLATION, fit.Effort(steps=3000))
            forecasters = {**like.forecasters, Mode.EXTRAPOLATION: refit}
            model = replace(
                like, forecasters=forecasters, drift_gauge=fit.fit_drift_gauge(examples)
            )
            _save(model, examples, folder)
        return _loaded(folder)


@contextmanager
def judging_by(folder: Path) -> Iterator[None]:
    judge = blinded.load_judge(folder)
    with mock.patch.object(blinded, "shipped_judge", lambda: judge):
        yield


def _answered_s(examples: Examples) -> np.ndarray:
    return (examples.issued_s // HOUR_S + HORIZONS) * HOUR_S


def _save(model: Calibrated, examples: Examples, folder: Path) -> None:
    save_fitted(
        folder / FILENAME,
        model.to_arrays(),
        command="python -m benchmarks.dstcast_skill",
        seed=0,
        data_start=to_iso(examples.issued_s.min()),
        data_end=to_iso(_answered_s(examples).max()),
        features=FEATURES,
    )


def _loaded(folder: Path) -> Calibrated:
    model = load(folder)
    if not isinstance(model, Calibrated):
        raise DstcastError(f"{folder / FILENAME}: fitted by an earlier release; delete it")
    return model
