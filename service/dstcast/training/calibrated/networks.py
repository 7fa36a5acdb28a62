"""Fits the networks of `models.calibrated.network` with PyTorch."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from dstcast.arrays import Floats
from dstcast.models.calibrated.distribution import COMPONENTS, NARROWEST, TARGETS
from dstcast.models.calibrated.network import Networks

_BATCH = 512
_LEARNING_RATE = 2e-3
_WEIGHT_DECAY = 0.3
_DROPPED = 0.1


class Network(nn.Module):
    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.direct = nn.Linear(inputs, outputs, bias=False)
        self.first = nn.Linear(inputs, hidden)
        self.second = nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, outputs)
        nn.init.zeros_(self.direct.weight)

    def forward(self, rows: Tensor) -> Tensor:
        hidden = self.first(rows).relu()
        hidden = nn.functional.dropout(hidden, _DROPPED, self.training)
        outputs: Tensor = self.last(self.second(hidden).relu())
        outputs += self.direct(rows)
        return outputs


def export(members: Sequence[Network]) -> Networks:
    def stacked(name: str) -> Floats:
        values = [np.atleast_2d(member.state_dict()[name].numpy().T) for member in members]
        return np.stack(values)

    layers = (f"{n}.{part}" for n in ("first", "second", "last") for part in ("weight", "bias"))
    return Networks(stacked("direct.weight"), *map(stacked, layers))


def descend(
    network: nn.Module, loss: Callable[[Tensor], Tensor], chances: Floats, steps: int
) -> None:
    """Minimise the `loss` of batches of row numbers, drawn in proportion to their `chances`."""
    optimiser = torch.optim.AdamW(
        network.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True
    )
    cumulative = torch.from_numpy(np.cumsum(chances, dtype=float))
    for step in range(steps):
        warm_up, cool_down = min(1.0, (step + 1) / (0.03 * steps)), 1 - step / steps
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * warm_up * cool_down
        drawn = cumulative[-1] * torch.rand(_BATCH, dtype=torch.float64)
        optimiser.zero_grad()
        torch.autograd.backward(loss(torch.searchsorted(cumulative, drawn)))
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step()
    network.eval()


def mixture_loss(outputs: Tensor, error: Tensor) -> Tensor:
    """The negative log likelihood of errors, in the units and layout of `Mixture.from_outputs`."""
    logit, shift, raw_width = outputs.view(-1, 3, COMPONENTS, TARGETS).unbind(1)
    width = nn.functional.softplus(raw_width) + NARROWEST
    distance = ((error[:, None] - shift) / width).abs()
    log_density = -distance - 2 * nn.functional.softplus(-distance) - width.log()
    return (logit.logsumexp(1) - (logit + log_density).logsumexp(1)).mean()


def spread_network(inputs: int, hidden: int) -> Network:
    """Starts with components of unlike widths, so that they learn unlike things."""
    network = Network(inputs, hidden, 3 * COMPONENTS * TARGETS)
    with torch.no_grad():
        network.last.weight *= 0.1
        network.last.bias.view(3, COMPONENTS, TARGETS)[2] += torch.linspace(
            math.log(0.2), 0.0, COMPONENTS
        )[:, None]
    return network
