"""What is known about Dst only when it is watched live: the open hour, and how it is revised.

Kyoto publishes a *first value* half-way through each hour, and replaces it an hour later.
"""

from dataclasses import dataclass, fields

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from dstcast.vintages import Vintages

FIRST_VALUE_FOR_S = 90 * MINUTE_S
"""A value seen sooner than this after its hour began rests on part of that hour."""
SETTLED_AFTER_S = 4 * HOUR_S
"""A value seen later than this is a revision of the baselines, not the first value's successor."""
REVISIONS_KEPT_S = 7 * DAY_S
_LARGEST_REVISION_NT = 40.0
"""A larger one withdrew a wrong value, and says nothing about the usual ones."""


@dataclass(frozen=True)
class LiveDst:
    """Shapes are (rows,). A first value's error is that value minus the one that replaced it."""

    open_nt: Floats
    """The screened first value of the hour of issue, or NaN."""
    first_count: Floats
    """How many first values have been replaced in the last week. NaN if Dst is not live."""
    first_error_sum_nt: Floats
    first_error_squares_nt2: Floats
    last_error_nt: Floats
    """Of the hour before the newest one, or NaN."""
    late_revision_nt: Floats
    """The root mean square by which the hours of the last week moved after they had settled."""

    @classmethod
    def none(cls, rows: int) -> "LiveDst":
        return cls(*np.full((len(fields(cls)), rows), np.nan))

    def __getitem__(self, rows: slice) -> "LiveDst":
        return LiveDst(*(getattr(self, item.name)[rows] for item in fields(self)))


def live_dst(vintages: Vintages, issued_s: Ints, open_nt: float) -> LiveDst:
    """Only the last row is filled: the rows before it are stepped through, and never issued."""
    found, now_s = LiveDst.none(len(issued_s)), int(issued_s[-1])
    seen = vintages.seen_between(now_s - REVISIONS_KEPT_S, now_s)
    seen = seen[seen.hour_s > now_s - REVISIONS_KEPT_S]
    hour_s, error_nt = _first_value_errors(seen)
    found.open_nt[-1] = open_nt
    found.first_count[-1] = len(error_nt)
    found.first_error_sum_nt[-1] = error_nt.sum()
    found.first_error_squares_nt2[-1] = np.square(error_nt).sum()
    if len(hour_s) and hour_s[-1] == seen.hour_s.max() - HOUR_S:
        found.last_error_nt[-1] = error_nt[-1]
    moved_nt = _late_revisions_nt(seen).clip(-_LARGEST_REVISION_NT, _LARGEST_REVISION_NT)
    found.late_revision_nt[-1] = np.sqrt(np.square(moved_nt).sum() / max(len(moved_nt), 1))
    return found


def _first_value_errors(vintages: Vintages) -> tuple[Ints, Floats]:
    """The hours whose first value is past, and its error. A right one leaves no second vintage."""
    age_s = vintages.seen_s - vintages.hour_s
    first = vintages[age_s < FIRST_VALUE_FOR_S].newest()
    settled = vintages[age_s < SETTLED_AFTER_S].newest()
    error_nt = first.dst_nt - settled.dst_nt[settled.hour_s.searchsorted(first.hour_s)]
    past = first.hour_s < vintages.hour_s.max(initial=0)
    past &= np.abs(error_nt) <= _LARGEST_REVISION_NT
    return first.hour_s[past], error_nt[past]


def _late_revisions_nt(vintages: Vintages) -> Floats:
    """For each hour, its newest value minus the one with which it had settled."""
    hour_s, oldest = np.unique(vintages.hour_s, return_index=True)
    settled = vintages[vintages.seen_s - vintages.hour_s < SETTLED_AFTER_S].newest()
    settled_nt = vintages.dst_nt[oldest]
    settled_nt[hour_s.searchsorted(settled.hour_s)] = settled.dst_nt
    return vintages.newest().dst_nt - settled_nt
