"""How the forecasts that were really issued have done lately."""

import math
from dataclasses import dataclass, fields

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Bools
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.store.forecasts import reading_rank
from dstcast.store.ground import read_scored_ground
from dstcast.store.summaries import read_forecasts_to_score
from dstcast.verify import scores
from dstcast.verify.comparison import PERSISTENCE, Comparison, Entrant, compare
from dstcast.verify.ground import ground_report


@dataclass(frozen=True)
class Score:
    """Null is a score that these hours leave undefined. An error is forecast minus observation."""

    model: str
    mode: str
    horizon_h: int
    hours: int
    rmse_nt: float | None
    mae_nt: float | None
    bias_nt: float | None
    r: float | None
    skill: float | None
    coverage_90: float | None
    storm_hours: int
    storm_rmse_nt: float | None


@dataclass(frozen=True)
class RunningScores:
    scores: list[Score]
    left_out: list[Entrant]


def read_running_scores(connection: sa.Connection, start_s: int, end_s: int) -> RunningScores:
    """Over the target hours in the period that every model forecast, as `dstcast verify` does."""
    comparison = compare(read_forecasts_to_score(connection, start_s, end_s))
    entrants = sorted(comparison.forecasts, key=lambda entrant: reading_rank(*entrant))
    return RunningScores(
        [_score(comparison, e, horizon_h) for e in entrants for horizon_h in comparison.horizons],
        list(comparison.left_out),
    )


def _score(comparison: Comparison, entrant: Entrant, horizon_h: int) -> Score:
    row = horizon_h - 1
    common: Bools = comparison.common[row]
    columns = {name: grid[row, common] for name, grid in comparison.forecasts[entrant].items()}
    forecast, observed = columns["dst_nt"], comparison.observed_nt[common]
    pair = {"forecast": forecast, "observed": observed}

    reference = comparison.observed_before_nt(horizon_h)[common]
    if PERSISTENCE in comparison.forecasts:
        reference = comparison.forecasts[PERSISTENCE]["dst_nt"][row, common]
    known = ~np.isnan(reference)
    skill = scores.skill(
        forecast=forecast[known], observed=observed[known], reference=reference[known]
    )
    coverage = math.nan
    if "q05_nt" in columns and "q95_nt" in columns:
        band = {"lower": columns["q05_nt"], "upper": columns["q95_nt"]}
        coverage = scores.coverage(**band, observed=observed)
    storm = observed <= STORM_LEVELS_NT["moderate"]
    return Score(
        *entrant,
        horizon_h=horizon_h,
        hours=len(observed),
        rmse_nt=_tidy(scores.rmse(**pair)),
        mae_nt=_tidy(scores.mae(**pair)),
        bias_nt=_tidy(scores.bias(**pair)),
        r=_tidy(scores.correlation(**pair)),
        skill=_tidy(skill),
        coverage_90=_tidy(coverage),
        storm_hours=int(storm.sum()),
        storm_rmse_nt=_tidy(scores.rmse(forecast=forecast[storm], observed=observed[storm])),
    )


def _tidy(score: float) -> float | None:
    return round(score, 4) if math.isfinite(score) else None


@dataclass(frozen=True)
class GroundScore:
    """In log10 of nT/min. `skill` is over persistence."""

    place: str
    quantity: str
    model: str
    intervals: int
    r: float | None
    rmse: float | None
    bias: float | None
    skill: float | None
    coverage_68: float | None
    coverage_95: float | None


def read_running_ground_scores(
    connection: sa.Connection, start_s: int, end_s: int
) -> list[GroundScore]:
    report = ground_report(read_scored_ground(connection, start_s, end_s))
    entries = (entry | {"intervals": entry["n"]} for entry in report["scores"])
    return [GroundScore(*(entry[item.name] for item in fields(GroundScore))) for entry in entries]
