"""Seeded synthetic wind and Dst, with a little noise, from a list of the spells that they have."""

import numpy as np

from dstcast.times import HOUR_S, MINUTE_S
from tests.support import synthetic

CALM = {"by_nt": -4.5, "bz_nt": 1, "speed_km_s": 400, "density_cm3": 5, "temperature_k": 1e5}
STORM = {"by_nt": -12, "bz_nt": -22, "speed_km_s": 600, "density_cm3": 12, "temperature_k": 3e5}
NO_PLASMA = dict.fromkeys(("speed_km_s", "density_cm3", "temperature_k"), np.nan)
NO_WIND = NO_PLASMA | dict.fromkeys(("bx_nt", "by_nt", "bz_nt"), np.nan)
_NOISE = {"bx_nt": 0.3, "by_nt": 0.3, "bz_nt": 0.3, "speed_km_s": 3, "density_cm3": 0.2}


def at(hours):
    return synthetic.START_S + round(hours * HOUR_S)


def weather(spells, dst_nt, **craft):
    """`spells` gives the wind from each hour on. `dst_nt` gives Dst at some hours, joined by lines.

    Both end at the last hour of `dst_nt`.
    """
    time_s = np.arange(at(min(spells)), at(max(dst_nt)), MINUTE_S)
    spell = np.searchsorted([at(hour) for hour in spells], time_s, side="right") - 1
    columns = {}
    for seed, (name, steady) in enumerate(synthetic.STEADY.items()):
        values = np.array([wind.get(name, steady) for wind in spells.values()])[spell]
        noise = np.random.default_rng(seed).normal(0, _NOISE.get(name, 3e3), len(time_s))
        columns[name] = (values + noise).round(2)
    hours = np.arange(min(dst_nt), max(dst_nt))
    hourly_nt = np.interp(hours, list(dst_nt), list(dst_nt.values())).round() + hours % 3 - 1
    return synthetic.wind(time_s, **craft, **columns) | synthetic.dst(hourly_nt, at(min(dst_nt)))
