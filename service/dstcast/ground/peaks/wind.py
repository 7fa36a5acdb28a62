"""What the peak networks are told of the wind: means over spans of its arrival at Earth.

The spans run from half a day ago to the newest minute measured at L1, so a shock is in the
features as soon as it is measured, in the span in which it will arrive.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, fill_gaps, hold, lagged, last_true_index
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.quality import Quality
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.propagate import propagate
from dstcast.times import HOUR_S, MINUTE_S

CONTEXT_S = 22 * HOUR_S
"""How much earlier wind a forecast can depend on."""
_OLDEST_FIELD_S = HOUR_S
_PLASMA_HOLD_MIN = 360
_ARRIVAL_EDGES_MIN = (-35, -15, 0, 15, 35)
"""From the issue to the arrival at the bow shock. The ground answers some ten minutes later."""
_EARLIER_EDGES_MIN = (690, 210, 90, 30)
"""Before the first of those, counted in minutes at L1."""
_LONGEST_TRANSIT_MIN = 140
_NEWEST_MIN = 4
_SOFTENING = np.array([1.0, 1.0, 0.5, 0.1, 0.5, 0.3, 0.05, 0.3, 0.5])
"""Added to each signal before its logarithm, so that differences among small values fade."""
RECENT_COUPLING = len(_SOFTENING) * np.arange(1, 6)
"""The features that hold the logarithm of the coupling, in the spans from 35 minutes ago."""
COMING_RISES = (len(_SOFTENING) * np.arange(1, 5)[:, None] + np.array([7, 8])).ravel()
"""Those that hold the squared rises of field and speed, in the spans from 15 minutes ago."""
_SLOW_SPANS = 2
"""Of the oldest spans, only the driving counts."""


@dataclass(frozen=True)
class WindFeatures:
    """One row for each issue."""

    issued_s: Ints
    values: Floats
    usable: Bools
    quality: Ints
    lead_time_min: Floats
    doubt_log10: Floats
    """What old or inferred wind adds to the forecast's standard deviation."""

    def __len__(self) -> int:
        return len(self.issued_s)

    def __getitem__(self, rows: Ints | Bools | slice) -> "WindFeatures":
        return WindFeatures(*(column[rows] for column in vars(self).values()))


def wind_features(minutes: L1Minutes, issued_s: Ints, latency_s: int = 0) -> WindFeatures:
    """Each row uses the minutes stamped at least `latency_s` before its issue."""
    time_s, wind = minutes.time_s, minutes.wind
    has_field = ~np.isnan(wind.bz_nt)
    suspect = minutes.quality & Quality.PLASMA_SUSPECT > 0
    has_plasma = ~np.isnan(wind.pressure_npa) & ~suspect
    known = np.minimum((issued_s - latency_s - minutes.start_s) // MINUTE_S, len(time_s) - 1)
    newest = last_true_index(has_field)[np.maximum(known, 0)]
    age_s = issued_s - (minutes.start_s + MINUTE_S * newest)
    usable = (known >= 0) & (age_s <= _OLDEST_FIELD_S)
    newest = np.maximum(newest, 0)

    travel_s = propagate(minutes).field_travel_s
    edges = _span_edges(time_s + travel_s, newest, issued_s)
    signals = _signals(minutes, has_field, has_plasma)
    totals = np.cumsum(np.vstack([np.zeros(signals.shape[1]), signals]), axis=0)
    counts = np.append(0, np.cumsum(has_field))

    def mean(first: Ints, last: Ints) -> Floats:
        count = counts[last] - counts[first]
        sums = totals[last] - totals[first]
        return np.where(count[:, None] > 0, sums / np.maximum(count, 1)[:, None], np.nan)

    newest_mean = np.nan_to_num(mean(np.maximum(newest + 1 - _NEWEST_MIN, 0), newest + 1))
    spans = [_compressed(newest_mean)]
    # A span with no minutes, because of a gap or because fast wind has left L1 too lately to
    # fill it, takes the values of the span after it.
    for index in reversed(range(edges.shape[1] - 1)):
        spans.append(fill_gaps(_compressed(mean(edges[:, index], edges[:, index + 1])), spans[-1]))
    spans[-_SLOW_SPANS:] = [span[:, :2] for span in spans[-_SLOW_SPANS:]]

    plasma_age_min = newest - last_true_index(has_plasma)[newest]
    lead_time_min = travel_s[newest] / MINUTE_S
    ahead_min = np.clip(lead_time_min - age_s / MINUTE_S, 0, 70)
    plasma_doubt = np.clip((plasma_age_min - 10) / 50, 0, 1)
    values = np.column_stack([*spans, ahead_min / 30, plasma_doubt])

    stale_min = STALE_AFTER_S[Kind.PLASMA] // MINUTE_S
    newest_plasma = np.maximum(last_true_index(~np.isnan(wind.speed_km_s))[newest], 0)
    no_plasma = (plasma_age_min > _PLASMA_HOLD_MIN) & ~suspect[newest_plasma]
    quality = (
        minutes.quality[newest]
        | minutes.quality[np.maximum(known, 0)]
        | minutes.quality[newest_plasma] * (newest - newest_plasma <= stale_min)
        | (age_s > STALE_AFTER_S[Kind.FIELD]) * int(Quality.WIND_STALE)
        | ((plasma_age_min > stale_min) & ~no_plasma) * int(Quality.PLASMA_FILLED)
        | no_plasma * int(Quality.NO_PLASMA)
        | (counts[newest] - counts[edges[:, 1]] < 90) * int(Quality.SPINNING_UP)
    )
    staleness = np.clip((age_s - 10 * MINUTE_S) / _OLDEST_FIELD_S, 0, 1)
    doubt_log10 = np.hypot(0.3 * staleness, 0.15 * suspect[newest_plasma])
    return WindFeatures(issued_s, values, usable, quality, lead_time_min, doubt_log10)


def _span_edges(arrival_s: Floats, newest: Ints, issued_s: Ints) -> Ints:
    """(issues, edges): how many minutes have arrived by each edge. The last edge is all known."""
    back = np.maximum(newest[:, None] - np.arange(_LONGEST_TRANSIT_MIN), 0)
    # Fast wind sweeps up the slow wind ahead of it, so no minute arrives after a later one.
    arrives_min = (np.minimum.accumulate(arrival_s[back], axis=1) - issued_s[:, None]) / MINUTE_S
    near = [newest + 1 - (arrives_min > edge).sum(axis=1) for edge in _ARRIVAL_EDGES_MIN]
    earlier = [near[0] - minutes for minutes in _EARLIER_EDGES_MIN]
    return np.maximum(np.column_stack([*earlier, *near, newest + 1]), 0)


def _signals(minutes: L1Minutes, has_field: Bools, has_plasma: Bools) -> Floats:
    """(minutes, signals), and zero where there is no field."""
    wind = minutes.wind
    bx, by, bz = (np.nan_to_num(hold(part, 60)) for part in (wind.bx_nt, wind.by_nt, wind.bz_nt))
    bt = fill_gaps(hold(wind.bt_nt, 60), np.sqrt(bx**2 + by**2 + bz**2))
    # Without plasma, a strong field is the only sign of fast wind. What the screen infers from it
    # goes before a reading that was held from before the shock.
    inferred = minutes.inferred
    known_km_s = fill_gaps(wind.speed_km_s, inferred.speed_km_s)
    guessed_km_s = np.clip(350 + 12 * bt, 400, 1200)
    speed = fill_gaps(hold(known_km_s, _PLASMA_HOLD_MIN), guessed_km_s) / 500
    density = hold(fill_gaps(wind.density_cm3, inferred.density_cm3), _PLASMA_HOLD_MIN)
    density = np.maximum(fill_gaps(density, np.clip(0.6 * bt, 3, 20)), 0.3)
    root_pressure = np.sqrt(density) * speed

    def step(values: Floats, source: Ints, lag: int = 1) -> Floats:
        same_craft = lagged(source.astype(float), lag) == source
        return np.where(same_craft, np.nan_to_num(values - lagged(values, lag)), 0.0)

    field_steps = sum(step(part, minutes.field_source) ** 2 for part in (bx, by, bz))
    half_clock_angle = np.abs(np.arctan2(by, bz)) / 2
    coupling = speed ** (4 / 3) * np.hypot(by, bz) ** (2 / 3) * np.sin(half_clock_angle) ** (8 / 3)
    signals = np.column_stack(
        [
            coupling,  # Newell et al. (2007)
            speed * np.maximum(-bz, 0) / 3,
            speed * bt / 3,
            speed**2,
            root_pressure,
            field_steps * speed**2,
            np.where(has_plasma, step(root_pressure, minutes.plasma_source, 2), 0) ** 2,
            # A shock is a rise of the field's strength together with one of speed.
            np.maximum(step(bt, minutes.field_source, 4), 0) ** 2 * speed**2,
            np.maximum(20 * step(speed, minutes.plasma_source, 4), 0) ** 2,
        ]
    )
    return np.where(has_field[:, None], signals, 0.0)


def _compressed(means: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(means, 0) + _SOFTENING))
