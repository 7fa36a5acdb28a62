"""Every method of the comparison, trained on the same hours as the shipped network."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch

from benchmarks.transformer import baselines
from dstcast.arrays import Floats
from dstcast.cli.output import remark
from dstcast.models.base import Mode
from dstcast.models.dst_transformer.layout import FEATURES, FILENAME, weights_of
from dstcast.models.fitted import load_fitted
from dstcast.training.transformer.examples import Record
from dstcast.training.transformer.fit import fit_network, predict_nt
from dstcast.training.transformer.network import Layers, Network

Method = Callable[[Record, Record], Floats]
"""Trains on the first record, and forecasts each hour and horizon of the second."""

ABLATION_EPOCHS = 10
_PLAIN_LSTM = Layers(convolution=False, attention=False, weighted_sum=False, variational=False)
_ABLATIONS = {
    "no Conv1D": Layers(convolution=False),
    "no LSTM": Layers(lstm=False),
    "no attention": Layers(attention=False),
    "no Conv1D, no LSTM": Layers(convolution=False, lstm=False),
    "no Conv1D, no attention": Layers(convolution=False, attention=False),
    "no LSTM, no attention": Layers(lstm=False, attention=False),
}


def _shipped(mode: Mode, _train: Record, test: Record) -> Floats:
    network = Network(FEATURES[mode], Layers()).eval()
    weights = weights_of(load_fitted(FILENAME).arrays, mode)
    network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return predict_nt(network, test.examples(mode))


def _simulation(
    layers: Layers, train: Record, test: Record, *, epochs: int, seed: int = 0
) -> Floats:
    torch.set_num_threads(1)
    network = fit_network(train, Mode.SIMULATION, layers, epochs=epochs, seed=seed)
    return predict_nt(network, test.examples(Mode.SIMULATION))


def _persistence(_train: Record, test: Record) -> Floats:
    anchor_nt = test.examples(Mode.EXTRAPOLATION).anchor_nt
    return np.broadcast_to(anchor_nt[:, None], test.target_nt.shape)


def rivals(mode: Mode) -> dict[str, Method]:
    methods: dict[str, Method] = {
        "Transformer": partial(_shipped, mode),
        "linear regression": partial(baselines.regress, baselines.linear, mode),
        "random forest": partial(baselines.regress, baselines.random_forest, mode),
        "SVR": partial(baselines.regress, baselines.support_vectors, mode),
    }
    if mode is Mode.SIMULATION:
        epochs = load_fitted(FILENAME).record["epochs"]
        return methods | {"plain LSTM": partial(_simulation, _PLAIN_LSTM, epochs=epochs)}
    return methods | {"ARIMA": baselines.arima, "persistence": _persistence}


def ablations() -> dict[str, Method]:
    """The whole network is trained again too, so that each has the same effort."""
    brief = partial(_simulation, epochs=ABLATION_EPOCHS)
    return {
        "all layers": partial(brief, Layers()),
        "all layers, another seed": partial(brief, Layers(), seed=1),
        **{name: partial(brief, layers) for name, layers in _ABLATIONS.items()},
    }


def forecasts_nt(
    methods: dict[str, Method], train: Record, test: Record, folder: Path
) -> dict[str, Floats]:
    """Each method's forecasts are kept in the folder, and read from there the next time."""
    folder.mkdir(parents=True, exist_ok=True)
    found = {}
    for name, method in methods.items():
        path = folder / f"{name}.npy"
        if not path.exists():
            remark(f"{folder.name}: {name}")
            np.save(path, method(train, test))
        found[name] = np.load(path)
    return found
