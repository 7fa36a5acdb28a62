"""The sizes of the network and the layout of its file, shared by training and evaluation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.models.base import Mode
from dstcast.solarwind.inputs import HORIZONS

FILENAME = "dst_transformer.npz"

WIND_FEATURES = 7
FEATURES = {Mode.SIMULATION: WIND_FEATURES, Mode.EXTRAPOLATION: WIND_FEATURES + 2}
TRANSIT_FEATURES = 2 * WIND_FEATURES + 1
KERNELS = 32
LSTM_UNITS = 250
HEADS = 3
HEAD_SIZE = 3
ATTENDED = HEADS * HEAD_SIZE
WINDOW_H = 12
FIRST_DENSE_UNITS = 64
VARIATIONAL_UNITS = 10
LAST_DENSE_UNITS = 32
DROPOUT = 0.1
SAMPLES = 100
OUTPUT_SCALE_NT = 10.0
SD_RANGE_NT = (0.5, 300.0)

Weights = Mapping[str, Floats]


def _shapes(mode: Mode) -> dict[str, tuple[int, ...]]:
    """Arrays are named and shaped as PyTorch has them: a weight is (outputs, inputs)."""
    layers = {
        "convolution.{}": (KERNELS, FEATURES[mode]),
        "lstm.{}_ih_l0": (4 * LSTM_UNITS, KERNELS),
        "lstm.{}_hh_l0": (4 * LSTM_UNITS, LSTM_UNITS),
        "attention.projection.{}": (3 * ATTENDED, LSTM_UNITS),
        "weighted_sum.score.{}": (1, ATTENDED),
        "first_dense.{}": (FIRST_DENSE_UNITS, LSTM_UNITS + ATTENDED + TRANSIT_FEATURES),
        "variational.mean.{}": (VARIATIONAL_UNITS, FIRST_DENSE_UNITS),
        "variational.log_sd.{}": (VARIATIONAL_UNITS, FIRST_DENSE_UNITS),
        "last_dense.{}": (LAST_DENSE_UNITS, VARIATIONAL_UNITS),
        "output.{}": (2 * HORIZONS, LAST_DENSE_UNITS),
    }
    return {
        "attention.lag_bias": (HEADS, WINDOW_H),
        "weighted_sum.lag_bias": (WINDOW_H,),
        **{name.format("weight"): shape for name, shape in layers.items()},
        **{name.format("bias"): shape[:1] for name, shape in layers.items()},
    }


def weights_of(arrays: Mapping[str, NDArray[Any]], mode: Mode) -> Weights:
    """One variant's arrays in double precision, in which a year and its single hours agree."""
    weights = {}
    for name, shape in _shapes(mode).items():
        array = arrays.get(f"{mode}.{name}", np.empty(0))
        if array.shape != shape or array.dtype.kind != "f" or not np.isfinite(array).all():
            raise FormatError(
                f"{FILENAME}: {mode}.{name} is not an array of {shape} numbers; "
                "run `dstcast train dst_transformer` again"
            )
        weights[name] = array.astype(float)
    return weights


def dense(weights: Weights, layer: str, values: Floats) -> Floats:
    return values @ weights[f"{layer}.weight"].T + weights[f"{layer}.bias"]
