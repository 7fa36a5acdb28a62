"""The one screened picture of a moment: what is usable, from where, and why the rest is not.

Models, alert rules, `status` and the pages all read it, and screen nothing for themselves.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dstcast.arrays import Floats
from dstcast.incremental import Incremental
from dstcast.observations import KYOTO, STALE_AFTER_S, UNNAMED, Archive, Kind, Observations
from dstcast.solarwind.dst_screen import ScreenedDst, screen_dst, wind_behind_dst
from dstcast.solarwind.fleet import Craft, Fleet, screen_fleet
from dstcast.solarwind.inputs import Inputs, Screened, build_inputs, first_minute_s
from dstcast.solarwind.merge import L1Minutes, merge_fleet
from dstcast.solarwind.screen import FAULT_WORDS, Fault
from dstcast.solarwind.shocks import Shock, shocks_of_fleet, with_inferred_plasma
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to

SHOCKS_KEPT_S = 6 * HOUR_S
_DST_KEPT_S = 7 * DAY_S
_LASTING_FAULT_MIN = 3


@dataclass(frozen=True)
class InputReport:
    """One input's newest usable sample."""

    newest_s: int | None = None
    source: str | None = None
    rejected: dict[str, str] = field(default_factory=dict)
    """By source: why its newest samples are left out."""


@dataclass(frozen=True)
class Summary:
    """The part of a picture that is stored with its cycle, for readers in other processes."""

    inputs: dict[Kind, InputReport]
    dst_nt: float | None
    """The newest trusted value."""
    shocks: list[Shock]
    rejected_dst_s: list[int] = field(default_factory=list)
    """The hours of the last week whose Dst is left out."""


@dataclass(frozen=True)
class Picture:
    now_s: int
    minutes: L1Minutes
    """More than the last day."""
    dst_start_s: int
    dst: ScreenedDst
    """Each hour from `dst_start_s`, up to the one in progress."""
    shocks: list[Shock]
    """Those of the last six hours, oldest first."""
    doubted_shocks: list[Shock]
    reports: Mapping[Kind, InputReport]
    """Of the field, the plasma and Dst."""
    inputs: Inputs
    """What the models are given, up to the last closed hour."""

    def newest_usable_s(self, kind: Kind) -> int | None:
        return self.reports[kind].newest_s

    @property
    def summary(self) -> "Summary":
        hours = np.flatnonzero(~np.isnan(self.dst.trusted_nt))
        newest_nt = self.dst.trusted_nt[hours[-1:]].tolist()
        rejected_s = self.dst_start_s + HOUR_S * np.flatnonzero(self.dst.spike | self.dst.frozen)
        dst_nt = next(iter(newest_nt), None)
        return Summary(dict(self.reports), dst_nt, self.shocks, rejected_s.tolist())

    def is_fresh(self, kind: Kind) -> bool:
        newest_s = self.newest_usable_s(kind)
        return newest_s is not None and self.now_s - newest_s <= STALE_AFTER_S[kind]

    def trusted_dst_nt(self, since_s: int) -> Floats:
        """Each hour from the one that holds `since_s`, with NaN where there is none to trust."""
        return self.dst.trusted_nt[(since_s - self.dst_start_s) // HOUR_S :]


def take_picture(
    archive: Archive,
    now_s: int,
    *,
    first_hour_s: int | None = None,
    latency_s: int = 0,
    weigher: Incremental | None = None,
) -> Picture:
    """From an archive of minutes. The inputs begin with `first_hour_s`, or the last closed hour.

    A caller that takes one each minute keeps a `blinded.new_weigher()`, which only saves time.
    """
    closed_s = floor_to(now_s, HOUR_S) - HOUR_S
    first_hour_s = closed_s if first_hour_s is None else first_hour_s
    observations = archive.observations
    known_until_s = now_s - (1 if archive.wind_at_earth else latency_s)
    # Wind that is timed at Earth enters the models' states at once, too soon for hindsight.
    read_at_s = None if archive.wind_at_earth else np.array([known_until_s])
    fleet = screen_fleet(observations, first_minute_s(first_hour_s), known_until_s + 1, read_at_s)
    minutes = merge_fleet(fleet, observations, weigher)

    dst_start_s = min(closed_s - _DST_KEPT_S, minutes.start_s)
    hours = (now_s - dst_start_s) // HOUR_S + 1
    received_nt = observations.dst.on_grid(dst_start_s, hours)[:, 0]
    dst = screen_dst(received_nt, wind_behind_dst(minutes, dst_start_s, hours))

    inputs = build_inputs(
        archive,
        first_hour_s,
        (closed_s - first_hour_s) // HOUR_S + 1,
        after_s=now_s % HOUR_S,
        latency_s=latency_s,
        screened=Screened(minutes, dst_start_s, dst),
    )
    shocks = [] if archive.wind_at_earth else shocks_of_fleet(fleet, now_s - SHOCKS_KEPT_S)
    shocks = [with_inferred_plasma(shock, minutes) for shock in shocks]
    return Picture(
        now_s,
        minutes,
        dst_start_s,
        dst,
        shocks=[shock for shock in shocks if not shock.doubted],
        doubted_shocks=[shock for shock in shocks if shock.doubted],
        reports={
            Kind.FIELD: _wind_report(Kind.FIELD, fleet, minutes, observations),
            Kind.PLASMA: _wind_report(Kind.PLASMA, fleet, minutes, observations),
            Kind.DST: _dst_report(dst_start_s, received_nt, dst),
        },
        inputs=inputs,
    )


def _wind_report(
    kind: Kind, fleet: Fleet, minutes: L1Minutes, observations: Observations
) -> InputReport:
    values, sources = minutes.wind.bz_nt, minutes.field_source
    if kind is Kind.PLASMA:
        values, sources = minutes.wind.speed_km_s, minutes.plasma_source
    faults = {craft.name: _lasting_fault(craft, kind) for craft in fleet.crafts}
    rejected = {name: FAULT_WORDS[fault] for name, fault in faults.items() if fault}
    if len(rejected) > 1:
        rejected.pop(UNNAMED, None)
    if len(usable := np.flatnonzero(~np.isnan(values))):
        newest_s = minutes.start_s + MINUTE_S * int(usable[-1])
        return InputReport(newest_s, minutes.spacecraft[sources[usable[-1]]], rejected)
    # Earlier minutes were not screened, so this is the latest that a usable one can be.
    earlier = observations.only(kind).between(0, minutes.start_s)
    return InputReport(earlier.newest_usable_s(kind), None, rejected)


def _lasting_fault(craft: Craft, kind: Kind) -> Fault:
    """What is wrong with a spacecraft's newest samples, if they are recent and all bad."""
    track = craft.track(kind)
    recent = slice(-STALE_AFTER_S[kind] // MINUTE_S, None)
    faults = track.fault[recent][~np.isnan(track.active[recent])][-_LASTING_FAULT_MIN:]
    return Fault(faults[-1]) if len(faults) == _LASTING_FAULT_MIN and faults.all() else Fault.NONE


def _dst_report(start_s: int, received_nt: Floats, dst: ScreenedDst) -> InputReport:
    rejected = {}
    for newest in np.flatnonzero(~np.isnan(received_nt))[-1:]:
        if dst.frozen[newest]:
            rejected[KYOTO] = f"it is frozen at {received_nt[newest]:.0f} nT"
        elif dst.spike[newest]:
            rejected[KYOTO] = f"the solar wind cannot explain {received_nt[newest]:.0f} nT"
    if not len(trusted := np.flatnonzero(~np.isnan(dst.trusted_nt))):
        return InputReport(rejected=rejected)
    return InputReport(start_s + HOUR_S * int(trusted[-1]), KYOTO, rejected)
