"""Fits the error of Kyoto's first values to real vintages."""

import numpy as np

from dstcast.models.calibrated.first_values import FirstValues
from dstcast.observations import Archive
from dstcast.solarwind.live_dst import FIRST_VALUE_FOR_S, SETTLED_AFTER_S
from dstcast.times import HOUR_S

_FEWEST_HOURS = 48


def fit_first_values(archive: Archive) -> FirstValues | None:
    """None if there are too few. An hour with no later vintage is held against the plain Dst."""
    vintages = archive.dst_vintages
    if vintages is None or not len(vintages):
        return None
    first_s = int(vintages.hour_s.min())
    hours = (int(vintages.hour_s.max()) - first_s) // HOUR_S + 1
    age_s, hour = vintages.seen_s - vintages.hour_s, (vintages.hour_s - first_s) // HOUR_S
    is_first = age_s < FIRST_VALUE_FOR_S
    is_next = ~is_first & (age_s < SETTLED_AFTER_S)

    first_nt = np.full(hours, np.nan)
    first_nt[hour[is_first]] = vintages.dst_nt[is_first]
    settled_nt = archive.observations.dst.on_grid(first_s, hours)[:, 0]
    settled_nt[hour[~is_first]] = np.nan
    settled_nt[hour[is_next]] = vintages.dst_nt[is_next]
    error_nt = first_nt - settled_nt
    if np.count_nonzero(np.nan_to_num(error_nt)) < _FEWEST_HOURS:
        return None
    bias_nt, deviation_nt = float(np.nanmean(error_nt)), float(np.nanstd(error_nt))
    products_nt2 = (error_nt[1:] - bias_nt) * (error_nt[:-1] - bias_nt)
    pairs = max(np.isfinite(products_nt2).sum(), _FEWEST_HOURS)
    carried = np.nansum(products_nt2) / pairs / max(deviation_nt, 1.0) ** 2
    return FirstValues(bias_nt, deviation_nt, float(np.clip(carried, 0.0, 0.9)))
