"""The stored observations, with the recent ones in memory so that a cycle need not read them."""

from collections.abc import Iterable

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import fill_gaps
from dstcast.observations import Delivery, Kind, Observations, Series
from dstcast.store.observations import read_observations, write_observations


class ObservationLog:
    """Valid only while its owner is the sole writer and every transaction has committed."""

    def __init__(self) -> None:
        self.known = Observations()
        self._loaded_from_s: dict[Kind, int] = {}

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
        """Store what is new or revised, and return it."""
        changes = []
        for source, series in delivery.observations.between(-(2**62), now_s + 1):
            self.load(connection, [series.kind], int(series.time_s[0]), now_s)
            changed = _changes(self.known.get(series.kind, source), series, delivery.revises)
            if len(changed):
                write_observations(connection, source, changed, delivery.feed, now_s)
                changes.append((source, changed))
        stored = Observations.of(changes)
        self.known |= stored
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
