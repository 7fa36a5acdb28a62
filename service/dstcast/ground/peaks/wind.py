"""What the peak networks are told of the wind: means over spans of its arrival at Earth.

The spans run from half a day ago to the newest minute measured at L1, so a shock is in the
features as soon as it is measured, in the span in which it will arrive.
"""

import math
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import (
    Bools,
    Floats,
    Ints,
    fill_gaps,
    hold,
    last_true_index,
    mean_of,
    zero_gaps,
)
from dstcast.incremental import Incremental
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.quality import Quality
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.screen import BZ
from dstcast.times import HOUR_S, MINUTE_S

CONTEXT_S = 22 * HOUR_S
"""How much earlier wind a forecast can depend on."""
_OLDEST_FIELD_S = HOUR_S
_FIELD_HOLD_MIN = 60
_PLASMA_HOLD_MIN = 360
_ARRIVAL_EDGES_MIN = np.array([-35, -15, 0, 15, 35])
"""From the issue to the arrival at the bow shock. The ground answers some ten minutes later."""
_EARLIER_EDGES_MIN = np.array([690, 210, 90, 30])
"""Before the first of those, counted in minutes at L1."""
_LONGEST_TRANSIT_MIN = 140
_NEWEST_MIN = 4
_LONGEST_STEP_MIN = 4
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


def new_signaller() -> Incremental:
    """Given to each call of `wind_features`, it saves working on the same minutes again."""
    return Incremental(_signals, _PLASMA_HOLD_MIN + _LONGEST_STEP_MIN)


def wind_features(
    minutes: L1Minutes, issued_s: Ints, latency_s: int = 0, signaller: Incremental | None = None
) -> WindFeatures:
    """Each row uses the minutes stamped at least `latency_s` before its issue."""
    time_s, wind, suspect = minutes.time_s, minutes.wind, minutes.suspect
    has_plasma = ~np.isnan(wind.density_cm3 + wind.speed_km_s) & ~suspect
    known = np.minimum((issued_s - latency_s - minutes.start_s) // MINUTE_S, len(time_s) - 1)
    newest = minutes.newest_field[np.maximum(known, 0)]
    age_s = issued_s - (minutes.start_s + MINUTE_S * newest)
    usable = (known >= 0) & (age_s <= _OLDEST_FIELD_S)
    newest = np.maximum(newest, 0)

    travel_s = minutes.arrivals.field_travel_s
    edges = _span_edges(time_s + travel_s, newest, issued_s)
    signals = (signaller or new_signaller())(_record(minutes, has_plasma))
    # Running totals make each span's sum one subtraction.
    totals = np.zeros((len(signals), len(time_s) + 1))
    signals.cumsum(axis=1, out=totals[:, 1:])
    counts = totals[-1]

    # Newest first: the last few minutes, and then each span between two edges.
    first = np.column_stack([np.maximum(newest + 1 - _NEWEST_MIN, 0), edges[:, -2::-1]])
    last = np.column_stack([newest + 1, edges[:, :0:-1]])
    sums = totals[:, last] - totals[:, first]
    means = mean_of(sums[:-1], sums[-1])
    # A span with no minutes, because of a gap or because fast wind has left L1 too lately to
    # fill it, takes the values of the span after it.
    spans = np.log(np.maximum(zero_gaps(hold(means)), 0).transpose(1, 2, 0) + _SOFTENING)
    quick, slow = spans[:, :-_SLOW_SPANS], spans[:, -_SLOW_SPANS:, :2]
    by_span = [part.reshape(len(part), math.prod(part.shape[1:])) for part in (quick, slow)]

    plasma_age_min = newest - last_true_index(has_plasma)[newest]
    lead_time_min = travel_s[newest] / MINUTE_S
    ahead_min = (lead_time_min - age_s / MINUTE_S).clip(0, 70)
    plasma_doubt = ((plasma_age_min - 10) / 50).clip(0, 1)
    values = np.column_stack([*by_span, ahead_min / 30, plasma_doubt])

    stale_min = STALE_AFTER_S[Kind.PLASMA] // MINUTE_S
    newest_plasma = np.maximum(minutes.newest_speed[newest], 0)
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
    staleness = ((age_s - 10 * MINUTE_S) / _OLDEST_FIELD_S).clip(0, 1)
    doubt_log10 = np.hypot(0.3 * staleness, 0.15 * suspect[newest_plasma])
    return WindFeatures(issued_s, values, usable, quality, lead_time_min, doubt_log10)


def _span_edges(arrival_s: Floats, newest: Ints, issued_s: Ints) -> Ints:
    """(issues, edges): how many minutes have arrived by each edge. The last edge is all known."""
    back = np.maximum(newest[:, None] - np.arange(_LONGEST_TRANSIT_MIN), 0)
    # Fast wind sweeps up the slow wind ahead of it, so no minute arrives after a later one.
    arrives_min = (np.minimum.accumulate(arrival_s[back], axis=1) - issued_s[:, None]) / MINUTE_S
    after = newest[:, None] + 1
    near = after - (arrives_min[:, None] > _ARRIVAL_EDGES_MIN[:, None]).sum(axis=2)
    edges: Ints = np.concatenate([near[:, :1] - _EARLIER_EDGES_MIN, near, after], axis=1)
    return np.maximum(edges, 0)


def _record(minutes: L1Minutes, has_plasma: Bools) -> Floats:
    """All that `_signals` reads."""
    wind, inferred = minutes.wind, minutes.inferred
    # Without plasma, a strong field is the only sign of fast wind. What the screen infers from it
    # goes before a reading that was held from before the shock.
    return np.array(
        [
            *(wind.bx_nt, wind.by_nt, wind.bz_nt, wind.bt_nt),
            fill_gaps(wind.speed_km_s, inferred.speed_km_s),
            fill_gaps(wind.density_cm3, inferred.density_cm3),
            *(has_plasma, minutes.field_source, minutes.plasma_source),
        ]
    )


def _signals(record: Floats, first: int) -> Floats:
    """(signals, minutes), and zero where there is no field. A last row counts the field."""
    kept = slice(max(first - _LONGEST_STEP_MIN, 0), None)
    measured_field, plasma, origins = record[:4], record[4:6], record[6:]
    field = hold(measured_field, _FIELD_HOLD_MIN)[:, kept]
    known_km_s, density = hold(plasma, _PLASMA_HOLD_MIN)[:, kept]
    has_plasma, field_source, plasma_source = origins[:, kept]
    has_field = ~np.isnan(measured_field[BZ, kept])

    _, by, bz = components = zero_gaps(field[:3])
    bt = fill_gaps(field[3], np.sqrt((components**2).sum(axis=0)))
    speed = fill_gaps(known_km_s, (350 + 12 * bt).clip(400, 1200)) / 500
    density = np.maximum(fill_gaps(density, (0.6 * bt).clip(3, 20)), 0.3)
    root_pressure = np.sqrt(density) * speed

    def step(values: Floats, source: Floats, lag: int) -> Floats:
        steps = np.zeros(values.shape)
        same_craft = source[lag:] == source[:-lag]
        steps[..., lag:] = same_craft * (values[..., lag:] - values[..., :-lag])
        return steps

    half_clock_angle = np.abs(np.arctan2(by, bz)) / 2
    coupling = speed ** (4 / 3) * np.hypot(by, bz) ** (2 / 3) * np.sin(half_clock_angle) ** (8 / 3)
    signals = [
        coupling,  # Newell et al. (2007)
        speed * np.maximum(-bz, 0) / 3,
        speed * bt / 3,
        speed**2,
        root_pressure,
        (step(components, field_source, 1) ** 2).sum(axis=0) * speed**2,
        has_plasma * step(root_pressure, plasma_source, 2) ** 2,
        # A shock is a rise of the field's strength together with one of speed.
        np.maximum(step(bt, field_source, _LONGEST_STEP_MIN), 0) ** 2 * speed**2,
        np.maximum(20 * step(speed, plasma_source, _LONGEST_STEP_MIN), 0) ** 2,
        has_field,
    ]
    return np.asarray(np.array(signals) * has_field)[:, first - kept.start :]
