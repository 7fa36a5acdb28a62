"""Means of the wind in arrival time, for closed hours and for the wind still in transit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints, fill_gaps, last_true_index, mean_of, sum_by_bin
from dstcast.observations import STALE_AFTER_S, UNNAMED, Archive, Kind
from dstcast.quality import Quality
from dstcast.solarwind.detail import SLOTS, MinuteDetail
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.plasma_evidence import field_change_nt
from dstcast.solarwind.wind import FIELD_NAMES, NAMES, PLASMA_NAMES, Wind
from dstcast.times import HOUR_S, MINUTE_S

BIN_S = 600
BINS_PER_HOUR = HOUR_S // BIN_S
HOURS_AHEAD = 3
STALE_S = STALE_AFTER_S[Kind.FIELD]
_FEWEST_MINUTES = 15
_NEWEST_MINUTES = 10
_FLAGS_IN_USE_MIN = 120
"""The L1 wind that makes up the closed and the current hour."""
_BZ, _SPEED = NAMES.index("bz_nt"), NAMES.index("speed_km_s")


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

    def __getitem__(self, rows: slice) -> "HourlyWind":
        return HourlyWind(**{n: part[rows] for n, part in vars(self).items() if part is not None})


def average_minutes(
    minutes: L1Minutes, first_hour_s: int, issued_s: Ints, latency_s: int, *, at_earth: bool
) -> HourlyWind:
    """Row i sees only the minutes measured by `issued_s[i] - latency_s`."""
    time_s, wind, arrivals = minutes.time_s, minutes.wind, minutes.arrivals
    known_until_s = issued_s - latency_s
    field_travel_s, plasma_travel_s = (
        travel_s * (not at_earth)
        for travel_s in (arrivals.field_travel_s, arrivals.plasma_travel_s)
    )
    # The details arrive with the field.
    stacked, details = wind.stacked(), _details(minutes)
    field_bins = plasma_bins = _Bins.of(time_s, field_travel_s, first_hour_s, known_until_s)
    if (plasma_travel_s != field_travel_s).any():
        plasma_bins = _Bins.of(time_s, plasma_travel_s, first_hour_s, known_until_s)
    field, plasma = slice(len(FIELD_NAMES)), slice(len(FIELD_NAMES), None)
    field_total, field_count = field_bins.sums(stacked[field])
    plasma_total, plasma_count = plasma_bins.sums(stacked[plasma])
    total = np.concatenate([field_total, plasma_total])
    count = np.concatenate([field_count, plasma_count])
    hour_count = count.sum(axis=-1)
    by_hour = mean_of(total.sum(axis=-1), hour_count)
    by_bin = mean_of(total, count).reshape(len(NAMES), len(issued_s), -1)
    scant = (hour_count[_BZ, :, 0] < _FEWEST_MINUTES) * int(Quality.FIELD_FILLED)
    scant |= (hour_count[_SPEED, :, 0] < _FEWEST_MINUTES) * int(Quality.PLASMA_FILLED)

    last = np.minimum((known_until_s - minutes.start_s) // MINUTE_S, len(time_s) - 1)
    newest = np.array([minutes.newest_field[last], minutes.newest_speed[last]])
    age_s, plasma_age_s = issued_s - (minutes.start_s + MINUTE_S * newest)
    field_row, plasma_row = np.maximum(newest, 0)
    names_array = np.array(minutes.spacecraft)
    field_craft = names_array[minutes.field_source[field_row]]
    plasma_craft = names_array[minutes.plasma_source[plasma_row]]
    mixed = (field_craft != plasma_craft) & (plasma_age_s < HOUR_S)

    slots = mean_of(*field_bins.sums(details)).reshape(len(details), len(issued_s), -1)[..., :SLOTS]
    slots[..., -1] = _mean_of_known(details[:, _back_from(field_row, _NEWEST_MINUTES)])
    recent = _back_from(field_row, 4)
    travel_s = _mean_of_known(
        np.where(np.isnan(wind.bz_nt[recent]), np.nan, field_travel_s[recent])
    )
    return HourlyWind(
        mean=Wind(*by_hour[..., 0]),
        fine=Wind(*by_bin[..., :BINS_PER_HOUR]),
        ahead=Wind(*by_hour[..., 1:]),
        ahead_fine=Wind(*by_bin[..., BINS_PER_HOUR:]),
        newest=Wind(*_newest_means(stacked, last)),
        age_s=age_s.astype(float),
        lead_time_min=np.where(at_earth, np.nan, field_travel_s[field_row] / MINUTE_S),
        spacecraft=np.where(mixed, field_craft + "+" + plasma_craft, field_craft),
        detail=MinuteDetail(*[*slots, time_s[field_row] + MINUTE_S + travel_s]),
        quality=scant
        | np.bitwise_or.reduce(minutes.quality[_back_from(last, _FLAGS_IN_USE_MIN)], axis=1)
        | (np.maximum(age_s, plasma_age_s) > STALE_S) * int(Quality.WIND_STALE),
    )


@dataclass(frozen=True)
class _Bins:
    """Which minutes arrive in which ten minutes of each row's closed hour and hours ahead.

    An hour of arrival is the closed hour of one row, and lies ahead of the rows before it:

        hour of arrival    0       1       2       3       4
        row 0              closed  +1      +2      +3
        row 1                      closed  +1      +2      +3
    """

    rows: int
    minute: Ints
    """A minute is listed for its own hour, and once for each earlier row that knows it."""
    bin: Ints
    """A flat index into (rows, 1 + HOURS_AHEAD, BINS_PER_HOUR)."""

    @classmethod
    def of(cls, time_s: Ints, travel_s: Floats, first_hour_s: int, known_until_s: Ints) -> "_Bins":
        rows, arrival_s = len(known_until_s), time_s + travel_s
        (late_enough,) = (arrival_s >= first_hour_s).nonzero()
        arrival_bin = (arrival_s[late_enough].astype(np.int64) - first_hour_s) // BIN_S
        arrival_hour, bin_of_hour = np.divmod(arrival_bin, BINS_PER_HOUR)
        row = arrival_hour - np.arange(1 + HOURS_AHEAD)[:, None]
        known = time_s[late_enough] <= known_until_s.take(row, mode="clip")
        # A closed hour is the same whenever it is computed, given the same stored minutes.
        known[0] = True
        hours_ahead, listed = (known & (row >= 0) & (row < rows)).nonzero()
        place = row[hours_ahead, listed], hours_ahead, bin_of_hour[listed]
        flat = np.ravel_multi_index(place, (rows, 1 + HOURS_AHEAD, BINS_PER_HOUR))
        return cls(rows, late_enough[listed], np.asarray(flat))

    def sums(self, values: Floats) -> tuple[Floats, Ints]:
        """The sum and the count, each (quantities, rows, 1 + HOURS_AHEAD, BINS_PER_HOUR)."""
        shape = (self.rows, 1 + HOURS_AHEAD, BINS_PER_HOUR)
        total, count = sum_by_bin(self.bin, values.take(self.minute, axis=1), math.prod(shape))
        return total.reshape(-1, *shape), count.reshape(-1, *shape)


def _details(minutes: L1Minutes) -> Floats:
    """Each minute's values, in the order of `MinuteDetail`."""
    inferred = minutes.inferred
    return np.array(
        [
            field_change_nt(minutes.wind),
            inferred.speed_km_s,
            inferred.density_cm3,
            inferred.speed_spread,
            inferred.density_spread,
            np.where(np.isnan(minutes.wind.bz_nt), np.nan, minutes.suspect),
        ]
    )


def _newest_means(stacked: Floats, last: Ints) -> Floats:
    """The mean over the ten minutes that end with each newest sample, if that is not stale."""
    recent = stacked[:, _back_from(last, 2 * STALE_S // MINUTE_S + 1)]
    newest = last - np.isnan(recent).argmin(axis=-1)
    quantity = np.arange(len(stacked))[:, None, None]
    return _mean_of_known(stacked[quantity, _back_from(newest, _NEWEST_MINUTES)])


def _back_from(last: Ints, minutes: int) -> Ints:
    return np.asarray(np.maximum(last[..., None] - np.arange(minutes), 0))


def _mean_of_known(values: Floats) -> Floats:
    known = ~np.isnan(values)
    return mean_of(np.where(known, values, 0.0).sum(axis=-1), known.sum(axis=-1))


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
