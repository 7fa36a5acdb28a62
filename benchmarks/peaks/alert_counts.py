"""Counts a rule's hits, misses and false alarms, by event, on forecasts five minutes apart."""

from dataclasses import dataclass, field

import numpy as np

from dstcast.times import HOUR_S, MINUTE_S

_APART_S = 3 * HOUR_S
"""The rule's wait before it clears. Crossings of a level that lie closer are one event."""
_TO_CROSSING_S = 18 * MINUTE_S
"""From the first issue whose twenty minutes hold a crossing, to that crossing."""


@dataclass
class Tally:
    warned: int = 0
    late: int = 0
    missed: int = 0
    alerts: int = 0
    false: int = 0
    warning_min: list = field(default_factory=list)

    def add(self, issued_s, chance, passed, probability):
        """For one place. `passed` says whether the next twenty minutes passed the level."""
        opens_s, closes_s = _alerts(issued_s, chance, probability)
        crossing_s = issued_s[passed]
        events = np.split(crossing_s, np.flatnonzero(np.diff(crossing_s) > _APART_S) + 1)
        useful = np.zeros(len(opens_s), dtype=bool)
        for event in filter(len, events):
            first_s, last_s = event[0] + _TO_CROSSING_S, max(event[-1], event[0] + _TO_CROSSING_S)
            during = (opens_s <= last_s + _TO_CROSSING_S) & (closes_s >= first_s)
            useful |= during
            if (before := during & (opens_s <= first_s)).any():
                self.warned += 1
                self.warning_min.append((first_s - opens_s[before][0]) / MINUTE_S)
            else:
                self.late += bool(during.any())
                self.missed += not during.any()
        self.alerts += len(opens_s)
        self.false += int((~useful).sum())


def _alerts(issued_s, chance, probability):
    """An alert opens at `probability`, and closes after hours below half of it."""
    held = np.flatnonzero(chance >= probability / 2)
    spells = np.split(held, np.flatnonzero(np.diff(issued_s[held]) > _APART_S) + 1)
    spans_s = [
        (issued_s[spell[chance[spell] >= probability][0]], issued_s[spell[-1]] + _APART_S)
        for spell in spells
        if (chance[spell] >= probability).any()
    ]
    return np.array(spans_s).reshape(-1, 2).T
