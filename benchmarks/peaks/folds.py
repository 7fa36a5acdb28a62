"""Splits the examples in time, so that each storm is forecast by a fit that lacks it."""

from dataclasses import replace

import numpy as np

from dstcast.times import DAY_S, HOUR_S, parse_iso

STANDARD_STORMS = (
    ("2001-08-31T00:00", 24),
    ("2003-10-29T06:00", 24),
    ("2005-08-31T10:00", 26),
    ("2006-12-14T12:00", 36),
    ("2010-04-05T00:00", 24),
    ("2011-08-05T09:00", 24),
)
"""Pulkkinen et al. (2013): the start and the hours."""
STANDARD_STATIONS = ("WNG", "OTT", "NEW")
_LONGEST_BLOCK_DAYS = 10


def fold_by_day(data, folds):
    """Days are cut into blocks at gaps in the record, and at the calmest day of a long record."""
    issued_s = np.concatenate([data.magnetometers.issued_s, data.meters.issued_s])
    coupling = data.wind[0, np.concatenate([data.magnetometers.wind_row, data.meters.wind_row]), 0]
    days, day_of = np.unique(issued_s // DAY_S, return_inverse=True)
    driving = np.bincount(day_of, coupling) / np.bincount(day_of)
    blocks = []
    for run in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > 2) + 1):
        while len(run) > _LONGEST_BLOCK_DAYS:
            cut = 5 + int(np.argmin(driving[run[5:_LONGEST_BLOCK_DAYS]]))
            blocks.append(run[:cut])
            run = run[cut:]
        blocks.append(run)
    standard = [parse_iso(start) // DAY_S for start, _ in STANDARD_STORMS]
    fold = np.full(days.max() + 1, -1)
    for number, block in enumerate(blocks):
        own = [index for index, day in enumerate(standard) if day in days[block]]
        fold[days[block]] = (own[0] if own else number) % folds
    return fold


def without_days(data, hidden):
    """`hidden` is True for each day to leave out. A day on either side of it goes too."""
    near = np.convolve(hidden, np.ones(3), "same") > 0
    return replace(
        data,
        magnetometers=data.magnetometers[~near[data.magnetometers.issued_s // DAY_S]],
        meters=data.meters[~near[data.meters.issued_s // DAY_S]],
    )


def in_standard_test(data):
    """The twenty-minute intervals of the six storms at the three mid-latitude stations."""
    examples = data.magnetometers
    rows = np.zeros(len(examples), dtype=bool)
    for start, hours in STANDARD_STORMS:
        since_s = examples.issued_s - parse_iso(start)
        rows |= (since_s >= 0) & (since_s < hours * HOUR_S) & (since_s % 1200 == 0)
    stations = [data.stations.index(code) for code in STANDARD_STATIONS]
    return rows & np.isin(examples.instrument, stations)
