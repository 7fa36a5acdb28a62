"""SWPC's Geospace model beside ours, on the same hours.

Geospace gives a value for each minute, half an hour to an hour ahead. An hour's Dst is the mean of
its minutes, and an interval's Kp is the highest. Its path is read in two ways: as far as it went
when we issued, and whole, which gives it later wind than we had.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dstcast.arrays import Columns, Floats
from dstcast.kp.columns import MODEL
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.relayed import Product
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.verify import scores
from dstcast.verify.kp import cell, plain
from dstcast.verify.tables import Table

_FEWEST_MINUTES = 15
_WHOLE_SHARE = 0.75
_OURS = {"dst_nt": ("horizon_h", "observed_nt"), "kp": ("horizon", "observed_kp")}
_READINGS = {"at_our_issue": "as it stood at our issue", "whole": "whole, and so later"}


def geospace_scores(ours: Columns, theirs: Columns, quantity: str) -> list[dict[str, Any]]:
    """`ours` are scored rows of `forecast` or `kp_forecast`; `theirs` are in order of target."""
    horizon, observed_name = _OURS[quantity]
    step_s = KP_INTERVAL_S if quantity == "kp" else HOUR_S
    chosen = (ours["model"] == MODEL) & (ours[horizon] == 1) & ~np.isnan(ours[observed_name])
    chosen &= ~ours["preliminary"].astype(bool)
    # Extrapolation is the one to read, where there is one.
    rows = sorted(np.flatnonzero(chosen), key=lambda row: ours["mode"][row], reverse=True)
    pairs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in _READINGS}
    for issued_s, row in {int(ours["issued_at"][row]): row for row in rows}.items():
        start_s = ours["valid_at"][row]
        path = slice(*theirs["valid_at"].searchsorted([start_s, start_s + step_s]))
        minute_s, seen_s, values = (theirs[n][path] for n in ("valid_at", "issued_at", "value"))
        is_our_last = issued_s >= start_s + step_s - HOUR_S
        for name, known, fewest in (
            ("at_our_issue", seen_s <= issued_s, _FEWEST_MINUTES),
            ("whole", (seen_s <= minute_s) & is_our_last, _WHOLE_SHARE * step_s / MINUTE_S),
        ):
            newest = list(dict(zip(minute_s[known], values[known], strict=True)).values())
            if len(newest) >= fewest:
                value = max(newest) if quantity == "kp" else np.mean(newest)
                pairs[name].append((ours[quantity][row], value, ours[observed_name][row]))
    return [
        {"quantity": quantity, "reading": name, "n": len(found), **_errors(*np.transpose(found))}
        for name, found in pairs.items()
        if found
    ]


def _errors(ours: Floats, theirs: Floats, observed: Floats) -> dict[str, Any]:
    return {
        name: {
            "rmse": plain(scores.rmse(forecast=forecast, observed=observed)),
            "bias": plain(scores.bias(forecast=forecast, observed=observed)),
        }
        for name, forecast in ((MODEL, ours), (Product.GEOSPACE.value, theirs))
    }


def geospace_tables(entries: list[dict[str, Any]]) -> Iterator[Table]:
    rows = [
        [
            *(entry["quantity"], _READINGS[entry["reading"]], f"{entry['n']:,}", name),
            *(cell(entry[name]["rmse"], ".2f"), cell(entry[name]["bias"], "+.2f")),
        ]
        for entry in entries
        for name in (MODEL, Product.GEOSPACE.value)
    ]
    if rows:
        header = ["quantity", "Geospace's path", "issues", "forecast", "RMSE", "bias"]
        yield Table("Beside NOAA SWPC's Geospace model, on the same hours", header, rows)
