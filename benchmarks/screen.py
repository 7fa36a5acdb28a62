"""What the screen does to real records and to planted faults: python -m benchmarks.screen"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq

from dstcast.files.archive import read_archives
from dstcast.observations import Kind
from dstcast.solarwind.averaging import take_hourly_means
from dstcast.solarwind.dst_screen import screen_dst
from dstcast.solarwind.fleet import screen_fleet
from dstcast.solarwind.screen import BZ, SPEED, Fault
from dstcast.solarwind.shocks import shocks_of_fleet
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, to_iso
from tests.support.shared import omni, shared

SUDDEN_RISE_NT = 20
STORM_NT = -100


def seconds(column):
    return column.to_numpy().astype("datetime64[s]").astype(np.int64)


def stretches(observations):
    """The spans of a record between gaps of days."""
    time_s = observations.sources(Kind.FIELD).popitem()[1].time_s
    for part in np.split(time_s, np.flatnonzero(np.diff(time_s) > 5 * DAY_S) + 1):
        yield int(part[0]), int(part[-1]) + 1


def unscreened(fleet):
    def bare(track):
        return replace(track, fault=np.zeros_like(track.fault))

    crafts = (replace(c, field=bare(c.field), plasma=bare(c.plasma)) for c in fleet.crafts)
    return replace(fleet, crafts=tuple(crafts))


def longest_rejection(fleet, start_s, end_s):
    """The most field or plasma samples in a row that were left out."""
    rows = slice(*fleet.time_s.searchsorted([start_s, end_s]))
    longest = 0
    for track in (fleet.crafts[0].field, fleet.crafts[0].plasma):
        kept = np.flatnonzero(np.r_[True, track.fault[rows][track.active[rows] >= 0] == 0, True])
        longest = max(longest, int(np.diff(kept).max()) - 1)
    return longest


def report_wind(title, records, storm_hours_s, commencements_s=()):
    """Each minute is judged as it would be on arrival, without hindsight."""
    faults = {Kind.FIELD: Counter(), Kind.PLASMA: Counter()}
    at_shocks, in_storms, before_commencements, late = Counter(), Counter(), Counter(), []
    explained = 0
    for observations in records:
        for start_s, end_s in stretches(observations):
            fleet = screen_fleet(observations, start_s, end_s)
            for kind, key in ((Kind.FIELD, BZ), (Kind.PLASMA, SPEED)):
                track = fleet.crafts[0].track(kind)
                faults[kind].update(track.fault[~np.isnan(track.received[:, key])].tolist())
            found_s = np.array([s.confirmed_s for s in shocks_of_fleet(fleet, start_s)] or [0])
            for shock in shocks_of_fleet(unscreened(fleet), start_s):
                at_shocks[longest_rejection(fleet, shock.seen_s, shock.seen_s + 900)] += 1
                if np.abs(found_s - shock.confirmed_s).min() > 2 * MINUTE_S:
                    late.append(to_iso(shock.seen_s))
            for hour_s in (s for s in storm_hours_s if start_s <= s < end_s):
                in_storms[longest_rejection(fleet, hour_s - HOUR_S, hour_s)] += 1
            for time_s in (s for s in commencements_s if start_s <= s < end_s):
                span_s = time_s - 90 * MINUTE_S, time_s
                before_commencements[longest_rejection(fleet, *span_s)] += 1
                explained += ((found_s > span_s[0]) & (found_s < span_s[1])).any()
    print(title)
    for kind, counts in faults.items():
        rejected = {Fault(fault).name.lower(): n for fault, n in sorted(counts.items()) if fault}
        print(f"  {kind}: {counts.total():,} minutes; left out: {rejected}")
    print(f"  shocks of the raw record, by the longest run left out: {sorted(at_shocks.items())}")
    print(f"  of those, found over two minutes later or never: {late}")
    print(f"  hours of {STORM_NT} nT or lower, likewise: {sorted(in_storms.items())}")
    if len(commencements_s):
        print(f"  sudden rises of SYM-H, likewise: {sorted(before_commencements.items())}")
        print(f"  of those, with a shock found before: {explained}")


def sudden_commencements_s():
    """Rises of SYM-H within ten minutes from a level that is no storm's."""
    table = pq.read_table(shared("data/storm_windows/sym_h_storms_5min.parquet")[0])
    time_s, sym_h = seconds(table["time"]), table["sym_h"].to_numpy()
    rose = (sym_h[2:] - sym_h[:-2] >= SUDDEN_RISE_NT) & (sym_h[:-2] > -30)
    rises_s = time_s[2:][rose & (time_s[2:] - time_s[:-2] == 600)]
    return rises_s[np.diff(rises_s, prepend=0) > 6 * HOUR_S].tolist()


def hours_of(archive):
    dst = archive.observations.dst
    start_s = int(dst.time_s[0])
    hours = (int(dst.time_s[-1]) - start_s) // HOUR_S + 1
    wind = take_hourly_means(archive, start_s, hours).mean
    return start_s, dst.on_grid(start_s, hours)[:, 0], wind


def report_dst():
    archives = {"with wind": omni(1998, 2024), "without": read_archives(shared("data/kyoto/*.xz"))}
    for name, archive in archives.items():
        start_s, dst_nt, wind = hours_of(archive)
        screened = screen_dst(dst_nt, wind)
        rejected = np.flatnonzero(screened.spike | screened.frozen)
        hours = [f"{to_iso(start_s + HOUR_S * row)} {dst_nt[row]:.0f}" for row in rejected]
        print(f"Dst {name}: {len(dst_nt):,} hours from {to_iso(start_s)}; rejected: {hours}")
    _, dst_nt, wind = hours_of(archives["with wind"])
    for size_nt in (30, 50, 100, 200):
        planted = dst_nt.copy()
        planted[50::100] -= size_nt
        caught = screen_dst(planted, wind).spike[50::100].mean()
        print(f"planted spikes of -{size_nt} nT: {caught:.0%} caught")


def main():
    dst = omni(1998, 2024).observations.dst
    storm_hours_s = dst.time_s[dst.column("dst_nt") <= STORM_NT].tolist()

    def records(pattern):
        return (read_archives([file]).observations for file in shared(pattern))

    report_wind("ACE in real time", records("data/ace_realtime/*.parquet"), storm_hours_s)
    windows = records("data/storm_windows/ace_l2_storms_1min.parquet")
    report_wind("storm windows", windows, storm_hours_s, sudden_commencements_s())
    report_dst()


if __name__ == "__main__":
    main()
