"""Judges one instrument's minutes by themselves.

A minute is judged by the minutes before it, with one exception. Once a short fault has shown
itself whole, its first minutes are taken out too. `Hindsight` keeps that from leaking the future.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from dstcast.arrays import Bools, Floats, Ints, fill_gaps, lagged, last_true_index
from dstcast.observations import COLUMNS, KEY_COLUMN, MEASURED, PROVIDER_FLAG, Kind, Series
from dstcast.solarwind import spikes
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

BZ, BT = 2, 3
DENSITY, SPEED = 0, 1
STRONG_FIELD_NT = 45.0
ASSUMED_SPEED_KM_S = 1000.0
"""Of the wind behind such a field, when the plasma instrument cannot be believed."""
LONGEST_RUN_S = 6 * DAY_S
"""How far back the start of a run of equal values is looked for."""

_STUCK_SAMPLES = 12
_LIVELY_SAMPLES = 10
_STUCK_COLUMNS = {Kind.FIELD: slice(0, 3), Kind.PLASMA: slice(SPEED, SPEED + 1)}


class Fault(IntEnum):
    NONE = 0
    PROVIDER_FLAG = 1
    ZEROED = 2
    STUCK = 3
    INCONSISTENT = 4
    SPIKE = 5
    UNCONFIRMED = 6
    OUTVOTED = 7


FAULT_WORDS = {
    Fault.PROVIDER_FLAG: "its provider flags it as bad",
    Fault.ZEROED: "it reads zero",
    Fault.STUCK: "it is stuck on one value",
    Fault.INCONSISTENT: "its components disagree with its magnitude",
    Fault.SPIKE: "it is a spike",
    Fault.UNCONFIRMED: "it has jumped, and the next minutes have yet to confirm that",
    Fault.OUTVOTED: "the other spacecraft contradict it",
}


@dataclass(frozen=True)
class Hindsight:
    """Says which faults may be taken out from their start."""

    read_at: Ints | None
    """The sorted rows after which a forecast reads the minutes. None means after any row."""

    def allows(self, first_row: int, recognised_row: int) -> bool:
        """No forecast may fall between a fault's start and the row that gave it away."""
        if self.read_at is None:
            return False
        first, last = self.read_at.searchsorted([first_row, recognised_row])
        return bool(first == last)


@dataclass(frozen=True)
class Track:
    """One instrument's samples, with a row for each minute."""

    received: Floats
    """Shape (minutes, measurements)."""
    active: Floats
    """1 for the provider's chosen spacecraft, 0 for a backup, NaN with no sample."""
    fault: Ints
    jumps: tuple[spikes.Jump, ...] = ()

    @cached_property
    def is_faulty(self) -> Bools:
        return self.fault > 0

    def has(self, fault: Fault) -> Bools:
        # NumPy is slow to convert a member of an enumeration by itself.
        return np.asarray(self.fault == int(fault))

    @cached_property
    def usable(self) -> Floats:
        return self._without_rows(self.is_faulty)

    @cached_property
    def unrefuted(self) -> Floats:
        """With the first minutes of a jump, for a reader who waits for confirmation itself."""
        waiting = self.has(Fault.UNCONFIRMED) | self.has(Fault.OUTVOTED)
        return self._without_rows(self.is_faulty & ~waiting)

    def _without_rows(self, unwanted: Bools) -> Floats:
        (rows,) = unwanted.nonzero()
        if not len(rows):
            return self.received
        kept = self.received.copy(order="K")
        kept[rows] = np.nan
        return kept

    def rejecting(self, rows: Bools, fault: Fault | Ints) -> "Track":
        if not rows.any():
            return self
        newly = rows & ~self.is_faulty & ~np.isnan(self.active)
        faults = np.where(newly, int(fault) if isinstance(fault, Fault) else fault, self.fault)
        return Track(self.received, self.active, faults, self.jumps)


def screen_plasma(series: Series, start_s: int, n: int, hindsight: Hindsight) -> Track:
    track = _flagged_or_stuck(series, start_s, n, hindsight)
    # A false density says nothing against the speed.
    false_density = spikes.find(track.usable[:, DENSITY], spikes.DENSITY, hindsight.allows)
    received = track.received.copy(order="K")
    received[false_density.spike | false_density.unconfirmed, DENSITY] = np.nan
    track = Track(received, track.active, track.fault)
    return _without(track, spikes.find(track.usable[:, SPEED], spikes.SPEED, hindsight.allows))


def screen_field(
    series: Series, start_s: int, n: int, hindsight: Hindsight, plasma: Track
) -> Track:
    """A missing magnitude is derived from the components."""
    track = _flagged_or_stuck(series, start_s, n, hindsight)
    bx_nt, by_nt, bz_nt, bt_nt = track.received.T
    whole = ~np.isnan(bx_nt + by_nt)
    length_nt = np.sqrt(np.fmax(bx_nt**2, 0) + np.fmax(by_nt**2, 0) + bz_nt**2)
    zeroed = (bt_nt == 0) | (whole & (length_nt == 0))
    # A mean vector is never longer than the mean of the lengths, and seldom far shorter.
    inconsistent = (length_nt > 1.2 * bt_nt + 2) | (whole & (bt_nt > 2 * length_nt + 10))
    received = np.array([bx_nt, by_nt, bz_nt, fill_gaps(bt_nt, length_nt)]).T
    track = Track(received, track.active, np.where(zeroed, int(Fault.ZEROED), track.fault))
    track = track.rejecting(inconsistent, Fault.INCONSISTENT)
    found = spikes.find(track.usable[:, BT], spikes.FIELD, hindsight.allows)
    if not found.jumps:
        return track
    speed_km_s = plasma.unrefuted[:, SPEED]
    beyond = spikes.beyond_any_shock(track.usable[:, BT], found.jumps, speed_km_s)
    return _without(track.rejecting(beyond, Fault.SPIKE), found)


def _without(track: Track, found: spikes.Found) -> Track:
    track = track.rejecting(found.spike, Fault.SPIKE)
    track = track.rejecting(found.unconfirmed, Fault.UNCONFIRMED)
    return Track(track.received, track.active, track.fault, found.jumps)


def _flagged_or_stuck(series: Series, start_s: int, n: int, hindsight: Hindsight) -> Track:
    grid, names = series.on_grid(start_s, n), COLUMNS[series.kind]
    # A negative flag is the provider's fill, and says nothing.
    fault = (grid[:, names.index(PROVIDER_FLAG)] > 0) * int(Fault.PROVIDER_FLAG)
    track = Track(grid[:, : len(MEASURED[series.kind])], grid[:, names.index("active")], fault)
    return track.rejecting(_stuck(series, start_s, n, hindsight), Fault.STUCK)


def _stuck(series: Series, start_s: int, n: int, hindsight: Hindsight) -> Bools:
    """Runs of equal samples from an instrument that was varying before.

    A series that never varied is an idealised input, or hourly means spread over their minutes.
    """
    end_s = start_s + n * MINUTE_S
    stuck = np.zeros(n, dtype=bool)
    key = series.between(start_s, end_s).column(KEY_COLUMN[series.kind])
    key = key[~np.isnan(key)]
    (repeats,) = (key[1:] == key[:-1]).nonzero()
    last = _STUCK_SAMPLES - 2
    if not (repeats[last:] - repeats[:-last] == last).any():
        return stuck
    longer = series.between(start_s - LONGEST_RUN_S - HOUR_S, end_s)
    time_s, age = _run_ages(longer)
    first = np.arange(len(age)) - age
    changes = np.cumsum(age == 0)
    lively = changes[first] - changes[np.maximum(first - _LIVELY_SAMPLES, 0)] >= _LIVELY_SAMPLES / 2
    found = (age >= _STUCK_SAMPLES - 1) & (lively | (time_s - time_s[first] >= LONGEST_RUN_S))
    rows = (time_s - start_s) // MINUTE_S
    for sample in np.flatnonzero(found & (age == _STUCK_SAMPLES - 1)):
        began, recognised = rows[first[sample]], rows[sample]
        if recognised - began <= spikes.HINDSIGHT_MIN and hindsight.allows(began, recognised):
            found[first[sample] : sample] = True
    stuck[rows[found & (rows >= 0)]] = True
    return stuck


def _run_ages(series: Series) -> tuple[Ints, Ints]:
    """The times of the samples, and how many samples before each had the very same values."""
    values = series.values[:, _STUCK_COLUMNS[series.kind]]
    present = ~np.isnan(values[:, -1])
    values = np.nan_to_num(values[present])
    changed = (values != lagged(values, 1)).any(axis=1)
    return series.time_s[present], np.arange(len(values)) - last_true_index(changed)
