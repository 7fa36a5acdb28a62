"""What the Dst screen does to real hours and to planted faults: python -m benchmarks.dst_screen"""

import numpy as np

from dstcast.files.archive import read_archives
from dstcast.solarwind.averaging import take_hourly_means
from dstcast.solarwind.dst_screen import screen_dst
from dstcast.times import HOUR_S, to_iso
from tests.support.shared import omni, shared


def hours_of(archive):
    dst = archive.observations.dst
    start_s, hours = int(dst.time_s[0]), len(dst)
    return (
        start_s,
        dst.on_grid(start_s, hours)[:, 0],
        take_hourly_means(archive, start_s, hours).mean,
    )


def main():
    archives = {"with wind": omni(1998, 2024), "without": read_archives(shared("data/kyoto/*.xz"))}
    for name, archive in archives.items():
        start_s, dst_nt, wind = hours_of(archive)
        screened = screen_dst(dst_nt, wind)
        rejected = np.flatnonzero(screened.spike | screened.frozen)
        hours = [f"{to_iso(start_s + HOUR_S * row)} {dst_nt[row]:.0f}" for row in rejected]
        print(f"{name}: {len(dst_nt):,} hours from {to_iso(start_s)}; rejected: {hours}")
    _, dst_nt, wind = hours_of(archives["with wind"])
    for size_nt in (30, 50, 100, 200):
        planted = dst_nt.copy()
        planted[50::100] -= size_nt
        caught = screen_dst(planted, wind).spike[50::100].mean()
        print(f"planted spikes of -{size_nt} nT: {caught:.0%} caught")


if __name__ == "__main__":
    main()
