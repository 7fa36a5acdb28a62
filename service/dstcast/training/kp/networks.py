"""Fits the members of the Kp ensemble with PyTorch."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from dstcast.arrays import Floats
from dstcast.kp.distribution import COMPONENTS, NARROWEST, OUTPUTS, TARGETS
from dstcast.kp_scale import HIGHEST_THIRD
from dstcast.training.calibrated.networks import Network, descend

HIDDEN = 96
_FAR = 1e3
_TARGET_WEIGHTS = (1.0, 0.7, 0.3)


class Member(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.network = Network(inputs, HIDDEN, OUTPUTS)
        self.log_gaps = nn.Parameter(torch.zeros(HIGHEST_THIRD))
        with torch.no_grad():
            self.network.last.weight *= 0.1
            self.network.last.bias.view(3, COMPONENTS, TARGETS)[2] = torch.tensor([[-1.5], [-0.5]])

    def edges(self) -> Tensor:
        """They start evenly spaced, with Kp 2 at the origin."""
        return (self.log_gaps.exp().cumsum(0) - 6.5) / 4

    def log_chance(self, rows: Tensor, thirds: Tensor) -> Tensor:
        """Of the observed values (rows, TARGETS), as `chances_from_outputs` gives it."""
        logit, centre, raw_width = self.network(rows).view(-1, 3, COMPONENTS, TARGETS).unbind(1)
        width = nn.functional.softplus(raw_width) + NARROWEST
        edges = torch.cat([torch.tensor([-_FAR]), self.edges(), torch.tensor([_FAR])])
        low, high = ((edges[thirds + side][:, None] - centre) / width for side in (0, 1))
        log_sigmoid = nn.functional.logsigmoid
        inside = log_sigmoid(high) + log_sigmoid(-low) + torch.log1p(-torch.exp(low - high))
        chance: Tensor = (logit.log_softmax(1) + inside).logsumexp(1)
        return chance


def fit_member(
    wind: NDArray[Any], ground: NDArray[Any], thirds: NDArray[Any], chances: Floats, steps: int
) -> Member:
    """`ground` is (versions, rows, inputs): each draw of a row takes one of its versions."""
    winds, grounds, answers = map(torch.from_numpy, (wind, ground, thirds.astype(np.int64)))
    member = Member(wind.shape[1] + ground.shape[2])
    weights = torch.tensor(_TARGET_WEIGHTS)

    def loss(drawn: Tensor) -> Tensor:
        version = torch.randint(len(grounds), drawn.shape)
        rows = torch.cat([winds[drawn], grounds[version, drawn]], dim=1)
        return -(member.log_chance(rows, answers[drawn]) @ weights).mean()

    descend(member, loss, chances, steps)
    return member
