"""Fits one station: from scratch on a long record, or from another station's networks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from dstcast.arrays import Floats
from dstcast.errors import DstcastError
from dstcast.ground.disturbance import as_recorded
from dstcast.ground.elman import HIDDEN, ElmanPair
from dstcast.ground.ensemble import Ensemble
from dstcast.ground.estimates import BAND_LEVELS
from dstcast.ground.geography import Position
from dstcast.ground.intervals import INTERVAL_S, LEAD_S
from dstcast.ground.station import Station
from dstcast.observations import Observations
from dstcast.times import DAY_S
from dstcast.training.ground.examples import Examples, build_examples
from dstcast.training.ground.levels import log_levels
from dstcast.training.ground.networks import fold_of, train_elman, train_ensemble
from dstcast.verify import scores

FEWEST_DAYS = 2
FEWEST_DAYS_FROM_SCRATCH = 60
_PER_DAY = DAY_S // INTERVAL_S
_MOST_ELMAN_STEPS, _MOST_ENSEMBLE_STEPS = 2000, 3000
_STEPS_PER_DAY = 10
_ADAPTING_STEPS_PER_DAY = 3


@dataclass(frozen=True)
class StationFit:
    station: Station
    days: dict[str, float]
    """Of each magnetometer, with wind."""
    start_s: int
    end_s: int
    left_out_r: list[float]
    """For ΔX and ΔY, each interval by the one member of the ensemble that did not train on it."""
    left_out_rmse: list[float]


def fit_station(
    observations: Observations,
    code: str,
    position: Position,
    *,
    borrowed: Sequence[tuple[str, Position]] = (),
    start: Station | None = None,
    seed: int = 0,
    lead_s: int = LEAD_S,
) -> StationFit:
    """`borrowed` magnetometers lengthen a short record. Each keeps its own local time."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    positions = {code: position, **dict(borrowed)}
    levels = log_levels(observations, list(positions))
    parts = {
        name: build_examples(observations, name, place.longitude, random, levels[name], lead_s)
        for name, place in positions.items()
    }
    days = {n: sum(int(p.has_target.sum()) for p in own) / _PER_DAY for n, own in parts.items()}
    _require_enough(code, days, FEWEST_DAYS if start else FEWEST_DAYS_FROM_SCRATCH)
    examples = Examples.joined([part for own in parts.values() for part in own])
    valid_s = examples.valid_s[examples.has_target]

    # Stations that saw the same day add little, and a short record is soon learned by heart.
    rate = _ADAPTING_STEPS_PER_DAY if start else _STEPS_PER_DAY
    steps = round(rate * len(np.unique(valid_s)) / _PER_DAY) + 10
    elman, ensemble = _at_the_right_level(start, examples) if start else (None, None)
    elman = train_elman(examples, min(steps, _MOST_ELMAN_STEPS), elman)
    ensemble = train_ensemble(examples, min(steps, _MOST_ENSEMBLE_STEPS), ensemble)

    observed = examples.log_rms[examples.has_target]
    left_out, spread = _left_out(ensemble, examples)
    elman_band = _band(observed - elman_forecast(elman, examples), examples)
    ensemble_band = _band((observed - left_out) / spread, examples)
    station = Station(code, position, elman, ensemble, elman_band, ensemble_band)
    pairs = list(zip(left_out.T, observed.T, strict=True))
    return StationFit(
        station,
        {name: round(count, 1) for name, count in days.items()},
        int(valid_s.min()),
        int(valid_s.max()) + INTERVAL_S,
        [round(scores.correlation(forecast=f, observed=o), 3) for f, o in pairs],
        [round(scores.rmse(forecast=f, observed=o), 3) for f, o in pairs],
    )


def _require_enough(code: str, days: dict[str, float], fewest: int) -> None:
    for name, count in days.items():
        if not count and name != code:
            raise DstcastError(f"the files have no minutes of {name} with solar wind at L1")
    if sum(days.values()) < fewest:
        advice = "" if fewest == FEWEST_DAYS else ", or leave out --from-scratch"
        raise DstcastError(
            f"the files have {sum(days.values()):.1f} days of {', '.join(days)} with solar wind "
            f"at L1, and a fit needs {fewest}; give more of both for the same days{advice}"
        )


def _at_the_right_level(start: Station, examples: Examples) -> tuple[ElmanPair, Ensemble]:
    """A few steps of descent cannot carry the networks from one latitude's level to another's."""
    observed = examples.log_rms[examples.has_target]
    elman, ensemble = start.elman, start.ensemble
    elman_gap = (observed - elman_forecast(elman, examples)).mean(axis=0)
    ensemble_gap = (observed - _left_out(ensemble, examples)[0]).mean(axis=0)
    return (
        replace(elman, output_bias=elman.output_bias + elman_gap),
        replace(ensemble, output_bias=ensemble.output_bias + np.pad(ensemble_gap, (0, 2))),
    )


def elman_forecast(elman: ElmanPair, examples: Examples) -> Floats:
    """For the examples that have a target, as the magnetometer would record it."""
    log_rms = elman.run(np.zeros((2, HIDDEN)), examples.elman_inputs[:, 0])[1]
    return _as_recorded(log_rms[examples.has_target], examples)


def _left_out(ensemble: Ensemble, examples: Examples) -> tuple[Floats, Floats]:
    rows = examples.has_target
    members = ensemble.members(examples.features[rows, 0])
    outputs = members[fold_of(examples.valid_s[rows]), np.arange(rows.sum())]
    return _as_recorded(outputs[:, :2], examples), np.exp(outputs[:, 2:])


def _as_recorded(log_rms: Floats, examples: Examples) -> Floats:
    return as_recorded(log_rms, examples.rounding_nt2[examples.has_target])


def _band(errors: Floats, examples: Examples) -> Floats:
    """Rounding hides the errors of quiet times, so such records count only where all are."""
    exact = examples.rounding_nt2[examples.has_target, 0] == 0
    if exact.sum() >= FEWEST_DAYS * _PER_DAY:
        errors = errors[exact]
    return np.asarray(np.quantile(errors, BAND_LEVELS, axis=0).T)
