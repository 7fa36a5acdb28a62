"""What the networks are told about the wind, the published models and the time."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from dstcast.arrays import Floats, Ints, windows
from dstcast.last_result import remembering
from dstcast.models import lund, ring_current
from dstcast.models.base import Mode
from dstcast.models.calibrated import coming_wind, drivers
from dstcast.models.calibrated.drivers import AT
from dstcast.solarwind.averaging import BINS_PER_HOUR
from dstcast.solarwind.detail import MinuteDetail
from dstcast.solarwind.inputs import Inputs
from dstcast.times import DAY_S, HOUR_S

_RECENT_H = 6
_MEMORY_H = np.array([4.0, 12.0, 48.0, 240.0])
_KEPT_PER_HOUR = np.exp(-1 / _MEMORY_H)[:, None]
_IN_BINS = drivers.up_to("bz")
"""The drivers that the networks are given for each ten minutes."""
_IN_HOURS = drivers.up_to("speed")
"""The drivers that they are given for each recent hour."""
_OF_GAUGE = drivers.up_to("by")
"""The drivers that the drift gauge reads."""
_PRESENCE = [AT["has_field"], AT["has_plasma"], AT["has_by"]]
_QUIET_DRIVERS = np.array([*drivers.IN_QUIET_WIND.values()])
_YEAR_S = 365.2422 * DAY_S
_RING_CURRENT = ring_current.load_obrien_mcpherron(None)
_LUND = lund.load(None)


class Given(IntEnum):
    """What a forecast has to go on. The band is calibrated for each."""

    ALL = 0
    PART_OF_THE_WIND = 1
    NO_FIELD = 2
    OLD_DST = 3


@dataclass(frozen=True)
class WindMemory:
    recent: Floats
    """(hours, drivers), oldest first."""
    smoothed: Floats
    """(memories, drivers): exponential means."""
    ring_current: ring_current.RingCurrentState
    lund: lund.LundState
    expected_nt: Floats
    """What the two published models simulate for the hour after the last closed one."""


@dataclass(frozen=True)
class WindFeatures:
    values: Floats
    """(rows, features)."""
    simulated_nt: Floats
    """The closed hour's Dst by the ring-current equation, from the wind alone."""
    push_nt: Floats
    """Roughly how far the wind now arriving can move Dst in a few hours."""
    closed: Floats
    """(rows, some features): those that are settled once the hour has closed."""
    given: Ints


def initial_memory() -> WindMemory:
    return WindMemory(
        np.tile(_QUIET_DRIVERS, (_RECENT_H, 1)),
        np.tile(_QUIET_DRIVERS, (len(_MEMORY_H), 1)),
        _RING_CURRENT.initial_state(),
        _LUND.initial_state(),
        np.zeros(2),
    )


def wind_features(memory: WindMemory, inputs: Inputs) -> tuple[WindMemory, WindFeatures]:
    detail = inputs.detail or MinuteDetail.none(len(inputs))
    inputs = coming_wind.with_estimates(inputs, detail)
    timeline = drivers.build_timeline(inputs)
    bins = drivers.stacked_drivers(timeline)
    reach = coming_wind.known_bins(inputs, timeline, detail)
    steady = coming_wind.steady_drivers(timeline, bins, reach)
    wind = replace(
        timeline.wind,
        bz_nt=steady[:, AT["bz"]],
        speed_km_s=steady[:, AT["speed"]],
        density_cm3=steady[:, AT["root_density"]] ** 2,
    )
    memory, found = _from_bins(memory, inputs, replace(timeline, wind=wind), steady)
    more = coming_wind.detail_features(timeline, detail, bins, steady, reach)
    return memory, replace(found, values=np.concatenate([found.values, more], axis=1))


def wind_features_3(memory: WindMemory, inputs: Inputs) -> tuple[WindMemory, WindFeatures]:
    """As files fitted for features 3 expect them: the newest wind is held as it is."""
    timeline = drivers.build_timeline(inputs)
    return _from_bins(memory, inputs, timeline, drivers.stacked_drivers(timeline))


def _from_bins(
    memory: WindMemory, inputs: Inputs, timeline: drivers.Timeline, bins: Floats
) -> tuple[WindMemory, WindFeatures]:
    n = len(inputs)
    hours = drivers.hour_means(bins)
    closed = hours[..., 0]
    recent = np.concatenate([memory.recent, closed])
    smoothed = _smooth(memory.smoothed, closed)

    hourly = drivers.as_hourly_inputs(inputs, timeline)
    ring_state, by_ring = _RING_CURRENT.run(memory.ring_current, hourly)
    lund_state, by_lund = _LUND.run(memory.lund, hourly)
    paths_nt = np.array([by[Mode.SIMULATION].dst_nt for by in (by_ring, by_lund)]).swapaxes(0, 1)
    expected_nt = np.concatenate([memory.expected_nt[None], paths_nt[..., 0]])

    earlier = windows(recent[:-1, _IN_HOURS], _RECENT_H)
    waves = _seasons(inputs.hour_s)
    # The present hour's By acts as a Bz whose sign follows the time of day and of year.
    by_nt, day_and_year = hours[:, AT["by"], 1:2], waves[:, :4]
    seasons = np.concatenate([waves, by_nt * day_and_year], axis=1)
    settled = (closed[:, _OF_GAUGE], earlier, smoothed[..., _OF_GAUGE], expected_nt[:-1], waves)
    groups = (
        hours,
        bins[:, _IN_BINS, : drivers.BINS] - hours[:, _IN_BINS, :-1].repeat(BINS_PER_HOUR, -1),
        timeline.has_field[:, BINS_PER_HOUR : drivers.BINS],
        earlier,
        smoothed,
        expected_nt[:-1],
        paths_nt - expected_nt[:-1, :, None],
        seasons,
        np.isnan(inputs.lead_time_min),
    )
    merging, bt_nt, root_pressure = (hours[:, AT[n]] for n in ("merging", "bt", "root_pressure"))
    # An input is missing if neither the closed hour nor the present one has any of it.
    no_field, no_plasma, no_by = (hours[:, _PRESENCE, :2].sum(axis=2) == 0).T
    given = np.where(no_plasma | no_by, Given.PART_OF_THE_WIND.value, Given.ALL.value)
    return (
        WindMemory(recent[-_RECENT_H:], smoothed[-1], ring_state, lund_state, expected_nt[-1]),
        WindFeatures(
            np.concatenate([group.reshape(n, -1) for group in groups], axis=1),
            expected_nt[:-1, 0],
            (10 * merging + 2 * bt_nt + 5 * root_pressure).sum(axis=-1) / hours.shape[-1],
            np.concatenate([group.reshape(n, -1) for group in settled], axis=1),
            np.where(no_field, Given.NO_FIELD.value, given),
        ),
    )


def _smooth(mean: Floats, closed: Floats) -> Floats:
    means = (1 - _KEPT_PER_HOUR) * closed[:, None, :]
    for row in means:
        row += _KEPT_PER_HOUR * mean
        mean = row
    return np.asarray(means)


@remembering
def _seasons(hour_s: Ints) -> Floats:
    """The phases of the day and the year, which tilt the dipole and turn By into Bz."""
    middle_s = hour_s + 1.5 * HOUR_S
    day, year = 2 * np.pi * (middle_s % DAY_S) / DAY_S, 2 * np.pi * middle_s / _YEAR_S
    angles = np.stack([day, year, 2 * day, 2 * year, day + year, day - year, 3 * day], axis=1)
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1).reshape(len(hour_s), -1)
