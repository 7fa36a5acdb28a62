"""Runs one model, and decides which of its forecasts may be issued and with what quality."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, last_true_index
from dstcast.errors import DstcastError
from dstcast.last_result import LastResult
from dstcast.models.base import OPTIONAL_COLUMNS, Mode, Model, Needs, Prediction, WindUse
from dstcast.observations import Kind, Observations
from dstcast.quality import DST_FLAGS, WIND_FLAGS, Quality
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


def first_hour_to_step(observations: Observations, closed_s: int) -> int:
    """Where a model with no state starts, in order to forecast after the hour `closed_s`."""
    recent = observations.between(closed_s - WARM_UP_S, closed_s)
    oldest_s = recent.only(Kind.FIELD, Kind.PLASMA, Kind.DST).oldest_s
    return closed_s if oldest_s is None else floor_to(oldest_s, HOUR_S)


def initial_state(model: Model[Any]) -> RunState:
    return RunState(model.initial_state(), spin_up_h=_longest_warmup_h(model.modes.items()))


def _longest_warmup_h(modes: Iterable[tuple[Mode, Needs]]) -> int:
    return max(needs.warmup_h for _, needs in modes)


def run_model(model: Model[Any], state: RunState, inputs: Inputs) -> tuple[RunState, list[Issue]]:
    model_state, predictions = model.run(state.model, inputs)
    before = tuple(model.modes.items()), state.dst_age_h, state.spin_up_h
    if len(inputs) == 1:
        standing = _standing_of_one_hour(*before, *_facts_of_one_hour(inputs))
    else:
        standing = _standing(*before, _Hours.of(inputs))

    issues, dst_age_h = [], standing.dst_age_h
    for mode, issuable, flags in standing.by_mode:
        prediction = predictions[mode]
        quality = flags if prediction.quality is None else flags | prediction.quality
        _check(prediction, issuable)
        issues.append(Issue(model, mode, inputs, prediction, issuable, quality, dst_age_h))
    return RunState(model_state, int(dst_age_h[-1]), standing.spin_up_h), issues


class _Hours(NamedTuple):
    """All that decides whether each row's forecasts are issued, and how they are flagged."""

    lacks_dst: Bools
    lacks_field: Bools
    field_usable: Bools
    plasma_usable: Bools
    quality: Ints

    @classmethod
    def of(cls, inputs: Inputs) -> "_Hours":
        lacking = np.isnan(inputs.dst_nt), np.isnan(inputs.measured.bz_nt)
        return cls(*lacking, inputs.field_usable, inputs.plasma_usable, inputs.quality)


@LastResult
def _facts_of_one_hour(inputs: Inputs) -> list[int]:
    return [column.item() for column in _Hours.of(inputs)]


class _Standing(NamedTuple):
    dst_age_h: Ints
    spin_up_h: int
    """After the last row."""
    by_mode: list[tuple[Mode, Bools, Ints]]
    """Which rows are issuable, and their quality."""


_Modes = tuple[tuple[Mode, Needs], ...]


@lru_cache(maxsize=256)
def _standing_of_one_hour(modes: _Modes, dst_age_h: int, spin_up_h: int, *hour: int) -> _Standing:
    """Cached, because the arguments seldom change within an hour, and many models share them."""
    return _standing(modes, dst_age_h, spin_up_h, _Hours(*(np.array([fact]) for fact in hour)))


def _standing(modes: _Modes, last_dst_age_h: int, last_spin_up_h: int, hours: _Hours) -> _Standing:
    rows = np.arange(len(hours.quality))
    since_dst_h = rows - last_true_index(~hours.lacks_dst)
    dst_age_h = np.minimum(since_dst_h, np.minimum(last_dst_age_h + rows + 1, _LONGEST_MEMORY_H))
    longest_h = _longest_warmup_h(modes)
    spin_up_h = _spin_up_h(last_spin_up_h, longest_h, hours.lacks_field)
    by_mode = []
    for mode, needs in modes:
        issuable, quality = _judge(mode, needs, hours, dst_age_h)
        quality |= (spin_up_h > longest_h - needs.warmup_h) * int(Quality.SPINNING_UP)
        by_mode.append((mode, issuable, quality))
    return _Standing(dst_age_h, int(spin_up_h[-1]), by_mode)


def _spin_up_h(remaining_h: int, longest_h: int, blind: Bools) -> Ints:
    """Counts down with each hour of wind, and back up with each hour that has none."""
    if not blind.any():
        return np.maximum(remaining_h - 1 - np.arange(len(blind)), 0)
    remaining = []
    for is_blind in blind.tolist():
        remaining_h = min(remaining_h + 1, longest_h) if is_blind else max(remaining_h - 1, 0)
        remaining.append(remaining_h)
    return np.array(remaining)


def _judge(mode: Mode, needs: Needs, hours: _Hours, dst_age_h: Ints) -> tuple[Bools, Ints]:
    issuable = np.ones(len(dst_age_h), dtype=bool)
    relevant = 0 if needs.wind is WindUse.NONE else int(WIND_FLAGS)
    # A simulation with no wind would rest on nothing, and look like calm.
    has_only_wind = mode is Mode.SIMULATION and needs.wind is WindUse.OPTIONAL
    if has_only_wind or needs.wind in (WindUse.FIELD, WindUse.FULL):
        issuable &= hours.field_usable
    if needs.wind is WindUse.FULL:
        issuable &= hours.plasma_usable
    if mode is Mode.EXTRAPOLATION:
        issuable &= dst_age_h <= OLDEST_DST_H
        relevant |= int(DST_FLAGS)
    return issuable, hours.quality & relevant


def _check(prediction: Prediction, issuable: Bools) -> None:
    arrays: dict[str, Floats] = {"dst_nt": prediction.dst_nt, **prediction.columns}
    for name, values in arrays.items():
        if name != "dst_nt" and name not in OPTIONAL_COLUMNS:
            raise ModelError(f"it returned the unknown column {name!r}")
        if values.shape != (len(issuable), HORIZONS):
            raise ModelError(f"it returned {name} in shape {values.shape}")
    every_value = np.array([*arrays.values()]) if prediction.columns else prediction.dst_nt
    # The sum of squares is small only if every value is, and NaN makes the comparison false.
    if np.vdot(every_value, every_value) < _LARGEST_PLAUSIBLE_NT**2:
        return
    # A row that is withheld may hold anything.
    for name, values in arrays.items():
        if not (np.abs(values[issuable]) < _LARGEST_PLAUSIBLE_NT).all():
            raise ModelError(f"it returned NaN or an impossible number in {name}")
