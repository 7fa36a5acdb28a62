"""How long a standby takes to forecast, with the real lease: python -m benchmarks.takeover"""

import signal
import tempfile
import time
from contextlib import closing
from pathlib import Path

from dstcast.store.writer import LEASE_S
from dstcast.times import MINUTE_S, parse_iso
from tests.support.daemon import Daemon, wait_for
from tests.support.feed_server import FeedServer
from tests.support.postgres import Postgres
from tests.support.shared import may_2024

_STORM_S = parse_iso("2024-05-10T20:00Z")


def takeover_s(url, folder, blow):
    with (
        FeedServer(may_2024().observations, _STORM_S) as server,
        Daemon(url, server, folder / "first", lease_s=LEASE_S) as first,
        Daemon(url, server, folder / "second", lease_s=LEASE_S, now=first.now) as second,
    ):
        first.start()
        first.wait_for_cycle()
        second.start()
        wait_for(lambda: "standing by" in second.log, "the standby")
        first.signal(blow)
        struck_s = time.monotonic()
        second.minute(_STORM_S + MINUTE_S)
        return time.monotonic() - struck_s


if __name__ == "__main__":
    with closing(Postgres()) as postgres:
        for blow in (signal.SIGKILL, signal.SIGSTOP):
            with tempfile.TemporaryDirectory() as scratch:
                seconds = takeover_s(postgres.create_database(), Path(scratch), blow)
            print(f"{blow.name}: {seconds:.0f} s until the standby's first forecast")
