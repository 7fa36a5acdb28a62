"""The network's inputs for any number of issue times. Training and the cycle both build them here.

Kp measures a range within fixed three hours. So the wind is summarised twice: by its age, and by
where it arrives relative to the running interval, with its extremes and its scatter.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, zero_gaps
from dstcast.kp.drivers import BIN_MIN, CHANNELS, Drivers
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.last_result import remembering
from dstcast.observations import STEP_S, Series
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

FEATURES = 1
"""Counts changes to this module and to `drivers.py` that make older fitted files meaningless."""
HISTORY_S = DAY_S
"""The wind that an issue reads, with what is held over its gaps."""
OLDEST_WIND_S = 2 * HOUR_S
PAST_INTERVALS = 8
PAST_DST_H = 5

_BINS = 16 * 60 // BIN_MIN
_TIMED_BINS = 8 * 60 // BIN_MIN
_AGE_EDGES_MIN = {
    "coupling": (0, 5, 15, 30, 45, 60, 90, 120, 180, 270, 360, 540, 960),
    "bz": (0, 5, 15, 30, 60, 120, 240, 960),
    "bt": (0, 5, 15, 30, 60, 120, 240, 480, 960),
    "speed": (0, 10, 30, 60, 180, 480, 960),
    "root_pressure": (0, 10, 30, 60, 180, 480, 960),
    "jitter": (0, 15, 60, 180, 480),
    "density": (0, 30, 180, 960),
    "temperature": (0, 30, 180),
    "by": (0, 15, 60, 360),
    "bx": (0, 60, 360),
    "response": (0, 5),
    "has_field": (0, 60, 180, 480),
    "has_speed": (0, 30, 240),
    "speed_guessed": (0, 15, 240),
    "density_guessed": (0, 15, 240),
    "doubted": (0, 15, 240),
}
# In minutes from the interval's start. The ground answers about ten minutes after the wind arrives.
_SLOT_EDGES_MIN = (-130, -70, -40, -10, 20, 50, 80, 110, 140, 170, 200)
_WINDOWS_MIN = ((-190, -10), (-10, 170), (140, 1000))
_SWING_SPANS_MIN = (30, 90, 240)


def _rows_of(*names: str) -> Ints:
    return np.array([CHANNELS.index(name) for name in names])


_IN_SLOTS = _rows_of("coupling", "viscous")
_MEANS = _rows_of(
    *("coupling", "response", "viscous", "bz", "bt", "speed", "root_pressure", "jitter"),
    *("root_pressure_change", "coupling_change", "speed_change"),
)
_HIGHEST = _rows_of("coupling", "response", "viscous", "bz", "bt", "jitter", "root_pressure_change")
_LOWEST = _rows_of("response", "bz")
_SCATTERED = _rows_of("coupling", "response", "bz", "by", "root_pressure")
_SWINGING = _rows_of("bz", "by")
_RESPONSE, _TRAVEL = _rows_of("response", "travel_s")
_AGED, _YOUNGEST_BIN, _OLDEST_BIN = np.array(
    [
        (CHANNELS.index(name), young // BIN_MIN, old // BIN_MIN)
        for name, edges in _AGE_EDGES_MIN.items()
        for young, old in pairwise(edges)
    ]
).T
_IN_SWING_SPANS = BIN_MIN * np.arange(_TIMED_BINS) < np.array(_SWING_SPANS_MIN)[:, None]
_FROM_MIN, _UNTIL_MIN = np.array([*pairwise(_SLOT_EDGES_MIN), *_WINDOWS_MIN]).T[..., None]


@dataclass(frozen=True)
class WindFeatures:
    rows: Floats
    age_s: Ints
    """Of the newest field minute."""
    newest: Ints
    """That minute's index."""
    activity: Floats
    """The response to the newest wind: about 2 in calm, and 20 in a strong storm."""

    @property
    def usable(self) -> Bools:
        return self.age_s <= OLDEST_WIND_S


def wind_features(drivers: Drivers, issued_s: Ints, known_until_s: Ints) -> WindFeatures:
    """Row i reads the minutes that began by `known_until_s[i]`."""
    last = np.minimum((known_until_s - drivers.start_s) // MINUTE_S, len(drivers.newest_field) - 1)
    found = np.where(last >= 0, drivers.newest_field[np.maximum(last, 0)], -(10**6))
    age_s = issued_s - (drivers.start_s + MINUTE_S * found)
    newest = np.maximum(found, 0)
    minute = np.maximum(newest[:, None] - BIN_MIN * np.arange(_BINS), 0)
    bins = drivers.channels[:, minute].swapaxes(0, 1)
    timed = bins[..., :_TIMED_BINS]

    interval_s = issued_s - issued_s % KP_INTERVAL_S
    arrival_s = drivers.start_s + MINUTE_S * minute[:, :_TIMED_BINS] + timed[:, _TRAVEL]
    # Fast wind sweeps up the slower wind before it, so nothing arrives later than what follows it.
    arrival_min = np.minimum.accumulate(arrival_s - interval_s[:, None], axis=1) / MINUTE_S
    inside = (arrival_min[:, None] >= _FROM_MIN) & (arrival_min[:, None] < _UNTIL_MIN)
    in_slots, in_windows = inside[:, : -len(_WINDOWS_MIN)], inside[:, -len(_WINDOWS_MIN) :]
    groups = (
        _means_by_age(bins),
        _scatter(timed[:, _SWINGING], _IN_SWING_SPANS[None]).swapaxes(1, 2),
        _means(timed[:, _IN_SLOTS], in_slots),
        _summary(timed, in_windows),
    )
    sizes = np.concatenate([group.reshape(len(issued_s), -1) for group in groups], axis=1)

    known_h = (arrival_min[:, 0] / 60).clip(-2, 4.5)
    timing = [known_h, np.minimum(known_h, 3), np.minimum(age_s, OLDEST_WIND_S) / HOUR_S]
    rows = np.column_stack([np.arcsinh(sizes / 3), *timing, _clock(interval_s)])
    return WindFeatures(rows, age_s, newest, bins[:, _RESPONSE, 0].copy())


def _means_by_age(bins: Floats) -> Floats:
    younger = np.zeros((*bins.shape[:2], _BINS + 1))
    bins.cumsum(axis=2, out=younger[..., 1:])
    totals = younger[:, _AGED, _OLDEST_BIN] - younger[:, _AGED, _YOUNGEST_BIN]
    return np.asarray(totals / (_OLDEST_BIN - _YOUNGEST_BIN))


def _shares(inside: Bools) -> Floats:
    """Weights that take the mean of the bins inside each span, or 0 if there are none."""
    return np.asarray(inside / np.maximum(inside.sum(axis=-1, keepdims=True), 1))


def _means(bins: Floats, inside: Bools) -> Floats:
    """From (issues, channels, bins) and (issues, spans, bins) to (issues, spans, channels)."""
    return np.asarray(_shares(inside) @ bins.swapaxes(1, 2))


def _scatter(bins: Floats, inside: Bools) -> Floats:
    """Standard deviations, in the shapes of `_means`."""
    shares = _shares(inside)[..., None]
    deviations = bins[:, None] - bins[:, None] @ shares
    return np.asarray(np.sqrt(deviations**2 @ shares)[..., 0])


def _summary(bins: Floats, inside: Bools) -> Floats:
    count = inside.sum(axis=2, keepdims=True)
    highest = np.where(inside[:, :, None], bins[:, None, _HIGHEST], -1e3).max(axis=3)
    lowest = np.where(inside[:, :, None], bins[:, None, _LOWEST], 1e3).min(axis=3)
    means, scatter = _means(bins[:, _MEANS], inside), _scatter(bins[:, _SCATTERED], inside)
    some = count > 0
    return np.concatenate([count / 6, means, some * highest, some * lowest, scatter], axis=2)


@remembering
def _clock(interval_s: Ints) -> Floats:
    """The observatories lie mostly in Europe and America, and the dipole's tilt matters."""
    year = 2 * np.pi * interval_s / (365.2422 * DAY_S)
    of_day = interval_s % DAY_S // KP_INTERVAL_S
    columns = [(of_day == index) * 1.0 for index in range(DAY_S // KP_INTERVAL_S)]
    columns += [np.cos(year), np.sin(year), np.cos(2 * year), np.sin(2 * year)]
    for middle_h in (1.5, 4.5):
        day = 2 * np.pi * (3 * of_day + middle_h - 16.7) / 24
        tilt_deg = -23.4 * np.cos(year + 0.17) + 10 * np.cos(day)
        columns += [(tilt_deg / 30) ** 2, np.cos(year + 0.17) * np.cos(day)]
    return np.column_stack(columns)


def past_values(series: Series, issued_s: Ints, count: int) -> Floats:
    """(issues, count): the values of the steps that had ended, newest first, or NaN."""
    step_s = STEP_S[series.kind]
    wanted_s = (issued_s - issued_s % step_s)[:, None] - step_s * np.arange(1, count + 1)
    return values_at(series, wanted_s)


def values_at(series: Series, wanted_s: Ints) -> Floats:
    time_s, values = series.time_s, series.values[:, 0]
    if not len(time_s):
        return np.full(wanted_s.shape, np.nan)
    row = np.minimum(time_s.searchsorted(wanted_s), len(time_s) - 1)
    return np.where(time_s[row] == wanted_s, values[row], np.nan)


@remembering
def ground_features(past_kp: Floats, past_dst_nt: Floats, hour_s: Ints) -> Floats:
    """What the ground has shown. With nothing but NaN, these are the inputs of a simulation.

    `hour_s` is any time in the hour of issue. Of Dst only the changes are read, because the
    quick-look baseline can be far off.
    """
    known = ~np.isnan(past_kp)
    kp = zero_gaps(past_kp)
    change_nt = past_dst_nt[:, :-1] - past_dst_nt[:, 1:]
    has_change = ~np.isnan(change_nt)
    change = np.arcsinh(zero_gaps(change_nt) / 5)
    this_interval = np.arange(PAST_DST_H - 1) < (hour_s % KP_INTERVAL_S // HOUR_S)[:, None]
    return np.column_stack(
        [
            *(kp[:, :3], known[:, :3], (kp * _shares(known)).sum(axis=1), known.mean(axis=1)),
            *(change, np.abs(change), has_change[:, :2]),
            (change * _shares(this_interval)).sum(axis=1),
            (np.abs(change) * this_interval).max(axis=1),
        ]
    )
