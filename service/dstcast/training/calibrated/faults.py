"""What goes wrong with real inputs, done on purpose: to train for it, and to score under it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.engine.runner import OLDEST_DST_H
from dstcast.models.calibrated.dst_features import WINDOW_H, DstHistory
from dstcast.models.calibrated.first_values import LEAN
from dstcast.observations import COLUMNS, Archive, Kind, Observations, Series
from dstcast.solarwind.wind import FIELD_NAMES, NAMES, PLASMA_NAMES
from dstcast.times import HOUR_S

_ALL_BUT_BZ = ("bx_nt", "by_nt", "bt_nt")
_LOSSES: tuple[tuple[str, ...], ...] = (
    NAMES,
    NAMES,
    PLASMA_NAMES,
    PLASMA_NAMES,
    ("density_cm3",),
    ("temperature_k",),
    ("bx_nt", "by_nt"),
    ("by_nt", "temperature_k"),
    ("speed_km_s", "temperature_k"),
    FIELD_NAMES,
    _ALL_BUT_BZ,
    (*_ALL_BUT_BZ, "temperature_k"),
    (*_ALL_BUT_BZ, "temperature_k"),
    (*_ALL_BUT_BZ, "temperature_k", "density_cm3"),
    (*_ALL_BUT_BZ, *PLASMA_NAMES),
)
_SPELL_H = (2, 500)
_LARGEST_DENSITY_FACTOR = 3.5
_FIRST_VALUE_SD_NT = (1.0, 5.0)
"""The service tells the network which it is. Real first values have had 2 to 4 nT."""
_WANDER_NT_A_DAY = 4.0
_OFFSET_SD_NT = 10.0
_OFFSET_SHARE = 0.03


def scale_wind(
    archive: Archive, factors: Mapping[str, Floats | float], start_s: int = 0
) -> Archive:
    """Multiply quantities by a number, or by one for each hour from `start_s`. NaN removes them."""

    def scaled(series: Series) -> Series:
        if series.kind not in (Kind.FIELD, Kind.PLASMA):
            return series
        values = series.values.copy()
        hour = (series.time_s - start_s) // HOUR_S
        for index, name in enumerate(COLUMNS[series.kind]):
            if name in factors:
                values[:, index] *= np.take(np.atleast_1d(factors[name]), hour, mode="clip")
        return Series(series.kind, series.time_s, values)

    observations = Observations.of((name, scaled(s)) for name, s in archive.observations)
    return replace(archive, observations=observations)


def random_wind_faults(hours: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Factors for `scale_wind`: spells of hours to weeks, each with a loss or a wrong density."""
    factors = {name: np.ones(hours) for name in NAMES}
    start = 0
    while start < hours:
        spell = slice(start, start + int(np.exp(rng.uniform(*np.log(_SPELL_H)))))
        if rng.random() < 0.82:
            for name in _LOSSES[rng.integers(len(_LOSSES))]:
                factors[name][spell] = np.nan
        else:
            factors["density_cm3"][spell] = _LARGEST_DENSITY_FACTOR ** rng.uniform(-1, 1)
        start = spell.stop
    return factors


def withhold_dst(
    histories: DstHistory, late_h: Ints | int, kept_h: Ints | int = WINDOW_H
) -> DstHistory:
    """Each row's history as if its newest `late_h` hours, and all but `kept_h`, were missing."""
    age_h = np.arange(WINDOW_H)[::-1]
    missing = (age_h < np.reshape(late_h, (-1, 1))) | (age_h >= np.reshape(kept_h, (-1, 1)))
    return replace(histories, residual_nt=np.where(missing, np.nan, histories.residual_nt))


def random_dst_faults(
    histories: DstHistory, next_nt: Floats, rng: np.random.Generator
) -> tuple[DstHistory, Floats]:
    """Histories as quick-look Dst gives them, and the deviation of each one's first value, or 0.

    A first value is imitated without its bias, which the service takes off beforehand.
    """
    n = len(histories.residual_nt)
    late = rng.random(n) < 0.35
    late_h = np.where(late, np.exp(rng.uniform(0, np.log(OLDEST_DST_H + 1), n)), 0).astype(int)
    kept_h = np.where(rng.random(n) < 0.2, late_h + rng.integers(1, 200, n), WINDOW_H)
    residual_nt = histories.residual_nt.copy()

    deviation_nt = rng.uniform(*_FIRST_VALUE_SD_NT, n) * (~late & (rng.random(n) < 0.55))
    steps_nt = np.diff(
        residual_nt[:, -2:] + histories.simulated_nt[:, -2:], append=next_nt[:, None]
    )
    uneven_nt = LEAN * np.abs(steps_nt).sum(axis=1)
    error_nt = rng.normal(size=n) * np.hypot(deviation_nt, uneven_nt) - LEAN * steps_nt.sum(axis=1)
    residual_nt[:, -1] += (deviation_nt > 0) * np.nan_to_num(error_nt)

    offset_nt = (rng.random(n) < _OFFSET_SHARE) * rng.normal(0, _OFFSET_SD_NT, n)
    # Quick-look's baseline wanders more than the final index's, and the more the longer unseen.
    offset_nt += rng.normal(0, _WANDER_NT_A_DAY, n) * np.sqrt(late_h / 24)
    shifted = replace(histories, residual_nt=residual_nt + offset_nt[:, None])
    return withhold_dst(shifted, late_h, kept_h), deviation_nt
