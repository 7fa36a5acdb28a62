"""Quick-look Dst as it was published: each value of each hour, with the time it was first seen."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Bools, Floats, Ints
from dstcast.times import HOUR_S


@dataclass(frozen=True)
class Vintages:
    """Rows in the order in which they were seen. An hour has a row for each of its values."""

    seen_s: Ints
    hour_s: Ints
    dst_nt: Floats

    @classmethod
    def build(cls, seen_s: ArrayLike, time_s: ArrayLike, dst_nt: ArrayLike) -> "Vintages":
        """Sort raw rows, and drop those with no value. No value is seen before its hour starts."""
        hour_s = np.asarray(time_s, dtype=np.int64) // HOUR_S * HOUR_S
        since_s = np.maximum(np.asarray(seen_s, dtype=np.int64), hour_s)
        rows = cls(since_s, hour_s, np.asarray(dst_nt, dtype=float))
        rows = rows[np.lexsort((hour_s, since_s))]
        return rows[~np.isnan(rows.dst_nt)]

    @classmethod
    def join(cls, parts: Iterable["Vintages | None"]) -> "Vintages | None":
        """None if there are none. Of two values seen at one time, the later part's wins."""
        columns = [(p.seen_s, p.hour_s, p.dst_nt) for p in parts if p is not None]
        return cls.build(*map(np.concatenate, zip(*columns, strict=True))) if columns else None

    def __len__(self) -> int:
        return len(self.seen_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Vintages":
        return Vintages(self.seen_s[rows], self.hour_s[rows], self.dst_nt[rows])

    def seen_between(self, after_s: int, until_s: int) -> "Vintages":
        first, last = self.seen_s.searchsorted([after_s, until_s], side="right")
        return self[first:last]

    def newest(self) -> "Vintages":
        """The last value of each hour, in the order of the hours."""
        return self[len(self) - 1 - np.unique(self.hour_s[::-1], return_index=True)[1]]
