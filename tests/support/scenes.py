"""Synthetic weather with a little noise, as real instruments have, and faults to plant in it."""

import zlib

import numpy as np

from dstcast.observations import KYOTO, Kind, Observations, Series
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso

NOW_S = parse_iso("2025-06-15T12:20Z")
CALM = {"bx_nt": 3, "by_nt": -3.9, "bz_nt": 1, "speed_km_s": 400, "density_cm3": 5}
STORM = {"bx_nt": 3, "by_nt": -11.5, "bz_nt": -22, "speed_km_s": 600, "density_cm3": 12}
MISSING = dict.fromkeys([*CALM, "temperature_k"], np.nan)
_NOISE = {"bx_nt": 0.3, "by_nt": 0.3, "bz_nt": 0.3, "speed_km_s": 3, "density_cm3": 0.2}


def craft(name="PRIME", *spells, active=True, days=2, x_km=1.5e6):
    """Calm wind up to `NOW_S` and two hours beyond.

    Each spell is (minutes ago that it began, how many it lasts or None, values). Values get noise
    unless they include `exact`. Without `bt_nt`, the magnitude follows the components.
    """
    ago_min = np.arange(days * 1440, -121, -1)
    random = np.random.default_rng(zlib.crc32(name.encode()))
    noise = {key: random.normal(0, size, len(ago_min)) for key, size in _NOISE.items()}
    columns = {key: CALM[key] + noise[key] for key in CALM}
    columns |= {"temperature_k": random.normal(1e5, 3e3, len(ago_min))}
    columns |= {"bt_nt": np.full(len(ago_min), np.nan), "provider_flag": np.zeros(len(ago_min))}
    for began, lasts, values in spells:
        rows = (ago_min <= began) & (ago_min > began - (lasts or np.inf))
        for key in values.keys() - {"exact"}:
            noisy = key in noise and not values.get("exact")
            columns[key][rows] = values[key] + (noise[key][rows] if noisy else 0)
    length_nt = np.sqrt(sum(columns[f"b{axis}_nt"] ** 2 for axis in "xyz"))
    columns["bt_nt"] = np.where(np.isnan(columns["bt_nt"]), length_nt, columns["bt_nt"])
    time_s = NOW_S - MINUTE_S * ago_min
    tracks = [Series.build(k, time_s, active=active, **columns) for k in (Kind.FIELD, Kind.PLASMA)]
    tracks.append(Series.build(Kind.POSITION, [NOW_S - DAY_S + HOUR_S], x_km=[x_km]))
    return Observations.of((name, series) for series in tracks)


def backup(name="BACKUP", *spells, **options):
    return craft(name, *spells, active=False, **options)


def dst(*newest_nt, hours=96):
    """Calm Dst, ending with the given values. The last is of the last closed hour."""
    values_nt = -7.0 + np.resize([0, 2, -1, 1, -2], hours)
    values_nt[hours - len(newest_nt) :] = newest_nt
    time_s = NOW_S - NOW_S % HOUR_S - HOUR_S * np.arange(hours, 0, -1)
    return Observations.of([(KYOTO, Series.build(Kind.DST, time_s, dst_nt=values_nt))])
