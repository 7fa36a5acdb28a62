"""Means of the wind in arrival time, for closed hours and for the wind still in transit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints, fill_gaps, last_true_index, mean_by_bin
from dstcast.observations import STALE_AFTER_S, UNNAMED, Archive, Kind
from dstcast.quality import Quality
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.propagate import propagate
from dstcast.solarwind.wind import FIELD_NAMES, NAMES, PLASMA_NAMES, Wind
from dstcast.times import HOUR_S, MINUTE_S

BIN_S = 600
BINS_PER_HOUR = HOUR_S // BIN_S
HOURS_AHEAD = 3
STALE_S = STALE_AFTER_S[Kind.FIELD]
_FEWEST_MINUTES = 15
_NEWEST_MINUTES = 10


@dataclass(frozen=True)
class HourlyWind:
    """Row i is a closed hour, and what was known when the forecast after it was issued."""

    mean: Wind
    fine: Wind
    ahead: Wind
    ahead_fine: Wind
    newest: Wind
    age_s: Floats
    """How old the newest field sample was."""
    lead_time_min: Floats
    spacecraft: NDArray[np.str_]
    quality: Ints


def average_minutes(
    minutes: L1Minutes, first_hour_s: int, issued_s: Ints, latency_s: int, *, at_earth: bool
) -> HourlyWind:
    """Row i sees only the minutes measured by `issued_s[i] - latency_s`."""
    n = len(issued_s)
    time_s, wind = minutes.time_s, minutes.wind
    arrivals = propagate(minutes)
    known_until_s = issued_s - latency_s
    parts: dict[str, list[Floats]] = {}
    scant: list[Ints] = []
    for names, travel_s, filled in (
        (FIELD_NAMES, arrivals.field_travel_s, Quality.FIELD_FILLED),
        (PLASMA_NAMES, arrivals.plasma_travel_s, Quality.PLASMA_FILLED),
    ):
        arrival_s = time_s + (0 if at_earth else travel_s.astype(np.int64))
        arrival_bin = (arrival_s - first_hour_s) // BIN_S
        hour = arrival_bin // BINS_PER_HOUR
        # A closed hour is the same whenever it is computed, given the same stored minutes.
        closed = np.flatnonzero((hour >= 0) & (hour < n))
        coming, row = _in_transit(time_s, hour, known_until_s)
        ahead_bin = arrival_bin[coming] + BINS_PER_HOUR * ((HOURS_AHEAD - 1) * row - 1)
        for name in names:
            values = getattr(wind, name)
            parts[name] = [
                *_hour_and_bin_means(arrival_bin[closed], values[closed], n),
                *_hour_and_bin_means(ahead_bin, values[coming], n * HOURS_AHEAD),
            ]
        key = wind.bz_nt if names is FIELD_NAMES else wind.speed_km_s
        count = np.bincount(hour[closed][~np.isnan(key[closed])], minlength=n)
        scant.append((count < _FEWEST_MINUTES) * int(filled))

    def part(index: int, *shape: int) -> Wind:
        return Wind(*(parts[name][index].reshape(n, *shape) for name in NAMES))

    last = np.minimum((known_until_s - minutes.start_s) // MINUTE_S, len(time_s) - 1)
    newest_field = last_true_index(~np.isnan(wind.bz_nt))[last]
    newest_plasma = last_true_index(~np.isnan(wind.speed_km_s))[last]
    age_s = issued_s - (minutes.start_s + MINUTE_S * newest_field)
    plasma_age_s = issued_s - (minutes.start_s + MINUTE_S * newest_plasma)
    field_row, plasma_row = np.maximum(newest_field, 0), np.maximum(newest_plasma, 0)
    names_array = np.array(minutes.spacecraft)
    field_craft = names_array[minutes.field_source[field_row]]
    plasma_craft = names_array[minutes.plasma_source[plasma_row]]
    mixed = (field_craft != plasma_craft) & (plasma_age_s < HOUR_S)
    lead_time_min = np.full(n, np.nan) if at_earth else arrivals.field_travel_s[field_row] / 60
    return HourlyWind(
        mean=part(0),
        fine=part(1, BINS_PER_HOUR),
        ahead=part(2, HOURS_AHEAD),
        ahead_fine=part(3, HOURS_AHEAD * BINS_PER_HOUR),
        newest=wind.map(lambda values: _trailing_mean(values, last)),
        age_s=age_s.astype(float),
        lead_time_min=lead_time_min,
        spacecraft=np.where(mixed, field_craft + "+" + plasma_craft, field_craft),
        quality=scant[0]
        | scant[1]
        | _flags_in_use(minutes.quality, last)
        | (np.maximum(age_s, plasma_age_s) > STALE_S) * int(Quality.WIND_STALE),
    )


def _in_transit(time_s: Ints, hour: Ints, known_until_s: Ints) -> tuple[Ints, Ints]:
    """Pairs of a minute and a row that knows it, and after whose closed hour it arrives."""
    minutes, rows = [], []
    for hours_ahead in range(1, HOURS_AHEAD + 1):
        row = hour - hours_ahead
        inside = np.flatnonzero((row >= 0) & (row < len(known_until_s)))
        known = inside[time_s[inside] <= known_until_s[row[inside]]]
        minutes.append(known)
        rows.append(row[known])
    return np.concatenate(minutes), np.concatenate(rows)


def _hour_and_bin_means(bins: Ints, values: Floats, hours: int) -> tuple[Floats, Floats]:
    return (
        mean_by_bin(bins // BINS_PER_HOUR, values, hours),
        mean_by_bin(bins, values, hours * BINS_PER_HOUR),
    )


def _trailing_mean(values: Floats, last: Ints) -> Floats:
    """The mean over the ten minutes that end with the newest sample, if that is not stale."""
    newest = last_true_index(~np.isnan(values))[last]
    window = values[np.maximum(newest[:, None] - np.arange(_NEWEST_MINUTES), 0)]
    mean = np.nansum(window, axis=1) / np.maximum((~np.isnan(window)).sum(axis=1), 1)
    return np.where(last - newest <= 2 * STALE_S // MINUTE_S, mean, np.nan)


def _flags_in_use(quality: Ints, last: Ints) -> Ints:
    """The flags of the two hours of L1 wind that make up the closed and the current hour."""
    flags = np.zeros(len(last), dtype=np.int64)
    for flag in Quality(int(np.bitwise_or.reduce(quality))):
        flags |= (last - last_true_index(quality & int(flag) > 0)[last] < 120) * int(flag)
    return flags


def take_hourly_means(archive: Archive, first_hour_s: int, n: int) -> HourlyWind:
    """An archive of hourly means at Earth: nothing is shifted, and nothing is in transit."""
    columns: list[Floats] = []
    source = UNNAMED
    for kind, names in ((Kind.FIELD, FIELD_NAMES), (Kind.PLASMA, PLASMA_NAMES)):
        grid = np.full((n, len(names)), np.nan)
        for name, series in archive.observations.sources(kind).items():
            values = series.on_grid(first_hour_s, n, HOUR_S)[:, : len(names)]
            grid, source = fill_gaps(grid, values), name
        columns.extend(grid.T)
    mean = Wind(*columns)
    hours_since_field = np.arange(n) - last_true_index(~np.isnan(mean.bz_nt))
    return HourlyWind(
        mean=mean,
        fine=mean.map(lambda values: np.broadcast_to(values[:, None], (n, BINS_PER_HOUR))),
        ahead=mean.map(lambda _: np.broadcast_to(np.nan, (n, HOURS_AHEAD))),
        ahead_fine=mean.map(lambda _: np.broadcast_to(np.nan, (n, HOURS_AHEAD * BINS_PER_HOUR))),
        newest=mean.map(lambda _: np.broadcast_to(np.nan, n)),
        age_s=hours_since_field * float(HOUR_S),
        lead_time_min=np.full(n, np.nan),
        spacecraft=np.full(n, source),
        quality=np.zeros(n, dtype=np.int64),
    )
