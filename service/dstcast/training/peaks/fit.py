"""Fits the peak networks by the pinball loss over many quantiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dstcast.arrays import Floats, Ints
from dstcast.errors import DstcastError
from dstcast.ground.earth import named_earths
from dstcast.ground.peaks.distribution import WITHIN_MIN, Peaks
from dstcast.ground.peaks.meter import CALIBRATION_STEP_S, Calibration, running_calibration
from dstcast.ground.peaks.model import (
    NARROWEST,
    PeakModel,
    Stage,
    load_peak_model,
    meter_inputs,
    own_inputs,
)
from dstcast.ground.peaks.wind import COMING_RISES, RECENT_COUPLING
from dstcast.times import DAY_S
from dstcast.training.calibrated.networks import Network, export
from dstcast.training.peaks.examples import STEP_S, Examples, TrainingSet

_LEVELS = (0.02, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.98)
_VARIANT_SHARES = (0.55, 0.33, 0.12)
_FEWEST_EXAMPLES = 500
_BATCH = 512
_LOG10_TO_LN_SQUARE = 4.6


@dataclass(frozen=True)
class Effort:
    """The defaults gave the least loss on left-out storms, other than the six standard ones."""

    members: int = 6
    steps: int = 1000
    hidden: int = 48
    weight_decay: float = 0.5
    own_weight_decay: float = 0.1
    """Of the two networks that are also given an instrument's minutes."""
    input_noise: float = 0.1
    meter_share: float = 0.15
    """Of the wind network's examples. Meters add storms and places that no magnetometer has."""
    storm_power: float = 1.2
    widening: float = 1.1


@dataclass(frozen=True)
class _Lesson:
    inputs: Floats
    start: Floats
    examples: Examples
    chances: Floats
    gain_of: Ints | None = None
    """For each row, the meter whose unknown gain is fitted along; 0 for a magnetometer."""


def fit_peak_model(data: TrainingSet, seed: int, effort: Effort) -> PeakModel:
    if len(data.magnetometers) < _FEWEST_EXAMPLES:
        raise DstcastError("the magnetometers share under two days with the minutes of wind at L1")
    if 0 < len(data.meters) < _FEWEST_EXAMPLES:
        raise DstcastError("the meters share under two days with the minutes of wind at L1")
    wind = fit_wind(data, seed, effort)
    return PeakModel(
        wind,
        fit_magnetometer(data, wind, seed, effort),
        fit_meter(data, wind, seed, effort) if len(data.meters) else load_peak_model().meter,
        *_field_ratio(data.steps_nt),
    )


def fit_wind(data: TrainingSet, seed: int, effort: Effort) -> Stage:
    stations, meters = data.magnetometers, data.meters
    both = Examples(
        *map(np.concatenate, zip(vars(stations).values(), vars(meters).values(), strict=True))
    )
    inputs = _varied(data, both, seed)
    shares = (1 - effort.meter_share, effort.meter_share)
    chances = [
        share * _chances(data, part, effort)
        for share, part in zip(shares, (stations, meters), strict=True)
    ]
    gain_of = np.append(np.zeros(len(stations), dtype=np.int64), 1 + meters.instrument)
    start = np.zeros((len(both), len(WITHIN_MIN)))
    return _fit(_Lesson(inputs, start, both, np.concatenate(chances), gain_of), seed, effort)


def fit_magnetometer(data: TrainingSet, wind: Stage, seed: int, effort: Effort) -> Stage:
    examples = data.magnetometers
    # Rounding to whole nT swamps a calm record's own minutes.
    examples = examples[examples.fresh & (10 ** examples.log_sizes[:, 3] > 2 * examples.floor - 1)]
    inputs = _varied(data, examples, seed)
    from_wind = run_in_parts(wind, inputs)
    own = own_inputs(inputs, from_wind, examples.recent)
    chances = _chances(data, examples, effort)
    return _fit(_Lesson(own, from_wind.middle, examples, chances), seed, effort)


def fit_meter(data: TrainingSet, wind: Stage, seed: int, effort: Effort) -> Stage:
    inputs = _varied(data, data.meters, seed)
    from_wind = run_in_parts(wind, inputs)
    gain, weight = calibrations(data.meters, from_wind)
    own = meter_inputs(inputs, from_wind, data.meters.recent, gain, weight)
    chances = _chances(data, data.meters, effort) * data.meters.fresh
    lesson = _Lesson(own, from_wind.middle + gain[:, None], data.meters, chances)
    return _fit(lesson, seed, effort)


def calibrations(meters: Examples, from_wind: Peaks) -> tuple[Floats, Floats]:
    """Each meter's gain and its weight as the running service would have them at each issue."""
    gain, weight = np.zeros((2, len(meters)))
    for rows in np.split(np.arange(len(meters)), np.flatnonzero(np.diff(meters.instrument)) + 1):
        steps = rows[meters.issued_s[rows] % CALIBRATION_STEP_S == 0]
        gain[rows], weight[rows], _ = running_calibration(
            meters.issued_s[steps],
            meters.peak[steps, 0],
            10 ** from_wind.middle[steps, 0],
            meters.issued_s[rows],
            Calibration(),
        )
    return gain, weight


def run_in_parts(wind: Stage, inputs: Floats) -> Peaks:
    parts = [wind(rows, np.zeros(())) for rows in np.array_split(inputs, len(inputs) // 4000 + 1)]
    return Peaks(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def _varied(data: TrainingSet, examples: Examples, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    variant = random.choice(len(_VARIANT_SHARES), len(examples), p=_VARIANT_SHARES)
    return data.inputs(examples, variant).astype(np.float32)


def _chances(data: TrainingSet, examples: Examples, effort: Effort) -> Floats:
    """How often each example is drawn. It may depend on the inputs but never on the answer,
    which would bias the chances that the model gives.

    Instruments that saw one day together count for less each, as does a station with a long
    record. Strong driving and shocks count for more.
    """
    _, issue, together = np.unique(examples.issued_s, return_inverse=True, return_counts=True)
    days = np.bincount(examples.instrument)[examples.instrument] * STEP_S / DAY_S
    coupling = np.exp(data.wind[0][:, RECENT_COUPLING].mean(axis=1))
    shock = np.sqrt(np.exp(data.wind[0][:, COMING_RISES]).mean(axis=1))
    driving = (coupling + 2 * shock)[examples.wind_row]
    chances = together[issue] ** -0.3 * np.maximum(days, 40) ** -0.6 * driving**effort.storm_power
    return np.asarray(chances / max(chances.sum(), 1e-12), dtype=float)


def _fit(lesson: _Lesson, seed: int, effort: Effort) -> Stage:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    random = np.random.default_rng(seed)
    chances = lesson.chances / lesson.chances.sum()
    sample = lesson.inputs[random.choice(len(chances), 20_000, p=chances)].astype(float)
    centre, scale = sample.mean(axis=0), sample.std(axis=0) + 1e-2
    inputs, start, floor, peak = (
        torch.tensor(values, dtype=torch.float32)
        for values in (
            (lesson.inputs - centre.astype(np.float32)) / scale.astype(np.float32),
            lesson.start,
            np.log10(lesson.examples.floor)[:, None, None],
            np.log10(np.maximum(lesson.examples.peak, lesson.examples.floor[:, None]))[:, :, None],
        )
    )
    known, peak = ~peak.isnan(), peak.nan_to_num()
    levels = torch.tensor(_LEVELS)
    odds = levels.logit()
    gain_of = torch.tensor(
        np.zeros(len(chances), int) if lesson.gain_of is None else lesson.gain_of
    )
    noise = effort.input_noise * torch.randn(4 * _BATCH, inputs.shape[1])

    def loss(network: Network, gains: Tensor, rows: Tensor) -> Tensor:
        first = int(random.integers(3 * _BATCH))
        outputs = network(inputs[rows] + noise[first : first + _BATCH])
        step, below, above = outputs[:, :, None].chunk(3, dim=1)
        width = NARROWEST + torch.nn.functional.softplus(torch.where(odds > 0, above, below)) / 5
        quantiles = start[rows, :, None] + step + odds * width
        is_meter = (gain_of[rows] > 0)[:, None, None]
        # A meter adds its own noise to the current that the field drives.
        gain, noise_floor = gains[gain_of[rows]].T[:, :, None, None]
        squares = _LOG10_TO_LN_SQUARE * (quantiles + gain), _LOG10_TO_LN_SQUARE * noise_floor
        as_meter = torch.logaddexp(*squares) / _LOG10_TO_LN_SQUARE
        quantiles = torch.where(is_meter, as_meter, quantiles)
        # Where the record shows only "below the floor", any quantile below the floor is right.
        censored = peak[rows] <= floor[rows]
        error = peak[rows] - torch.where(censored, torch.maximum(quantiles, floor[rows]), quantiles)
        return (known[rows] * torch.maximum(levels * error, (levels - 1) * error)).mean()

    decay = effort.own_weight_decay if lesson.gain_of is None else effort.weight_decay
    members = []
    for _ in range(effort.members):
        network = Network(inputs.shape[1], effort.hidden, 3 * len(WITHIN_MIN))
        gains = torch.full((int(gain_of.max()) + 1, 2), -0.5, requires_grad=True)
        groups: list[dict[str, Any]] = [
            {"params": list(network.parameters())},
            {"params": [gains], "weight_decay": 0.0},
        ]
        optimiser = torch.optim.AdamW(groups, weight_decay=decay, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, [5e-3, 2e-2], total_steps=effort.steps
        )
        for rows in torch.tensor(random.choice(len(chances), (effort.steps, _BATCH), p=chances)):
            optimiser.zero_grad()
            loss(network, gains, rows).backward()  # type: ignore[no-untyped-call]
            optimiser.step()
            schedule.step()
        members.append(network)
    return Stage(centre, scale, export(members), np.array(effort.widening))


def _field_ratio(stretches: tuple[Floats, ...]) -> tuple[float, float]:
    """The median and scatter of the field's peak over the earth's gain times dB/dt's, in log10.

    They are taken over storm intervals, four directions and the named earths.
    """
    span, ratios = WITHIN_MIN[0], []
    angles = np.arange(4) * np.pi / 4
    directions = np.stack([np.cos(angles), np.sin(angles)])
    for steps_nt in stretches:
        whole = len(steps_nt) // span * span
        peak_nt = np.hypot(*steps_nt[:whole].T).reshape(-1, span).max(axis=1)
        stormy = peak_nt > 18
        for earth in named_earths().values() if stormy.any() else ():
            along = np.abs(earth.field_v_km(steps_nt[:whole]) @ directions).reshape(-1, span, 4)
            expected = earth.gain_v_km_per_nt_min * peak_nt[stormy, None]
            ratios.append(np.log10(along.max(axis=1)[stormy] / expected).ravel())
    if not ratios:
        raise DstcastError("the magnetometers saw no storm: dB/dt never passed 18 nT/min")
    return float(np.median(np.concatenate(ratios))), float(np.std(np.concatenate(ratios)))
