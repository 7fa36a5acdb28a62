"""Fits Wintoft's Eq. 25 to currents measured at one transformer, and their shape within it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import DstcastError
from dstcast.files.measured_gic import MeasuredGic
from dstcast.ground.disturbance import field_steps_nt, interval_peak, interval_rms
from dstcast.ground.intervals import INTERVAL_S, MINUTES
from dstcast.ground.site import CurrentShape, Site
from dstcast.observations import Kind, Observations
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.training.ground.examples import runs_of_days
from dstcast.verify import scores

FEWEST_HOURS = 12
WEAKEST_R = 0.4
_OFFSET_WINDOW_MIN = 361
_CLOCK_SHIFTS_H = range(-14, 15)
_CLEARLY_BETTER_R = 0.1


@dataclass(frozen=True)
class Pairs:
    """Intervals that the transformer and every magnetometer recorded whole."""

    valid_s: Ints
    rms_nt_min: Floats
    """(stations, n, 2)"""
    rms_a: Floats
    peak_a: Floats

    def __getitem__(self, rows: Bools) -> "Pairs":
        return Pairs(
            self.valid_s[rows], self.rms_nt_min[:, rows], self.rms_a[rows], self.peak_a[rows]
        )


@dataclass(frozen=True)
class SiteFit:
    site: Site
    pairs: Pairs
    r: float
    """Of computed with measured RMS, on the intervals that were fitted."""


def without_offset(measured: MeasuredGic) -> MeasuredGic:
    """Sensors drift, and switching in the grid moves their zero (Wintoft §3.4)."""
    runs_a = np.split(measured.gic_a, np.flatnonzero(np.diff(measured.time_s) > HOUR_S) + 1)
    centred = [
        run_a - median_filter(run_a, min(_OFFSET_WINDOW_MIN, len(run_a))) for run_a in runs_a
    ]
    return MeasuredGic(measured.time_s, np.concatenate(centred))


def pair_up(measured: MeasuredGic, observations: Observations, codes: Sequence[str]) -> Pairs:
    parts = []
    for first_s, count in runs_of_days(measured.time_s):
        gic_a = np.full(count * MINUTES, np.nan)
        minute = (measured.time_s - first_s) // MINUTE_S
        inside = (minute >= 0) & (minute < len(gic_a))
        gic_a[minute[inside]] = measured.gic_a[inside]
        records = (observations.get(Kind.GROUND, code) for code in codes)
        field = np.stack([interval_rms(field_steps_nt(s, first_s, len(gic_a))) for s in records], 1)
        valid_s = first_s + INTERVAL_S * np.arange(count)
        parts.append((valid_s, field, interval_rms(gic_a), interval_peak(gic_a)))
    valid_s, field, rms_a, peak_a = map(np.concatenate, zip(*parts, strict=True))
    # A logger that writes zeros through an outage has measured nothing.
    whole = (rms_a > 0) & ~np.isnan(field).any(axis=(1, 2))
    return Pairs(valid_s, field.swapaxes(0, 1), rms_a, peak_a)[whole]


def fit_site(
    name: str, measured: MeasuredGic, observations: Observations, codes: Sequence[str]
) -> SiteFit:
    if not len(measured.time_s):
        raise DstcastError("there are no measured currents in the period")
    measured = without_offset(measured)
    pairs = pair_up(measured, observations, codes)
    if (hours := len(pairs.valid_s) * INTERVAL_S / HOUR_S) < FEWEST_HOURS:
        raise DstcastError(
            f"the currents and {', '.join(codes)} share {hours:.1f} hours, "
            f"and a fit needs {FEWEST_HOURS}"
        )
    _refuse_wrong_clock(pairs)
    site = fit_pairs(name, codes, pairs)
    r = scores.correlation(forecast=site.rms_a(pairs.rms_nt_min), observed=pairs.rms_a)
    if not r >= WEAKEST_R:
        raise DstcastError(
            f"the currents do not follow the field at {', '.join(codes)} (r = {r:.2f}); "
            "check the column and its clock, or take a nearer station"
        )
    return SiteFit(site, pairs, r)


def fit_pairs(name: str, codes: Sequence[str], pairs: Pairs) -> Site:
    """Least squares in amperes. In A², as in the paper, a storm's one largest interval decides."""
    squares = np.hstack([np.ones((len(pairs.rms_a), 1)), *pairs.rms_nt_min**2])
    unit = np.mean(pairs.rms_a**2) / np.maximum(squares.mean(axis=0), 1e-9)
    solution = least_squares(
        lambda shares: np.sqrt(squares @ (unit * shares)) - pairs.rms_a,
        np.full(len(unit), 1 / len(unit)),
        bounds=(1e-9, np.inf),
    )
    terms = unit * solution.x
    computed_a = np.sqrt(squares @ terms)
    # The quieter half is the sensor's noise, which no operator acts on.
    active = computed_a >= np.median(computed_a)
    shape = CurrentShape(
        float(pairs.peak_a @ pairs.rms_a / (pairs.rms_a @ pairs.rms_a)),
        float(np.std(np.log10(pairs.rms_a / computed_a)[active])),
    )
    return Site(name, tuple(codes), float(terms[0]), terms[1:].reshape(-1, 2), shape, "")


def typical_shape(sites: Sequence[Site]) -> CurrentShape:
    return CurrentShape(
        float(np.mean([site.shape.peak_ratio for site in sites])),
        float(np.sqrt(np.mean([site.shape.scatter_log10**2 for site in sites]))),
    )


def _refuse_wrong_clock(pairs: Pairs) -> None:
    """Utilities often log in local time."""
    field = np.log(np.linalg.norm(pairs.rms_nt_min, axis=(0, 2)) + 0.1)

    def agreement(shift_h: int) -> float:
        moved_s = pairs.valid_s + shift_h * HOUR_S
        _, own, other = np.intersect1d(moved_s, pairs.valid_s, return_indices=True)
        if 2 * len(own) < len(moved_s):
            return -1.0
        r = scores.correlation(forecast=field[other], observed=np.log(pairs.rms_a[own]))
        return float(np.nan_to_num(r, nan=-1.0))

    best_h = max(_CLOCK_SHIFTS_H, key=agreement)
    if agreement(best_h) > max(agreement(0) + _CLEARLY_BETTER_R, WEAKEST_R):
        raise DstcastError(
            f"the currents follow the field best with {best_h:+d} h added to their times; "
            "give the times in UTC, or with their offset"
        )
