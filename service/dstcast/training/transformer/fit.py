"""Fits one network by truncated back-propagation through time, and calibrates its variance."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dstcast.arrays import Floats
from dstcast.models.base import Mode
from dstcast.models.dst_transformer.head import fixed_draws
from dstcast.models.dst_transformer.layout import FEATURES, FILENAME
from dstcast.models.fitted import save_fitted
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, to_iso
from dstcast.training.transformer.examples import Examples, Record
from dstcast.training.transformer.network import Layers, Memory, Network

Progress = Callable[[range, str], Iterable[int]]

_STREAMS = 32
_STEP_H = 32
_LEARNING_RATE = 3e-3
_WEIGHT_DECAY = 0.05
_LARGEST_GRADIENT = 1.0
_TYPICAL_SD_NT = 6.0
_HOURS_AT_ONCE = 4096


def _tensor(values: Floats) -> Tensor:
    return torch.as_tensor(values, dtype=torch.float32)


def _quietly(epochs: range, _description: str) -> Iterable[int]:
    return epochs


def fit_network(
    record: Record,
    mode: Mode,
    layers: Layers,
    *,
    epochs: int,
    seed: int,
    progress: Progress = _quietly,
) -> Network:
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    network = Network(FEATURES[mode], layers)
    optimiser = _optimiser(network)
    n, held_out = len(record.inputs), record.held_out
    steps = n // (_STREAMS * _STEP_H)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _LEARNING_RATE, total_steps=epochs * steps + 1, pct_start=0.15
    )
    for _ in progress(range(epochs), f"Training the {mode}"):
        examples = record.examples(mode, random)
        change_nt = np.where(held_out, np.nan, examples.change_nt)
        # The record is cut into streams at a new place each epoch. Each stream keeps its memory
        # from step to step, as the service does, so that the network learns to run for good.
        rows = (random.integers(n) + np.arange(_STREAMS * steps * _STEP_H)) % n
        memory: Memory = {}
        for batch in rows.reshape(_STREAMS, steps, _STEP_H).swapaxes(0, 1):
            mean_nt, sd_nt = network(
                _tensor(examples.hours[batch]), _tensor(examples.transit[batch]), memory
            )
            loss = _loss(mean_nt, sd_nt, _tensor(change_nt[batch])) + network.divergence() / n
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
            optimiser.step()
            schedule.step()
    return network.eval()


def _optimiser(network: Network) -> torch.optim.AdamW:
    """Weight decay spares the biases, and the variational layer, which has its prior instead."""
    groups: list[dict[str, Any]] = []
    for name, parameter in network.named_parameters():
        decays = ".weight" in name and not name.startswith("variational")
        groups.append({"params": [parameter], "weight_decay": _WEIGHT_DECAY * decays})
    return torch.optim.AdamW(groups)


def _loss(mean_nt: Tensor, sd_nt: Tensor, target_nt: Tensor) -> Tensor:
    """The Gaussian negative log-likelihood, with each term weighted by its own spread.

    Unweighted, it would let the network call storms noisy instead of learning them.
    """
    scored = ~target_nt.isnan()
    error_nt = mean_nt - target_nt.nan_to_num()
    weight = scored * sd_nt.detach() / _TYPICAL_SD_NT
    return (weight * (0.5 * (error_nt / sd_nt) ** 2 + sd_nt.log())).sum() / scored.numel()


def _pieces(examples: Examples) -> Iterable[tuple[Tensor, Tensor]]:
    for first in range(0, len(examples.hours), _HOURS_AT_ONCE):
        rows = slice(first, first + _HOURS_AT_ONCE)
        yield _tensor(examples.hours[None, rows]), _tensor(examples.transit[None, rows])


@torch.no_grad()
def predict_nt(network: Network, examples: Examples) -> Floats:
    """Dst for each hour and horizon, with the uncertainty mechanism switched off."""
    memory: Memory = {}
    changes = [network(*piece, memory)[0][0] for piece in _pieces(examples)]
    return np.asarray(examples.anchor_nt[:, None] + torch.cat(changes).numpy())


@torch.no_grad()
def calibrate(network: Network, record: Record, mode: Mode) -> Floats:
    """Scale the aleatoric spread to the errors of the held-out weeks, and return their RMSE."""
    examples = record.examples(mode)
    memory: Memory = {}
    summary = torch.cat([network.summarise(*piece, memory)[0] for piece in _pieces(examples)])
    rows = np.flatnonzero((record.held_out & ~np.isnan(examples.change_nt)).all(axis=1))
    mean_nt, aleatoric_nt, epistemic_nt = network.monte_carlo(summary[rows.tolist()], fixed_draws())
    squared_error = (mean_nt - _tensor(examples.change_nt[rows])) ** 2
    variance_factor = ((squared_error - epistemic_nt**2) / aleatoric_nt**2).mean(0)
    network.output.bias[HORIZONS:] += 0.5 * variance_factor.clamp(0.25, 4).log()
    return np.asarray(squared_error.mean(0).sqrt(), dtype=float)


def train(
    record: Record, folder: Path, *, epochs: int, seed: int, progress: Progress = _quietly
) -> dict[Mode, Floats]:
    """Write the fitted file, and return each variant's RMSE by horizon on the held-out weeks."""
    # One thread gives the same sums, and so the same weights, on any number of cores.
    torch.set_num_threads(1)
    arrays: dict[str, NDArray[Any]] = {}
    rmse_nt = {}
    for mode in Mode:
        network = fit_network(record, mode, Layers(), epochs=epochs, seed=seed, progress=progress)
        rmse_nt[mode] = calibrate(network, record, mode)
        arrays |= {f"{mode}.{name}": v.half().numpy() for name, v in network.state_dict().items()}
    start, end = to_iso(record.inputs.hour_s[0]), to_iso(record.inputs.hour_s[-1] + HOUR_S)
    save_fitted(
        folder / FILENAME,
        arrays,
        command=f"dstcast train dst_transformer FILE... --start {start} --end {end} "
        f"--epochs {epochs} --seed {seed}",
        seed=seed,
        data_start=start,
        data_end=end,
        epochs=epochs,
        held_out_rmse_nt={mode: values.round(2).tolist() for mode, values in rmse_nt.items()},
    )
    return rmse_nt
