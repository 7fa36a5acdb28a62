"""The hours of an archive as the network's inputs and targets."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Floats
from dstcast.errors import DstcastError
from dstcast.models.base import Mode
from dstcast.models.dst_transformer import features
from dstcast.observations import Archive, Kind
from dstcast.solarwind.inputs import HORIZONS, Inputs, build_inputs
from dstcast.times import DAY_S, HOUR_S, floor_to

FEWEST_HOURS = 2000
_HELD_OUT_BLOCK_S = 7 * DAY_S
_HELD_OUT_ONE_IN = 10
_FEWEST_HELD_OUT_H = 100
_TRANSIT_SHARE = 0.5
# ACE's real-time wind in transit, regressed on OMNI's next hourly change in 2012, 2015 and 2018:
# the share of the change that it shows, and each feature's noise over the spread of that change.
_TRANSIT_SHOWN = (0.35, 0.9)
_TRANSIT_NOISE = np.array([0.7, 0.75, 1.0, 1.7, 0.85, 1.1, 0.75])
_GAP_LENGTHS_H = (1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 6, 12, 24, 48)
_HOURS_PER_GAP = 50


@dataclass(frozen=True)
class Examples:
    """One row for each hour. A target that must not be scored is NaN."""

    hours: Floats
    transit: Floats
    anchor_nt: Floats
    change_nt: Floats
    """(n, HORIZONS): observed Dst minus the anchor."""


@dataclass(frozen=True)
class Record:
    """Consecutive hours, and the Dst that followed each one within the same span."""

    inputs: Inputs
    target_nt: Floats
    """(n, HORIZONS); NaN where there is no Dst, or the wind allows no forecast."""

    @classmethod
    def of(cls, archive: Archive, start_s: int | None, end_s: int | None) -> "Record":
        observations = archive.observations.between(
            -(2**62) if start_s is None else start_s, 2**62 if end_s is None else end_s
        )
        dst, field = observations.only(Kind.DST), observations.only(Kind.FIELD)
        first_s = floor_to(max(dst.oldest_s or 0, field.oldest_s or 0), HOUR_S)
        hours = (min(dst.newest_s or 0, field.newest_s or 0) - first_s) // HOUR_S + 1
        if hours < FEWEST_HOURS:
            raise _too_few(0 if hours < 2 else hours)
        inputs = build_inputs(archive, first_s, hours)
        dst_nt = observations.dst.on_grid(first_s + HOUR_S, hours + HORIZONS - 1)[:, 0]
        following_nt = sliding_window_view(dst_nt, HORIZONS)
        record = cls(inputs, np.where(inputs.wind_usable[:, None], following_nt, np.nan))
        if (complete := int(np.isfinite(record.target_nt[:, 0]).sum())) < FEWEST_HOURS:
            raise _too_few(complete)
        if np.isfinite(record.target_nt[record.held_out]).sum() < _FEWEST_HELD_OUT_H * HORIZONS:
            raise DstcastError("the files lack the weeks held out for calibration; give more data")
        return record

    @property
    def held_out(self) -> Bools:
        """(n, HORIZONS): the targets in every tenth week, which no weight is fitted to."""
        valid_s = self.inputs.hour_s[:, None] + HOUR_S * np.arange(1, HORIZONS + 1)
        return np.asarray(valid_s // _HELD_OUT_BLOCK_S % _HELD_OUT_ONE_IN == 0)

    def examples(self, mode: Mode, random: np.random.Generator | None = None) -> Examples:
        """The hours as the service sees them or, given `random`, varied for one epoch."""
        closed, coming = features.of_wind(self.inputs.drivers[:, :2]).transpose(1, 0, 2)
        known = ~np.isnan(self.inputs.ahead.bz_nt[:, 0])
        dst_nt = self.inputs.dst_nt
        if random is not None:
            if not known.any():
                coming, known = _imitated_transit(closed, self.inputs.wind_usable, random)
            known &= random.random(len(known)) < _TRANSIT_SHARE
            dst_nt = _with_gaps(dst_nt, random)
        hours, anchor_nt = closed, np.zeros(len(closed))
        if mode is Mode.EXTRAPOLATION:
            _, anchor_nt, past_dst = features.of_dst(features.NewestDst(), dst_nt)
            hours = np.hstack([closed, past_dst])
        transit = features.of_transit(closed, coming, known)
        return Examples(hours, transit, anchor_nt, self.target_nt - anchor_nt[:, None])


def _too_few(hours: int) -> DstcastError:
    return DstcastError(
        f"training needs {FEWEST_HOURS} hours that have field, plasma and Dst; "
        f"the files have at most {hours} in the period"
    )


def _imitated_transit(
    closed: Floats, usable: Bools, random: np.random.Generator
) -> tuple[Floats, Bools]:
    """An hourly archive has no wind in transit, so a blurred copy of the next hour stands in.

    Only training does this. The real thing is the mean of the first part of the coming hour,
    timed by a rough propagation, so it shows only some of the change and has noise of its own.
    """
    change = np.diff(closed, axis=0, append=closed[-1:])
    shown = random.uniform(*_TRANSIT_SHOWN, (len(closed), 1))
    noise = _TRANSIT_NOISE * change.std(axis=0) * random.standard_normal(closed.shape)
    return closed + shown * change + noise, np.append(usable[1:], False)


def _with_gaps(dst_nt: Floats, random: np.random.Generator) -> Floats:
    """Quick-look Dst is often an hour late and sometimes days; an archive's never is."""
    gapped = dst_nt.copy()
    starts = random.integers(len(dst_nt), size=len(dst_nt) // _HOURS_PER_GAP)
    for start, length_h in zip(starts, random.choice(_GAP_LENGTHS_H, len(starts)), strict=True):
        gapped[start : start + length_h] = np.nan
    return gapped
