"""The screen for quick-look Dst (Lundstedt et al. 2002, §3.3). It looks only at the past."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import (
    Bools,
    Floats,
    fill_gaps,
    lagged,
    last_true_index,
    mean_of,
    trailing_count,
)
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.wind import Wind
from dstcast.times import HOUR_S, MINUTE_S

LOOK_BACK_H = 16
"""A verdict depends on at most this many earlier hours."""
FROZEN_H = 10
_FROZEN_IN_STORM_H = 6
_JUMP_FLAGGED_H = 6
_LONGEST_DOUBT_H = 6
_LONGEST_GAP_H = 8
_ORDINARY_CHANGE_NT = 40.0
_CHANGE_WITHOUT_WIND_NT = 250.0
_LARGEST_BASELINE_JUMP_NT = 100.0
_STRONG_FIELD_NT = 30.0
_FAST_WIND = {"speed_km_s": 800.0, "pressure_npa": 10.0}
_SHORTEST_TRAVEL_S = 15 * MINUTE_S
_FEWEST_MINUTES = 10


@dataclass(frozen=True)
class ScreenedDst:
    trusted_nt: Floats
    """NaN where the value is missing, a spike or frozen."""
    spike: Bools
    frozen: Bools
    baseline_jump: Bools
    """An unexplained step that later hours confirmed. The new level is trusted, and flagged."""

    def __getitem__(self, rows: slice) -> "ScreenedDst":
        arrays = (self.spike, self.frozen, self.baseline_jump)
        return ScreenedDst(self.trusted_nt[rows], *(values[rows] for values in arrays))


def wind_behind_dst(minutes: L1Minutes, first_hour_s: int, hours: int) -> Wind:
    """Hourly means of the newest wind that could have reached Earth in each hour.

    The measured speed is not used for the timing, because a blinded instrument gets it wrong.
    """
    per_hour = HOUR_S // MINUTE_S
    first = (minutes.start_s + _SHORTEST_TRAVEL_S - first_hour_s) // MINUTE_S
    skipped, first = max(-first, 0), max(first, 0)
    first_hour, minute_of_hour = divmod(first, per_hour)
    wind = minutes.wind.stacked()[:, skipped : skipped + max(hours * per_hour - first, 0)]
    means = np.full((len(wind), hours), np.nan)
    if wind.shape[1]:
        # The column at which each hour begins. The first hour may have begun before the minutes.
        starts = np.maximum(np.arange(-minute_of_hour, wind.shape[1], per_hour), 0)
        known = ~np.isnan(wind)
        wind[~known] = 0.0
        count = np.add.reduceat(known, starts, axis=1, dtype=np.int64)
        mean = mean_of(np.add.reduceat(wind, starts, axis=1), count * (count >= _FEWEST_MINUTES))
        means[:, first_hour : first_hour + len(starts)] = mean
    return Wind(*means)


def screen_dst(dst_nt: Floats, wind: Wind) -> ScreenedDst:
    """Judge hourly Dst against the measured hourly wind, in which gaps are NaN."""
    unchanged = dst_nt == lagged(dst_nt, 1)
    frozen = trailing_count(unchanged, FROZEN_H - 1) == FROZEN_H - 1
    frozen |= (dst_nt <= -50) & (
        trailing_count(unchanged, _FROZEN_IN_STORM_H - 1) == _FROZEN_IN_STORM_H - 1
    )
    spike, confirmed = _unexplained(dst_nt, _hourly_push_nt(wind))
    return ScreenedDst(
        trusted_nt=np.where(spike | frozen, np.nan, dst_nt),
        spike=spike & ~frozen,
        frozen=frozen,
        baseline_jump=trailing_count(confirmed & ~frozen, _JUMP_FLAGGED_H) > 0,
    )


def _unexplained(dst_nt: Floats, push_nt: Floats) -> tuple[Bools, Bools]:
    """The hours that are too far from the last trusted one, and those that confirm a new level."""
    spike, confirmed = np.zeros((2, len(dst_nt)), dtype=bool)
    newest = last_true_index(~np.isnan(dst_nt))
    is_small_step = np.abs(dst_nt - lagged(dst_nt, 1)) <= _ORDINARY_CHANGE_NT
    judged_until = 0
    for first in np.flatnonzero(~np.isnan(dst_nt) & ~is_small_step).tolist():
        if first < judged_until:
            continue
        trusted, doubted = int(newest[first - 1]) if first else -1, list[int]()
        known = np.flatnonzero(~np.isnan(dst_nt[first : first + 2 * _LONGEST_DOUBT_H]))
        for hour in (first + known).tolist():
            judged_until = hour + 1
            excess_nt = _excess_nt(dst_nt, push_nt, trusted, hour, first)
            if excess_nt <= 0:
                break
            if hour - first >= _LONGEST_DOUBT_H or _confirms(dst_nt[[*doubted, hour]], excess_nt):
                confirmed[hour] = True
                break
            spike[hour] = True
            doubted.append(hour)
    return spike, confirmed


def _excess_nt(dst_nt: Floats, push_nt: Floats, trusted: int, hour: int, first: int) -> float:
    """By how much the change since the trusted hour exceeds all that the wind could have done."""
    if trusted < 0 or first - trusted > _LONGEST_GAP_H:
        # Nothing says where Dst stood, so it may be recovering from a storm that no one saw.
        pushed_nt = push_nt[max(first - _LONGEST_GAP_H, 0) : hour + 1].sum()
        return float(abs(dst_nt[hour]) - _CHANGE_WITHOUT_WIND_NT - pushed_nt / 2)
    pushes_nt = push_nt[trusted + 1 : hour + 1]
    # Compression does not add up from hour to hour, and injection decays, so half is counted.
    allowed_nt = max(pushes_nt.max() + (pushes_nt.sum() - pushes_nt.max()) / 2, _ORDINARY_CHANGE_NT)
    allowed_nt += abs(dst_nt[trusted]) * (1 - 0.7 ** len(pushes_nt))
    return float(abs(dst_nt[hour] - dst_nt[trusted]) - allowed_nt)


def _confirms(values_nt: Floats, excess_nt: float) -> bool:
    """Whether unexplained hours behave like real Dst: the larger the jump, the more it takes."""
    is_modest = excess_nt <= _LARGEST_BASELINE_JUMP_NT - _ORDINARY_CHANGE_NT
    needed = 2 if is_modest or abs(values_nt[-1]) < _ORDINARY_CHANGE_NT else 3
    recent_nt = values_nt[-needed:]
    steps_nt = np.abs(np.diff(recent_nt))
    if len(recent_nt) < needed or steps_nt.max() > _ORDINARY_CHANGE_NT + 0.3 * abs(recent_nt[0]):
        return False
    # A fill repeats itself exactly, and no real storm is this far beyond its wind.
    is_fill = not steps_nt.any() or (excess_nt > _CHANGE_WITHOUT_WIND_NT)
    return bool(abs(values_nt[-1]) < _ORDINARY_CHANGE_NT or not is_fill)


def _hourly_push_nt(wind: Wind) -> Floats:
    """The largest hourly change that injection and compression could together make.

    The field's magnitude stands in for its southward part, and a strong field lifts the limit
    altogether, so that wrong plasma or a wrong Bz cannot get a real main phase rejected.
    """
    speed_km_s = fill_gaps(wind.speed_km_s, _FAST_WIND["speed_km_s"])
    pressure_npa = fill_gaps(wind.pressure_npa, _FAST_WIND["pressure_npa"])
    field_nt = np.fmax(wind.bt_nt, np.abs(wind.bz_nt))
    push_nt = 6e-3 * speed_km_s * field_nt + 10.0 * np.sqrt(pressure_npa)
    unbounded = np.isnan(push_nt) | (field_nt > _STRONG_FIELD_NT)
    push_nt = np.where(unbounded, np.fmax(push_nt, _CHANGE_WITHOUT_WIND_NT), push_nt)
    for lag in (1, 2):  # Together they reach three hours back.
        push_nt[lag:] = np.maximum(push_nt[lag:], push_nt[:-lag])
    return push_nt
