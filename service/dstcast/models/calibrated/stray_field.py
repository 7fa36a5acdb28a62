"""Drops a strong field that was heard only once, in or just after a gap.

A failing link lets single corrupt minutes through. The spike screen has no neighbours to judge
them by, and as the only sample of their hour they would pass for hours of a great storm.
"""

from dataclasses import replace

import numpy as np

from dstcast.arrays import Bools, Floats, fill_gaps, hold
from dstcast.solarwind.averaging import BINS_PER_HOUR
from dstcast.solarwind.inputs import FIELD_HOLD_H, Inputs
from dstcast.solarwind.wind import FIELD_NAMES, QUIET, Wind

_STRONG_NT = 20.0
_CONFIRMING_SHARE = 0.6
_BT = FIELD_NAMES.index("bt_nt")


def no_earlier_field() -> Floats:
    return np.full((len(FIELD_NAMES), FIELD_HOLD_H), np.nan)


def without_stray_field(earlier_nt: Floats, inputs: Inputs) -> tuple[Floats, Inputs]:
    """`earlier_nt` is the believed field of the hours before the inputs; the next is returned."""
    bins = np.concatenate([_field(inputs.fine), _field(inputs.ahead_fine)], axis=-1)
    stray = _stray(bins[_BT])
    newest_bin = np.argmax(~np.isnan(bins[_BT, :, ::-1]), axis=1)
    newest_is_stray = stray[np.arange(len(inputs)), -1 - newest_bin]
    bins[:, stray] = np.nan

    closed = bins[..., :BINS_PER_HOUR]
    counts = (~np.isnan(closed)).sum(axis=-1)
    remaining = np.nansum(closed, axis=-1) / np.where(counts, counts, np.nan)
    measured = np.where(stray[:, :BINS_PER_HOUR].any(axis=1), remaining, _field(inputs.measured))
    hours = np.hstack([earlier_nt, measured])
    held = np.array([hold(values, FIELD_HOLD_H)[FIELD_HOLD_H:] for values in hours])
    return hours[:, -FIELD_HOLD_H:], replace(
        inputs,
        wind=_with_field(inputs.wind, fill_gaps(held, _field(QUIET)[:, None])),
        fine=_with_field(inputs.fine, closed),
        ahead_fine=_with_field(inputs.ahead_fine, bins[..., BINS_PER_HOUR:]),
        newest=_with_field(inputs.newest, np.where(newest_is_stray, np.nan, _field(inputs.newest))),
    )


def _stray(bt_nt: Floats) -> Bools:
    """Strong bins that follow a gap and that neither neighbour confirms.

    A row does not hold the bins before its closed hour, so they count as a gap.
    """
    silent = np.pad(np.isnan(bt_nt), ((0, 0), (2, 0)), constant_values=True)
    padded_nt = np.pad(bt_nt, ((0, 0), (1, 1)), constant_values=np.nan)
    confirmed = np.fmax(padded_nt[:, :-2], padded_nt[:, 2:]) > _CONFIRMING_SHARE * bt_nt
    after_gap = silent[:, :-2] | silent[:, 1:-1]
    return np.asarray((bt_nt > _STRONG_NT) & after_gap & ~confirmed)


def _field(wind: Wind) -> Floats:
    return np.array([getattr(wind, name) for name in FIELD_NAMES])


def _with_field(wind: Wind, field_nt: Floats) -> Wind:
    return replace(wind, **dict(zip(FIELD_NAMES, field_nt, strict=True)))
