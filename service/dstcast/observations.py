"""Measurements as received, in columns: what feeds produce and every later stage reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Bools, Floats, Ints
from dstcast.kp_scale import KP_INTERVAL_S, KP_RANGE
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.vintages import Vintages

UNNAMED = "unnamed"
"""The source of wind from a product that does not say which spacecraft measured it."""
KYOTO = "kyoto"
"""The source of every Dst value, whoever relays it."""
SWPC_KP = "SWPC"
SWPC_RUNNING_KP = "SWPC_1m"
GFZ = "GFZ"
"""The source of the Kp in archive files, too."""


class Kind(StrEnum):
    FIELD = "field"
    PLASMA = "plasma"
    POSITION = "position"
    DST = "dst"
    GROUND = "ground"
    KP = "kp"
    GIC = "gic"


COLUMNS: Mapping[Kind, tuple[str, ...]] = {
    Kind.FIELD: ("bx_nt", "by_nt", "bz_nt", "bt_nt", "active", "provider_flag"),
    Kind.PLASMA: ("density_cm3", "speed_km_s", "temperature_k", "active", "provider_flag"),
    Kind.POSITION: ("x_km",),
    Kind.DST: ("dst_nt", "part_hour"),
    Kind.GROUND: ("x_nt", "y_nt"),
    Kind.KP: ("kp", "part_interval"),
    Kind.GIC: ("gic_a",),
}
MARKS = ("active", "part_hour", "part_interval")
"""Columns that hold 0 or 1 and say something about a sample. They are not measurements."""
PROVIDER_FLAG = "provider_flag"
"""The provider's own verdict on a sample: 0 is good, and NaN means that the product gives none."""
MEASURED: Mapping[Kind, tuple[str, ...]] = {
    kind: tuple(name for name in names if name not in (*MARKS, PROVIDER_FLAG))
    for kind, names in COLUMNS.items()
}
"""The columns that are measurements. They come first."""

STEP_S: Mapping[Kind, int] = {
    Kind.FIELD: MINUTE_S,
    Kind.PLASMA: MINUTE_S,
    Kind.POSITION: HOUR_S,
    Kind.DST: HOUR_S,
    Kind.GROUND: MINUTE_S,
    Kind.KP: KP_INTERVAL_S,
    Kind.GIC: MINUTE_S,
}

STALE_AFTER_S: Mapping[Kind, int] = {
    Kind.FIELD: 15 * MINUTE_S,
    Kind.PLASMA: 15 * MINUTE_S,
    Kind.POSITION: 24 * HOUR_S,
    Kind.DST: 150 * MINUTE_S,
    Kind.GROUND: 3 * HOUR_S,
    Kind.KP: 7 * HOUR_S,
    Kind.GIC: 15 * MINUTE_S,
}
KEY_COLUMN: Mapping[Kind, str] = {
    Kind.FIELD: "bz_nt",
    Kind.PLASMA: "speed_km_s",
    Kind.POSITION: "x_km",
    Kind.DST: "dst_nt",
    Kind.GROUND: "x_nt",
    Kind.KP: "kp",
    Kind.GIC: "gic_a",
}
"""A sample without this column is of no use."""

# Wide enough for any storm on record, and narrow enough to exclude every feed's fill value.
POSSIBLE: Mapping[str, tuple[float, float]] = {
    "bx_nt": (-500, 500),
    "by_nt": (-500, 500),
    "bz_nt": (-500, 500),
    "bt_nt": (0, 500),
    "density_cm3": (0.001, 500),
    "speed_km_s": (150, 3500),
    "temperature_k": (1, 9e6),
    "x_km": (5e5, 5e6),
    "dst_nt": (-3000, 300),
    "x_nt": (-80000, 80000),
    "y_nt": (-80000, 80000),
    "kp": KP_RANGE,
    "gic_a": (-900, 900),
}
# A superstorm could reach these values, so the range cannot exclude -999, -999.9 and -999.99.
_DST_FILLS_NT = (-1000, -999)


@dataclass(frozen=True)
class Series:
    """Samples of one kind from one source, oldest first, with unique times. NaN is missing."""

    kind: Kind
    time_s: Ints
    values: Floats
    """Shape (samples, len(COLUMNS[kind]))."""

    @classmethod
    def build(cls, kind: Kind, time_s: ArrayLike, **columns: ArrayLike) -> "Series":
        """Tidy raw columns: impossible values become missing and empty samples are dropped.

        Times are floored to the kind's step; of two samples in one step the later row wins.
        """
        times = np.asarray(time_s, dtype=np.int64)
        values = np.full((len(times), len(COLUMNS[kind])), np.nan)
        measured = np.zeros(len(times), dtype=bool)
        for index, name in enumerate(COLUMNS[kind]):
            if name in MARKS:
                values[:, index] = columns.get(name, 0.0)
            elif name == PROVIDER_FLAG:
                values[:, index] = columns.get(name, np.nan)
            elif name in columns:
                raw = np.asarray(columns[name], dtype=float)
                low, high = POSSIBLE[name]
                possible = (raw >= low) & (raw <= high)
                if kind is Kind.DST:
                    possible &= (raw <= _DST_FILLS_NT[0]) | (raw > _DST_FILLS_NT[1])
                values[:, index] = np.where(possible, raw, np.nan)
                measured |= possible
        return _sorted(kind, (times - times % STEP_S[kind])[measured], values[measured])

    def __len__(self) -> int:
        return len(self.time_s)

    def column(self, name: str) -> Floats:
        return self.values[:, COLUMNS[self.kind].index(name)]

    def take(self, rows: slice | Bools | Ints) -> "Series":
        return Series(self.kind, self.time_s[rows], self.values[rows])

    def between(self, start_s: int, end_s: int) -> "Series":
        """The samples from `start_s` up to, but without, `end_s`."""
        if not len(self.time_s):
            return self
        first, last = self.time_s.searchsorted([start_s, end_s]).tolist()
        return self.take(slice(first, last))

    def on_grid(self, start_s: int, steps: int, step_s: int | None = None) -> Floats:
        """The values on a regular grid, NaN where there is no sample."""
        step_s = step_s or STEP_S[self.kind]
        inside = self.between(start_s, start_s + steps * step_s)
        # Readers take whole columns, so each lies in one piece.
        grid = np.full((steps, self.values.shape[1]), np.nan, order="F")
        grid[(inside.time_s - start_s) // step_s] = inside.values
        return grid


_NO_SAMPLES = {
    kind: Series(kind, np.empty(0, np.int64), np.empty((0, len(COLUMNS[kind])))) for kind in Kind
}


def _sorted(kind: Kind, time_s: Ints, values: Floats) -> Series:
    order = np.argsort(time_s, kind="stable")
    last_of_its_time = np.ones(len(order), dtype=bool)
    last_of_its_time[:-1] = np.diff(time_s[order]) > 0
    keep = order[last_of_its_time]
    return Series(kind, time_s[keep], values[keep])


@dataclass(frozen=True)
class Observations:
    """Series by kind and source (a spacecraft, `KYOTO` or a station code). None is empty."""

    series: Mapping[tuple[Kind, str], Series] = field(default_factory=dict)

    @classmethod
    def of(cls, named: Iterable[tuple[str, Series]]) -> "Observations":
        """Collect (source, series) pairs. Where two have the same sample, the later wins."""
        groups: dict[tuple[Kind, str], list[Series]] = {}
        for source, series in named:
            if len(series):
                groups.setdefault((series.kind, source), []).append(series)
        return cls({key: _joined(parts) for key, parts in sorted(groups.items())})

    @classmethod
    def by_source(
        cls, kind: Kind, sources: ArrayLike, time_s: Ints, **columns: ArrayLike
    ) -> "Observations":
        """Split the rows of a table that mixes sources."""
        names = np.asarray(sources, dtype=str)
        arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}

        def rows_of(source: str) -> Series:
            rows = names == source
            return Series.build(kind, time_s[rows], **{n: a[rows] for n, a in arrays.items()})

        return cls.of((str(source), rows_of(source)) for source in np.unique(names))

    def __iter__(self) -> Iterator[tuple[str, Series]]:
        return ((source, series) for (_, source), series in self.series.items())

    def __len__(self) -> int:
        return sum(map(len, self.series.values()))

    def __or__(self, newer: "Observations") -> "Observations":
        return Observations.of([*self, *newer])

    def get(self, kind: Kind, source: str) -> Series:
        found = self.series.get((kind, source))
        return _NO_SAMPLES[kind] if found is None else found

    def sources(self, kind: Kind) -> dict[str, Series]:
        return {source: series for source, series in self if series.kind is kind}

    def only(self, *kinds: Kind) -> "Observations":
        return Observations({key: s for key, s in self.series.items() if key[0] in kinds})

    def between(self, start_s: int, end_s: int) -> "Observations":
        return Observations.of((name, series.between(start_s, end_s)) for name, series in self)

    def newest_usable_s(self, kind: Kind) -> int | None:
        usable = (s.time_s[~np.isnan(s.column(KEY_COLUMN[kind]))] for _, s in self.only(kind))
        return max((int(time_s[-1]) for time_s in usable if len(time_s)), default=None)

    @property
    def dst(self) -> Series:
        return self.get(Kind.DST, KYOTO)

    @property
    def oldest_s(self) -> int | None:
        return min((int(series.time_s[0]) for _, series in self), default=None)

    @property
    def newest_s(self) -> int | None:
        return max((int(series.time_s[-1]) for _, series in self), default=None)


def _joined(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    time_s = np.concatenate([part.time_s for part in parts])
    values = np.concatenate([part.values for part in parts])
    if all(early.time_s[-1] < late.time_s[0] for early, late in pairwise(parts)):
        return Series(parts[0].kind, time_s, values)
    return _sorted(parts[0].kind, time_s, values)


@dataclass(frozen=True)
class Archive:
    """Observations from files, with the facts that a live feed never needs to state."""

    observations: Observations
    wind_at_earth: bool = False
    """The wind's times are arrival times already, as OMNI's are."""
    wind_step_s: int = MINUTE_S
    """How long one wind sample lasts."""
    dst_vintages: Vintages | None = None
    """Each value that Dst has had, with the time it was first seen, where that is known."""


@dataclass(frozen=True)
class Delivery:
    """What one feed gave in one poll."""

    feed: str
    observations: Observations
    revises: bool = True
    """False for a backfill or a frozen feed, which may only fill gaps."""
    withdrawn_s: tuple[int, ...] = ()
    """Hours of Dst that the feed lists with no value."""
    may_be_cached: bool = False
    """It is a copy of a file that the provider rewrites, so it can be older than the last copy."""
