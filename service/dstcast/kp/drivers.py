"""What drives Kp, minute by minute at L1. Each value depends on earlier minutes only."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from dstcast.arrays import (
    Bools,
    Floats,
    Ints,
    fill_gaps,
    hold,
    lagged,
    last_true_index,
    zero_gaps,
)
from dstcast.incremental import Incremental
from dstcast.observations import Archive
from dstcast.solarwind.averaging import take_hourly_means
from dstcast.solarwind.merge import L1Minutes, merge_spacecraft
from dstcast.solarwind.propagate import travel_time_s
from dstcast.solarwind.wind import BOW_SHOCK_KM, FIELD_NAMES, QUIET, Wind
from dstcast.times import HOUR_S, MINUTE_S

BIN_MIN = 5
_FIELD_HOLD_MIN = 180
_PLASMA_HOLD_MIN = 360
_RESPONSE = np.exp(-np.arange(120) / 35)
"""The auroral currents follow the wind with a memory of about 35 minutes."""
_SMOOTHED_MIN = len(_RESPONSE) + BIN_MIN
"""How far back a channel reads, apart from what is held over gaps."""
_CHANGING = ("coupling", "speed", "root_pressure")
_AVERAGED = (
    *_CHANGING,
    *("response", "viscous", "bx", "by", "bz", "bt", "density", "temperature", "jitter"),
    *("has_field", "has_speed", "speed_guessed", "density_guessed", "doubted", "travel_s"),
)
CHANNELS = (*_AVERAGED, *(f"{name}_change" for name in _CHANGING))
_QUIET_FIELD_NT = QUIET.stacked()[: len(FIELD_NAMES), None]


@dataclass(frozen=True)
class Drivers:
    start_s: int
    channels: Floats
    """(CHANNELS, minutes): means of the `BIN_MIN` minutes that end with each. They have no gaps."""
    newest_field: Ints
    """For each minute, the index of the newest one whose field was measured."""


@dataclass(frozen=True)
class Minutes:
    """Screened wind, one entry for each minute from `start_s`."""

    start_s: int
    wind: Wind
    doubted: Bools
    """Where the plasma is not to be believed."""
    x_km: Floats | None
    """Where it was measured. None if its times are arrival times already."""

    @classmethod
    def of(cls, minutes: L1Minutes, *, at_earth: bool) -> "Minutes":
        x_km = None if at_earth else minutes.field_x_km
        return cls(minutes.start_s, minutes.wind, minutes.suspect, x_km)

    def since(self, time_s: int) -> "Minutes":
        first = min(max(time_s - self.start_s, 0) // MINUTE_S, len(self.doubted) - 1)
        x_km = None if self.x_km is None else self.x_km[first:]
        return Minutes(
            self.start_s + MINUTE_S * first, self.wind[first:], self.doubted[first:], x_km
        )

    @classmethod
    def from_archive(cls, archive: Archive, start_s: int, end_s: int) -> "Minutes":
        """Both times are whole hours. An hourly mean stands for each minute of its hour."""
        if archive.wind_step_s == MINUTE_S:
            merged = merge_spacecraft(archive.observations, start_s, end_s)
            return cls.of(merged, at_earth=archive.wind_at_earth)
        hourly = take_hourly_means(archive, start_s, (end_s - start_s) // HOUR_S).mean
        wind = hourly.map(lambda values: values.repeat(HOUR_S // MINUTE_S))
        return cls(start_s, wind, np.zeros(len(wind.bz_nt), dtype=bool), None)


def new_deriver() -> Incremental:
    """Given to each call of `derive_drivers`, it saves deriving the same minutes again."""
    return Incremental(_channels, _PLASMA_HOLD_MIN + _SMOOTHED_MIN)


def derive_drivers(minutes: Minutes, deriver: Incremental | None = None) -> Drivers:
    x_km = np.full(len(minutes.doubted), BOW_SHOCK_KM) if minutes.x_km is None else minutes.x_km
    record = np.concatenate([minutes.wind.stacked(), [minutes.doubted, x_km]])
    channels = (deriver or new_deriver())(record)
    return Drivers(minutes.start_s, channels, last_true_index(~np.isnan(minutes.wind.bz_nt)))


def _channels(record: Floats, first: int) -> Floats:
    """The record's rows are the wind's quantities, then the doubt, then the position."""
    field, plasma = record[: len(FIELD_NAMES)], record[len(FIELD_NAMES) : -2]
    start = max(first - _SMOOTHED_MIN, 0)
    field = fill_gaps(hold(field, _FIELD_HOLD_MIN)[:, start:], _QUIET_FIELD_NT)
    # No earlier reading is held over doubted minutes: an instrument is often blind for hours
    # before anything shows it.
    plasma = hold(np.where(record[-2], -1.0, plasma), _PLASMA_HOLD_MIN)[:, start:]
    measured_density, measured_speed, temperature = np.where(plasma > 0, plasma, np.nan)
    wind, (doubted, x_km) = Wind(*record[:-2, start:]), record[-2:, start:]
    bx, by, bz, bt = field

    # Strong fields come with fast, dense wind. The network is told that these are guesses.
    speed = fill_gaps(measured_speed, (360 + 10 * bt).clip(400, 1100))
    density = fill_gaps(measured_density, (0.6 * bt).clip(3, 25))
    root_pressure = np.sqrt(1.6726e-6 * density) * speed

    # Newell et al. (2007), doi:10.1029/2006JA012015: V^4/3 B^2/3 sin^8/3(clock angle / 2).
    across = np.hypot(by, bz)
    opening = 0.5 - 0.5 * bz / np.maximum(across, 1e-6)
    coupling = np.cbrt((speed / 400) ** 4 * across**2 * opening**4)
    driving = _padded(coupling * np.sqrt(root_pressure), len(_RESPONSE))
    steps = field[:3] - _padded(field[:3], 2)[:, :-1]
    each_minute = {
        "coupling": coupling,
        "speed": speed / 100,
        "root_pressure": root_pressure,
        "response": np.convolve(driving, _RESPONSE / _RESPONSE.sum(), "valid"),
        "viscous": root_pressure * speed / 400,
        "bx": bx,
        "by": by,
        "bz": bz,
        "bt": bt,
        "density": density,
        "temperature": fill_gaps(temperature, QUIET.temperature_k) / 1e5,
        "jitter": np.sqrt((steps**2).sum(axis=0)),
        "has_field": ~np.isnan(wind.bz_nt),
        "has_speed": ~np.isnan(wind.speed_km_s) & (doubted == 0),
        "speed_guessed": np.isnan(measured_speed),
        "density_guessed": np.isnan(measured_density),
        "doubted": doubted,
        "travel_s": travel_time_s(x_km, speed),
    }
    padded = _padded(np.array([each_minute[name] for name in _AVERAGED]), BIN_MIN)
    means = reduce(np.add, (padded[:, lag : lag + len(speed)] for lag in range(BIN_MIN))) / BIN_MIN
    changing = means[: len(_CHANGING)]
    changes = np.abs(zero_gaps(changing - lagged(changing, 2 * BIN_MIN, axis=1)))
    return np.concatenate([means, changes])[:, first - start :]


def _padded(values: Floats, window: int) -> Floats:
    """With the first minute repeated, so that it too ends a whole window."""
    return np.concatenate([values[..., :1].repeat(window - 1, axis=-1), values], axis=-1)
