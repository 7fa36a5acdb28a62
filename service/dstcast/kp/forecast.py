"""Rows of `kp_forecast`. The cycle and the hindcast both make them here."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Columns, Floats, Ints
from dstcast.kp import distribution
from dstcast.kp.columns import (
    HORIZONS,
    LEVEL_CHANCES,
    MODEL,
    QUANTILES,
    REACH_CHANCES,
    REFERENCE,
    SPREAD,
)
from dstcast.kp.distribution import VALUES
from dstcast.kp.drivers import Drivers
from dstcast.kp.features import (
    PAST_DST_H,
    PAST_INTERVALS,
    ground_features,
    past_values,
    wind_features,
)
from dstcast.kp.model import KpModel
from dstcast.kp.observed import DUE_AFTER_S
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.models.base import Mode
from dstcast.observations import Series
from dstcast.quality import WIND_FLAGS, Quality, describe

_UPPER_EDGE_IN_STORMS = np.array([0.98, 0.985])
"""For each horizon."""
_STORM_IS_POSSIBLE = 0.03
"""Storms are the surprises, so a plain 90% band holds only three quarters of them. The upper edge
therefore rises to a higher quantile as the chance of G1 rises to this."""


@dataclass(frozen=True)
class Known:
    """What is known at each of some times of issue, besides the wind."""

    issued_s: Ints
    latency_s: int
    quality: Ints
    lead_time_min: Floats
    kp: Series
    """Whole intervals. Only those that have ended by an issue are read for it."""
    dst: Series
    running_kp: Floats
    """What has been observed of the running interval, or NaN."""


def forecast_kp(
    model: KpModel, drivers: Drivers, known: Known, *, preliminary: bool
) -> list[Columns]:
    """Ours stops without usable wind, and an extrapolation stops without a day's observed Kp."""
    issued_s = known.issued_s
    wind = wind_features(drivers, issued_s, issued_s - known.latency_s)
    past_kp = past_values(known.kp, issued_s, PAST_INTERVALS)
    past_dst_nt = past_values(known.dst, issued_s, PAST_DST_H)
    has_kp = ~np.isnan(past_kp).all(axis=1)
    is_late = np.isnan(past_kp[:, 0]) & (
        np.isnan(past_kp[:, 1]) | (issued_s % KP_INTERVAL_S >= DUE_AFTER_S)
    )
    kp_flags, wind_flags = is_late * int(Quality.KP_STALE), known.quality & int(WIND_FLAGS)

    def rows(name: str, mode: Mode, kept: Bools, flags: Ints, values: dict[str, Floats]) -> Columns:
        row, ahead = np.nonzero(np.repeat(kept[:, None], HORIZONS, axis=1))
        count, nulls = len(row), np.full(len(row), np.nan)
        return {
            "issued_at": issued_s[row],
            "valid_at": (issued_s[row] // KP_INTERVAL_S + ahead) * KP_INTERVAL_S,
            "horizon": ahead + 1,
            "preliminary": np.full(count, preliminary),
            "model": np.full(count, name),
            "mode": np.full(count, mode.value),
            **{c: values[c][row, ahead] if c in values else nulls for c in ("kp", *SPREAD)},
            "l1_lead_time_min": known.lead_time_min[row] if name == MODEL else nulls,
            "quality": np.array([describe(int(f)) for f in flags[row]], dtype=str),
            "model_version": np.full(count, model.version if name == MODEL else "1"),
        }

    # Both modes go through in one batch: the extrapolations first, and then the simulations.
    n = len(issued_s)
    both_kp, both_nt = (np.vstack([past, past * np.nan]) for past in (past_kp, past_dst_nt))
    ground = ground_features(both_kp, both_nt, np.tile(issued_s, 2))
    chances = model.chances(np.tile(wind.rows, (2, 1)), ground)
    chances[:n] = _above_the_observed(chances[:n], known.running_kp, model.carry_over)
    both = _summarise(chances).items()
    extrapolated, simulated = ({c: v[half] for c, v in both} for half in (slice(n), slice(n, None)))
    newest_kp = past_kp[np.arange(len(past_kp)), np.isnan(past_kp).argmin(axis=1)]
    persisted = {"kp": np.fmax(newest_kp, known.running_kp)[:, None].repeat(HORIZONS, axis=1)}
    has_kp |= ~np.isnan(known.running_kp)
    return [
        rows(MODEL, Mode.EXTRAPOLATION, wind.usable & has_kp, wind_flags | kp_flags, extrapolated),
        rows(MODEL, Mode.SIMULATION, wind.usable, wind_flags, simulated),
        rows(REFERENCE, Mode.EXTRAPOLATION, has_kp, kp_flags, persisted),
    ]


def _above_the_observed(chances: Floats, running_kp: Floats, carry_over: float) -> Floats:
    """Kp is a range, so the running interval can only rise from what it has shown."""
    seen = running_kp > 0
    if not seen.any():
        return chances
    running, following, either = np.moveaxis(chances[seen], 1, 0)
    raised = distribution.given_at_least(running, running_kp[seen])
    result = chances.copy()
    result[seen, 0] = raised
    result[seen, 1] = distribution.shifted(following, carry_over * (raised - running) @ VALUES)
    result[seen, 2] = distribution.given_at_least(either, running_kp[seen])
    return result


def _summarise(chances: Floats) -> dict[str, Floats]:
    """Columns shaped (issues, HORIZONS)."""
    levels = distribution.level_chances(chances)
    running, following, either = np.moveaxis(levels, 1, 0)
    either = np.clip(either, np.maximum(running, following), running + following)
    reach = np.stack([running, either], axis=1)
    intervals = chances[:, :HORIZONS]
    columns = {name: distribution.quantile(intervals, q) for name, q in QUANTILES.items()}
    stormy = np.minimum(levels[:, :HORIZONS, 0] / _STORM_IS_POSSIBLE, 1)
    upper = QUANTILES["q95"] + stormy * (_UPPER_EDGE_IN_STORMS - QUANTILES["q95"])
    columns |= {"kp": intervals @ VALUES, "q95": distribution.quantile(intervals, upper)}
    return (
        {name: values.round(2) for name, values in columns.items()}
        | {name: levels[:, :HORIZONS, g - 1].round(4) for name, g in LEVEL_CHANCES.items()}
        | {name: reach[..., g - 1].round(4) for name, g in REACH_CHANCES.items()}
    )
