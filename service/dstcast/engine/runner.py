"""Runs one model, and decides which of its forecasts may be issued and with what quality."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Bools, Columns, Floats, Ints, last_true_index
from dstcast.errors import DstcastError
from dstcast.models.base import OPTIONAL_COLUMNS, Mode, Model, Needs, Prediction, WindUse
from dstcast.observations import Kind, Observations
from dstcast.quality import DST_FLAGS, WIND_FLAGS, Quality, describe
from dstcast.solarwind.inputs import HORIZONS, Inputs
from dstcast.times import DAY_S, HOUR_S, floor_to

WARM_UP_S = 35 * DAY_S
"""How much of the past a model with no state steps through."""
OLDEST_DST_H = 48
"""An extrapolation is withheld when its Dst is older than this."""
_LONGEST_MEMORY_H = 24 * 365
_LARGEST_PLAUSIBLE_NT = 1e4


class ModelError(DstcastError):
    """A model broke the protocol."""


@dataclass(frozen=True)
class RunState:
    """A model's own state, and how far its inputs can be trusted."""

    model: Any
    dst_age_h: int = _LONGEST_MEMORY_H
    spin_up_h: int = 0
    """Hours of wind still needed by the mode that needs the most."""


@dataclass(frozen=True)
class Issue:
    """One model's forecasts in one mode, with a row for each row of the inputs."""

    model: Model[Any]
    mode: Mode
    inputs: Inputs
    prediction: Prediction
    issuable: Bools
    quality: Ints
    dst_age_h: Ints

    def columns(self, *, preliminary: bool, horizons: Iterable[int] | None = None) -> Columns:
        horizon_h = np.array(list(horizons or range(1, HORIZONS + 1)))
        issued = np.flatnonzero(self.issuable)
        rows = issued.repeat(len(horizon_h))
        qualities = [describe(flags) for flags in self.quality[issued].tolist()]
        quality = np.array(qualities, dtype=str).repeat(len(horizon_h))
        horizon_h = horizon_h[None].repeat(len(issued), axis=0).ravel()
        inputs, cells = self.inputs, (rows, horizon_h - 1)
        uses_wind = self.model.modes[self.mode].wind is not WindUse.NONE
        uses_dst = self.mode is Mode.EXTRAPOLATION

        def constant(value: str | float) -> NDArray[Any]:
            return np.array([value]).repeat(len(rows))

        nulls, optional = constant(np.nan), self.prediction.columns
        return {
            "issued_at": inputs.issued_s[rows],
            "valid_at": inputs.hour_s[rows] + HOUR_S * horizon_h,
            "horizon_h": horizon_h,
            "model": constant(self.model.name),
            "mode": constant(self.mode.value),
            "preliminary": constant(preliminary),
            "dst_nt": self.prediction.dst_nt[cells],
            **{c: optional[c][cells] if c in optional else nulls for c in OPTIONAL_COLUMNS},
            "l1_lead_time_min": inputs.lead_time_min[rows] if uses_wind else nulls,
            "spacecraft": inputs.spacecraft[rows] if uses_wind else constant(""),
            "dst_age_h": self.dst_age_h[rows].astype(float) if uses_dst else nulls,
            "quality": quality,
            "model_version": constant(self.model.version),
        }


def first_hour_to_step(observations: Observations, closed_s: int) -> int:
    """Where a model with no state starts, in order to forecast after the hour `closed_s`."""
    recent = observations.between(closed_s - WARM_UP_S, closed_s)
    oldest_s = recent.only(Kind.FIELD, Kind.PLASMA, Kind.DST).oldest_s
    return closed_s if oldest_s is None else floor_to(oldest_s, HOUR_S)


def initial_state(model: Model[Any]) -> RunState:
    return RunState(model.initial_state(), spin_up_h=_longest_warmup_h(model))


def run_model(model: Model[Any], state: RunState, inputs: Inputs) -> tuple[RunState, list[Issue]]:
    model_state, predictions = model.run(state.model, inputs)
    rows = np.arange(len(inputs))
    since_dst_h = rows - last_true_index(~np.isnan(inputs.dst_nt))
    dst_age_h = np.minimum(since_dst_h, np.minimum(state.dst_age_h + rows + 1, _LONGEST_MEMORY_H))
    longest_h = _longest_warmup_h(model)
    spin_up_h = _spin_up_h(state.spin_up_h, longest_h, inputs)

    issues = []
    for mode, needs in model.modes.items():
        issuable, quality = _judge(mode, needs, inputs, dst_age_h)
        quality |= (spin_up_h > longest_h - needs.warmup_h) * int(Quality.SPINNING_UP)
        if (own_flags := predictions[mode].quality) is not None:
            quality |= own_flags
        _check(predictions[mode], issuable)
        issues.append(Issue(model, mode, inputs, predictions[mode], issuable, quality, dst_age_h))
    return RunState(model_state, int(dst_age_h[-1]), int(spin_up_h[-1])), issues


def _longest_warmup_h(model: Model[Any]) -> int:
    return max(needs.warmup_h for needs in model.modes.values())


def _spin_up_h(remaining_h: int, longest_h: int, inputs: Inputs) -> Ints:
    """Counts down with each hour of wind, and back up with each hour that has none."""
    blind = np.isnan(inputs.measured.bz_nt)
    if not blind.any():
        return np.maximum(remaining_h - 1 - np.arange(len(inputs)), 0)
    remaining = []
    for is_blind in blind.tolist():
        remaining_h = min(remaining_h + 1, longest_h) if is_blind else max(remaining_h - 1, 0)
        remaining.append(remaining_h)
    return np.array(remaining)


def _judge(mode: Mode, needs: Needs, inputs: Inputs, dst_age_h: Ints) -> tuple[Bools, Ints]:
    issuable = np.ones(len(inputs), dtype=bool)
    relevant = 0 if needs.wind is WindUse.NONE else int(WIND_FLAGS)
    # A simulation with no wind would rest on nothing, and look like calm.
    has_only_wind = mode is Mode.SIMULATION and needs.wind is WindUse.OPTIONAL
    if has_only_wind or needs.wind in (WindUse.FIELD, WindUse.FULL):
        issuable &= inputs.field_usable
    if needs.wind is WindUse.FULL:
        issuable &= inputs.plasma_usable
    if mode is Mode.EXTRAPOLATION:
        issuable &= dst_age_h <= OLDEST_DST_H
        relevant |= int(DST_FLAGS)
    return issuable, inputs.quality & relevant


def _check(prediction: Prediction, issuable: Bools) -> None:
    arrays: dict[str, Floats] = {"dst_nt": prediction.dst_nt, **prediction.columns}
    for name, values in arrays.items():
        if name != "dst_nt" and name not in OPTIONAL_COLUMNS:
            raise ModelError(f"it returned the unknown column {name!r}")
        if values.shape != (len(issuable), HORIZONS):
            raise ModelError(f"it returned {name} in shape {values.shape}")
        if not (np.abs(values[issuable]) < _LARGEST_PLAUSIBLE_NT).all():
            raise ModelError(f"it returned NaN or an impossible number in {name}")
