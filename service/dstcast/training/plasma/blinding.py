"""Synthetic faults of a plasma instrument, to train on and to score under."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.solarwind.trailing import trailing_means
from dstcast.times import HOUR_S, MINUTE_S

_EARLIER_S = 30 * HOUR_S


class Way(StrEnum):
    SLOW = "stuck near 290 km/s"
    """As ACE's instrument was in January and March 2012, and in September 2017."""
    ANY_SPEED = "stuck at 300 to 900 km/s"
    LAST_VALUE = "stuck at its last value"
    SCALED = "a third to two thirds of the truth"
    EARLIER_WIND = "the wind of 30 hours earlier"
    SILENT = "no plasma"


@dataclass(frozen=True)
class Fault:
    start_s: int
    end_s: int
    way: Way


def blind(archive: Archive, faults: Iterable[Fault], rng: np.random.Generator) -> Archive:
    """The archive with every spacecraft's plasma falsified during the faults."""
    faults = list(faults)

    def falsified(series: Series) -> Series:
        if series.kind is not Kind.PLASMA:
            return series
        values = series.values.copy()
        for fault in faults:
            rows = slice(*series.time_s.searchsorted([fault.start_s, fault.end_s]))
            if rows.stop > rows.start:
                values[rows, :3] = _readings(series, rows, fault.way, rng)
        return Series(series.kind, series.time_s, values)

    pairs = ((name, falsified(series)) for name, series in archive.observations)
    return replace(archive, observations=Observations.of(pairs))


def _readings(series: Series, rows: slice, way: Way, rng: np.random.Generator) -> Floats:
    """Density, speed and temperature. The speed is always wrong, and the others often are."""
    true, time_s = series.values[rows, :3], series.time_s[rows]
    last = series.values[max(rows.start - 1, 0), :3]
    if way is Way.SILENT:
        return np.full_like(true, np.nan)
    if way is Way.EARLIER_WIND:
        wrong = series.values[series.time_s.searchsorted(time_s - _EARLIER_S), :3]
    elif way is Way.SCALED:
        ramp = np.minimum((time_s - time_s[0] + 1) / _log_uniform(rng, 1, HOUR_S), 1.0)
        wrong = true * rng.uniform([0.1, 1 / 3, 0.2], [1.5, 2 / 3, 1.5]) ** ramp[:, None]
    else:
        slowest, fastest = (270, 310) if way is Way.SLOW else (300, 900)
        level = _log_uniform(rng, [0.3, slowest, 2e4], [15, fastest, 3e5])
        level = last if way is Way.LAST_VALUE else level
        wrong = level * np.exp(_noise(time_s, rng))
    wrong[:, 1] = np.maximum(wrong[:, 1], 200)
    spared = rng.random(3) < [0.4, 0, 0.4]
    return np.where(spared | np.isnan(true), true, wrong)


def _noise(time_s: Ints, rng: np.random.Generator) -> Floats:
    """Of the logarithms: anything from none to a healthy instrument's, and a slow wander."""
    jitter = _log_uniform(rng, [0.01, 0.0005, 0.01], [0.6, 0.06, 0.6]) * (rng.random() < 0.9)
    period_s, phase = rng.uniform(1, 12, 3) * HOUR_S, rng.uniform(0, 2 * np.pi, 3)
    wander = np.sin(2 * np.pi * (time_s - time_s[0])[:, None] / period_s + phase)
    return np.asarray(jitter * (rng.normal(size=wander.shape) + rng.uniform(0, 2, 3) * wander))


def _log_uniform(
    rng: np.random.Generator, low: list[float] | float, high: list[float] | float
) -> Floats:
    return np.asarray(np.exp(rng.uniform(np.log(low), np.log(high))))


def shock_times_s(archive: Archive, least_nt: float, least_km_s: float) -> Ints:
    """When the field leapt to over `least_nt` in a wind of over `least_km_s`; 18 hours apart."""
    field, plasma = (archive.observations.only(kind) for kind in (Kind.FIELD, Kind.PLASMA))
    if field.oldest_s is None or field.newest_s is None or not len(plasma):
        return np.zeros(0, dtype=np.int64)
    minutes = (field.newest_s - field.oldest_s) // MINUTE_S + 1
    bt_nt, speed_km_s = (
        next(iter(found))[1].on_grid(field.oldest_s, minutes)[:, column]
        for found, column in ((field, 3), (plasma, 1))
    )
    hour_nt, now_nt = trailing_means(bt_nt, (60, 10))
    fast = trailing_means(speed_km_s, (10,))[0] > least_km_s
    kept_s: list[int] = []
    for minute in np.flatnonzero(fast & (now_nt > np.maximum(least_nt, 1.4 * hour_nt))).tolist():
        time_s = field.oldest_s + (minute - 10) * MINUTE_S
        if not kept_s or time_s - kept_s[-1] > 18 * HOUR_S:
            kept_s.append(time_s)
    return np.array(kept_s, dtype=np.int64)


def faults_around(times_s: Iterable[int], rng: np.random.Generator) -> list[Fault]:
    """One for each time, beginning with it or up to ten hours before, and lasting up to a day."""
    chances = np.array([3, 2, 2, 2, 1, 1])
    return [
        Fault(
            time_s - int(rng.uniform(0, 10 * HOUR_S) * (rng.random() < 0.8)),
            time_s + int(_log_uniform(rng, 2 * HOUR_S, 24 * HOUR_S)),
            list(Way)[rng.choice(len(Way), p=chances / chances.sum())],
        )
        for time_s in map(int, times_s)
    ]
