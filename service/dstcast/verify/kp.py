"""Scores of Kp forecasts, on the issues that every model has in common."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from dstcast.arrays import Bools, Columns, Floats
from dstcast.errors import UsageError
from dstcast.kp.columns import HORIZONS
from dstcast.kp_scale import G_THIRDS, KP_INTERVAL_S
from dstcast.times import HOUR_S, to_iso
from dstcast.verify import scores
from dstcast.verify.tables import Table

FORMAT = 1
_BIN_EDGES = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
_HOURS_IN = range(KP_INTERVAL_S // HOUR_S)

Report = dict[str, Any]


def kp_report(
    columns: Columns,
    *,
    models: Sequence[str] | None = None,
    start_s: int | None = None,
    end_s: int | None = None,
) -> Report:
    """JSON-ready. `scores` is empty if no hourly forecast of the period has an observed Kp."""
    issued_s = columns["issued_at"]
    wanted = ~columns["preliminary"].astype(bool) & ~np.isnan(columns["observed_kp"])
    wanted &= (issued_s >= (start_s or -(2**62))) & (issued_s < (end_s or 2**62))
    if models:
        if unknown := set(models) - set(columns["model"].tolist()):
            raise UsageError(f"--models: there is no Kp forecast by {min(unknown)!r}")
        wanted &= np.isin(columns["model"], [*models, "persistence"])
    entrants = sorted(set(zip(columns["model"][wanted], columns["mode"][wanted], strict=True)))
    entries, scored_s = [], []
    for horizon in range(1, HORIZONS + 1):
        chosen = wanted & (columns["horizon"] == horizon)
        own = {
            (model, mode): np.flatnonzero(
                chosen & (columns["model"] == model) & (columns["mode"] == mode)
            )
            for model, mode in entrants
        }
        common_s = reduce(np.intersect1d, (issued_s[r] for r in own.values()), issued_s[chosen])
        for (model, mode), rows in own.items() if len(common_s) else ():
            rows = rows[np.intersect1d(issued_s[rows], common_s, return_indices=True)[1]]
            part = {name: values[rows] for name, values in columns.items()}
            entries.append({"model": model, "mode": mode, "horizon": horizon, **_scores(part)})
            scored_s += [common_s[0], common_s[-1]]
    return {
        "format": FORMAT,
        "start": to_iso(min(scored_s)) if scored_s else None,
        "end": to_iso(max(scored_s) + HOUR_S) if scored_s else None,
        "scores": entries,
    }


def _scores(part: Columns) -> Report:
    third = np.round(3 * part["observed_kp"])
    hours_in = part["issued_at"] % KP_INTERVAL_S // HOUR_S
    return {
        **_errors(part, np.ones(len(third), dtype=bool)),
        "by_hours_into_interval": [_errors(part, hours_in == hours) for hours in _HOURS_IN],
        "storms": _errors(part, third >= G_THIRDS[1]),
        "levels": [
            {"g_level": level, **_chances(part[f"p_g{level}"], third >= least)}
            for level, least in G_THIRDS.items()
            if not np.isnan(part[f"p_g{level}"]).any()
        ],
    }


def _errors(part: Columns, rows: Bools) -> Report:
    forecast, observed = part["kp"][rows], part["observed_kp"][rows]
    # Thirds are written to one or two places, so 4.7 and 4.67 are the same edge.
    lower, upper = part["q05"][rows] - 0.04, part["q95"][rows] + 0.04
    held = scores.coverage(lower=lower, upper=upper, observed=observed)
    return {
        "n": int(rows.sum()),
        "rmse": plain(scores.rmse(forecast=forecast, observed=observed)),
        "bias": plain(scores.bias(forecast=forecast, observed=observed)),
        "band_holds": None if np.isnan(lower + upper).any() else plain(held),
    }


def _chances(chance: Floats, came: Bools) -> Report:
    bins = scores.reliability(forecast=chance, observed=came, edges=_BIN_EDGES)
    points = zip(bins.count, bins.mean_probability, bins.observed_frequency, strict=True)
    return {
        "observed": int(came.sum()),
        "expected": round(float(chance.sum()), 1),
        "brier_skill": plain(scores.brier_skill(forecast=chance, observed=came)),
        "reliability": [
            {"n": int(n), "chance": plain(said), "frequency": plain(seen)}
            for n, said, seen in points
        ],
    }


def plain(score: float) -> float | None:
    return None if math.isnan(score) else round(float(score), 4)


def cell(score: float | None, form: str) -> str:
    return "-" if score is None else format(score, form)


def kp_tables(report: Report) -> Iterator[Table]:
    entries, who = report["scores"], ["model", "mode", "horizon"]

    def named(entry: Report) -> list[str]:
        return [str(entry[name]) for name in who]

    yield Table(
        f"Kp, {report['start']} up to {report['end']}. RMSE by hours into the running interval",
        [*who, "issues", "RMSE", *(f"{hours} h" for hours in _HOURS_IN), "bias", "band holds"],
        [
            [
                *named(e),
                f"{e['n']:,}",
                *(cell(part["rmse"], ".3f") for part in (e, *e["by_hours_into_interval"])),
                *(cell(e["bias"], "+.2f"), cell(e["band_holds"], ".0%")),
            ]
            for e in entries
        ],
    )
    forms = {"n": ",", "rmse": ".2f", "bias": "+.2f", "band_holds": ".0%"}
    yield Table(
        "Intervals of G1 or more",
        [*who, "issues", "RMSE", "bias", "band holds"],
        [[*named(e), *(cell(e["storms"][k], form) for k, form in forms.items())] for e in entries],
    )
    bins = [f"to {edge:.0%}" for edge in _BIN_EDGES[1:]]
    rows = [
        [
            *(*named(e), f"G{level['g_level']}", f"{level['observed']:,}"),
            *(f"{level['expected']:,.0f}", cell(level["brier_skill"], ".2f")),
            *(
                f"{b['frequency']:.0%} of {b['n']:,}" if b["n"] else "-"
                for b in level["reliability"]
            ),
        ]
        for e in entries
        for level in e["levels"]
    ]
    if rows:
        title = "Each level, and how often it came when its chance was in each range"
        yield Table(title, [*who, "level", "came", "expected", "Brier skill", *bins], rows)
