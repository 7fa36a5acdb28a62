"""What a model is given. Live cycles, replay, hindcast and training all build it here."""

from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Bools, Floats, Ints, along_last_axis, fill_gaps, hold
from dstcast.observations import Archive
from dstcast.quality import Quality
from dstcast.solarwind import dst_screen, merge
from dstcast.solarwind.averaging import average_minutes, take_hourly_means
from dstcast.solarwind.detail import MinuteDetail
from dstcast.solarwind.live_dst import LiveDst, live_dst
from dstcast.solarwind.propagate import PLASMA_HOLD_H
from dstcast.solarwind.wind import FIELD_NAMES, QUIET, Wind
from dstcast.times import HOUR_S, MINUTE_S

HORIZONS = 6
FIELD_HOLD_H = 2
ARCHIVE_LATENCY_S = 5 * MINUTE_S
"""How late an archived minute is taken to have been published, in hindcast and replay."""
_CONTEXT_H = max(dst_screen.LOOK_BACK_H, PLASMA_HOLD_H)
_LONGEST_TRAVEL_H = 3
_WIND_LEAD_IN_S = (_LONGEST_TRAVEL_H + PLASMA_HOLD_H) * HOUR_S


@dataclass(frozen=True)
class Inputs:
    """Consecutive closed hours. Row i is one hour, and all that is known when the forecast
    after it is issued; that forecast's horizon h is the hour `hour_s[i] + 3600 h`.

    The wind is in arrival time. Shapes are (n,) unless stated.
    """

    hour_s: Ints
    """The start of each closed hour, in Unix seconds."""
    issued_s: Ints
    """When the forecast is issued: within the hour after the closed one."""
    dst_nt: Floats
    """Screened Dst; NaN where there is none to trust."""
    wind: Wind
    """Hourly means with no NaN: short gaps hold the last value and long ones are quiet wind."""
    measured: Wind
    """The same means with NaN in every gap."""
    fine: Wind
    """(n, 6): ten-minute means, with NaN in gaps. Hourly archives repeat the hour's mean."""
    ahead: Wind
    """(n, 3): means of the wind already measured that arrives in each following hour, or NaN."""
    ahead_fine: Wind
    """(n, 18): the same in ten-minute bins."""
    newest: Wind
    """The last ten minutes measured at L1; NaN when stale, and in hourly archives."""
    field_usable: Bools
    plasma_usable: Bools
    quality: Ints
    """`Quality` flags."""
    lead_time_min: Floats
    spacecraft: NDArray[np.str_]
    detail: MinuteDetail | None = None
    """None in hourly archives."""
    live_dst: LiveDst | None = None
    """None unless it is known when each value of Dst was first seen."""

    def __len__(self) -> int:
        return len(self.hour_s)

    def __getitem__(self, rows: slice) -> "Inputs":
        if rows.indices(len(self)) == (0, len(self), 1):
            return self
        parts = {item.name: getattr(self, item.name) for item in fields(self)}
        return Inputs(**{name: part[rows] for name, part in parts.items() if part is not None})

    @property
    def wind_usable(self) -> Bools:
        return self.field_usable & self.plasma_usable

    @cached_property
    def drivers(self) -> Wind:
        """(n, 7), with no NaN: the closed hour, the wind in transit, and then the wind held.

        Column h − 1 drives horizon h of a model that turns hour t's wind into hour t+1's Dst.
        """
        closed, ahead = self.wind.stacked(), self.ahead.stacked()
        hours = [closed]
        for hour in range(ahead.shape[-1]):
            hours.append(fill_gaps(ahead[..., hour], hours[-1]))
        return Wind(*along_last_axis(hours + hours[-1:] * (HORIZONS + 1 - len(hours))))


@dataclass(frozen=True)
class Screened:
    """What the screen leaves of an archive."""

    minutes: merge.L1Minutes | None
    """None for an archive of hourly means."""
    dst_start_s: int
    dst: dst_screen.ScreenedDst
    """Each hour from `dst_start_s`, up to the one after the last closed hour."""


def build_inputs(
    archive: Archive,
    first_hour_s: int,
    hours: int,
    *,
    after_s: int | Ints = 0,
    latency_s: int = ARCHIVE_LATENCY_S,
    hold_every_gap: bool = False,
    screened: Screened | None = None,
) -> Inputs:
    """Inputs for `hours` closed hours, each issued `after_s` seconds after its end.

    A row depends on a bounded stretch of earlier observations and not on `first_hour_s`, which
    is what lets a restart or a rewind reproduce it. `hold_every_gap` gives that up, to treat gaps
    as the literature does: the last value is held for as long as it takes. A caller that has
    screened the archive already passes the result as `screened`.
    """
    context_h = 60 * 24 if hold_every_gap else _CONTEXT_H
    start_s, hour_s = first_hour_s - context_h * HOUR_S, first_hour_s + HOUR_S * np.arange(hours)
    issued_s = hour_s + HOUR_S + after_s
    context_issued_s = issued_s[0] + HOUR_S * np.arange(-context_h, 0)
    if archive.wind_at_earth:
        latency_s = 1  # An hour is known when it ends, as in an hourly archive.
    if screened is None:
        screened = _screen(archive, start_s, np.append(context_issued_s, issued_s) - latency_s)

    if screened.minutes is None:
        hourly = take_hourly_means(archive, start_s, context_h + hours)
        means, hourly = hourly.mean.stacked(), hourly[context_h:]
    else:
        average = partial(average_minutes, screened.minutes, at_earth=archive.wind_at_earth)
        hourly = average(first_hour_s, issued_s, latency_s)
        means = hourly.mean.stacked()
        # The earlier hours serve only to fill a gap in the first one.
        if np.isnan(means[:, 0]).any():
            means = np.hstack([average(start_s, context_issued_s, latency_s).mean.stacked(), means])

    field_hold_h, plasma_hold_h = FIELD_HOLD_H, PLASMA_HOLD_H
    if hold_every_gap:
        field_hold_h = plasma_hold_h = context_h + hours
    field, plasma = means[: len(FIELD_NAMES)], means[len(FIELD_NAMES) :]
    held = np.concatenate([hold(field, field_hold_h), hold(plasma, plasma_hold_h)])[:, -hours:]
    held_wind = Wind(*held)
    heard_lately = hourly.age_s <= field_hold_h * HOUR_S
    field_usable = ~np.isnan(held_wind.bz_nt) & heard_lately
    plasma_usable = ~np.isnan(held_wind.pressure_npa)

    dst = archive.observations.dst.on_grid(first_hour_s, hours + 1)
    first = (first_hour_s - screened.dst_start_s) // HOUR_S
    judged = screened.dst[first : first + hours]
    open_nt = float(screened.dst.trusted_nt[first + hours]) if dst[hours, 1] == 1 else np.nan
    vintages = archive.dst_vintages
    # Kyoto completes an hour's mean when it publishes the next hour's first part.
    part_hour = (dst[:hours, 1] == 1) & np.isnan(dst[1:, 0])
    raised = {
        Quality.FIELD_FILLED: np.isnan(hourly.mean.bz_nt),
        Quality.PLASMA_FILLED: np.isnan(hourly.mean.pressure_npa),
        Quality.NO_WIND: ~field_usable,
        Quality.NO_PLASMA: ~plasma_usable,
        Quality.DST_PART_HOUR: part_hour,
        Quality.DST_STALE: np.isnan(judged.trusted_nt),
        Quality.DST_SCREENED: judged.spike | judged.frozen,
        Quality.DST_BASELINE_JUMP: judged.baseline_jump,
    }
    quality = hourly.quality | np.array(list(map(int, raised))) @ np.array(list(raised.values()))
    quality[~field_usable] &= ~int(Quality.FIELD_FILLED | Quality.WIND_STALE)
    quality[~plasma_usable] &= ~int(Quality.PLASMA_FILLED)

    return Inputs(
        hour_s=hour_s,
        issued_s=issued_s,
        dst_nt=judged.trusted_nt,
        wind=Wind(*fill_gaps(held, QUIET.stacked()[:, None])),
        measured=hourly.mean,
        fine=hourly.fine,
        ahead=hourly.ahead,
        ahead_fine=hourly.ahead_fine,
        newest=hourly.newest,
        field_usable=field_usable,
        plasma_usable=plasma_usable,
        quality=quality,
        lead_time_min=np.where(heard_lately, hourly.lead_time_min, np.nan),
        spacecraft=np.where(heard_lately, hourly.spacecraft, ""),
        detail=hourly.detail,
        live_dst=None if vintages is None else live_dst(vintages, issued_s, open_nt),
    )


def first_minute_s(first_hour_s: int) -> int:
    """The first screened minute that `build_inputs` reads."""
    return first_hour_s - _CONTEXT_H * HOUR_S - _WIND_LEAD_IN_S


def history_needed_s(first_hour_s: int) -> int:
    """The time of the oldest observation that `build_inputs` can depend on."""
    return first_minute_s(first_hour_s) - merge.LOOK_BACK_S - merge.OVERLAP_S


def _screen(archive: Archive, start_s: int, known_until_s: Ints) -> Screened:
    hours = len(known_until_s) + 1
    minutes = None
    if archive.wind_step_s == HOUR_S:
        wind = take_hourly_means(archive, start_s, hours).mean
    else:
        read_at_s = None if archive.wind_at_earth else known_until_s
        span_s = start_s - _WIND_LEAD_IN_S, int(known_until_s[-1]) + 1
        minutes = merge.merge_spacecraft(archive.observations, *span_s, read_at_s)
        wind = dst_screen.wind_behind_dst(minutes, start_s, hours)
    received_nt = archive.observations.dst.on_grid(start_s, hours)[:, 0]
    return Screened(minutes, start_s, dst_screen.screen_dst(received_nt, wind))
