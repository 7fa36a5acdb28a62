"""Rows of `kp_forecast`. The cycle and the hindcast both make them here."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Columns, Floats, Ints
from dstcast.kp import distribution
from dstcast.kp.columns import (
    HORIZONS,
    MODEL,
    QUANTILES,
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
from dstcast.times import HOUR_S

_UPPER_EDGE_IN_STORMS = np.array([0.98, 0.985])
"""For each horizon."""
_STORM_IS_POSSIBLE = 0.03
"""Storms are the surprises, so a plain 90% band holds only three quarters of them. The upper edge
therefore rises to a higher quantile as the chance of G1 rises to this."""
_SOURCES = np.array(
    [(MODEL, Mode.EXTRAPOLATION), (MODEL, Mode.SIMULATION), (REFERENCE, Mode.EXTRAPOLATION)]
)
"""The model and mode of each kind of row."""
_VALUE_COLUMNS = ("kp", *SPREAD)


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


def forecast_kp(model: KpModel, drivers: Drivers, known: Known, *, preliminary: bool) -> Columns:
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

    # Both modes go through in one batch: the extrapolations first, and then the simulations.
    n, hour_s = len(issued_s), issued_s - issued_s % HOUR_S
    both_kp, both_nt = (np.concatenate([past, past * np.nan]) for past in (past_kp, past_dst_nt))
    ground = ground_features(both_kp, both_nt, np.concatenate([hour_s, hour_s]))
    chances = model.chances(np.concatenate([wind.rows, wind.rows]), ground)
    chances[:n] = _above_the_observed(chances[:n], known.running_kp, model.carry_over)

    values = np.full((len(_VALUE_COLUMNS), len(_SOURCES), n, HORIZONS), np.nan)
    ours, persistence = values[:, :2], values[:, 2]
    ours[:] = _summarise(chances).reshape(ours.shape)
    newest_kp = past_kp[np.arange(n), np.isnan(past_kp).argmin(axis=1)]
    # Persistence has a value of Kp and no spread.
    persistence[0] = np.fmax(newest_kp, known.running_kp)[:, None]
    has_kp |= ~np.isnan(known.running_kp)
    kept = np.array([wind.usable & has_kp, wind.usable, has_kp])
    flags = np.array([wind_flags | kp_flags, wind_flags, kp_flags])

    source, row, ahead = kept[..., None].repeat(HORIZONS, axis=2).nonzero()
    names, modes = _SOURCES[source].T
    return {
        "issued_at": issued_s[row],
        "valid_at": (issued_s[row] // KP_INTERVAL_S + ahead) * KP_INTERVAL_S,
        "horizon": ahead + 1,
        "preliminary": np.full(len(row), preliminary),
        "model": names,
        "mode": modes,
        **dict(zip(_VALUE_COLUMNS, values[:, source, row, ahead], strict=True)),
        "l1_lead_time_min": np.where(names == MODEL, known.lead_time_min[row], np.nan),
        "quality": np.array(list(map(describe, flags[source, row].tolist())), dtype=str),
        "model_version": np.where(names == MODEL, model.version, "1"),
    }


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


def _summarise(chances: Floats) -> Floats:
    """(_VALUE_COLUMNS, issues, HORIZONS)."""
    levels = distribution.level_chances(chances).transpose(2, 0, 1)
    running, following, either = levels.transpose(2, 0, 1)
    reach = levels[..., :HORIZONS].copy()
    reach[..., 1] = either.clip(np.maximum(running, following), running + following)
    intervals = chances[:, :HORIZONS]
    stormy = np.minimum(levels[0, :, :HORIZONS] / _STORM_IS_POSSIBLE, 1)
    wanted = np.array([*QUANTILES.values()])[:, None, None] + np.zeros_like(stormy)
    wanted[-1] += stormy * (_UPPER_EDGE_IN_STORMS - QUANTILES["q95"])
    kp = np.concatenate([[intervals @ VALUES], distribution.quantile(intervals, wanted)])
    return np.concatenate([kp.round(2), np.concatenate([levels[..., :HORIZONS], reach]).round(4)])
