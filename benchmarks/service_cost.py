"""What the service costs: python -m benchmarks.service_cost [cycle] [minute] [hindcast] [replay]"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing

from benchmarks.full_size import FullSizeServer, cpu_s, memory_mb
from dstcast.times import MINUTE_S, parse_iso, to_iso
from tests.support.command import COMMAND, dstcast
from tests.support.daemon import wait_for
from tests.support.feed_server import FIELD
from tests.support.postgres import Postgres
from tests.support.shared import ace_with_dst, may_2024_files, shared

FIVE = "persistence,burton,fenrich_luhmann,obrien_mcpherron,lund"
SETUPS = {
    "five models": {"DSTCAST_MODELS": FIVE, "DSTCAST_GROUND__ENABLED": "false"},
    "everything": {},
}
STORM_S = parse_iso("2024-05-10T20:50Z")
_WARM_UP_CYCLES = 2


def daemon_cost(database_url, environment, start_s=STORM_S, *, speed=30, cycles=20):
    """CPU per minute cycle (ms), resident and peak memory (MB) of a real `dstcast run`."""
    with FullSizeServer(ace_with_dst(2024).observations, start_s) as server:

        def a_minute_later(request):
            server.now_s += MINUTE_S
            request.reply(server.body(FIELD))

        server.answers[FIELD] = a_minute_later
        flags = ["--database", database_url, "--swpc-url", server.url, "--listen", "127.0.0.1:0"]
        flags += ["--at", to_iso(start_s), "--speed", str(speed)]
        daemon = subprocess.Popen(
            [*COMMAND, "run", *flags], env=os.environ | environment, stderr=subprocess.DEVNULL
        )
        try:
            readings = []
            for done in (_WARM_UP_CYCLES, _WARM_UP_CYCLES + cycles):
                wait_for(
                    lambda n=done: len(server.asked(FIELD)) > n or daemon.poll(), "cycles", 600
                )
                assert daemon.poll() is None, "the daemon has stopped"
                readings.append(cpu_s(daemon.pid))
            cycle_ms = 1000 * (readings[1] - readings[0]) / cycles
            sizes = " and ".join(f"{n / 1e6:.1f}" for n in sorted(server.body_bytes.values()))
            resident_mb, peak_mb = (memory_mb(daemon.pid, name) for name in ("VmRSS", "VmHWM"))
            return (
                f"{cycle_ms:.0f} ms CPU a cycle on bodies of {sizes} MB; "
                f"{resident_mb:.0f} MB resident, {peak_mb:.0f} at most"
            )
        finally:
            daemon.terminate()
            daemon.wait()


def command_cost(*arguments, **environment):
    def children_cpu_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started_s, used_s = time.monotonic(), children_cpu_s()
    dstcast(*arguments, **environment)
    return f"{time.monotonic() - started_s:.1f} s, {children_cpu_s() - used_s:.1f} s CPU"


def cycle(folder):
    with closing(Postgres(durable=True)) as postgres:
        for name, environment in SETUPS.items():
            urls = {
                "SQLite": f"sqlite:///{folder}/{name}",
                "PostgreSQL": postgres.create_database(),
            }
            for database, url in urls.items():
                print(f"daemon, {name}, {database}: {daemon_cost(url, environment)}")


def minute(folder):
    """At the real speed, so that the idle time between cycles is counted too."""
    for name, environment in SETUPS.items():
        cost = daemon_cost(f"sqlite:///{folder}/slow {name}", environment, speed=1, cycles=3)
        print(f"whole minutes, {name}, SQLite: {cost}")


def hindcast(folder):
    years = [shared(f"data/omni2/omni2_{year}.dat.xz")[0] for year in range(1998, 2025)]
    flags = ("--models", FIVE, "--horizons", "1", "--out", f"{folder}/out.csv")
    print("hindcast of 1998-2024, five models, 1 h:", command_cost("hindcast", *years, *flags))


def replay(folder):
    for name, environment in SETUPS.items():
        flags = ("--start", "2024-05-10", "--end", "2024-05-11")
        flags += ("--database", f"sqlite:///{folder}/replay of {name}")
        print(
            f"replay of a day, {name}:",
            command_cost("replay", *may_2024_files(), *flags, **environment),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (cycle, minute, hindcast, replay):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(scratch)
