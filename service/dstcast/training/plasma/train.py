"""From archives to the fitted file of `solarwind.blinded`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from dstcast.arrays import Floats
from dstcast.errors import UsageError
from dstcast.models.fitted import save_fitted
from dstcast.observations import Archive, Kind
from dstcast.solarwind.blinded import FILENAME
from dstcast.times import to_iso
from dstcast.training.calibrated.networks import descend
from dstcast.training.plasma.examples import Examples, make_examples

STEPS = 14000
_FEWEST_MINUTES = 500
_FAST_WIND_POWER = 2.0
"""Only fast CMEs blind an instrument, so fast wind is drawn more: as this power of its speed."""


def train(
    archives: Sequence[Archive], folder: Path, steps: int, *, command: str, seed: int
) -> Path:
    if len(archives) < 2:
        raise UsageError("training needs both minutes of wind and an hourly archive of their days")
    hourly, minutes = archives
    examples = Examples.join(list(make_examples(hourly, minutes, np.random.default_rng(seed))))
    torch.manual_seed(seed)
    field = minutes.observations.only(Kind.FIELD)
    save_fitted(
        folder / FILENAME,
        fit_implied(examples, steps // 5 + 1) | fit_odds(examples, steps),
        command=command,
        seed=seed,
        data_start=to_iso(field.oldest_s or 0),
        data_end=to_iso(field.newest_s or 0),
        examples=len(examples.blinded),
    )
    return folder / FILENAME


def fit_odds(examples: Examples, steps: int) -> dict[str, Floats]:
    blinded = torch.from_numpy(examples.blinded.astype(np.float32))

    def loss(outputs: Tensor, rows: Tensor) -> Tensor:
        return nn.functional.binary_cross_entropy_with_logits(outputs[:, 0], blinded[rows])

    inputs = np.hstack([examples.field, examples.plasma])
    return _fit("odds", inputs, (48, 24, 1), loss, np.ones(len(inputs)), steps)


def fit_implied(examples: Examples, steps: int) -> dict[str, Floats]:
    known = ~np.isnan(examples.log_plasma.sum(axis=1))
    if known.sum() < _FEWEST_MINUTES:
        raise UsageError("too few of the minutes have a density that matches the hourly archive's")
    log_plasma = examples.log_plasma[known]
    centre = log_plasma.mean(axis=0)
    wanted = torch.from_numpy(log_plasma - centre)

    def loss(outputs: Tensor, rows: Tensor) -> Tensor:
        mean, log_spread = outputs[:, :2], outputs[:, 2:]
        return (log_spread + 0.5 * ((wanted[rows] - mean) / log_spread.exp()).square()).mean()

    chances = np.exp(_FAST_WIND_POWER * (log_plasma[:, 0] - centre[0]))
    arrays = _fit("implied", examples.field[known], (12, 12, 4), loss, chances, steps)
    arrays["implied.bias2"][:2] += centre
    return arrays


def _fit(
    name: str,
    inputs: Floats,
    widths: tuple[int, int, int],
    loss: Callable[[Tensor, Tensor], Tensor],
    chances: Floats,
    steps: int,
) -> dict[str, Floats]:
    centre, deviation = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-2)
    scaled = torch.from_numpy((inputs - centre) / deviation)
    layers = [nn.Linear(*shape) for shape in zip((len(centre), *widths), widths, strict=False)]
    network = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])
    descend(network, lambda rows: loss(network(scaled[rows]), rows), chances, steps)
    arrays = {
        f"{name}.{part}{index}": getattr(layer, part).detach().numpy()
        for index, layer in enumerate(layers)
        for part in ("weight", "bias")
    }
    # The first layer takes over the scaling of the inputs.
    arrays[f"{name}.weight0"] /= deviation
    arrays[f"{name}.bias0"] -= arrays[f"{name}.weight0"] @ centre
    return arrays
