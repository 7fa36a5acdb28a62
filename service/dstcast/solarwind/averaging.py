"""Means of the wind in arrival time, for closed hours and for the wind still in transit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints, fill_gaps, last_true_index, mean_by_bin
from dstcast.observations import STALE_AFTER_S, UNNAMED, Archive, Kind
from dstcast.quality import Quality
from dstcast.solarwind.detail import SLOTS, MinuteDetail
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.plasma_evidence import field_change_nt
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
    detail: MinuteDetail | None = None


def average_minutes(
    minutes: L1Minutes, first_hour_s: int, issued_s: Ints, latency_s: int, *, at_earth: bool
) -> HourlyWind:
    """Row i sees only the minutes measured by `issued_s[i] - latency_s`."""
    n = len(issued_s)
    time_s, wind = minutes.time_s, minutes.wind
    arrivals = propagate(minutes)
    known_until_s = issued_s - latency_s
    field_bins, plasma_bins = (
        _ArrivalBins.of(time_s, time_s + travel_s * (not at_earth), first_hour_s, known_until_s)
        for travel_s in (arrivals.field_travel_s, arrivals.plasma_travel_s)
    )
    parts = {
        name: (field_bins if name in FIELD_NAMES else plasma_bins).means(getattr(wind, name))
        for name in NAMES
    }
    scant = (field_bins.closed_count(wind.bz_nt) < _FEWEST_MINUTES) * int(Quality.FIELD_FILLED)
    scant |= (plasma_bins.closed_count(wind.speed_km_s) < _FEWEST_MINUTES) * int(
        Quality.PLASMA_FILLED
    )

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
        detail=_detail(minutes, field_bins, field_row),
        quality=scant
        | _flags_in_use(minutes.quality, last)
        | (np.maximum(age_s, plasma_age_s) > STALE_S) * int(Quality.WIND_STALE),
    )


@dataclass(frozen=True)
class _ArrivalBins:
    """Which minutes fall into which ten-minute bin, with the bins of all rows in one sequence."""

    rows: int
    arrival_s: Floats
    closed: Ints
    closed_bin: Ints
    coming: Ints
    """A minute is listed once for each row that knows it, and whose closed hour it misses."""
    coming_bin: Ints

    @classmethod
    def of(
        cls, time_s: Ints, arrival_s: Floats, first_hour_s: int, known_until_s: Ints
    ) -> "_ArrivalBins":
        rows = len(known_until_s)
        arrival_bin = (arrival_s.astype(np.int64) - first_hour_s) // BIN_S
        hour, bin_in_hour = np.divmod(arrival_bin, BINS_PER_HOUR)
        # A closed hour is the same whenever it is computed, given the same stored minutes.
        closed = np.flatnonzero((hour >= 0) & (hour < rows))
        coming, coming_bin = [], []
        for hours_between in range(HOURS_AHEAD):
            row = hour - hours_between - 1
            inside = np.flatnonzero((row >= 0) & (row < rows))
            known = inside[time_s[inside] <= known_until_s[row[inside]]]
            coming.append(known)
            hour_in_sequence = HOURS_AHEAD * row[known] + hours_between
            coming_bin.append(BINS_PER_HOUR * hour_in_sequence + bin_in_hour[known])
        joined = np.concatenate(coming), np.concatenate(coming_bin)
        return cls(rows, arrival_s, closed, arrival_bin[closed], *joined)

    def means(self, values: Floats) -> list[Floats]:
        """Of closed hours and of their bins, then of the hours ahead and of their bins."""
        return [
            *_hour_and_bin_means(self.closed_bin, values[self.closed], self.rows),
            *_hour_and_bin_means(self.coming_bin, values[self.coming], self.rows * HOURS_AHEAD),
        ]

    def closed_count(self, values: Floats) -> Ints:
        hour = self.closed_bin[~np.isnan(values[self.closed])] // BINS_PER_HOUR
        return np.bincount(hour, minlength=self.rows)

    def slots(self, values: Floats, newest: Ints) -> Floats:
        """In the layout of `MinuteDetail`. `newest` is each row's last minute with a field."""
        slots = np.full((self.rows, SLOTS), np.nan)
        if not np.isnan(values).all():
            bins = [part.reshape(self.rows, -1) for part in self.means(values)[1::2]]
            slots[:, :-1] = np.hstack(bins)[:, : SLOTS - 1]
            slots[:, -1] = _mean_up_to(values, newest)
        return slots


def _detail(minutes: L1Minutes, bins: _ArrivalBins, newest: Ints) -> MinuteDetail:
    inferred, no_field = minutes.inferred, np.isnan(minutes.wind.bz_nt)
    blinded = np.where(no_field, np.nan, minutes.quality & Quality.PLASMA_SUSPECT > 0)
    travel_s = np.where(no_field, np.nan, bins.arrival_s - minutes.time_s)
    return MinuteDetail(
        turbulence_nt=bins.slots(field_change_nt(minutes.wind), newest),
        inferred_speed_km_s=bins.slots(inferred.speed_km_s, newest),
        inferred_density_cm3=bins.slots(inferred.density_cm3, newest),
        speed_spread=bins.slots(inferred.speed_spread, newest),
        density_spread=bins.slots(inferred.density_spread, newest),
        blinded_share=bins.slots(blinded, newest),
        newest_arrives_s=minutes.time_s[newest] + MINUTE_S + _mean_up_to(travel_s, newest, 4),
    )


def _hour_and_bin_means(bins: Ints, values: Floats, hours: int) -> tuple[Floats, Floats]:
    return (
        mean_by_bin(bins // BINS_PER_HOUR, values, hours),
        mean_by_bin(bins, values, hours * BINS_PER_HOUR),
    )


def _trailing_mean(values: Floats, last: Ints) -> Floats:
    """The mean over the ten minutes that end with the newest sample, if that is not stale."""
    newest = last_true_index(~np.isnan(values))[last]
    return np.where(last - newest <= 2 * STALE_S // MINUTE_S, _mean_up_to(values, newest), np.nan)


def _mean_up_to(values: Floats, last: Ints, minutes: int = _NEWEST_MINUTES) -> Floats:
    window = values[np.maximum(last[:, None] - np.arange(minutes), 0)]
    count = (~np.isnan(window)).sum(axis=1)
    return np.asarray(np.nansum(window, axis=1) / np.where(count, count, np.nan))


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
