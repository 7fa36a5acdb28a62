"""The peaks that instruments saw after each issue, and before it."""

import numpy as np

from dstcast.arrays import Columns
from dstcast.ground.peaks.distribution import WITHIN_MIN
from dstcast.ground.peaks.meter import OFFSET_MIN, MeterMinutes, screen_meter
from dstcast.ground.peaks.places import PeakKind
from dstcast.ground.peaks.recent import LOOK_BACK_MIN, magnetometer_sizes
from dstcast.observations import Kind, Observations, Series
from dstcast.times import MINUTE_S, floor_to

LATE_S = 5 * MINUTE_S
"""How late an instrument's minutes are taken to come, in hindcast and for persistence."""


def span_around(first_s: int, last_s: int) -> tuple[int, int]:
    """The start and the number of the minutes that issues in this period look at."""
    start_s = floor_to(first_s, MINUTE_S) - (OFFSET_MIN + LOOK_BACK_MIN + 30) * MINUTE_S
    return start_s, (last_s - start_s) // MINUTE_S + max(WITHIN_MIN) + 5


def meter_minutes(series: Series, start_s: int, minutes: int) -> MeterMinutes:
    return screen_meter(start_s, series.on_grid(start_s, minutes)[:, 0])


def observed_peaks(rows: Columns, observations: Observations) -> Columns:
    """A place is observed by the magnetometer of its name, and a meter by itself.

    Persistence is the peak of as many minutes again, up to `LATE_S` before the issue.
    """
    observed, persistence = np.full((2, len(rows["place"])), np.nan)
    for kind, measured in ((PeakKind.PLACE, Kind.GROUND), (PeakKind.METER, Kind.GIC)):
        of_kind = rows["kind"] == kind
        for name in np.unique(rows["place"][of_kind]).tolist():
            series = observations.get(measured, name.upper() if kind is PeakKind.PLACE else name)
            if not len(series):
                continue
            own = np.flatnonzero(of_kind & (rows["place"] == name))
            issued_s, within_min = rows["issued_at"][own], rows["within_min"][own]
            span = span_around(int(issued_s.min()), int(issued_s.max()))
            if kind is PeakKind.PLACE:
                sizes = magnetometer_sizes(series, *span)
            else:
                sizes = meter_minutes(series, *span).sizes
            at = np.arange(len(own)), np.searchsorted(WITHIN_MIN, within_min)
            observed[own] = sizes.peaks_after(issued_s)[at]
            persistence[own] = sizes.peaks_after(issued_s - LATE_S - MINUTE_S * within_min)[at]
    return {"observed": observed, "persistence": persistence}
