"""The wind around the issue time as one gapless timeline, and what drives Dst in it."""

from dataclasses import dataclass, replace

import numpy as np

from dstcast.arrays import Bools, Floats, fill_gaps, hold
from dstcast.solarwind.averaging import BINS_PER_HOUR
from dstcast.solarwind.inputs import Inputs
from dstcast.solarwind.wind import NAMES, Wind

HOURS = 3
"""The closed hour, and the two in which the wind in transit arrives."""
BINS = HOURS * BINS_PER_HOUR
_FASTEST_GUESS_KM_S = 1000.0
_BY, _BZ, _BT, _DENSITY, _SPEED, _TEMPERATURE = range(1, len(NAMES))
IN_QUIET_WIND = {
    "merging": 0.5,
    "root_pressure": 1.2,
    "bz": 0.0,
    "pressed_merging": 0.5,
    "newell": 4.0,
    "bt": 5.0,
    "speed": 400.0,
    "root_density": 2.2,
    "by": 0.0,
    "bx": 0.0,
    "log_temperature": 11.5,
    "has_field": 0.0,
    "has_plasma": 0.0,
    "has_by": 0.0,
    "has_temperature": 0.0,
}
"""The value with which each driver's memory starts. Fitted files depend on this order."""
AT = {name: index for index, name in enumerate(IN_QUIET_WIND)}
"""Each driver's index along the second axis of `stacked_drivers`."""


def up_to(name: str) -> slice:
    """Selects the drivers from the first to this one."""
    return slice(AT[name] + 1)


@dataclass(frozen=True)
class Timeline:
    """Shapes are (rows, BINS + 1): ten-minute bins, and last the newest wind at L1."""

    wind: Wind
    has_field: Bools
    has_by: Bools
    has_plasma: Bools
    has_temperature: Bools


def build_timeline(inputs: Inputs) -> Timeline:
    """Gaps take the bin before them, and the time after the last arrival takes the newest wind."""
    bins = np.concatenate(
        [
            inputs.fine.stacked(),
            inputs.ahead_fine.stacked()[..., : BINS - BINS_PER_HOUR],
            inputs.newest.stacked()[..., None],
        ],
        axis=-1,
    )
    known = ~np.isnan(bins)

    closed, ahead = bins[..., :BINS_PER_HOUR], bins[..., BINS_PER_HOUR - 1 :]
    closed[:] = fill_gaps(closed, inputs.wind.stacked()[..., None])
    ahead[:] = hold(ahead)
    # The bins after the last measured one are those that no wind has been seen to arrive in.
    none_later = ~np.logical_or.accumulate(known[..., BINS - 1 :: -1], axis=-1)[..., ::-1]
    none_later[..., :BINS_PER_HOUR] = False
    bins[..., :BINS] = np.where(none_later, bins[..., BINS:], bins[..., :BINS])

    # Where no plasma is measured or inferred, a strong field still rules out slow, thin wind.
    least_km_s = np.maximum(250.0 + 10.0 * bins[_BT], 20.0 * bins[_BT])
    for quantity, floor in (
        (_SPEED, np.minimum(least_km_s, _FASTEST_GUESS_KM_S)),
        (_DENSITY, np.minimum(0.4 * bins[_BT], 20.0)),
    ):
        guessed = ~_heard_in_hour(known[quantity])
        bins[quantity] = np.where(guessed, np.maximum(bins[quantity], floor), bins[quantity])
    return Timeline(
        Wind(*bins), known[_BZ], known[_BY], known[_DENSITY] & known[_SPEED], known[_TEMPERATURE]
    )


def _heard_in_hour(known: Bools) -> Bools:
    """Whether a bin's value rests on a measurement from the closed hour or later."""
    heard = np.logical_or.accumulate(known, axis=-1)
    heard[:, :BINS_PER_HOUR] = heard[:, BINS_PER_HOUR - 1, None]
    return heard


def hour_means(bins: Floats) -> Floats:
    """(..., BINS + 1) to (..., HOURS + 1): the three hours, and the newest wind as it is."""
    hours = bins[..., :BINS].reshape(*bins.shape[:-1], HOURS, BINS_PER_HOUR).sum(axis=-1)
    return np.concatenate([hours / BINS_PER_HOUR, bins[..., BINS:]], axis=-1)


def as_hourly_inputs(inputs: Inputs, timeline: Timeline) -> Inputs:
    """The inputs with the timeline's wind, for the published models that serve as features."""
    hours = hour_means(timeline.wind.stacked())
    return replace(inputs, wind=Wind(*hours[..., 0]), ahead=Wind(*hours[..., 1:]))


def stacked_drivers(timeline: Timeline) -> Floats:
    """(rows, drivers, BINS + 1)."""
    by_name = _drivers(timeline)
    return np.array([by_name[name] for name in AT], dtype=float).swapaxes(0, 1)


def _drivers(timeline: Timeline) -> dict[str, Floats | Bools]:
    """Each is taken in ten-minute bins, because the coupling of a mean is not the mean coupling.

    None grows much faster than the field, so that a linear map of them scales with a storm.
    """
    wind = timeline.wind
    transverse_nt = np.where(
        _heard_in_hour(timeline.has_by),
        np.hypot(wind.by_nt, wind.bz_nt),
        np.sqrt((np.maximum(wind.bt_nt**2, wind.bz_nt**2) + wind.bz_nt**2) / 2),
    )
    # The squared sine of half the clock angle: 0 for a northward field, 1 for a southward one.
    southward = (0.5 - 0.5 * wind.bz_nt / np.maximum(transverse_nt, 1e-3)).clip(0.0, 1.0)
    merging_mv_m = 1e-3 * wind.speed_km_s * transverse_nt * southward**2.5
    pressure_npa = wind.pressure_npa
    return {
        "merging": merging_mv_m,
        "root_pressure": np.sqrt(pressure_npa),
        "bz": wind.bz_nt,
        "pressed_merging": merging_mv_m * southward * np.cbrt(pressure_npa),
        "newell": 1e-3 * np.cbrt(wind.speed_km_s**4 * transverse_nt**2 * southward**4),
        "bt": wind.bt_nt,
        "speed": wind.speed_km_s,
        "root_density": np.sqrt(wind.density_cm3),
        "by": wind.by_nt,
        "bx": wind.bx_nt,
        "log_temperature": np.log(wind.temperature_k),
        "has_field": timeline.has_field,
        "has_plasma": timeline.has_plasma,
        "has_by": timeline.has_by,
        "has_temperature": timeline.has_temperature,
    }
