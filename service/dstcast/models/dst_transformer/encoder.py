"""The deterministic layers, which turn the hours so far into one summary for each hour."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Floats
from dstcast.models.dst_transformer.layout import (
    ATTENDED,
    HEAD_SIZE,
    HEADS,
    LSTM_UNITS,
    WINDOW_H,
    Weights,
    dense,
)

_HOURS_AT_ONCE = 256


@dataclass(frozen=True)
class Memory:
    """The LSTM's state, and what the two attentions still need of earlier hours, oldest first."""

    hidden: Floats
    cell: Floats
    keys_and_values: Floats
    attended: Floats

    @classmethod
    def empty(cls) -> "Memory":
        return cls(
            np.zeros(LSTM_UNITS),
            np.zeros(LSTM_UNITS),
            np.zeros((WINDOW_H - 1, 2 * ATTENDED)),
            np.zeros((WINDOW_H - 1, ATTENDED)),
        )


class Encoder:
    def __init__(self, weights: Weights) -> None:
        self._weights = weights

    def run(self, memory: Memory, hours: Floats) -> tuple[Memory, Floats]:
        """Each row of the summary is the LSTM's output and then the weighted sum."""
        summaries = []
        for first in range(0, len(hours), _HOURS_AT_ONCE):
            patterns = dense(self._weights, "convolution", hours[first : first + _HOURS_AT_ONCE])
            outputs, cell = self._lstm(memory, np.maximum(patterns, 0))
            projected = dense(self._weights, "attention.projection", outputs)
            keys_and_values = np.vstack([memory.keys_and_values, projected[:, ATTENDED:]])
            attended = np.vstack(
                [memory.attended, self._attend(projected[:, :ATTENDED], keys_and_values)]
            )
            summaries.append(np.hstack([outputs, self._weighted_sum(attended)]))
            kept = slice(1 - WINDOW_H, None)
            memory = Memory(outputs[-1], cell, keys_and_values[kept], attended[kept])
        return memory, np.vstack(summaries)

    def _lstm(self, memory: Memory, patterns: Floats) -> tuple[Floats, Floats]:
        weights = self._weights
        drives = patterns @ weights["lstm.weight_ih_l0"].T
        drives += weights["lstm.bias_ih_l0"] + weights["lstm.bias_hh_l0"]
        recurrent = weights["lstm.weight_hh_l0"]
        hidden, cell = memory.hidden, memory.cell
        outputs = np.empty((len(patterns), LSTM_UNITS))
        for hour, drive in enumerate(drives):
            gates = (drive + recurrent.dot(hidden)).reshape(4, LSTM_UNITS)
            # The logistic function through tanh, which cannot overflow.
            admit, keep, _, emit = 0.5 + 0.5 * np.tanh(0.5 * gates)
            cell = keep * cell + admit * np.tanh(gates[2])
            outputs[hour] = hidden = emit * np.tanh(cell)
        return outputs, cell

    def _attend(self, queries: Floats, keys_and_values: Floats) -> Floats:
        windows = _windows(keys_and_values).reshape(-1, 2, HEADS, HEAD_SIZE, WINDOW_H)
        scores = np.einsum("nhd,nhdw->nhw", queries.reshape(-1, HEADS, HEAD_SIZE), windows[:, 0])
        shares = _softmax(scores / HEAD_SIZE**0.5 + self._weights["attention.lag_bias"])
        attended: Floats = np.einsum("nhw,nhdw->nhd", shares, windows[:, 1])
        return attended.reshape(-1, ATTENDED)

    def _weighted_sum(self, attended: Floats) -> Floats:
        scores = _windows(np.tanh(dense(self._weights, "weighted_sum.score", attended)))
        shares = _softmax(scores + self._weights["weighted_sum.lag_bias"])
        return np.asarray((shares * _windows(attended)).sum(axis=-1))


def _windows(hours: Floats) -> Floats:
    return sliding_window_view(hours, WINDOW_H, axis=0)


def _softmax(scores: Floats) -> Floats:
    powers = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=-1, keepdims=True))
