"""One observed Kp for each interval, from however many sources there are."""

import numpy as np

from dstcast.kp_scale import KP_INTERVAL_S, ObservedKp
from dstcast.observations import GFZ, SWPC_KP, SWPC_RUNNING_KP, Kind, Observations, Series
from dstcast.times import MINUTE_S, floor_to

DUE_AFTER_S = 30 * MINUTE_S
"""How long after an interval's end its Kp is expected."""
_PREFERRED = (SWPC_KP, SWPC_RUNNING_KP, GFZ)
"""SWPC's comes first, because its alerts rest on it."""


def observed_kp(observations: Observations) -> Series:
    """As the view `latest_kp` has it: a whole interval's value, else the highest part's."""
    sources = observations.sources(Kind.KP)
    if len(sources) <= 1:
        return next(iter(sources.values()), observations.get(Kind.KP, GFZ))
    rank = np.concatenate([np.full(len(s), _rank(name)) for name, s in sources.items()])
    time_s = np.concatenate([series.time_s for series in sources.values()])
    kp, is_part = np.concatenate([series.values for series in sources.values()]).T
    best_last = np.lexsort((rank, -kp * is_part, is_part))[::-1]
    return Series.build(
        Kind.KP, time_s[best_last], kp=kp[best_last], part_interval=is_part[best_last]
    )


def whole_intervals(kp: Series) -> Series:
    return kp.take(kp.column("part_interval") == 0)


def present_kp(observations: Observations, now_s: int) -> ObservedKp | None:
    """The higher of the running and the last interval, because the running one restarts from 0.

    While the last one is not yet due, the one before stands in for it.
    """
    running_s = floor_to(now_s, KP_INTERVAL_S)
    kp = observed_kp(observations.only(Kind.KP).between(running_s - 2 * KP_INTERVAL_S, now_s + 1))
    if running_s - KP_INTERVAL_S in kp.time_s or now_s - running_s >= DUE_AFTER_S:
        kp = kp.between(running_s - KP_INTERVAL_S, now_s + 1)
    found = zip(kp.values.tolist(), kp.time_s.tolist(), strict=True)
    return max((ObservedKp(value, s, bool(part)) for (value, part), s in found), default=None)


def _rank(source: str) -> int:
    return _PREFERRED.index(source) if source in _PREFERRED else len(_PREFERRED)
