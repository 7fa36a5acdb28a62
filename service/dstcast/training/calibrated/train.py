"""From archives to the fitted file."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch

from dstcast.errors import UsageError
from dstcast.models.base import Mode
from dstcast.models.calibrated.first_values import FirstValues
from dstcast.models.calibrated.model import FEATURES, FILENAME, Calibrated
from dstcast.models.fitted import load_fitted, save_fitted
from dstcast.observations import Archive
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, to_iso
from dstcast.training.calibrated.examples import Examples, make_examples
from dstcast.training.calibrated.fit import Effort, fit_drift_gauge, fit_forecaster
from dstcast.training.calibrated.vintages import fit_first_values

FEWEST_DAYS = 120


def train(
    archives: Sequence[Archive],
    folder: Path,
    effort: Effort,
    *,
    command: str,
    seed: int,
    report: Callable[[str], object],
) -> Path:
    report("Making examples")
    parts = list(make_examples(archives, seed))
    hours = len({int(t) for part in parts for t in part.issued_s[part.plain & part.has_field]})
    if hours < 24 * FEWEST_DAYS:
        raise UsageError(
            f"training needs at least {FEWEST_DAYS} days with both solar wind and Dst, "
            f"and the files have {hours // 24}"
        )
    examples = Examples.join(parts)
    parts.clear()

    own_first_values = fit_first_values(archives[0])
    if own_first_values is None:
        report("The files hold too few vintages of Dst, so the shipped figures for them are kept")
    shipped = load_fitted(FILENAME).arrays.get("first_values", (0.0, 3.0, 0.0))
    first_values = own_first_values or FirstValues(*shipped)
    report(f"Fitting to {len(examples):,} examples")
    save_fitted(
        folder / FILENAME,
        fit_model(examples, first_values, effort, seed).to_arrays(),
        command=command,
        seed=seed,
        data_start=to_iso(examples.issued_s.min()),
        data_end=to_iso((examples.issued_s.max() // HOUR_S + HORIZONS) * HOUR_S),
        features=FEATURES,
        examples=len(examples),
        first_values_end=_newest_vintage(archives[0]) if own_first_values else "as shipped",
    )
    return folder / FILENAME


def fit_model(
    examples: Examples, first_values: FirstValues, effort: Effort, seed: int
) -> Calibrated:
    torch.manual_seed(seed)
    extrapolation, passed_on = fit_forecaster(examples, Mode.EXTRAPOLATION, effort)
    simulation, _ = fit_forecaster(examples, Mode.SIMULATION, effort)
    forecasters = {Mode.SIMULATION: simulation, Mode.EXTRAPOLATION: extrapolation}
    return Calibrated(forecasters, first_values, passed_on, fit_drift_gauge(examples))


def _newest_vintage(archive: Archive) -> str:
    return to_iso(np.max(archive.dst_vintages.seen_s)) if archive.dst_vintages else ""
