"""Scores of the dB/dt forecasts against magnetometers, in log10 of the ten-minute RMS."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dstcast.arrays import Bools, Columns, Floats, Ints
from dstcast.ground.disturbance import ROUNDING_NT2, as_recorded, floored_log
from dstcast.ground.estimates import LEVELS
from dstcast.ground.intervals import INTERVAL_S
from dstcast.times import DAY_S, to_iso
from dstcast.verify import scores
from dstcast.verify.tables import Table

FORMAT = 1
PERSISTENCE = "persistence"
STORM_DAY_NT_MIN = 10
"""A UTC day is a storm day for a component whose observed RMS reaches this."""
_BANDS = {"coverage_68": ("low68", "high68"), "coverage_95": ("low95", "high95")}
_CELLS = {"r": ".3f", "rmse": ".3f", "bias": "+.3f", "skill": ".2f"} | dict.fromkeys(_BANDS, ".0%")

Report = dict[str, Any]


@dataclass(frozen=True)
class Track:
    """One component at one station, on the intervals that every model and the record share."""

    place: str
    quantity: str
    valid_s: Ints
    observed: Floats
    rounded: Bools
    forecasts: Mapping[str, Mapping[str, Floats]]
    """By model and then by `LEVELS`, as the magnetometer would have recorded them."""

    @property
    def on_storm_day(self) -> Bools:
        day = self.valid_s // DAY_S
        return np.isin(day, day[self.observed >= math.log10(STORM_DAY_NT_MIN)])

    def score(self, model: str, rows: Bools) -> Report:
        levels = {name: values[rows] for name, values in self.forecasts[model].items()}
        observed = self.observed[rows]
        pair = {"forecast": levels["rms"], "observed": observed}
        found = {
            "r": scores.correlation(**pair),
            "rmse": scores.rmse(**pair),
            "bias": scores.bias(**pair),
            "skill": scores.skill(**pair, reference=self.forecasts[PERSISTENCE]["rms"][rows]),
        }
        # The bands are for the true field: a record in whole nT has a scatter of its own.
        exact = ~self.rounded[rows]
        for key, (low, high) in _BANDS.items():
            found[key] = math.nan
            if low in levels:
                found[key] = scores.coverage(
                    lower=levels[low][exact], upper=levels[high][exact], observed=observed[exact]
                )
        plain = {key: round(v, 6) if math.isfinite(v) else None for key, v in found.items()}
        return {"n": len(observed), **plain}


def tracks(
    columns: Columns, start_s: int | None = None, end_s: int | None = None
) -> Iterator[Track]:
    """From rows of `ground_forecast` with what `with_observed` adds, issued in the period."""
    scored = ~np.isnan(columns["observed_rms"] + columns["persistence_rms"])
    if start_s is not None:
        scored &= columns["issued_at"] >= start_s
    if end_s is not None:
        scored &= columns["issued_at"] < end_s
    rows = {name: values[scored] for name, values in columns.items()}
    for place, quantity in sorted(set(zip(rows["place"], rows["quantity"], strict=True))):
        own = (rows["place"] == place) & (rows["quantity"] == quantity)
        track = _track(str(place), str(quantity), {name: v[own] for name, v in rows.items()})
        if len(track.valid_s):
            yield track


def _track(place: str, quantity: str, rows: Columns) -> Track:
    of_model = {str(m): np.flatnonzero(rows["model"] == m) for m in sorted(set(rows["model"]))}
    valid_s = np.unique(reduce(np.intersect1d, (rows["valid_at"][r] for r in of_model.values())))
    forecasts = {}
    for model, own in of_model.items():
        common = own[np.intersect1d(rows["valid_at"][own], valid_s, return_indices=True)[1]]
        rounding_nt2 = ROUNDING_NT2 * rows["observed_rounded"][common]
        forecasts[model] = {
            name: as_recorded(np.log10(np.maximum(rows[name][common], 1e-6)), rounding_nt2)
            for name in LEVELS
        }
    forecasts[PERSISTENCE] = {"rms": floored_log(rows["persistence_rms"][common])}
    observed, rounded = floored_log(rows["observed_rms"][common]), rounding_nt2 > 0
    return Track(place, quantity, valid_s, observed, rounded, forecasts)


def ground_report(
    columns: Columns, *, start_s: int | None = None, end_s: int | None = None
) -> Report:
    """JSON-ready. `scores` is empty where no magnetometer saw the forecast intervals."""
    found = list(tracks(columns, start_s, end_s))
    return {
        "format": FORMAT,
        "start": to_iso(min(t.valid_s[0] for t in found)) if found else None,
        "end": to_iso(max(t.valid_s[-1] for t in found) + INTERVAL_S) if found else None,
        "scores": [
            {
                "place": track.place,
                "quantity": track.quantity,
                "model": model,
                **track.score(model, np.ones(len(track.valid_s), dtype=bool)),
                "storm": track.score(model, track.on_storm_day),
            }
            for track in found
            for model in track.forecasts
        ],
    }


def ground_tables(report: Report) -> Iterator[Table]:
    header = ["station", "quantity", "model", "intervals", "r", "RMSE", "bias", "skill"]
    header += ["68% band", "95% band"]
    entries = report["scores"]
    for title, parts in (
        (f"log10 of the ten-minute RMS, {report['start']} up to {report['end']}", entries),
        (f"Days that reached {STORM_DAY_NT_MIN} nT/min", [e | e["storm"] for e in entries]),
    ):
        rows = [
            [
                *(part["place"], part["quantity"], part["model"], f"{part['n']:,}"),
                *("-" if part[k] is None else format(part[k], form) for k, form in _CELLS.items()),
            ]
            for part in parts
            if part["n"]
        ]
        if rows:
            yield Table(title, header, rows)
