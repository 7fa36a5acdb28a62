"""One observed Kp for each interval, from however many sources there are."""

import numpy as np

from dstcast.observations import GFZ, SWPC_KP, SWPC_RUNNING_KP, Kind, Observations, Series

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


def _rank(source: str) -> int:
    return _PREFERRED.index(source) if source in _PREFERRED else len(_PREFERRED)
