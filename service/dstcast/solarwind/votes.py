"""Judges each spacecraft by the others.

They lie far enough apart for the same wind to reach one a quarter of an hour before another. So a
difference counts only when it has lasted that long, or when it began with a jump that the same
spacecraft's other instrument did not feel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dstcast.arrays import Bools, Floats, hold, lagged, trailing_count
from dstcast.solarwind import spikes
from dstcast.solarwind.screen import BT, BZ, SPEED, Fault, Hindsight, Track

LONGEST_DISPUTE_MIN = 360
"""For how long a jump is held against the spacecraft that made it."""

_LAG_MIN = spikes.HINDSIGHT_MIN
_SKIPPED_MIN = 5
_FELT_WITHIN_MIN = 5


@dataclass(frozen=True)
class Ballot:
    """What is compared for one kind of instrument."""

    margins: dict[int, float]
    """By column: the difference that two healthy spacecraft do not keep up."""
    jumping: int
    limits: spikes.Limits
    witness: int
    """The other instrument's column, which rises too at a real shock,"""
    witness_ratio: float
    """by at least this factor."""


FIELD = Ballot({BZ: 8.0, BT: 8.0}, BT, spikes.FIELD, witness=SPEED, witness_ratio=1.06)
PLASMA = Ballot({SPEED: 100.0}, SPEED, spikes.SPEED, witness=BT, witness_ratio=1.3)


def vote(
    tracks: Sequence[Track], witnesses: Sequence[Track], ballot: Ballot, hindsight: Hindsight
) -> tuple[list[Track], list[Bools]]:
    """The tracks without their outvoted minutes, and where each is in a dispute with no winner.

    `witnesses` are the same spacecraft's other instruments.
    """
    tracks = [
        track.rejecting(_lone_jumps(track, witness, tracks, ballot), Fault.OUTVOTED)
        for track, witness in zip(tracks, witnesses, strict=True)
    ]
    crafts, n = range(len(tracks)), len(tracks[0].fault)
    differ, agree = np.zeros((2, len(tracks), len(tracks), n), dtype=bool)
    recent = [{c: hold(t.usable[:, c], _SKIPPED_MIN) for c in ballot.margins} for t in tracks]
    for a, b in combinations(crafts, 2):
        agree[a, b] = True
        for column, margin in ballot.margins.items():
            ours, theirs = recent[a][column], recent[b][column]
            agree[a, b] &= np.abs(ours - theirs) <= margin
            differ[a, b] |= _lastingly_apart(ours, theirs, margin)
        differ[b, a] = differ[a, b]
    if not differ.any():
        return tracks, list(differ[0])

    outvoted = np.zeros((len(tracks), n), dtype=bool)
    for b, c in combinations(crafts, 2):
        outvoted |= differ[:, b] & differ[:, c] & agree[b, c]
    disputed = [np.asarray((ours & ~outvoted).any(axis=0)) for ours in differ]
    for lost in outvoted:
        for row in (np.flatnonzero(lost[1:] & ~lost[:-1]) + 1).tolist():
            if hindsight.allows(row - _LAG_MIN + 1, row):
                lost[row - _LAG_MIN + 1 : row] = True
    kept = [t.rejecting(lost, Fault.OUTVOTED) for t, lost in zip(tracks, outvoted, strict=True)]
    return kept, disputed


def _lastingly_apart(ours: Floats, theirs: Floats, margin: float) -> Bools:
    """Every one of our recent values is far from every one of theirs, however the two lag."""
    apart: Bools = trailing_count(np.abs(ours - theirs) > margin, _LAG_MIN) == _LAG_MIN
    if rows := np.flatnonzero(apart).tolist():
        window = np.subtract.outer(rows, np.arange(_LAG_MIN))
        a, b = ours[window], theirs[window]
        apart[rows] = np.maximum(a.min(1) - b.max(1), b.min(1) - a.max(1)) > margin
    return apart


def _lone_jumps(track: Track, witness: Track, tracks: Sequence[Track], ballot: Ballot) -> Bools:
    """From a jump that nothing else felt, until something does or the jump is undone."""
    lone = np.zeros(len(track.fault), dtype=bool)
    if not track.jumps:
        return lone
    ours = track.received[:, ballot.jumping]
    others = np.array(
        [hold(t.unrefuted[:, ballot.jumping], _LAG_MIN) for t in tracks if t is not track]
    )
    felt = witness.unrefuted[:, ballot.witness]
    felt_before = hold(lagged(felt, _FELT_WITHIN_MIN), _LAG_MIN)
    near = np.sqrt(ballot.limits.ratio)
    for row, _, after_gap in track.jumps:
        after = slice(row, row + LONGEST_DISPUTE_MIN)
        if after_gap:
            continue
        heard = ~np.isnan(others[:, after])
        alone = (ballot.limits.apart(ours[after], others[:, after], near) | ~heard).all(axis=0)
        alone = (alone | np.isnan(ours[after])) & heard.any(axis=0)
        soon = felt[row : row + _FELT_WITHIN_MIN]
        alone[: len(soon)] &= ~(soon > ballot.witness_ratio * felt_before[row])
        lone[after] |= np.logical_and.accumulate(alone)
    return lone
