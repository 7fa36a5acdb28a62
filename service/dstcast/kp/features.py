"""The network's inputs for any number of issue times. Training and the cycle both build them here.

Kp measures a range within fixed three hours. So the wind is summarised twice: by its age, and by
where it arrives relative to the running interval, with its extremes and its scatter.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.kp.drivers import BIN_MIN, Drivers
from dstcast.kp_scale import KP_INTERVAL_S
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
_MEANS = ("coupling", "response", "viscous", "bz", "bt", "speed", "root_pressure", "jitter")
_CHANGES = ("root_pressure_change", "coupling_change", "speed_change")
_HIGHEST = ("coupling", "response", "viscous", "bz", "bt", "jitter", "root_pressure_change")
_LOWEST = ("response", "bz")
_SCATTERED = ("coupling", "response", "bz", "by", "root_pressure")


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
    bins = {name: values[minute] for name, values in drivers.channels.items()}

    columns = [
        bins[name][:, young // BIN_MIN : old // BIN_MIN].mean(axis=1)
        for name, edges in _AGE_EDGES_MIN.items()
        for young, old in pairwise(edges)
    ]
    for name in ("bz", "by"):
        columns += [bins[name][:, : span // BIN_MIN].std(axis=1) for span in (30, 90, 240)]

    interval_s = issued_s - issued_s % KP_INTERVAL_S
    timed = {name: values[:, :_TIMED_BINS] for name, values in bins.items()}
    arrival_s = drivers.start_s + MINUTE_S * minute[:, :_TIMED_BINS] + timed["travel_s"]
    # Fast wind sweeps up the slower wind before it, so nothing arrives later than what follows it.
    arrival_min = np.minimum.accumulate(arrival_s - interval_s[:, None], axis=1) / MINUTE_S
    for start, end in pairwise(_SLOT_EDGES_MIN):
        inside = (arrival_min >= start) & (arrival_min < end)
        columns += [_mean(timed[name], inside) for name in ("coupling", "viscous")]
    for start, end in _WINDOWS_MIN:
        inside = (arrival_min >= start) & (arrival_min < end)
        columns += _summary(timed, inside)

    known_h = np.clip(arrival_min[:, 0] / 60, -2, 4.5)
    timing = [known_h, np.minimum(known_h, 3), np.minimum(age_s, OLDEST_WIND_S) / HOUR_S]
    rows = np.column_stack([np.arcsinh(np.column_stack(columns) / 3), *timing, *_clock(interval_s)])
    return WindFeatures(rows, age_s, newest, bins["response"][:, 0])


def _mean(values: Floats, inside: Bools) -> Floats:
    """0 where no bin is inside."""
    return np.asarray(np.einsum("ij,ij->i", values, inside) / np.maximum(inside.sum(axis=1), 1))


def _summary(bins: dict[str, Floats], inside: Bools) -> list[Floats]:
    some = inside.any(axis=1)
    columns = [inside.sum(axis=1) / 6, *(_mean(bins[name], inside) for name in _MEANS + _CHANGES)]
    columns += [some * bins[name].max(axis=1, where=inside, initial=-1e3) for name in _HIGHEST]
    columns += [some * bins[name].min(axis=1, where=inside, initial=1e3) for name in _LOWEST]
    for name in _SCATTERED:
        deviation = bins[name] - _mean(bins[name], inside)[:, None]
        columns.append(np.sqrt(_mean(deviation**2, inside)))
    return columns


def _clock(interval_s: Ints) -> list[Floats]:
    """The observatories lie mostly in Europe and America, and the dipole's tilt matters."""
    year = 2 * np.pi * interval_s / (365.2422 * DAY_S)
    of_day = interval_s % DAY_S // KP_INTERVAL_S
    columns = [(of_day == index) * 1.0 for index in range(DAY_S // KP_INTERVAL_S)]
    columns += [np.cos(year), np.sin(year), np.cos(2 * year), np.sin(2 * year)]
    for middle_h in (1.5, 4.5):
        day = 2 * np.pi * (3 * of_day + middle_h - 16.7) / 24
        tilt_deg = -23.4 * np.cos(year + 0.17) + 10 * np.cos(day)
        columns += [(tilt_deg / 30) ** 2, np.cos(year + 0.17) * np.cos(day)]
    return columns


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


def ground_features(past_kp: Floats, past_dst_nt: Floats, issued_s: Ints) -> Floats:
    """What the ground has shown. With nothing but NaN, these are the inputs of a simulation.

    Of Dst only the changes are read, because the quick-look baseline can be far off.
    """
    known = ~np.isnan(past_kp)
    kp = np.nan_to_num(past_kp)
    change_nt = past_dst_nt[:, :-1] - past_dst_nt[:, 1:]
    has_change = ~np.isnan(change_nt)
    change = np.arcsinh(np.nan_to_num(change_nt) / 5)
    this_interval = np.arange(PAST_DST_H - 1) < (issued_s % KP_INTERVAL_S // HOUR_S)[:, None]
    return np.column_stack(
        [
            *(kp[:, :3], known[:, :3], _mean(kp, known), known.mean(axis=1)),
            *(change, np.abs(change), has_change[:, :2]),
            *(_mean(change, this_interval), (np.abs(change) * this_interval).max(axis=1)),
        ]
    )
