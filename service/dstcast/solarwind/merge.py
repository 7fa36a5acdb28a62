"""One minute-by-minute record at L1 from however many spacecraft there are."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, last_true_index, trailing_count
from dstcast.observations import COLUMNS, UNNAMED, Kind, Observations, Series
from dstcast.quality import Quality
from dstcast.solarwind import screen
from dstcast.solarwind.wind import Wind
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

DEFAULT_X_KM = 1.5e6
SILENCE_MIN = 10
"""How long a spacecraft may skip minutes before another one takes its place."""
LOOK_BACK_S = 2 * HOUR_S
"""A merged minute depends on at most this much earlier wind, the density scale apart."""
OVERLAP_S = 7 * DAY_S
"""How far back the density scale and the spacecraft's position are looked for."""
_OVERLAP_MIN = (20, 360)


@dataclass(frozen=True)
class L1Minutes:
    """Arrays with one entry for each minute from `start_s`, timed at the spacecraft."""

    start_s: int
    wind: Wind
    spacecraft: tuple[str, ...]
    field_source: Ints
    """Indexes `spacecraft`; meaningful where the field is present."""
    plasma_source: Ints
    field_x_km: Floats
    plasma_x_km: Floats
    quality: Ints

    @property
    def time_s(self) -> Ints:
        return self.start_s + MINUTE_S * np.arange(len(self.quality))


def merge_spacecraft(observations: Observations, start_s: int, end_s: int) -> L1Minutes:
    """Screen each spacecraft and choose one for each minute, for field and plasma separately.

    Only minutes before `end_s` are read. `start_s` is a whole minute.
    """
    lead_in = LOOK_BACK_S // MINUTE_S
    first_s = start_s - LOOK_BACK_S
    n = max(-(-(end_s - first_s) // MINUTE_S), lead_in + 1)
    time_s = first_s + MINUTE_S * np.arange(n)
    names = tuple(sorted({name for name, _ in observations.only(Kind.FIELD, Kind.PLASMA)}))
    names = names or (UNNAMED,)

    def grids(kind: Kind) -> list[Floats]:
        tracks = (observations.get(kind, name).between(first_s, end_s) for name in names)
        return [track.on_grid(first_s, n)[:, :-1] for track in tracks]

    minutes = np.arange(n)
    fields = np.array([screen.screen_field(grid) for grid in grids(Kind.FIELD)])
    field_source = _choose(~np.isnan(fields[:, :, 2]), fields[:, :, -1] == 1, names)
    field = fields[field_source, minutes]

    plasmas = np.array([screen.screen_plasma(grid) for grid in grids(Kind.PLASMA)])
    speeds = plasmas[:, :, 1]
    suspect = screen.contradicts_field(speeds, field[:, 3])
    if len(names) > 1:
        suspect |= screen.contradicts_others(speeds)
    has_speed = ~np.isnan(speeds)
    plasma_source = _choose(has_speed, plasmas[:, :, -1] == 1, names, has_speed & ~suspect)
    plasma = plasmas[plasma_source, minutes]

    backup_plasma = plasma[:, -1] == 0
    scale = np.ones(n)
    for source in np.unique(plasma_source[backup_plasma]):
        rows = backup_plasma & (plasma_source == source)
        scale[rows] = _density_scales(observations, names[source], time_s[rows])
    plasma[:, 0] *= np.nan_to_num(scale, nan=1.0)

    quality = (
        (field[:, -1] == 0) * int(Quality.FIELD_FALLBACK)
        | backup_plasma * int(Quality.PLASMA_FALLBACK)
        | np.isnan(scale) * int(Quality.DENSITY_UNCALIBRATED)
        | suspect[plasma_source, minutes] * int(Quality.PLASMA_SUSPECT)
    )
    x_km = np.array(
        [position_x_km(observations.get(Kind.POSITION, name), time_s) for name in names]
    )
    kept = slice(lead_in, None)
    return L1Minutes(
        start_s=start_s,
        wind=Wind(*field[kept, :-1].T, *plasma[kept, :-1].T),
        spacecraft=names,
        field_source=field_source[kept],
        plasma_source=plasma_source[kept],
        field_x_km=x_km[field_source, minutes][kept],
        plasma_x_km=x_km[plasma_source, minutes][kept],
        quality=quality[kept],
    )


def _choose(
    present: Bools, active: Bools, names: tuple[str, ...], trusted: Bools | None = None
) -> Ints:
    """The best spacecraft at each minute: heard lately, trusted, active, named, then complete."""
    if len(names) == 1:
        return np.zeros(present.shape[1], dtype=np.int64)
    rank = np.zeros(present.shape)
    for craft, name in enumerate(names):
        newest = np.maximum(last_true_index(present[craft]), 0)
        is_active = active[craft, newest]
        is_trusted = True if trusted is None else trusted[craft, newest]
        # Whole quarters of an hour, so that two backups do not take turns minute by minute.
        complete = trailing_count(present[craft], 60) // 15
        score = 1 + 100 * is_trusted + 20 * is_active + 10 * (name != UNNAMED) + complete
        rank[craft] = score * (trailing_count(present[craft], SILENCE_MIN) > 0)
    best = np.asarray(rank.argmax(axis=0), dtype=np.int64)
    if UNNAMED in names:
        # The unnamed products relay the active spacecraft, so they fill its gaps at once.
        relay = names.index(UNNAMED)
        usable = (present if trusted is None else trusted)[relay]
        best[usable & ~present[best, np.arange(len(best))]] = relay
    return best


def _density_scales(observations: Observations, backup: str, time_s: Ints) -> Floats:
    """What brings a backup's density to the active spacecraft's level; NaN with no overlap.

    It is the median ratio over their newest common minutes before each hour began.
    """
    oldest_s = int(time_s[0]) - HOUR_S - OVERLAP_S
    window = observations.only(Kind.PLASMA).between(oldest_s, int(time_s[-1]))
    others = (series for name, series in window if name != backup)
    primary = Observations.of(("", s.take(s.column("active") == 1)) for s in others)
    ours, theirs = window.get(Kind.PLASMA, backup), primary.get(Kind.PLASMA, "")
    common_s, our_rows, their_rows = np.intersect1d(
        ours.time_s, theirs.time_s, assume_unique=True, return_indices=True
    )
    density = COLUMNS[Kind.PLASMA].index("density_cm3")
    ratios = theirs.values[their_rows, density] / ours.values[our_rows, density]
    common_s, ratios = common_s[~np.isnan(ratios)], ratios[~np.isnan(ratios)]

    fewest, most = _OVERLAP_MIN
    hours_s, hour_of_minute = np.unique(time_s - time_s % HOUR_S, return_inverse=True)
    scales = np.full(len(hours_s), np.nan)
    for index, hour_s in enumerate(hours_s):
        first, last = common_s.searchsorted([hour_s - OVERLAP_S, hour_s])
        if last - first >= fewest:
            scales[index] = np.median(ratios[max(first, last - most) : last])
    return scales[hour_of_minute]


def position_x_km(positions: Series, time_s: Ints) -> Floats:
    if not len(positions):
        return np.full(len(time_s), DEFAULT_X_KM)
    newest = positions.time_s.searchsorted(time_s, side="right") - 1
    known = (newest >= 0) & (time_s - positions.time_s[newest] <= OVERLAP_S)
    return np.where(known, positions.column("x_km")[newest], DEFAULT_X_KM)
