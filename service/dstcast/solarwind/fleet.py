"""Every spacecraft's minutes, screened: first each instrument alone, then against the others."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.observations import UNNAMED, Kind, Observations, Series
from dstcast.solarwind import screen, votes
from dstcast.solarwind.screen import Fault, Hindsight, Track
from dstcast.times import DAY_S, MINUTE_S

DEFAULT_X_KM = 1.5e6
LEAD_IN_MIN = votes.LONGEST_DISPUTE_MIN + 120
"""A minute's verdict depends on at most this much earlier wind, a stuck run apart."""
_POSITION_KEPT_S = 7 * DAY_S


@dataclass(frozen=True)
class Craft:
    name: str
    field: Track
    plasma: Track
    field_disputed: Bools
    """Another spacecraft lastingly differs, and there is no third to decide."""
    x_km: Floats

    def track(self, kind: Kind) -> Track:
        return self.field if kind is Kind.FIELD else self.plasma


@dataclass(frozen=True)
class Fleet:
    """Has a row for each minute. The first `LEAD_IN_MIN` only serve to judge the later ones."""

    time_s: Ints
    crafts: tuple[Craft, ...]


def screen_fleet(
    observations: Observations, start_s: int, end_s: int, read_at_s: Ints | None = None
) -> Fleet:
    """Only minutes before `end_s` are read. `start_s` is a whole minute.

    `read_at_s` are the newest times that the forecasts made from the result can see. Given them,
    short faults that lie between two are taken out whole.
    """
    first_s = start_s - LEAD_IN_MIN * MINUTE_S
    n = max(-(-(end_s - first_s) // MINUTE_S), LEAD_IN_MIN + 1)
    time_s = first_s + MINUTE_S * np.arange(n)
    hindsight = Hindsight(None if read_at_s is None else (read_at_s - first_s) // MINUTE_S)
    heard = observations.only(Kind.FIELD, Kind.PLASMA).between(first_s, end_s)
    names = sorted({name for name, _ in heard}) or [UNNAMED]

    fields, plasmas = {}, {}
    for name in names:
        field, plasma = (
            observations.get(kind, name).between(0, end_s) for kind in (Kind.FIELD, Kind.PLASMA)
        )
        plasmas[name] = screen.screen_plasma(plasma, first_s, n, hindsight)
        fields[name] = screen.screen_field(field, first_s, n, hindsight, plasmas[name])

    disputed = dict.fromkeys(names, np.zeros(n, dtype=bool))
    # The unnamed products relay the active spacecraft, so they are no second opinion.
    voters = [name for name in names if name != UNNAMED]
    if len(voters) > 1:
        own_fields, own_plasmas = (
            [tracks[name] for name in voters] for tracks in (fields, plasmas)
        )
        voted, in_dispute = votes.vote(own_fields, own_plasmas, votes.FIELD, hindsight)
        fields.update(zip(voters, voted, strict=True))
        disputed.update(zip(voters, in_dispute, strict=True))
        voted, _ = votes.vote(own_plasmas, own_fields, votes.PLASMA, hindsight)
        for name, track in zip(voters, voted, strict=True):
            # Fast wind on a backup would count against the active craft, unless both its
            # instruments tell another story.
            plasmas[name] = track.rejecting(disputed[name] & (track.active == 0), Fault.OUTVOTED)
    if UNNAMED in names:
        for tracks in (fields, plasmas):
            for relayed in (tracks[name] for name in voters):
                is_bad = (relayed.active == 1) & (relayed.fault != Fault.NONE)
                tracks[UNNAMED] = tracks[UNNAMED].rejecting(is_bad, relayed.fault)

    def craft(name: str) -> Craft:
        x_km = position_x_km(observations.get(Kind.POSITION, name), time_s)
        return Craft(name, fields[name], plasmas[name], disputed[name], x_km)

    return Fleet(time_s, tuple(map(craft, names)))


def position_x_km(positions: Series, time_s: Ints) -> Floats:
    if not len(positions):
        return np.full(len(time_s), DEFAULT_X_KM)
    newest = positions.time_s.searchsorted(time_s, side="right") - 1
    known = (newest >= 0) & (time_s - positions.time_s[newest] <= _POSITION_KEPT_S)
    return np.where(known, positions.column("x_km")[newest], DEFAULT_X_KM)
