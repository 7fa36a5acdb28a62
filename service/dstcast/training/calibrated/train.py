"""From archives to the fitted file."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch

from dstcast.arrays import Floats
from dstcast.errors import UsageError
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import FEATURES, FILENAME
from dstcast.models.fitted import save_fitted
from dstcast.observations import Archive
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, to_iso
from dstcast.training.calibrated.examples import Examples, make_examples
from dstcast.training.calibrated.fit import Effort, fit_forecaster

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
    parts = list(make_examples(archives, np.random.default_rng(seed)))
    hours = len({int(t) for part in parts for t in part.issued_s[part.plain & part.has_field]})
    if hours < 24 * FEWEST_DAYS:
        raise UsageError(
            f"training needs at least {FEWEST_DAYS} days with both solar wind and Dst, "
            f"and the files have {hours // 24}"
        )
    examples = Examples.join(parts)
    parts.clear()

    torch.manual_seed(seed)
    arrays: dict[str, Floats] = {}
    for mode in Mode:
        report(f"Fitting the {mode} to {len(examples):,} examples")
        forecaster = fit_forecaster(examples, mode, effort)
        arrays |= forecaster.to_arrays(mode.value)
    save_fitted(
        folder / FILENAME,
        arrays,
        command=command,
        seed=seed,
        data_start=to_iso(examples.issued_s.min()),
        data_end=to_iso((examples.issued_s.max() // HOUR_S + HORIZONS) * HOUR_S),
        features=FEATURES,
        examples=len(examples),
    )
    return folder / FILENAME
