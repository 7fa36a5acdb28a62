"""The wind to expect after the last that has been measured, and in place of what is not given.

The strength of the wind lasts for hours, but the field's direction can swing within minutes. So
the coming hours take their strength from the newest wind, which lets a shock count at once, and
their direction from about the last hour, which keeps the forecast from swinging with it.
"""

from dataclasses import replace

import numpy as np

from dstcast.arrays import Floats, fill_gaps, zero_gaps
from dstcast.models.calibrated import drivers
from dstcast.models.calibrated.drivers import AT, BINS, Timeline
from dstcast.solarwind.averaging import BIN_S, BINS_PER_HOUR
from dstcast.solarwind.detail import MinuteDetail
from dstcast.solarwind.inputs import Inputs
from dstcast.solarwind.wind import Wind

_COUPLINGS = [AT[name] for name in ("merging", "bz", "pressed_merging", "newell")]
_DIRECTIONAL = np.array([*_COUPLINGS, AT["by"], AT["bx"]])
"""The drivers that depend on where the field points."""
_QUANTITIES = drivers.up_to("log_temperature")
"""The drivers after these only say what was measured."""
_MEMORY_BINS = 5.0
_USUAL_OTHER_NT = 4.5


def with_estimates(inputs: Inputs, detail: MinuteDetail) -> Inputs:
    """Inferred plasma in the gaps, and a likely field strength where only Bz is given."""

    def filled(wind: Wind, slots: slice | int) -> Wind:
        return Wind(
            *(wind.bx_nt, wind.by_nt, wind.bz_nt, _likely_strength_nt(wind, wind.by_nt)),
            fill_gaps(wind.density_cm3, detail.inferred_density_cm3[:, slots]),
            fill_gaps(wind.speed_km_s, detail.inferred_speed_km_s[:, slots]),
            wind.temperature_k,
        )

    return replace(
        inputs,
        wind=replace(inputs.wind, bt_nt=_likely_strength_nt(inputs.wind, inputs.measured.by_nt)),
        fine=filled(inputs.fine, slice(BINS_PER_HOUR)),
        ahead_fine=filled(inputs.ahead_fine[:, : BINS - BINS_PER_HOUR], slice(BINS_PER_HOUR, BINS)),
        newest=filled(inputs.newest, BINS),
    )


def _likely_strength_nt(wind: Wind, by_nt: Floats) -> Floats:
    """Without By, a strength that was missing or was derived from Bz alone is far too low."""
    if not np.isnan(by_nt).any():
        return wind.bt_nt
    likely_nt = np.hypot(1.25 * wind.bz_nt, _USUAL_OTHER_NT)
    too_low = np.isnan(by_nt) & ~(wind.bt_nt > likely_nt)
    return np.where(too_low, likely_nt, wind.bt_nt)


def known_bins(inputs: Inputs, timeline: Timeline, detail: MinuteDetail) -> Floats:
    """(rows,): how far along the timeline the measured wind reaches, in bins."""
    last_heard = BINS - np.argmax(timeline.has_field[:, BINS - 1 :: -1], axis=1)
    last_heard = last_heard * timeline.has_field[:, :BINS].any(axis=1)
    by_arrival = (detail.newest_arrives_s - inputs.hour_s) / BIN_S
    return np.asarray(np.fmin(by_arrival, last_heard).clip(BINS_PER_HOUR, BINS))


def steady_drivers(timeline: Timeline, bins: Floats, reach: Floats) -> Floats:
    """`bins`, (rows, drivers, BINS + 1), with what is expected in all that lie beyond `reach`."""
    bins_before = reach[:, None] - np.arange(BINS + 1)
    known = bins_before.clip(0.0, 1.0)
    weight = known * np.exp(np.maximum(bins_before, 0) / -_MEMORY_BINS)
    weight *= np.where(timeline.has_field, 1.0, 0.05)

    # Each directional driver is expected to keep its recent share of the most that it could be,
    # which it would reach if the whole field pointed its way.
    wind = timeline.wind
    due_south = replace(wind, bx_nt=wind.bt_nt, by_nt=np.zeros_like(wind.bt_nt), bz_nt=-wind.bt_nt)
    fullest = drivers.stacked_drivers(replace(timeline, wind=due_south))
    fullest[:, AT["by"]] = wind.bt_nt
    fullest = np.abs(fullest[:, _DIRECTIONAL]) + 1e-6
    share = (bins[:, _DIRECTIONAL] @ weight[..., None]) / (fullest @ weight[..., None])

    expected = bins[..., BINS:].copy()
    expected[:, _DIRECTIONAL] = share * fullest[..., BINS:]
    steady = bins.copy()
    steady[:, _QUANTITIES] += ((1 - known[:, None]) * (expected - bins))[:, _QUANTITIES]
    return steady


def detail_features(
    timeline: Timeline, detail: MinuteDetail, bins: Floats, steady: Floats, reach: Floats
) -> Floats:
    """The newest turn of the field, its turbulence, and the doubt about the plasma."""
    from_minutes = ~np.isnan(detail.turbulence_nt[:, BINS:])
    # Hourly means last longer than ten minutes do, so they must not teach what a turn is worth.
    turn = (bins - steady)[:, _COUPLINGS, BINS] * from_minutes
    slots = [detail.turbulence_nt, detail.speed_spread, detail.density_spread, detail.blinded_share]
    others = [~np.isnan(detail.turbulence_nt), steady[:, AT["merging"]], timeline.wind.bt_nt]
    means = drivers.hour_means(zero_gaps(np.array(slots + others)))
    turbulence_nt, speed_spread, density_spread, blinded, heard, merging, bt_nt = means
    # The mean of the slots that have a number, and 0 for an hour that has none.
    turbulence_nt = turbulence_nt / np.maximum(heard, 0.1)
    first_and_newest = slice(None, None, drivers.HOURS)
    return np.concatenate(
        [
            turn,
            turbulence_nt,
            turbulence_nt / (bt_nt + 1),
            speed_spread,
            speed_spread * merging,
            density_spread[:, first_and_newest],
            blinded[:, first_and_newest],
            reach[:, None],
        ],
        axis=1,
    )
