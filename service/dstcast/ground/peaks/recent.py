"""What the peak networks are told of an instrument's own minutes, and the peaks that it saw."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Floats, Ints, fill_gaps, last_true_index
from dstcast.ground.disturbance import SCREEN_REACH_MIN, field_steps_nt, unconfirmed
from dstcast.ground.peaks.distribution import WITHIN_MIN
from dstcast.observations import Series
from dstcast.times import MINUTE_S

FRESH_MIN = 15
"""An instrument that is later than this is not used."""
LOOK_BACK_MIN = 360
FLOOR = 0.3
"""In nT/min. Below it a peak shows the instrument more than the sky."""
_PEAK_SPANS_MIN = (6, 12, 25, 60, 150)
_MEAN_SPANS_MIN = (2, 5, 10, 20, 40, 90, LOOK_BACK_MIN)
_FROZEN_MIN = 45
_FROZEN_WHEN_LIVELY_MIN = 5
_LIVELY_NT_MIN = 3.0
_LEAST_SHARE = 0.9


@dataclass(frozen=True)
class Sizes:
    """An instrument's minutes from `start_s`: nT/min or amperes, never negative. NaN is missing."""

    start_s: int
    settled: Floats
    """Screened with the help of the minutes that follow."""
    at_once: Floats
    """Screened as they can be on arrival."""

    def index(self, time_s: Ints) -> Ints:
        return (time_s - self.start_s) // MINUTE_S

    def peaks_after(self, issued_s: Ints) -> Floats:
        """(issues, WITHIN_MIN): the largest of the minutes after each issue, if 90% are there."""
        longest = max(WITHIN_MIN)
        padded = np.pad(self.settled, longest, constant_values=np.nan)
        first = np.clip(self.index(issued_s) + 1 + longest, 0, len(padded) - longest)
        ahead = sliding_window_view(padded, longest)[first]
        return np.column_stack(
            [
                np.where(
                    np.isnan(ahead[:, :span]).mean(axis=1) <= 1.0001 - _LEAST_SHARE,
                    np.fmax.reduce(ahead[:, :span], axis=1),
                    np.nan,
                )
                for span in WITHIN_MIN
            ]
        )


@dataclass(frozen=True)
class Recent:
    """One row for each issue."""

    log_sizes: Floats
    """Peaks and means over spans that end at the newest minute."""
    late_min: Floats
    fresh: Bools


def magnetometer_sizes(series: Series, start_s: int, minutes: int) -> Sizes:
    """The horizontal change over the minute that ends at each stamp."""
    settled = np.hypot(*field_steps_nt(series, start_s - MINUTE_S, minutes).T)
    steps = np.hypot(*np.diff(series.on_grid(start_s - MINUTE_S, minutes + 1), axis=0).T)
    still_min = np.arange(minutes) - last_true_index(steps != 0)
    # A record in whole nT can stand still for long in calm, but not straight after a large step.
    was_lively = steps[np.maximum(last_true_index(steps != 0), 0)] > _LIVELY_NT_MIN
    frozen = still_min >= np.where(was_lively, _FROZEN_WHEN_LIVELY_MIN, _FROZEN_MIN)
    settled[frozen] = np.nan
    return Sizes(start_s, settled, np.where(frozen | unconfirmed(steps), np.nan, steps))


def recent_features(sizes: Sizes, issued_s: Ints, known_s: Ints, floor: float = FLOOR) -> Recent:
    """From the minutes stamped up to `known_s`."""
    known = sizes.index(known_s)
    newest = last_true_index(~np.isnan(sizes.at_once))[np.clip(known, 0, len(sizes.at_once) - 1)]
    late_min = (sizes.index(issued_s) - newest).astype(float)
    newest = np.maximum(newest, 0)

    def backwards(values: Floats, span: int) -> Floats:
        padded = np.append(np.full(span - 1, np.nan), values)
        return np.asarray(sliding_window_view(padded, span)[newest, ::-1])

    past = backwards(sizes.settled, LOOK_BACK_MIN)
    past[:, :SCREEN_REACH_MIN] = backwards(sizes.at_once, SCREEN_REACH_MIN)
    present = ~np.isnan(past)
    past = fill_gaps(past, np.zeros(()))
    peaks = [past[:, :span].max(axis=1) for span in _PEAK_SPANS_MIN]
    means = [
        past[:, :span].sum(axis=1) / np.maximum(present[:, :span].sum(axis=1), 1)
        for span in _MEAN_SPANS_MIN
    ]
    fresh = (known >= 0) & (late_min <= FRESH_MIN) & (present[:, :30].sum(axis=1) >= 15)
    return Recent(np.log10(np.column_stack([*peaks, *means]) + floor), late_min, fresh)
