"""The stored observations, with the recent ones in memory so that a cycle need not read them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import fill_gaps
from dstcast.observations import KYOTO, Delivery, Kind, Observations, Series
from dstcast.solarwind.live_dst import REVISIONS_KEPT_S
from dstcast.store.observations import (
    read_dst_vintages,
    read_observations,
    read_past_dst,
    write_observations,
)
from dstcast.times import HOUR_S
from dstcast.vintages import Vintages

_PastDst = Callable[[int], Counter[tuple[int, float | None]]]


class ObservationLog:
    """Valid only while its owner is the sole writer and every transaction has committed."""

    def __init__(self) -> None:
        self.known = Observations()
        self._loaded_from_s: dict[Kind, int] = {}
        self._vintages: list[Vintages | None] = []

    def dst_vintages(self, connection: sa.Connection, now_s: int) -> Vintages | None:
        """Those of the last week. They are read again only after Dst has changed."""
        if not self._vintages:
            self._vintages.append(read_dst_vintages(connection, now_s - REVISIONS_KEPT_S, now_s))
        return self._vintages[0]

    def load(
        self, connection: sa.Connection, kinds: Iterable[Kind], since_s: int, now_s: int
    ) -> None:
        """Make `known` reach back to `since_s`."""
        for kind in kinds:
            until_s = self._loaded_from_s.get(kind, now_s + 1)
            if since_s < until_s:
                self.known |= read_observations(connection, kind, since_s, until_s, now_s)
                self._loaded_from_s[kind] = since_s

    def forget_before(self, time_s: int) -> None:
        self.known = self.known.between(time_s, 2**62)
        self._loaded_from_s = {kind: max(s, time_s) for kind, s in self._loaded_from_s.items()}

    def store(self, connection: sa.Connection, delivery: Delivery, now_s: int) -> Observations:
        """Store what is new, revised or withdrawn, and return it."""
        changes = []
        for source, series in delivery.observations.between(-(2**62), now_s + 1):
            self.load(connection, [series.kind], int(series.time_s[0]), now_s)
            known = self.known.get(series.kind, source)
            changed = _changes(known, series, delivery.revises)
            if series.kind is Kind.DST and delivery.withdrawn_s:
                changed = _with_withdrawals(changed, known, delivery.withdrawn_s)
            # As `known` does, this leaves out what a wrong clock stamped as seen later than now.
            past_dst = partial(read_past_dst, connection, seen_by_s=now_s)
            if len(changed) and _is_older_copy(past_dst, delivery, known, series, changed):
                changed = _only_gaps_filled(past_dst, known, series)
            if len(changed):
                write_observations(connection, source, changed, delivery.feed, now_s)
                changes.append((source, changed))
        stored = Observations.of(changes)
        self.known |= stored
        if len(stored.dst):
            self._vintages.clear()
        if np.isnan(stored.dst.column("dst_nt")).any():
            self.known = Observations.of((name, _not_withdrawn(s)) for name, s in self.known)
        return stored


def _changes(known: Series, received: Series, revises: bool) -> Series:
    if not len(known):
        return received
    rows = np.minimum(known.time_s.searchsorted(received.time_s), len(known) - 1)
    before = np.where((known.time_s[rows] == received.time_s)[:, None], known.values[rows], np.nan)
    # A value that goes missing in a later body is not a revision.
    after = fill_gaps(received.values, before) if revises else fill_gaps(before, received.values)
    differs = (after != before) & ~np.isnan(after)
    # An hour of Dst that ends on its part-hour value has no new vintage.
    changed = differs[:, 0] if received.kind is Kind.DST else differs.any(axis=1)
    return Series(received.kind, received.time_s, after).take(np.asarray(changed))


def _with_withdrawals(changed: Series, known: Series, withdrawn_s: Sequence[int]) -> Series:
    """A withdrawn hour gets a vintage with no value."""
    hours_s = np.intersect1d(known.time_s, withdrawn_s)
    blanks = Series(Kind.DST, hours_s, np.tile([np.nan, 0.0], (len(hours_s), 1)))
    return Observations.of([(KYOTO, blanks), (KYOTO, changed)]).dst


def _not_withdrawn(series: Series) -> Series:
    return series.take(~np.isnan(series.values[:, 0])) if series.kind is Kind.DST else series


def _is_older_copy(
    past_dst: _PastDst, delivery: Delivery, known: Series, received: Series, changed: Series
) -> bool:
    """Whether a cache has served a file from before the one that was stored.

    Such a copy ends earlier. One of Dst may end with the same hour, and then all that it would
    change is to bring back values that have been replaced.
    """
    if not delivery.may_be_cached or not len(known):
        return False
    ends_s = max((int(received.time_s[-1]), *delivery.withdrawn_s))
    if ends_s < known.time_s[-1] or received.kind is not Kind.DST:
        return bool(ends_s < known.time_s[-1])
    past = past_dst(int(changed.time_s[0]))
    times_stored = [past[pair] for pair in _hours_and_values(changed)]
    # Kyoto may well undo its revision of a settled hour, but not again and again.
    is_settled = (
        changed.time_s[-1] < ends_s - HOUR_S and np.isin(changed.time_s, known.time_s).all()
    )
    return min(times_stored) > (1 if is_settled else 0)


def _only_gaps_filled(past_dst: _PastDst, known: Series, received: Series) -> Series:
    filled = _changes(known, received, revises=False)
    if received.kind is not Kind.DST or not len(filled):
        return filled
    # A withdrawn hour is no gap.
    seen_s = [hour_s for hour_s, _ in past_dst(int(filled.time_s[0]))]
    return filled.take(~np.isin(filled.time_s, seen_s))


def _hours_and_values(dst: Series) -> list[tuple[int, float | None]]:
    values = [None if np.isnan(value) else value for value in dst.column("dst_nt").tolist()]
    return list(zip(dst.time_s.tolist(), values, strict=True))
