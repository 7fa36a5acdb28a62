"""Ten-minute intervals of the wind at L1 (Wintoft §4.1)."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import (
    Bools,
    Floats,
    Ints,
    Scalar,
    fill_gaps,
    hold,
    last_true_index,
    mean_of,
    trailing_count,
    zero_gaps,
)
from dstcast.observations import Observations
from dstcast.quality import Quality
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.solarwind.merge import L1Minutes, merge_spacecraft
from dstcast.solarwind.propagate import PLASMA_HOLD_H
from dstcast.solarwind.wind import QUIET, Wind
from dstcast.times import HOUR_S, MINUTE_S

MINUTES = 10
INTERVAL_S = MINUTES * MINUTE_S
LEAD_S = 30 * MINUTE_S
"""From the start of the newest interval at L1 to the start of the interval that is forecast."""
ISSUE_DELAY_S = ARCHIVE_LATENCY_S - MINUTE_S
"""How long after an interval's end its last minute, stamped a minute earlier, is waited for."""

_FEWEST_MINUTES = 5
_FIELD_HOLD = 2
_PLASMA_HOLD = PLASMA_HOLD_H * HOUR_S // INTERVAL_S
_SPIN_UP = 6 * HOUR_S // INTERVAL_S
_CONTEXT = _PLASMA_HOLD + _SPIN_UP
CONTEXT_S = _CONTEXT * INTERVAL_S

_FIELD_SIGNALS = {
    "bz_nt": 0.0,
    "bz_sd_nt": 0.9,
    "bt_nt": 5.0,
    "radial_share": 0.5,
    "field_step_nt": 1.0,
    "merging": 1.0,
}
_PLASMA_SIGNALS = {
    "density_cm3": float(QUIET.density_cm3),
    "density_sd_cm3": 0.5,
    "speed_km_s": float(QUIET.speed_km_s),
    "speed_sd_km_s": 4.0,
}


@dataclass(frozen=True)
class WindIntervals:
    """Consecutive intervals, timed at L1, with no NaN: short gaps are held, long ones quiet."""

    start_s: Ints
    bz_nt: Floats
    bz_sd_nt: Floats
    bt_nt: Floats
    radial_share: Floats
    """|Bx| / B. A radial field lets the foreshock's waves through to the ground."""
    field_step_nt: Floats
    """The RMS change of the field vector from one minute to the next."""
    merging: Floats
    """B⊥^⅔ sin^(8/3)(θ/2): the field's part of the coupling of Newell et al. (2007)."""
    density_cm3: Floats
    density_sd_cm3: Floats
    speed_km_s: Floats
    speed_sd_km_s: Floats
    travel_s: Floats
    measured: Bools
    """Field and plasma both have at least five minutes of their own."""
    usable: Bools
    quality: Ints
    spacecraft: NDArray[np.str_]

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: slice) -> "WindIntervals":
        return WindIntervals(**{item.name: getattr(self, item.name)[rows] for item in fields(self)})


def archive_intervals(observations: Observations, first_s: int, count: int) -> WindIntervals:
    """For hindcast and training. A cycle has its minutes screened already."""
    minutes = merge_spacecraft(observations, first_s - CONTEXT_S, first_s + count * INTERVAL_S)
    return wind_intervals(minutes, first_s, count)


def wind_intervals(minutes: L1Minutes, first_s: int, count: int) -> WindIntervals:
    """An interval depends on no minute after its own end, and not on `first_s`.

    Times that `minutes` does not cover count as a gap.
    """
    start_s, n = first_s - CONTEXT_S, _CONTEXT + count
    wanted = (start_s - minutes.start_s) // MINUTE_S + np.arange(n * MINUTES)
    nearest = np.clip(wanted, 0, len(minutes.quality) - 1)
    wind = minutes.wind.map(lambda values: np.where(wanted == nearest, values[nearest], np.nan))
    signals = _signals(wind)
    held = {
        name: hold(values, _FIELD_HOLD if name in _FIELD_SIGNALS else _PLASMA_HOLD)
        for name, values in signals.items()
    }
    has_field = ~np.isnan(wind.bz_nt)
    has_plasma = ~np.isnan(wind.pressure_npa)
    whole_field = _rows(has_field).sum(axis=1) >= _FEWEST_MINUTES
    whole_plasma = _rows(has_plasma).sum(axis=1) >= _FEWEST_MINUTES
    usable = ~np.isnan(held["bz_nt"] + held["density_cm3"] + held["speed_km_s"])
    stale = np.isnan(signals["bz_nt"])
    quality = (
        np.bitwise_or.reduce(_rows(minutes.quality[nearest] * (wanted == nearest)), axis=1)
        | ~whole_field * int(Quality.FIELD_FILLED)
        | ~whole_plasma * int(Quality.PLASMA_FILLED)
        | stale * int(Quality.WIND_STALE)
        | (trailing_count(usable, _SPIN_UP) < _SPIN_UP // 2) * int(Quality.SPINNING_UP)
    )
    newest_field, newest_plasma = (
        np.maximum(_rows(last_true_index(has))[:, -1], 0) for has in (has_field, has_plasma)
    )
    names = np.array(minutes.spacecraft)
    field_craft = names[minutes.field_source[nearest[newest_field]]]
    plasma_craft = names[minutes.plasma_source[nearest[newest_plasma]]]
    quiet = _FIELD_SIGNALS | _PLASMA_SIGNALS
    return WindIntervals(
        start_s=start_s + INTERVAL_S * np.arange(n),
        **{name: fill_gaps(values, quiet[name]) for name, values in held.items()},
        travel_s=_rows(minutes.arrivals.field_travel_s[nearest]).min(axis=1),
        measured=whole_field & whole_plasma,
        usable=usable,
        quality=quality,
        spacecraft=np.where(
            field_craft == plasma_craft, field_craft, field_craft + "+" + plasma_craft
        ),
    )[_CONTEXT:]


def _signals(minutes: Wind) -> dict[str, Floats]:
    wind = minutes.map(_rows)
    bx_nt, by_nt = (fill_gaps(part, 0 * wind.bz_nt) for part in (wind.bx_nt, wind.by_nt))
    steps_nt2 = sum(np.diff(part, axis=1) ** 2 for part in (bx_nt, by_nt, wind.bz_nt))
    half_clock_angle = np.abs(np.arctan2(by_nt, wind.bz_nt)) / 2
    merging = np.hypot(by_nt, wind.bz_nt) ** (2 / 3) * np.sin(half_clock_angle) ** (8 / 3)
    radial_share = np.minimum(np.abs(bx_nt) / np.maximum(wind.bt_nt, 0.1), 1)
    varying = np.array([wind.bz_nt, wind.density_cm3, wind.speed_km_s])
    means, count = _means(varying)
    mean_squares, _ = _means((varying - means[..., None]) ** 2)
    sds = np.where(count > 2, np.sqrt(mean_squares * count / np.maximum(count - 1, 1)), np.nan)
    others, _ = _means(np.array([wind.bt_nt, radial_share, merging]))
    return {
        **dict(zip(("bz_nt", "density_cm3", "speed_km_s"), means, strict=True)),
        **dict(zip(("bz_sd_nt", "density_sd_cm3", "speed_sd_km_s"), sds, strict=True)),
        **dict(zip(("bt_nt", "radial_share", "merging"), others, strict=True)),
        "field_step_nt": np.sqrt(_means(np.asarray(steps_nt2))[0]),
    }


def _rows(values: NDArray[Scalar]) -> NDArray[Scalar]:
    return values.reshape(-1, MINUTES, *values.shape[1:])


def _means(minutes: Floats) -> tuple[Floats, Floats]:
    """The mean and the count of the numbers along the last axis."""
    ones = np.ones(minutes.shape[-1])
    count = ~np.isnan(minutes) @ ones
    return mean_of(zero_gaps(minutes) @ ones, count), count
