"""Every score of a comparison, as JSON-ready values. docs/verify.md names the keys."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.models.base import HOUR_PROBABILITIES, QUANTILES, REACH_PROBABILITIES, STORM_LEVELS_NT
from dstcast.times import HOUR_S, to_iso
from dstcast.verify import events, scores
from dstcast.verify.bootstrap import Blocks, Interval
from dstcast.verify.comparison import PERSISTENCE, Comparison, Entrant

FORMAT = 1
STORM_NT = STORM_LEVELS_NT["moderate"]
LEVEL_EDGES_NT = (math.inf, 0, -25, -50, -100, -150, -250, -math.inf)
_BANDS = {"coverage_90": ("q05_nt", "q95_nt"), "coverage_50": ("q25_nt", "q75_nt")}

Report = dict[str, Any]


def report_on(comparison: Comparison, *, bootstrap: bool = True) -> Report:
    scored_s = comparison.valid_s[comparison.common.any(axis=0)]
    in_storm = comparison.observed_nt <= STORM_NT
    report = {
        "format": FORMAT,
        "start": to_iso(scored_s[0]) if len(scored_s) else None,
        "end": to_iso(scored_s[-1] + HOUR_S) if len(scored_s) else None,
        "reference": "persistence" if PERSISTENCE in comparison.forecasts else "observations",
        "preliminary_rows": comparison.preliminary_rows,
        "unobserved_rows": comparison.unobserved_rows,
        "left_out": [{**e._asdict(), "forecasts": n} for e, n in comparison.left_out.items()],
        "horizons": [
            {
                "horizon_h": index + 1,
                "hours": int(common.sum()),
                "storm_hours": int((common & in_storm).sum()),
                "dropped_hours": int((offered & ~common).sum()),
                "dropped_storm_hours": int((offered & ~common & in_storm).sum()),
            }
            for index, (common, offered) in enumerate(
                zip(comparison.common, comparison.offered, strict=True)
            )
            if offered.any()
        ],
        "scores": [
            entry
            for horizon_h in comparison.horizons
            for entry in _at_horizon(comparison, horizon_h, bootstrap)
        ],
    }
    return {key: _plain(value) for key, value in report.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 6) if math.isfinite(value) else None
    return value


class _Hours:
    """Some of the common hours at one horizon, and the scores that every such sample gets."""

    def __init__(self, comparison: Comparison, horizon_h: int, chosen: Bools, bootstrap: bool):
        rows = np.flatnonzero(comparison.common[horizon_h - 1] & chosen)
        self.rows: Ints = rows
        self.observed = comparison.observed_nt[rows]
        self.previous = comparison.observed_before_nt(horizon_h)[rows]
        self.forecasts = {
            entrant: {name: grid[horizon_h - 1, rows] for name, grid in grids.items()}
            for entrant, grids in comparison.forecasts.items()
        }
        persistence = self.forecasts.get(PERSISTENCE, {}).get("dst_nt", self.previous)
        self._known = ~np.isnan(persistence)
        self._persistence = persistence[self._known]
        self._blocks = Blocks(comparison.valid_s[rows]) if bootstrap else None
        self._known_blocks = self._blocks
        if bootstrap and not self._known.all():
            self._known_blocks = Blocks(comparison.valid_s[rows][self._known])
        self._rmse = {
            entrant: scores.rmse(forecast=values["dst_nt"], observed=self.observed)
            for entrant, values in self.forecasts.items()
        }

    def score(self, entrant: Entrant) -> Report:
        values = self.forecasts[entrant]
        pair = {"forecast": values["dst_nt"], "observed": self.observed}
        trio = {name: v[self._known] for name, v in pair.items()} | {"reference": self._persistence}
        found: Report = {
            "n": len(self.rows),
            "r": scores.correlation(**pair),
            "rmse_nt": self._rmse[entrant],
            "mae_nt": scores.mae(**pair),
            "bias_nt": scores.bias(**pair),
            "r2": scores.r_squared(**pair),
            "skill": scores.skill(**trio),
            "bands": _bands(values, self.observed),
        }
        if self._blocks and self._known_blocks:
            rivals = [rival for rival in self._rmse if rival.mode == entrant.mode]
            best = min(rivals, key=self._rmse.__getitem__)
            behind = self._blocks.rmse_difference(**pair, reference=self.forecasts[best]["dst_nt"])
            found["intervals"] = {
                "rmse": _bounds(self._blocks.rmse(**pair)),
                "rmse_minus_persistence": _bounds(self._known_blocks.rmse_difference(**trio)),
                "rmse_minus_best": _bounds(behind),
                "best": best.model if len(self.rows) else None,
            }
        return found


def _at_horizon(comparison: Comparison, horizon_h: int, bootstrap: bool) -> list[Report]:
    observed_nt = comparison.observed_nt
    every = _Hours(comparison, horizon_h, np.ones(len(observed_nt), dtype=bool), bootstrap)
    storm = _Hours(comparison, horizon_h, observed_nt <= STORM_NT, bootstrap)
    levels = [
        (
            low,
            high,
            _Hours(comparison, horizon_h, (observed_nt > low) & (observed_nt <= high), False),
        )
        for high, low in pairwise(LEVEL_EDGES_NT)
    ]
    lowest_nt = np.min([comparison.observed_before_nt(back) for back in range(horizon_h)], axis=0)
    return [
        {
            **entrant._asdict(),
            "horizon_h": horizon_h,
            **every.score(entrant),
            "storm": storm.score(entrant),
            "levels": [
                {"above_nt": low, "up_to_nt": high, **hours.score(entrant)}
                for low, high, hours in levels
            ],
            "onset": _onset(values["dst_nt"], every.observed, every.previous),
            "thresholds": _thresholds(values["dst_nt"], every.observed),
            "probabilities": _probabilities(values, HOUR_PROBABILITIES, every.observed)
            + _probabilities(values, REACH_PROBABILITIES, lowest_nt[every.rows]),
        }
        for entrant, values in every.forecasts.items()
    ]


def _bounds(interval: Interval) -> Report:
    return {f"{name}_nt": value for name, value in asdict(interval).items()}


def _counts(table: events.Contingency) -> Report:
    return {**asdict(table), "heidke": table.heidke}


def _onset(forecast: Floats, observed: Floats, previous: Floats) -> Report:
    known = ~np.isnan(previous)
    return _counts(
        events.storm_onsets(
            forecast=forecast[known], observed=observed[known], previous=previous[known]
        )
    )


def _thresholds(forecast: Floats, observed: Floats) -> list[Report]:
    return [
        {
            "level_nt": nt,
            **_counts(events.at_or_below(forecast=forecast, observed=observed, level=nt)),
        }
        for nt in STORM_LEVELS_NT.values()
    ]


def _bands(values: Mapping[str, Floats], observed: Floats) -> Report | None:
    if not QUANTILES.keys() <= values.keys():
        return None
    given = ~np.isnan([values[name] for name in QUANTILES]).any(axis=0)
    quantiles, observed = {name: values[name][given] for name in QUANTILES}, observed[given]
    by_level = {QUANTILES[name]: quantile for name, quantile in quantiles.items()}
    return {
        "n": len(observed),
        **{
            key: scores.coverage(lower=quantiles[lower], upper=quantiles[upper], observed=observed)
            for key, (lower, upper) in _BANDS.items()
        },
        "pinball_nt": scores.mean_pinball(forecast=by_level, observed=observed),
    }


def _probabilities(
    values: Mapping[str, Floats], levels_nt: Mapping[str, int], observed_nt: Floats
) -> list[Report]:
    found = []
    for name in filter(values.__contains__, levels_nt):
        known = ~np.isnan(values[name] + observed_nt)
        forecast, happened = values[name][known], observed_nt[known] <= levels_nt[name]
        found.append(
            {
                "column": name,
                "n": len(happened),
                "events": int(happened.sum()),
                "brier": scores.brier(forecast=forecast, observed=happened),
                "brier_skill": scores.brier_skill(forecast=forecast, observed=happened),
            }
        )
    return found
