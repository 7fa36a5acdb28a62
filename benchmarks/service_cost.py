"""What the service costs with everything on: python -m benchmarks.service_cost [PART...]

The parts are cycle, minute, hindcast and replay. With --beside COMMIT, that commit is measured in
turn with this one, on the same libraries. A shared machine's speed drifts, so --rounds repeats the
turns; compare the two within each round.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import tempfile
import time
from contextlib import closing
from itertools import product
from pathlib import Path

from benchmarks.full_size import FullSizeServer, cpu_s, memory_mb
from dstcast.times import MINUTE_S, parse_iso, to_iso
from tests.support.command import COMMAND, REPOSITORY, dstcast
from tests.support.daemon import wait_for
from tests.support.feed_server import FIELD
from tests.support.postgres import Postgres
from tests.support.receiver import Receiver
from tests.support.shared import ace_with_dst, may_2024_files, shared

FIVE = "persistence,burton,fenrich_luhmann,obrien_mcpherron,lund"
BEFORE_THE_SHOCK_S = parse_iso("2024-05-10T16:33Z")
STORM_S = parse_iso("2024-05-10T20:50Z")
_WARM_UP_CYCLES = 2


def daemon_cost(database_url, start_s, source=REPOSITORY, *, speed=30, cycles=40):
    """Of a real `dstcast run`: CPU for each minute, memory, and the delay of its webhooks."""
    replied_s, delays_s = [], []
    with (
        FullSizeServer(ace_with_dst(2024).observations, start_s) as server,
        Receiver() as receiver,
        tempfile.NamedTemporaryFile("w", suffix=".toml") as config,
    ):

        def a_minute_later(request):
            server.now_s += MINUTE_S
            body = server.body(FIELD)
            replied_s.append(time.monotonic())
            request.reply(body)

        def note_delay(request):
            if len(replied_s) > _WARM_UP_CYCLES:
                delays_s.append(time.monotonic() - replied_s[-1])
            request.reply(status=204)

        server.answers[FIELD], receiver.answer = a_minute_later, note_delay
        keys = (f"{key} = {json.dumps(value)}" for key, value in receiver.subscriber.items())
        print("[[alerts.webhooks]]", *keys, sep="\n", file=config, flush=True)
        flags = ["--database", database_url, "--swpc-url", server.url, "--listen", "127.0.0.1:0"]
        flags += ["--at", to_iso(start_s), "--speed", str(speed), "--config", config.name]
        daemon = subprocess.Popen(
            [*COMMAND, "run", *flags], env=os.environ | _using(source), stderr=subprocess.DEVNULL
        )
        try:
            readings = []
            for done in (_WARM_UP_CYCLES, _WARM_UP_CYCLES + cycles):
                wait_for(lambda n=done: len(replied_s) > n or daemon.poll(), "cycles", 600)
                assert daemon.poll() is None, "the daemon has stopped"
                readings.append(cpu_s(daemon.pid))
            resident_mb, peak_mb = (memory_mb(daemon.pid, name) for name in ("VmRSS", "VmHWM"))
        finally:
            daemon.terminate()
            daemon.wait()
    cost = (
        f"{1000 * (readings[1] - readings[0]) / cycles:.0f} ms CPU a cycle on "
        f"{sum(server.body_bytes.values()) / 1e6:.1f} MB of wind; "
        f"{resident_mb:.0f} MB resident, {peak_mb:.0f} at most"
    )
    if delays_s:
        cost += f"; {len(delays_s)} webhooks {statistics.median(delays_s):.2f} s after the reply"
        cost += f", {max(delays_s):.2f} at most"
    return cost


def command_cost(source, *arguments):
    def children_cpu_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started_s, used_s = time.monotonic(), children_cpu_s()
    dstcast(*arguments, **_using(source))
    return f"{time.monotonic() - started_s:.1f} s, {children_cpu_s() - used_s:.1f} s CPU"


def cycle(source, folder):
    yield "SQLite", daemon_cost(f"sqlite:///{folder}/cycle", BEFORE_THE_SHOCK_S, source)
    with closing(Postgres(durable=True)) as postgres:
        yield "PostgreSQL", daemon_cost(postgres.create_database(), BEFORE_THE_SHOCK_S, source)


def minute(source, folder):
    """At the real speed, so that the idle time between cycles is counted too."""
    yield "SQLite", daemon_cost(f"sqlite:///{folder}/minute", STORM_S, source, speed=1, cycles=5)


def hindcast(source, folder):
    years = [shared(f"data/omni2/omni2_{year}.dat.xz")[0] for year in range(1998, 2025)]
    flags = ("--models", FIVE, "--horizons", "1", "--out", f"{folder}/out.csv")
    yield "1998-2024, five models, 1 h", command_cost(source, "hindcast", *years, *flags)


def replay(source, folder):
    flags = ("--start", "2024-05-10", "--end", "2024-05-11", "--database", f"sqlite:///{folder}/r")
    yield "a day", command_cost(source, "replay", *may_2024_files(), *flags)


def _using(source):
    return {"PYTHONPATH": str(source / "service")}


def _check_out(commit, folder):
    subprocess.run(["git", "clone", "-q", REPOSITORY, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "-q", commit], check=True)
    dstcast("--version", **_using(folder))
    return folder


def main():
    parts = {part.__name__: part for part in (cycle, minute, hindcast, replay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--beside", metavar="COMMIT")
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sources = {"this commit": REPOSITORY}
        if options.beside:
            sources[options.beside] = _check_out(options.beside, Path(scratch, "beside"))
        for part, _ in product(options.parts, range(options.rounds)):
            for name, source in sources.items():
                for case, cost in parts[part](source, tempfile.mkdtemp(dir=scratch)):
                    print(f"{part}, {case}, {name}: {cost}", flush=True)


if __name__ == "__main__":
    main()
