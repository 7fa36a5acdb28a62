"""Temerin and Li's equations as a forecast, with an offset that is learned as it runs.

The published offset is a polynomial in time that has drifted by over 100 nT since its fit. Here
it is the running mean of observed minus modelled Dst over one solar rotation, so the simulation
leans on past Dst for its baseline. The paper has no extrapolation; ours adds the model's own
change to the observed Dst.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats, Ints, fill_gaps, hold
from dstcast.last_result import LastResult
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.models.temerin_li.equations import STEP_S, Trace, advance
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import HORIZONS, Inputs
from dstcast.solarwind.wind import Wind
from dstcast.times import HOUR_S

_STEPS_PER_HOUR = HOUR_S // STEP_S
_OFFSET_MEMORY_H = 648
_TYPICAL_OFFSET_NT = 13.0


@dataclass(frozen=True)
class TemerinLiState:
    memory: Trace
    offset_nt: float = _TYPICAL_OFFSET_NT
    offset_hours: int = 0
    residual_nt: float = _TYPICAL_OFFSET_NT
    """Observed Dst minus the sum of the terms, at the newest trusted hour."""


class TemerinLi:
    name = "temerin_li"
    version = "1"
    modes: Mapping[Mode, Needs] = {
        Mode.SIMULATION: Needs(WindUse.FULL, warmup_h=720),
        Mode.EXTRAPOLATION: Needs(WindUse.FULL, warmup_h=48),
    }

    def initial_state(self) -> TemerinLiState:
        return TemerinLiState(Trace.start())

    def run(
        self, state: TemerinLiState, inputs: Inputs
    ) -> tuple[TemerinLiState, Mapping[Mode, Prediction]]:
        trace, closed_nt = _close_hours(state.memory, inputs)
        offset_nt, offset_hours = _learn_offset(state, inputs, closed_nt)
        residual_nt = hold(np.append(state.residual_nt, inputs.dst_nt - closed_nt))[1:]

        after_steps = _STEPS_PER_HOUR * np.arange(1, len(inputs) + 1)
        time_s = _step_times_s(inputs.hour_s + HOUR_S, HORIZONS)
        branches = trace.branched(after_steps)
        coming_nt = _hourly_nt(advance(branches, _coming_wind(inputs), time_s))
        memory = Trace(*[part[-1:].copy() for part in vars(branches).values()])
        return TemerinLiState(memory, float(offset_nt[-1]), offset_hours, float(residual_nt[-1])), {
            Mode.SIMULATION: Prediction(coming_nt + offset_nt[1:, None]),
            Mode.EXTRAPOLATION: Prediction(coming_nt + residual_nt[:, None]),
        }

    def nowcast_nt(self, inputs: Inputs) -> Floats:
        """Each hour's Dst from that same hour's wind, as the model's published scores have it."""
        state = self.initial_state()
        _, closed_nt = _close_hours(state.memory, inputs)
        offset_nt, _ = _learn_offset(state, inputs, closed_nt)
        return closed_nt + offset_nt[:-1]


def _close_hours(memory: Trace, inputs: Inputs) -> tuple[Trace, Floats]:
    steps = fill_gaps(inputs.fine.stacked(), inputs.wind.stacked()[..., None])
    return _advance_closed(memory, steps, inputs.hour_s)


@LastResult
def _advance_closed(memory: Trace, stacked_wind: Floats, hour_s: Ints) -> tuple[Trace, Floats]:
    wind = Wind(*stacked_wind.reshape(len(stacked_wind), 1, -1))
    trace = advance(memory, wind, _step_times_s(hour_s, 1).reshape(1, -1))
    return trace, _hourly_nt(trace)[0]


def _coming_wind(inputs: Inputs) -> Wind:
    """The ten-minute means in transit, and beyond them the last hourly mean."""
    in_transit = inputs.ahead_fine.stacked()
    steps = inputs.drivers.stacked()[..., 1:].repeat(_STEPS_PER_HOUR, axis=-1)
    np.copyto(steps[..., : in_transit.shape[-1]], in_transit, where=~np.isnan(in_transit))
    return Wind(*steps)


def _step_times_s(start_s: Ints, hours: int) -> Ints:
    return start_s[:, None] + np.arange(STEP_S // 2, hours * HOUR_S, STEP_S)


def _hourly_nt(trace: Trace) -> Floats:
    sum_nt = trace.sum_nt
    hourly_nt = sum_nt.reshape(len(sum_nt), -1, _STEPS_PER_HOUR).sum(axis=-1) / _STEPS_PER_HOUR
    return np.asarray(hourly_nt.clip(*POSSIBLE["dst_nt"]))


def _learn_offset(state: TemerinLiState, inputs: Inputs, closed_nt: Floats) -> tuple[Floats, int]:
    """The offset before the first hour and after each one, and how many hours it rests on."""
    unmeasured = np.isnan(inputs.measured.bz_nt + inputs.measured.pressure_npa)
    offsets_nt, hours = [state.offset_nt], state.offset_hours
    for residual_nt in np.where(unmeasured, np.nan, inputs.dst_nt - closed_nt).tolist():
        offset_nt = offsets_nt[-1]
        if not math.isnan(residual_nt):
            hours = min(hours + 1, _OFFSET_MEMORY_H)
            offset_nt += (residual_nt - offset_nt) / hours
        offsets_nt.append(offset_nt)
    return np.array(offsets_nt), hours


def load(_parameters: Path | None) -> TemerinLi:
    return TemerinLi()
