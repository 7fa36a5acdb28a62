"""The Dst Transformer in PyTorch. `dstcast.models.dst_transformer` evaluates the same layers."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from dstcast.models.dst_transformer import layout
from dstcast.models.dst_transformer.head import Draws
from dstcast.models.dst_transformer.layout import ATTENDED, HEAD_SIZE, HEADS, WINDOW_H
from dstcast.solarwind.inputs import HORIZONS

Memory = dict[str, Tensor]
"""What each layer carries from one stretch of hours to the next. Empty at a cold start."""

_PRIOR_SD = 1.0
_INITIAL_LOG_SD = -4.0
_INITIAL_SD_NT = 8.0


@dataclass(frozen=True)
class Layers:
    """Which layers a network has. Only a complete one can be shipped; the rest are ablations."""

    convolution: bool = True
    lstm: bool = True
    attention: bool = True
    weighted_sum: bool = True
    variational: bool = True


def _windows(hours: Tensor, memory: Memory, name: str) -> Tensor:
    """(batch, hours, width, WINDOW_H): each hour and those before it. Updates the memory."""
    earlier = memory.get(name, hours.new_zeros(len(hours), WINDOW_H - 1, hours.shape[2]))
    joined = torch.cat([earlier, hours], dim=1)
    memory[name] = joined[:, 1 - WINDOW_H :].detach()
    return joined.unfold(1, WINDOW_H, 1)


class CausalAttention(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.projection = nn.Linear(width, 3 * ATTENDED)
        self.lag_bias = nn.Parameter(torch.zeros(HEADS, WINDOW_H))

    def forward(self, hours: Tensor, memory: Memory) -> Tensor:
        queries, keys_and_values = self.projection(hours).split([ATTENDED, 2 * ATTENDED], dim=-1)
        windows = _windows(keys_and_values, memory, "keys_and_values")
        keys, values = windows.reshape(*hours.shape[:2], 2, HEADS, HEAD_SIZE, -1).unbind(2)
        scores = (queries.unflatten(-1, (HEADS, HEAD_SIZE, 1)) * keys).sum(dim=-2)
        shares = torch.softmax(scores / HEAD_SIZE**0.5 + self.lag_bias, dim=-1)
        return (shares.unsqueeze(-2) * values).sum(dim=-1).flatten(-2)


class WeightedSum(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.score = nn.Linear(width, 1)
        self.lag_bias = nn.Parameter(torch.zeros(WINDOW_H))

    def forward(self, hours: Tensor, memory: Memory) -> Tensor:
        windows = _windows(hours, memory, "attended")
        scores = torch.tanh(self.score(windows.transpose(-1, -2)))
        shares = torch.softmax(scores + self.lag_bias[:, None], dim=-2)
        return (windows @ shares).squeeze(-1)


class Variational(nn.Module):
    """A dense layer whose every weight has its own Gaussian posterior."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.mean = nn.Linear(inputs, outputs)
        self.log_sd = nn.Linear(inputs, outputs)
        for parameter in self.log_sd.parameters():
            nn.init.constant_(parameter, _INITIAL_LOG_SD)

    def forward(self, values: Tensor) -> Tensor:
        """In training, each row draws its own weights; that equals drawing its outputs."""
        mean: Tensor = self.mean(values)
        if not self.training:
            return mean
        variances = (torch.exp(2 * parameter) for parameter in self.log_sd.parameters())
        return mean + functional.linear(values**2, *variances).sqrt() * torch.randn_like(mean)

    def drawn(self, values: Tensor, weight_noise: Tensor, bias_noise: Tensor) -> Tensor:
        weight = self.mean.weight + self.log_sd.weight.exp() * weight_noise
        bias = self.mean.bias + self.log_sd.bias.exp() * bias_noise
        return functional.linear(values, weight, bias)

    def divergence(self) -> Tensor:
        """The Kullback-Leibler divergence of the posterior from a Gaussian prior."""
        mean = nn.utils.parameters_to_vector(self.mean.parameters()) / _PRIOR_SD
        log_sd = nn.utils.parameters_to_vector(self.log_sd.parameters()) - math.log(_PRIOR_SD)
        return (0.5 * (torch.exp(2 * log_sd) + mean**2 - 1) - log_sd).sum()


class Network(nn.Module):
    def __init__(self, features: int, layers: Layers) -> None:
        super().__init__()
        width = features
        # A convolution of width one is a dense layer applied to each hour.
        self.convolution = nn.Linear(width, layout.KERNELS) if layers.convolution else None
        width = layout.KERNELS if layers.convolution else width
        self.lstm = nn.LSTM(width, layout.LSTM_UNITS, batch_first=True) if layers.lstm else None
        width = layout.LSTM_UNITS if layers.lstm else width
        self.attention = CausalAttention(width) if layers.attention else None
        summed = ATTENDED if layers.attention else width
        self.weighted_sum = WeightedSum(summed) if layers.weighted_sum else None
        width += summed * layers.weighted_sum + layout.TRANSIT_FEATURES
        self.first_dense = nn.Linear(width, layout.FIRST_DENSE_UNITS)
        sizes = (layout.FIRST_DENSE_UNITS, layout.VARIATIONAL_UNITS)
        self.variational = Variational(*sizes) if layers.variational else nn.Linear(*sizes)
        self.last_dense = nn.Linear(layout.VARIATIONAL_UNITS, layout.LAST_DENSE_UNITS)
        self.output = nn.Linear(layout.LAST_DENSE_UNITS, 2 * HORIZONS)
        nn.init.constant_(self.output.bias[HORIZONS:], math.log(_INITIAL_SD_NT))

    def forward(self, hours: Tensor, transit: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
        """The change from the anchor and its standard deviation, in nT. Updates the memory.

        Inputs are (batch, hours, features). Outside training, nothing is random.
        """
        first = functional.dropout(
            self.summarise(hours, transit, memory), layout.DROPOUT, self.training
        )
        last = self.last_dense(self.variational(first)).relu()
        return self._read_out(functional.dropout(last, layout.DROPOUT, self.training))

    def summarise(self, hours: Tensor, transit: Tensor, memory: Memory) -> Tensor:
        """Everything before the first dropout."""
        if self.convolution is not None:
            hours = self.convolution(hours).relu()
        if self.lstm is not None:
            state = (memory["hidden"], memory["cell"]) if "cell" in memory else None
            hours, (hidden, cell) = self.lstm(hours, state)
            memory.update(hidden=hidden.detach(), cell=cell.detach())
        parts = [hours]
        if self.weighted_sum is not None:
            attended = hours if self.attention is None else self.attention(hours, memory)
            parts.append(self.weighted_sum(attended, memory))
        return torch.relu(self.first_dense(torch.cat([*parts, transit], dim=-1)))

    def monte_carlo(self, summary: Tensor, draws: Draws) -> tuple[Tensor, Tensor, Tensor]:
        """The mean change, and its aleatoric and epistemic standard deviations."""
        assert isinstance(self.variational, Variational)
        samples = []
        for sample in zip(*vars(draws).values(), strict=True):
            first_mask, *noise, last_mask = (summary.new_tensor(part) for part in sample)
            last = self.last_dense(self.variational.drawn(summary * first_mask, *noise)).relu()
            samples.append(self._read_out(last * last_mask))
        means, sds = map(torch.stack, zip(*samples, strict=True))
        return means.mean(0), sds.square().mean(0).sqrt(), means.std(0, correction=0)

    def divergence(self) -> Tensor | float:
        return self.variational.divergence() if isinstance(self.variational, Variational) else 0.0

    def _read_out(self, last: Tensor) -> tuple[Tensor, Tensor]:
        mean, log_sd = self.output(last).split(HORIZONS, dim=-1)
        return layout.OUTPUT_SCALE_NT * mean, log_sd.clamp(*map(math.log, layout.SD_RANGE_NT)).exp()
