"""What drives Kp, minute by minute at L1. Each value depends on earlier minutes only."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, fill_gaps, hold, lagged, last_true_index
from dstcast.observations import Archive
from dstcast.quality import Quality
from dstcast.solarwind.averaging import take_hourly_means
from dstcast.solarwind.merge import L1Minutes, merge_spacecraft
from dstcast.solarwind.propagate import travel_time_s
from dstcast.solarwind.wind import QUIET, Wind
from dstcast.times import HOUR_S, MINUTE_S

BIN_MIN = 5
_FIELD_HOLD_MIN = 180
_PLASMA_HOLD_MIN = 360
_RESPONSE = np.exp(-np.arange(120) / 35)
"""The auroral currents follow the wind with a memory of about 35 minutes."""


@dataclass(frozen=True)
class Drivers:
    start_s: int
    channels: dict[str, Floats]
    """Means of the `BIN_MIN` minutes that end with each minute. They have no gaps."""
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
        doubted = minutes.quality & int(Quality.PLASMA_SUSPECT) > 0
        return cls(minutes.start_s, minutes.wind, doubted, None if at_earth else minutes.field_x_km)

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


def derive_drivers(minutes: Minutes) -> Drivers:
    wind, doubted = minutes.wind, minutes.doubted
    has_field = ~np.isnan(wind.bz_nt)
    bx, by, bz, bt = (
        fill_gaps(hold(getattr(wind, name), _FIELD_HOLD_MIN), getattr(QUIET, name))
        for name in ("bx_nt", "by_nt", "bz_nt", "bt_nt")
    )

    def believed(values: Floats) -> Floats:
        # No earlier reading is held over doubted minutes: an instrument is often blind for hours
        # before anything shows it.
        held = hold(np.where(doubted, -1.0, values), _PLASMA_HOLD_MIN)
        return np.where(held > 0, held, np.nan)

    measured_speed, measured_density = believed(wind.speed_km_s), believed(wind.density_cm3)
    # Strong fields come with fast, dense wind. The network is told that these are guesses.
    speed = fill_gaps(measured_speed, np.clip(360 + 10 * bt, 400, 1100))
    density = fill_gaps(measured_density, np.clip(0.6 * bt, 3, 25))
    temperature = fill_gaps(believed(wind.temperature_k), QUIET.temperature_k)
    root_pressure = np.sqrt(1.6726e-6 * density) * speed

    # Newell et al. (2007), doi:10.1029/2006JA012015: V^4/3 B^2/3 sin^8/3(clock angle / 2).
    across = np.hypot(by, bz)
    opening = 0.5 - 0.5 * bz / np.maximum(across, 1e-6)
    coupling = np.cbrt((speed / 400) ** 4 * across**2 * opening**4)
    response = _trailing(coupling * np.sqrt(root_pressure), _RESPONSE)
    steps = (np.diff(component, prepend=component[0]) for component in (bx, by, bz))
    channels = {
        "coupling": coupling,
        "response": response,
        "viscous": root_pressure * speed / 400,
        "bx": bx,
        "by": by,
        "bz": bz,
        "bt": bt,
        "speed": speed / 100,
        "density": density,
        "temperature": temperature / 1e5,
        "root_pressure": root_pressure,
        "jitter": np.sqrt(sum(step**2 for step in steps)),
        "has_field": has_field * 1.0,
        "has_speed": (~np.isnan(wind.speed_km_s) & ~doubted) * 1.0,
        "speed_guessed": np.isnan(measured_speed) * 1.0,
        "density_guessed": np.isnan(measured_density) * 1.0,
        "doubted": doubted * 1.0,
        "travel_s": 0 * speed if minutes.x_km is None else travel_time_s(minutes.x_km, speed),
    }
    channels = {name: _trailing(values, np.ones(BIN_MIN)) for name, values in channels.items()}
    for name in ("root_pressure", "coupling", "speed"):
        change = channels[name] - lagged(channels[name], 2 * BIN_MIN)
        channels[f"{name}_change"] = np.abs(np.nan_to_num(change))
    return Drivers(minutes.start_s, channels, last_true_index(has_field))


def _trailing(values: Floats, weights: Floats) -> Floats:
    """A weighted mean of each value and those before it, the first weight being its own."""
    padded = np.concatenate([np.full(len(weights) - 1, values[0]), values])
    return np.convolve(padded, weights / weights.sum(), "valid")
