"""A magnetometer's minutes as ten-minute RMS values of their change (Wintoft Eqs. 1, 2, 14)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Columns, Floats
from dstcast.ground.estimates import COMPONENTS, Quantity
from dstcast.ground.intervals import INTERVAL_S, LEAD_S, MINUTES
from dstcast.observations import Kind, Observations, Series
from dstcast.times import MINUTE_S

FLOOR_NT_MIN = 0.2
"""Below this the RMS shows the instrument more than the sky, and its logarithm runs away."""
ROUNDING_NT2 = 0.14
"""What rounding a record to whole nT adds to the mean square of its steps: 1/6, less when quiet."""
SCREEN_REACH_MIN = 3
"""A step is judged by this many steps on either side."""
_SUSPECT_STEP_NT = 50.0
_LONELY_RATIO = 25.0


def field_steps_nt(series: Series, first_s: int, minutes: int) -> Floats:
    """(minutes, 2): ΔX(t) = X(t + 1) − X(t) and ΔY. NaN beside a gap, a spike or a new baseline.

    A spike is two large steps and a new baseline is one. Even the sharpest storm commencement
    shakes the field for longer.
    """
    reach = SCREEN_REACH_MIN
    field_nt = series.on_grid(first_s - reach * MINUTE_S, minutes + 2 * reach + 1)
    steps_nt = np.diff(field_nt, axis=0)
    size_nt = np.nan_to_num(np.hypot(*steps_nt.T))
    third_largest_nt = np.sort(sliding_window_view(size_nt, 2 * reach + 1), axis=1)[:, -3]
    lonely = size_nt[reach:-reach] > np.maximum(_SUSPECT_STEP_NT, _LONELY_RATIO * third_largest_nt)
    steps_nt = steps_nt[reach:-reach]
    return np.where(
        lonely[:, None] | np.isnan(steps_nt).any(axis=1, keepdims=True), np.nan, steps_nt
    )


def unconfirmed(size_nt: Floats) -> Bools:
    """The large steps that could be a spike or a new baseline, judged by earlier steps alone."""
    size_nt = np.nan_to_num(size_nt)
    earlier = sliding_window_view(np.pad(size_nt, (SCREEN_REACH_MIN, 0)), SCREEN_REACH_MIN + 1)
    third_largest_nt = np.sort(earlier, axis=1)[:, -3]
    return np.asarray(size_nt > np.maximum(_SUSPECT_STEP_NT, _LONELY_RATIO * third_largest_nt))


def interval_rms(minutes: Floats) -> Floats:
    """Over each ten rows; NaN unless all ten are there."""
    return np.asarray(np.sqrt(np.mean(_by_interval(minutes) ** 2, axis=1)))


def interval_peak(minutes: Floats) -> Floats:
    return np.asarray(np.abs(_by_interval(minutes)).max(axis=1))


def with_observed(rows: Columns, observations: Observations) -> Columns:
    """Add what the stations saw of ΔX and ΔY, and whether they recorded it in whole nT (1 or 0).

    Persistence is what they saw in the interval whose wind is the forecast's newest.
    """
    observed, persistence, rounded = np.full((3, len(rows["place"])), np.nan)
    is_component = np.isin(rows["quantity"], COMPONENTS)
    for code, series in observations.sources(Kind.GROUND).items():
        own = np.flatnonzero(is_component & (rows["place"] == code))
        if len(own):
            first_s = int(rows["valid_at"][own].min()) - LEAD_S
            interval = (rows["valid_at"][own] - first_s) // INTERVAL_S
            steps_nt = field_steps_nt(series, first_s, (interval.max() + 1) * MINUTES)
            rms_nt_min = interval_rms(steps_nt)
            axis = (rows["quantity"][own] == Quantity.DY).astype(int)
            observed[own] = rms_nt_min[interval, axis]
            persistence[own] = rms_nt_min[interval - LEAD_S // INTERVAL_S, axis]
            rounded[own] = is_rounded(steps_nt)[interval]
    added = {"observed_rms": observed, "persistence_rms": persistence, "observed_rounded": rounded}
    return rows | added


def is_rounded(steps_nt: Floats) -> Bools:
    """For each interval, whether it was recorded in whole nT."""
    return np.asarray((_by_interval(steps_nt) % 1 == 0).all(axis=(1, 2)))


def floored_log(rms_nt_min: Floats) -> Floats:
    return np.log10(np.maximum(rms_nt_min, FLOOR_NT_MIN))


def as_recorded(log_rms: Floats, rounding_nt2: Floats) -> Floats:
    """What a record would show of a true log10 RMS."""
    return floored_log(np.sqrt(10 ** (2 * log_rms) + rounding_nt2))


def _by_interval(minutes: Floats) -> Floats:
    return minutes.reshape(len(minutes) // MINUTES, MINUTES, *minutes.shape[1:])
