"""From archives to the fitted file of the Kp forecast."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from dstcast.errors import UsageError
from dstcast.kp.distribution import VALUES
from dstcast.kp.features import FEATURES
from dstcast.kp.model import FILENAME, KpModel, Scaling
from dstcast.kp.observed import observed_kp, whole_intervals
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.models.fitted import save_fitted
from dstcast.observations import Archive, Kind, Observations
from dstcast.times import HOUR_S, floor_to, to_iso
from dstcast.training.calibrated.networks import export
from dstcast.training.kp.examples import Examples, ground_versions, make_examples
from dstcast.training.kp.networks import fit_member

FEWEST_DAYS = 120
_LEAST_SPREAD = 0.05
_SAMPLE = 20_000


def train(
    files: Iterable[Archive],
    folder: Path,
    span_s: tuple[int, int],
    *,
    members: int,
    steps: int,
    command: str,
    seed: int,
    report: Callable[[str], object],
) -> Path:
    """Nothing outside the span is read, so no answer lies beyond it."""
    archives = [replace(file, observations=file.observations.between(*span_s)) for file in files]
    ground = Observations.of(p for a in archives for p in a.observations.only(Kind.KP, Kind.DST))
    kp, rng = whole_intervals(observed_kp(ground)), np.random.default_rng(seed)
    report("Making examples")
    parts = list(make_examples(archives, kp, rng))
    days = len({int(time_s) // HOUR_S for part in parts for time_s in part.issued_s}) // 24
    if days < FEWEST_DAYS:
        raise UsageError(
            f"training needs at least {FEWEST_DAYS} days with both solar wind and Kp, "
            f"and the files have {days}"
        )
    examples = Examples.join(parts)
    parts.clear()
    torch.manual_seed(seed)
    report(f"Fitting {members} networks to {len(examples.weight):,} examples")
    model = fit(examples, ground_versions(examples.issued_s, kp, ground.dst, rng), members, steps)
    save_fitted(
        folder / FILENAME,
        model.to_arrays(),
        command=command,
        seed=seed,
        data_start=to_iso(examples.issued_s.min()),
        data_end=to_iso(floor_to(examples.issued_s.max(), KP_INTERVAL_S) + 2 * KP_INTERVAL_S),
        features=FEATURES,
        examples=len(examples.weight),
    )
    return folder / FILENAME


def fit(examples: Examples, ground: NDArray[Any], members: int, steps: int) -> KpModel:
    scalings = _scaling(examples.wind), _scaling(ground.reshape(-1, ground.shape[-1]))
    scaled = scalings[0](examples.wind), scalings[1](ground)
    fitted = [fit_member(*scaled, examples.thirds, examples.weight, steps) for _ in range(members)]
    edges = np.stack([member.edges().detach().numpy() for member in fitted]).astype(float)
    model = KpModel(*scalings, export([member.network for member in fitted]), edges, 0.0)
    rows = slice(None, None, max(len(examples.weight) // _SAMPLE, 1))
    expected = model.chances(examples.wind[rows], ground[1, rows]) @ VALUES
    surprise = examples.thirds[rows] / 3 - expected
    return replace(model, carry_over=float(np.polyfit(surprise[:, 0], surprise[:, 1], 1)[0]))


def _scaling(rows: NDArray[Any]) -> Scaling:
    centre, spread = (f(rows, axis=0, dtype=float).astype(rows.dtype) for f in (np.mean, np.std))
    return Scaling(centre, np.maximum(spread, _LEAST_SPREAD), rows.min(axis=0), rows.max(axis=0))
