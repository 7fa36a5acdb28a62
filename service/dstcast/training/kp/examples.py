"""Training examples for Kp, with the faults of real feeds done to some of them on purpose."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints
from dstcast.kp.drivers import Minutes, derive_drivers
from dstcast.kp.features import (
    OLDEST_WIND_S,
    PAST_DST_H,
    PAST_INTERVALS,
    ground_features,
    past_values,
    values_at,
    wind_features,
)
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import Archive, Kind, Series
from dstcast.solarwind.wind import NAMES, PLASMA_NAMES
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to

_LONGEST_STRETCH_S = 400 * DAY_S
_ROWS_AT_ONCE = 1000
_FAULTY_WEIGHT = 0.35
_HOURLY_WEIGHT = 0.25
_SPELL_MIN = (30, 4000)
_BLIND_SPEED_KM_S = (250, 340)


@dataclass(frozen=True)
class Examples:
    issued_s: Ints
    wind: NDArray[Any]
    thirds: NDArray[np.int8]
    """(rows, TARGETS)."""
    weight: Floats

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def make_examples(
    archives: Iterable[Archive], kp: Series, rng: np.random.Generator
) -> Iterator[Examples]:
    """An hour that several files of one cadence hold is taken from the first of them."""
    taken_s: dict[int, Ints] = {}
    for archive in archives:
        step_s = archive.wind_step_s
        field_s = [s.time_s for s in archive.observations.sources(Kind.FIELD).values()]
        hours_s = np.unique(np.concatenate([kp.time_s[:0], *field_s]) // HOUR_S + 1) * HOUR_S
        before_s = taken_s.get(step_s, hours_s[:0])
        taken_s[step_s] = np.union1d(before_s, hours_s)
        for stretch_s in _stretches(np.setdiff1d(hours_s, before_s)):
            span_s = int(stretch_s[0]) - DAY_S, int(stretch_s[-1]) + HOUR_S
            minutes = Minutes.from_archive(archive, *span_s)
            if step_s == HOUR_S:
                yield from _examples(minutes, stretch_s, 1, kp, _HOURLY_WEIGHT)
                continue
            yield from _examples(minutes, *_issues(stretch_s.repeat(2), 0, rng), kp, 0.5)
            faulty = _with_faults(minutes, rng)
            yield from _examples(faulty, *_issues(stretch_s, 0.2, rng), kp, _FAULTY_WEIGHT)


def _issues(hours_s: Ints, late_share: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A time of issue in each hour, and how late the wind is then."""
    n = len(hours_s)
    # The issues on the hour are the ones that are kept, and they lie at the edge of the rest.
    minute = np.where(rng.random(n) < 0.3, 0, rng.integers(60, size=n))
    usual_s, late_s = MINUTE_S * rng.integers(2, 9, n), rng.integers(OLDEST_WIND_S, size=n)
    return hours_s + MINUTE_S * minute, np.where(rng.random(n) < late_share, late_s, usual_s)


def _stretches(hours_s: Ints) -> list[Ints]:
    """Runs of hours with no long gap, short enough to be held minute by minute."""
    if not len(hours_s):
        return []
    breaks = (np.diff(hours_s) > 3 * DAY_S) | (
        np.diff((hours_s - floor_to(int(hours_s[0]), DAY_S)) // _LONGEST_STRETCH_S) > 0
    )
    return np.split(hours_s, np.flatnonzero(breaks) + 1)


def _examples(
    minutes: Minutes, issued_s: Ints, latency_s: Ints | int, kp: Series, weight: float
) -> Iterator[Examples]:
    drivers, known_until_s = derive_drivers(minutes), issued_s - latency_s
    for first in range(0, len(issued_s), _ROWS_AT_ONCE):
        times_s = issued_s[first : first + _ROWS_AT_ONCE]
        wind = wind_features(drivers, times_s, known_until_s[first : first + _ROWS_AT_ONCE])
        answers = values_at(kp, np.add.outer(times_s // KP_INTERVAL_S, [0, 1]) * KP_INTERVAL_S)
        answers = np.column_stack([answers, answers.max(axis=1)])
        kept = wind.usable & ~np.isnan(answers[:, -1])
        yield Examples(
            times_s[kept],
            wind.rows[kept].astype(np.float32),
            np.round(3 * answers[kept]).astype(np.int8),
            # Weighting by the inputs spends the effort on storms and biases no chance.
            # Weighting by the answers would.
            weight * np.sqrt(1 + wind.activity[kept]),
        )


def _with_faults(minutes: Minutes, rng: np.random.Generator) -> Minutes:
    """Spells of half an hour to days, each with one fault."""
    wind, doubted = minutes.wind.map(np.copy), minutes.doubted.copy()
    start = 0
    while start < len(doubted):
        length = int(np.exp(rng.uniform(*np.log(_SPELL_MIN))))
        spell, chance = slice(start, start + length), rng.random()
        lost: Sequence[str] = ()
        if chance < 0.15:
            # A particle storm makes the instrument read slow and thin, and nothing flags it.
            wind.speed_km_s[spell] *= 0.02
            wind.speed_km_s[spell] += rng.uniform(*_BLIND_SPEED_KM_S)
            wind.density_cm3[spell] *= 10 ** rng.uniform(-1.3, 0)
            wind.temperature_k[spell] *= 10 ** rng.uniform(-1, 0.3)
        elif chance < 0.35:
            doubted[spell] = True
        elif chance < 0.7:
            # Real-time ACE reads about half the density that other spacecraft do.
            wind.density_cm3[spell] *= np.exp(rng.uniform(-0.4, 1.0))
        else:
            losses = (NAMES, PLASMA_NAMES, PLASMA_NAMES, ["density_cm3"], ["temperature_k"])
            lost = (*losses, ["bx_nt", "by_nt"])[rng.integers(len(losses) + 1)]
        for name in lost:
            getattr(wind, name)[spell] = np.nan
        start = spell.stop
    return replace(minutes, wind=wind, doubted=doubted)


def ground_versions(
    issued_s: Ints, kp: Series, dst: Series, rng: np.random.Generator
) -> NDArray[Any]:
    """(4, rows, inputs): unseen, as in a simulation; as archived; and twice as if live."""
    past_kp = past_values(kp, issued_s, PAST_INTERVALS)
    past_dst_nt = past_values(dst, issued_s, PAST_DST_H)

    def late(values: Floats, share: float) -> Floats:
        missing = (rng.random(len(values)) < share) * rng.geometric(0.6, len(values))
        return np.where(np.arange(values.shape[1]) < missing[:, None], np.nan, values)

    # SWPC's estimate differs from the archives' index by a third or two, and the newest quick-look
    # Dst is the mean of part of an hour.
    estimated = np.clip(past_kp + rng.normal(0, 0.3, past_kp.shape), 0, 9)
    quick_look_nt = past_dst_nt + rng.normal(0, [2.5, 1, 1, 1, 1], past_dst_nt.shape)
    versions = (
        (past_kp * np.nan, past_dst_nt * np.nan),
        (past_kp, past_dst_nt),
        (late(past_kp, 0.2), past_dst_nt * np.nan),
        (late(estimated, 0.3), late(quick_look_nt, 0.4)),
    )
    return np.stack([ground_features(*pair, issued_s).astype(np.float32) for pair in versions])
