"""One minute-by-minute record at L1 from however many spacecraft there are."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Bools, Floats, Ints, fill_gaps, hold, last_true_index, trailing_count
from dstcast.incremental import Incremental
from dstcast.observations import UNNAMED, Kind, Observations
from dstcast.quality import Quality
from dstcast.solarwind import blinded, transit
from dstcast.solarwind.blinded import InferredPlasma
from dstcast.solarwind.fleet import LEAD_IN_MIN, Fleet, screen_fleet
from dstcast.solarwind.propagate import Arrivals, propagate
from dstcast.solarwind.screen import BT, BZ, DENSITY, SPEED, STRONG_FIELD_NT, Fault, Track
from dstcast.solarwind.wind import PLASMA_NAMES, Wind
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

SILENCE_MIN = 10
"""How long a spacecraft may skip minutes before another one takes its place."""
LOOK_BACK_S = (LEAD_IN_MIN + blinded.LOOK_BACK_MIN) * MINUTE_S
"""A merged minute depends on at most this much earlier wind, apart from what `OVERLAP_S` covers."""
OVERLAP_S = 7 * DAY_S
"""How far back the density scale, the position and the start of a stuck run are looked for."""
_OVERLAP_MIN = (20, 360)
_SPEED_DISAGREEMENT = 1.3


@dataclass(frozen=True)
class L1Minutes:
    """Arrays with one entry for each minute from `start_s`, timed at the spacecraft."""

    start_s: int
    wind: Wind
    """Under `PLASMA_SUSPECT` its speed and density are the inferred ones, and not measurements."""
    spacecraft: tuple[str, ...]
    field_source: Ints
    """Indexes `spacecraft`; meaningful where the field is present."""
    plasma_source: Ints
    field_x_km: Floats
    plasma_x_km: Floats
    quality: Ints
    inferred: InferredPlasma
    """Where the plasma is blinded, or is missing in a field too strong for its last reading."""

    @cached_property
    def suspect(self) -> Bools:
        """Where the plasma is not to be believed."""
        return self.quality & int(Quality.PLASMA_SUSPECT) > 0

    @cached_property
    def newest_field(self) -> Ints:
        """For each minute, the index of the newest one that has a field, or `NEVER`."""
        return last_true_index(~np.isnan(self.wind.bz_nt))

    @cached_property
    def newest_speed(self) -> Ints:
        return last_true_index(~np.isnan(self.wind.speed_km_s))

    @cached_property
    def arrivals(self) -> Arrivals:
        return propagate(self.wind.speed_km_s, self.inferred, self.field_x_km, self.plasma_x_km)

    @property
    def measured(self) -> Wind:
        """The wind without what was inferred."""
        believed = np.where(self.suspect, np.nan, 1.0)
        plasma = {name: believed * getattr(self.wind, name) for name in PLASMA_NAMES}
        return replace(self.wind, **plasma)

    def since(self, start_s: int) -> "L1Minutes":
        kept = slice((start_s - self.start_s) // MINUTE_S, None)
        arrays = {item.name for item in fields(self)} - {"start_s", "spacecraft"}
        return replace(self, start_s=start_s, **{n: getattr(self, n)[kept] for n in arrays})

    @property
    def time_s(self) -> Ints:
        return np.arange(self.start_s, self.start_s + MINUTE_S * len(self.quality), MINUTE_S)


def merge_spacecraft(
    observations: Observations, start_s: int, end_s: int, read_at_s: Ints | None = None
) -> L1Minutes:
    """Screen each spacecraft, and merge them. The arguments are those of `screen_fleet`."""
    first_s = start_s - blinded.LOOK_BACK_MIN * MINUTE_S
    fleet = screen_fleet(observations, first_s, max(end_s, start_s + 1), read_at_s)
    return merge_fleet(fleet, observations).since(start_s)


def merge_fleet(
    fleet: Fleet, observations: Observations, weigher: Incremental | None = None
) -> L1Minutes:
    """The merged minutes, with blinded plasma replaced. The first hours have little to judge by."""
    read = merge_as_read(fleet, observations)
    by_transit = transit.speed_by_transit_km_s(
        read.start_s, read.wind, read.field_x_km, observations
    )
    suspect = read.suspect
    wind, is_blinded, inferred = blinded.judge_plasma(read.wind, suspect, by_transit, weigher)
    quality = read.quality | is_blinded * int(Quality.PLASMA_SUSPECT)
    return replace(read, wind=wind, quality=quality, inferred=inferred)


def merge_as_read(fleet: Fleet, observations: Observations) -> L1Minutes:
    """Choose one spacecraft for each minute, for field and plasma separately."""
    time_s, crafts = fleet.time_s, fleet.crafts
    names = tuple(craft.name for craft in crafts)

    def chosen(source: Ints, arrays: list[NDArray[Any]]) -> NDArray[Any]:
        """Each minute's row from the array of the spacecraft that `source` names."""
        # Later readers take whole columns, so each is laid out in one piece.
        merged = arrays[0].copy(order="F")
        for craft, values in enumerate(arrays[1:], start=1):
            np.copyto(merged.T, values.T, where=source == craft)
        return merged

    magnetometers = [craft.field for craft in crafts]
    field_source = _choose(magnetometers, BZ, names)
    field = chosen(field_source, [track.usable for track in magnetometers])
    has_field = ~np.isnan(field[:, BZ])
    backup_field = has_field & (chosen(field_source, [t.active for t in magnetometers]) == 0)
    disputed = chosen(field_source, [craft.field_disputed for craft in crafts])
    screened_out = chosen(field_source, [_is_failing(t) for t in magnetometers]) & ~has_field

    plasmas = [craft.plasma for craft in crafts]
    speeds = np.array([track.usable[:, SPEED] for track in plasmas])
    suspect = _contradicts_field(speeds, field[:, BT])
    if len(names) > 1:
        suspect |= _slower_than_another(plasmas)
    plasma_source = _choose(plasmas, SPEED, names, suspect)
    plasma = chosen(plasma_source, [track.usable for track in plasmas])

    backup_plasma = chosen(plasma_source, [track.active for track in plasmas]) == 0
    backup_plasma &= ~np.isnan(plasma[:, SPEED])
    scale = np.ones(len(time_s))
    for source in set(plasma_source[backup_plasma].tolist()):
        rows = backup_plasma & (plasma_source == source)
        scale[rows] = _density_scales(observations, names[source], time_s[rows])
    plasma[:, DENSITY] *= fill_gaps(scale, 1.0)

    quality = (
        backup_field * int(Quality.FIELD_FALLBACK)
        | disputed * int(Quality.FIELD_SUSPECT)
        | screened_out * int(Quality.FIELD_SCREENED)
        | backup_plasma * int(Quality.PLASMA_FALLBACK)
        | np.isnan(scale) * int(Quality.DENSITY_UNCALIBRATED)
        | chosen(plasma_source, list(suspect)) * int(Quality.PLASMA_SUSPECT)
    )
    x_km = [craft.x_km for craft in crafts]
    kept = slice(LEAD_IN_MIN, None)
    return L1Minutes(
        start_s=int(time_s[LEAD_IN_MIN]),
        wind=Wind(*field[kept].T, *plasma[kept].T),
        spacecraft=names,
        field_source=field_source[kept],
        plasma_source=plasma_source[kept],
        field_x_km=chosen(field_source, x_km)[kept],
        plasma_x_km=chosen(plasma_source, x_km)[kept],
        quality=quality[kept],
        inferred=InferredPlasma.nowhere(len(time_s) - LEAD_IN_MIN),
    )


def _is_failing(track: Track) -> Bools:
    """More than a spike: most of its last few minutes were rejected."""
    lasting = track.is_faulty & ~track.has(Fault.SPIKE)
    return trailing_count(lasting, 5) >= 3 if lasting.any() else lasting


def _contradicts_field(speed_km_s: Floats, bt_nt: Floats) -> Bools:
    """Slow wind in a field that only a fast shock can make: enough to prefer another spacecraft."""
    strong = trailing_count(bt_nt > STRONG_FIELD_NT, 90) > 0
    return strong & (speed_km_s < 380)


def _slower_than_another(plasmas: list[Track]) -> Bools:
    """By spacecraft and minute: speeds that are far slower than another spacecraft's.

    Particle storms make instruments read slow, not fast. The disagreement must outlast the
    minutes by which a real shock reaches one spacecraft before another.
    """
    recent = np.array([hold(track.usable[:, SPEED], SILENCE_MIN) for track in plasmas])
    recent[np.array([track.has(Fault.OUTVOTED) for track in plasmas])] = np.nan
    slow: Bools = _SPEED_DISAGREEMENT * recent < np.fmax.reduce(recent, axis=0)
    return np.array([trailing_count(row, 20) >= 15 for row in slow]) & slow


def _choose(
    tracks: list[Track], key: int, names: tuple[str, ...], suspect: Bools | None = None
) -> Ints:
    """The best spacecraft at each minute.

    In order, it is heard lately, is sound, has every quantity, is active, is named, and has skipped
    the fewest minutes.
    """
    n = len(tracks[0].fault)
    if len(names) == 1:
        return np.zeros(n, dtype=np.int64)
    present = np.array([~np.isnan(track.usable[:, key]) for track in tracks])
    suspect = np.zeros_like(present) if suspect is None else suspect
    rank = np.zeros(present.shape, dtype=np.int64)
    for craft, (name, track) in enumerate(zip(names, tracks, strict=True)):
        newest = np.maximum(last_true_index(present[craft]), 0)
        is_sound = ~suspect[craft, newest] & ~_is_failing(track)
        # The first column is Bx or the density, which a product can lose by itself.
        is_whole = trailing_count(~np.isnan(track.usable[:, 0]), SILENCE_MIN) > 0
        is_active = track.active[newest] == 1
        # Whole quarters of an hour, so that two backups do not take turns minute by minute.
        complete = trailing_count(present[craft], 60) // 15
        score = 100 * is_sound + 40 * is_whole + 20 * is_active + 10 * (name != UNNAMED) + complete
        rank[craft] = (1 + score) * (trailing_count(present[craft], SILENCE_MIN) > 0)
    # With nothing usable anywhere, a spacecraft that sends bad minutes explains the most.
    rank = 2 * rank + np.array([track.is_faulty for track in tracks]) * (rank == 0)
    best = np.asarray(rank.argmax(axis=0), dtype=np.int64)
    if UNNAMED in names:
        # The unnamed products relay the active spacecraft, so they fill its gaps at once.
        relay = names.index(UNNAMED)
        best[present[relay] & ~suspect[relay] & ~present[best, np.arange(n)]] = relay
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
    ratios = theirs.values[their_rows, DENSITY] / ours.values[our_rows, DENSITY]
    common_s, ratios = common_s[~np.isnan(ratios)], ratios[~np.isnan(ratios)]

    fewest, most = _OVERLAP_MIN
    hours_s, hour_of_minute = np.unique(time_s - time_s % HOUR_S, return_inverse=True)
    scales = np.full(len(hours_s), np.nan)
    for index, hour_s in enumerate(hours_s):
        first, last = common_s.searchsorted([hour_s - OVERLAP_S, hour_s])
        if last - first >= fewest:
            scales[index] = np.median(ratios[max(first, last - most) : last])
    return scales[hour_of_minute]
