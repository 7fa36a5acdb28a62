"""Tells a spike from a real step, in the minutes of one positive quantity.

The two look alike at first. So a jump is held back for two samples and believed at the third,
and if it is over within a few minutes it was a spike after all.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dstcast.arrays import Bools, Floats, Ints

HINDSIGHT_MIN = 15
"""No minute's verdict changes later than this."""
LONGEST_SPIKE_MIN = 10

_LEVEL_WITHIN_MIN = 60
_LEVEL_SAMPLES, _LONG_LEVEL_SAMPLES = 3, 15
_RISING = 1.5
_MOST_COMPRESSION = 8.0
"""A shock compresses the field fourfold at most. This leaves room for its overshoot."""
_MOST_COMPRESSION_WITH_SPEED = 25.0
_SPEED_STEP_KM_S = 100.0
_STRONGEST_SUDDEN_FIELD_NT = 70.0
_FIELD_BEHIND_A_GAP_NT = 15.0


@dataclass(frozen=True)
class Limits:
    ratio: float
    least_change: float
    ordinary: tuple[float, float]
    """The range that stands in for the earlier level, after a long gap."""
    upward_only: bool = False
    """Dips are real, and harmless."""

    def apart(self, value: Floats, level: Floats, ratio: float | Floats) -> Bools:
        high, low = np.maximum(value, level), np.minimum(value, level)
        apart = (high > ratio * low) & (high - low > self.least_change)
        return np.asarray(apart & (value > level) if self.upward_only else apart)

    def near(self, value: Floats, level: Floats) -> Bools:
        """Within a quarter of what makes a jump."""
        return ~self._quarter.apart(value, level, self.ratio**0.25)

    @cached_property
    def _quarter(self) -> "Limits":
        return replace(self, least_change=self.least_change / 4)


FIELD = Limits(ratio=2.5, least_change=10.0, ordinary=(0.0, 8.0), upward_only=True)
SPEED = Limits(ratio=1.35, least_change=150.0, ordinary=(250.0, 700.0))
DENSITY = Limits(ratio=5.0, least_change=20.0, ordinary=(0.0, 10.0), upward_only=True)


class Jump(NamedTuple):
    row: int
    level_before: float
    after_gap: bool


class Found(NamedTuple):
    unconfirmed: Bools
    spike: Bools
    jumps: tuple[Jump, ...]


def find(values: Floats, limits: Limits, may_look_back: Callable[[int, int], bool]) -> Found:
    unconfirmed, spike = np.zeros((2, len(values)), dtype=bool)
    (rows,) = (~np.isnan(values)).nonzero()
    samples = values[rows]
    level = _jumps(samples, rows, limits)
    if not level:
        return Found(unconfirmed, spike, ())
    unconfirmed[rows[list(level)]] = True
    jumps = []
    for first in (sample for sample in level if sample - 1 not in level):
        after_gap = first == 0 or rows[first] - rows[first - 1] > _LEVEL_WITHIN_MIN
        jumps.append(Jump(int(rows[first]), level[first], bool(after_gap)))
        later = slice(first, rows.searchsorted(rows[first] + LONGEST_SPIKE_MIN + 2))
        back = limits.near(samples[later], np.array(level[first]))
        # It is over when two samples in a row are back at the old level.
        for end in first + np.flatnonzero(back[:-1] & back[1:])[:1]:
            if may_look_back(rows[first], rows[end + 1]):
                spike[rows[first:end]] = True
    return Found(unconfirmed, spike, tuple(jumps))


def _jumps(samples: Floats, rows: Ints, limits: Limits) -> dict[int, float]:
    """For each sample that is far from the level before it, that level."""
    # Three small steps cannot make a jump, which leaves few samples to look at closely.
    is_abrupt = np.ones(len(samples), dtype=bool)
    is_abrupt[1:] = np.abs(samples[1:] - samples[:-1]) > limits.least_change / 3
    is_abrupt[1:] |= rows[1:] - rows[:-1] > _LEVEL_WITHIN_MIN / 3
    is_abrupt[2:] |= is_abrupt[1:-1] | is_abrupt[:-2]
    is_abrupt[:2] = True
    (at,) = is_abrupt.nonzero()
    level = _level_before(samples, rows, at, limits, _LEVEL_SAMPLES)
    (apart,) = limits.apart(samples[at], level, limits.ratio).nonzero()
    if not len(apart):
        return {}
    at, level = at[apart], level[apart]
    value, long_level = samples[at], _level_before(samples, rows, at, limits, _LONG_LEVEL_SAMPLES)
    # Just behind a shock the wind overshoots, so a level that is rising may jump further.
    ratio = np.where(level > _RISING * long_level, 2 * limits.ratio, limits.ratio)
    far = limits.apart(value, level, ratio) & limits.apart(value, long_level, limits.ratio)
    return dict(zip(at[far].tolist(), level[far].tolist(), strict=True))


def beyond_any_shock(bt_nt: Floats, jumps: tuple[Jump, ...], speed_km_s: Floats) -> Bools:
    """The first ten minutes of a jump in the field that no shock could have made."""
    beyond = np.zeros(len(bt_nt), dtype=bool)
    for row, level_nt, after_gap in jumps:
        before_nt = _FIELD_BEHIND_A_GAP_NT if after_gap else level_nt
        after = slice(row, row + LONGEST_SPIKE_MIN)
        earlier_km_s = np.fmin.reduce(speed_km_s[max(row - 15, 0) : row], initial=np.inf)
        sped_up = np.logical_or.accumulate(speed_km_s[after] > earlier_km_s + _SPEED_STEP_KM_S)
        most_nt = before_nt * np.where(sped_up, _MOST_COMPRESSION_WITH_SPEED, _MOST_COMPRESSION)
        beyond[after] |= bt_nt[after] > np.maximum(most_nt, _STRONGEST_SUDDEN_FIELD_NT)
    return beyond


def _level_before(samples: Floats, rows: Ints, at: Ints, limits: Limits, count: int) -> Floats:
    """For each of `at`, the median of so many samples before it."""
    earlier = at[:, None] - np.arange(1, count + 1)
    known = earlier >= rows.searchsorted(rows[at] - _LEVEL_WITHIN_MIN)[:, None]
    lowest, highest = limits.ordinary
    stand_in = np.minimum(np.maximum(samples[at], lowest), highest)
    before = np.where(known, samples.take(earlier, mode="clip"), stand_in[:, None])
    before.sort()
    return before[:, count // 2]
