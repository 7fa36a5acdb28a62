"""Trains the Elman networks and the ensemble with PyTorch, and hands them back as NumPy arrays."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from dstcast.arrays import Floats, Ints
from dstcast.ground.elman import HIDDEN, ElmanPair
from dstcast.ground.ensemble import Ensemble, standardise
from dstcast.ground.intervals import INTERVAL_S
from dstcast.times import DAY_S
from dstcast.training.ground.examples import VIEWS, Examples

MEMBERS = 5
_WIDTHS = (48, 24)
_FOLD_S = 2 * DAY_S
_BATCH = 256
_SEQUENCES, _LEAD_IN, _SCORED = 48, 48, 48
_INPUT_NOISE_SD = 0.15
_SPREAD_WEIGHT = 0.02
_DECAY = 0.2


def fold_of(valid_s: Ints) -> Ints:
    """The member that does not train on a time. Blocks are long, since neighbours are alike."""
    block_s = min(_FOLD_S, max(len(np.unique(valid_s)) * INTERVAL_S // (2 * MEMBERS), 1))
    return np.asarray(np.unique(valid_s // block_s, return_inverse=True)[1] % MEMBERS)


class ElmanNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.recurrent = nn.RNN(10, HIDDEN, batch_first=True)
        self.output = nn.Linear(HIDDEN, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        log_rms: Tensor = self.output(self.recurrent(inputs)[0])
        return log_rms


def member_network(inputs: int) -> nn.Sequential:
    first, second = _WIDTHS
    return nn.Sequential(
        *(nn.Linear(inputs, first), nn.SiLU()),
        *(nn.Linear(first, second), nn.SiLU()),
        nn.Linear(second, 4),
    )


def train_elman(examples: Examples, steps: int, start: ElmanPair | None = None) -> ElmanPair:
    inputs, targets = _tensor(examples.elman_inputs), _tensor(examples.log_rms)
    rounding = _tensor(examples.rounding_nt2)
    with_target = torch.from_numpy(np.flatnonzero(examples.has_target))
    networks = [ElmanNetwork(), ElmanNetwork()]
    for component, network in enumerate(networks):
        if start:
            _load_elman(network, start, component)

    def loss() -> Tensor:
        last = with_target[torch.randint(len(with_target), (_SEQUENCES, 1))]
        rows = last + torch.arange(1 - _LEAD_IN - _SCORED, 1)
        sequences = inputs[rows, torch.randint(VIEWS, (_SEQUENCES, 1))]
        log_rms = torch.cat([network(sequences) for network in networks], dim=2)[:, _LEAD_IN:]
        target = targets[rows[:, _LEAD_IN:]]
        error = _error(log_rms, target.nan_to_num(), rounding[rows[:, _LEAD_IN:]])
        return error[~target.isnan()].square().mean()

    parameters = [parameter for network in networks for parameter in network.parameters()]
    _descend(parameters, loss, steps, rate=0.005 if start else 0.03, decay=0.001)
    return export_elman(networks)


def train_ensemble(examples: Examples, steps: int, start: Ensemble | None = None) -> Ensemble:
    rows = examples.has_target
    measured = examples.features[rows, 0].astype(float)
    centre = start.centre if start else measured.mean(axis=0)
    scale = start.scale if start else measured.std(axis=0) + 0.01
    features = _tensor(standardise(examples.features[rows], centre, scale))
    targets = _tensor(examples.log_rms[rows])
    rounding = _tensor(examples.rounding_nt2[rows])
    folds = fold_of(examples.valid_s[rows])

    def train_member(member: int) -> nn.Sequential:
        network = member_network(len(centre))
        if start:
            _load_member(network, start, member)
        own = torch.from_numpy(np.flatnonzero(folds != member))

        def loss() -> Tensor:
            batch = own[torch.randint(len(own), (_BATCH,))]
            inputs = features[batch, torch.randint(VIEWS, (_BATCH,))]
            outputs = network(inputs + _INPUT_NOISE_SD * torch.randn_like(inputs))
            squared = _error(outputs[:, :2], targets[batch], rounding[batch]).square()
            # The spread follows the error without changing what the mean is fitted to.
            log_spread = outputs[:, 2:]
            misfit = log_spread + squared.detach() / 2 * torch.exp(-2 * log_spread)
            total: Tensor = (squared + _SPREAD_WEIGHT * misfit).mean()
            return total

        _descend(network.parameters(), loss, steps, rate=0.001 if start else 0.004, decay=_DECAY)
        return network

    return export_ensemble([train_member(member) for member in range(MEMBERS)], centre, scale)


def export_elman(networks: list[ElmanNetwork]) -> ElmanPair:
    def stacked(name: str) -> Floats:
        return np.stack([_array(network.get_parameter(name)) for network in networks])

    return ElmanPair(
        input_weights=stacked("recurrent.weight_ih_l0"),
        context_weights=stacked("recurrent.weight_hh_l0"),
        hidden_bias=stacked("recurrent.bias_ih_l0") + stacked("recurrent.bias_hh_l0"),
        output_weights=stacked("output.weight")[:, 0],
        output_bias=stacked("output.bias")[:, 0],
    )


def export_ensemble(networks: list[nn.Sequential], centre: Floats, scale: Floats) -> Ensemble:
    layers = []
    for layer in (0, 2, 4):
        layers.append(np.stack([_array(n.get_parameter(f"{layer}.weight")).T for n in networks]))
        layers.append(np.stack([_array(n.get_parameter(f"{layer}.bias"))[None] for n in networks]))
    return Ensemble(centre, scale, *layers)


def _load_elman(network: ElmanNetwork, pair: ElmanPair, component: int) -> None:
    weights = {
        "recurrent.weight_ih_l0": pair.input_weights[component],
        "recurrent.weight_hh_l0": pair.context_weights[component],
        "recurrent.bias_ih_l0": pair.hidden_bias[component],
        "recurrent.bias_hh_l0": np.zeros(HIDDEN),
        "output.weight": pair.output_weights[component, None],
        "output.bias": pair.output_bias[component, None],
    }
    network.load_state_dict({name: _tensor(values) for name, values in weights.items()})


def _load_member(network: nn.Sequential, ensemble: Ensemble, member: int) -> None:
    state = {}
    for layer, name in ((0, "first"), (2, "second"), (4, "output")):
        state[f"{layer}.weight"] = _tensor(getattr(ensemble, f"{name}_weights")[member].T)
        state[f"{layer}.bias"] = _tensor(getattr(ensemble, f"{name}_bias")[member, 0])
    network.load_state_dict(state)


def _error(log_rms: Tensor, target: Tensor, rounding: Tensor) -> Tensor:
    """Against the record as it was kept, so that a rounded year teaches no false quiet level."""
    recorded = torch.log10(10 ** (2 * log_rms.clamp(-3, 5)) + rounding) / 2
    return recorded - target


def _descend(
    parameters: Iterable[Tensor], loss: Callable[[], Tensor], steps: int, rate: float, decay: float
) -> None:
    parameters = list(parameters)
    optimiser = torch.optim.AdamW(parameters, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps)
    for _ in range(steps):
        optimiser.zero_grad()
        torch.autograd.backward(loss())
        nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()
        schedule.step()


def _tensor(values: NDArray[Any]) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


def _array(values: Tensor) -> Floats:
    return np.asarray(values.detach().numpy(), dtype=float)
