"""Every fault in one run over the storm of May 2024: python -m benchmarks.soak [--kills N]

The real daemon suffers them on a clock that this program sets. An undisturbed service gets the same
feeds at the same times, and the two are compared after each fault.
"""

import argparse
import json
import math
import random
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
import structlog

from dstcast.models.base import Mode
from dstcast.observations import Kind
from dstcast.solarwind.live_dst import FIRST_VALUE_FOR_S
from dstcast.status import read_status
from dstcast.store.alerts import alert_message
from dstcast.store.checkpoints import checkpoint
from dstcast.store.database import DatabaseError
from dstcast.store.forecasts import forecast
from dstcast.store.health import cycle
from dstcast.store.kp import kp_forecast
from dstcast.store.observations import TABLES
from dstcast.store.peaks import peak_forecast
from dstcast.store.relayed import bulletin, provider_forecast
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, parse_iso, to_iso
from tests.support import feed_server
from tests.support.daemon import HEALTHY, RETURNS_NAN, THROWS, Daemon, wait_for
from tests.support.official import open_office
from tests.support.postgres import Postgres
from tests.support.receiver import Receiver
from tests.support.service import Service, read_states, read_table
from tests.support.shared import ace_with_dst

_ONSET_S = parse_iso("2024-05-10T16:00Z")
_STEP_S = 10 * MINUTE_S
_ISSUED = (forecast, kp_forecast, peak_forecast)
_LEARNT_LEEWAY = {
    **{column.name: 1.0 for column in forecast.c if column.name.endswith("_nt")},
    **{column.name: 0.02 for column in forecast.c if column.name.startswith("p_")},
}
_FEED_FAULTS = {
    feed_server.hang: "unreachable",
    feed_server.trickle: "unreachable",
    feed_server.huge: "bad_body",
    feed_server.endlessly_compressed: "bad_body",
}


class Soak(ExitStack):
    def __init__(self, folder, postgres, start_s):
        super().__init__()
        observations = ace_with_dst(2024).observations
        self.now_s = start_s
        self.postgres = postgres
        self.chance = random.Random(7)
        self.committed = {}
        self.feeds, sound_feeds = (
            self.enter_context(feed_server.FeedServer(observations, start_s)) for _ in range(2)
        )
        open_office(self.feeds)
        open_office(sound_feeds)
        self.receiver = self.enter_context(Receiver())
        self.reference = self.enter_context(
            Service(
                f"sqlite:///{folder}/undisturbed.sqlite",
                sound_feeds,
                models=None,
                ground={"enabled": True},
                feeds={"iswa_url": sound_feeds.url},
            )
        )
        self.daemon = self.enter_context(
            Daemon(
                postgres.create_database() if postgres else f"sqlite:///{folder}/soak.sqlite",
                self.feeds,
                folder / "daemon.log",
                feeds={"iswa_url": self.feeds.url, "timeout_s": 10},
                alerts={"webhooks": [self.receiver.subscriber]},
                ground={"keep_grid_days": "forever"},
                keep_minute_forecasts_days="forever",
            )
        )

    def advance(self, duration_s=_STEP_S):
        # Kyoto's first values cannot be backfilled, and the forecast learns from those it saw. So
        # in an outage the undisturbed service polls too late in the hour to see any.
        for time_s in range(self.now_s + DAY_S // 2, self.now_s + duration_s, DAY_S // 2):
            self.reference.minute(floor_to(time_s, HOUR_S) - 20 * MINUTE_S)
        self.now_s += duration_s
        self.reference.minute(self.now_s)
        self.daemon.set_time(self.now_s)

    def status(self):
        with self.daemon.database.read() as connection:
            return read_status(connection, self.now_s)

    def issued_now(self):
        return _issued(self.daemon.database, self.now_s)

    def step(self):
        """A cycle, whose rows must be there for good from now on."""
        self.advance()
        self.remember_cycle()

    def remember_cycle(self):
        self.daemon.wait_for_cycle()
        self.committed[self.now_s] = self.issued_now()
        assert self.status().last_forecast_at == to_iso(self.now_s)
        assert self.status().state != "down"

    def require_undisturbed(self):
        def numbers(rows):
            # A backfill does not name its spacecraft, and an hour's cycle may have come later.
            return [row | {"spacecraft": None, "preliminary": None} for row in rows]

        def from_wind(rows):
            # Observed Kp is fetched in the background, so it may reach either one a cycle later.
            return [row for row in rows if row["mode"] == Mode.SIMULATION]

        def learns(row):
            return (row["model"], row["mode"]) == ("dstcast", Mode.EXTRAPOLATION)

        def fixed(rows):
            return [row for row in rows if not learns(row)]

        def parsed(states):
            return {name: [hour_s, json.loads(text)] for name, (hour_s, text) in states.items()}

        states = read_states(self.daemon.database), self.reference.states()
        _require_equal(*map(parsed, states), "state")
        issued = self.issued_now(), _issued(self.reference.writer.database, self.now_s)
        for table, pick in ((forecast, fixed), (peak_forecast, list), (kp_forecast, from_wind)):
            _require_equal(*(numbers(pick(rows[table])) for rows in issued), table.name)
        # The forecast learns from first values, which a fault can hide or a wrong clock misdate.
        ours, theirs = map(_first_values, (self.daemon.database, self.reference.writer.database))
        learnt = (numbers(filter(learns, rows[forecast])) for rows in issued)
        _require_equal(*learnt, "dstcast", leeway=None if ours == theirs else _LEARNT_LEEWAY)
        assert not [problem for problem in self.status().problems if "failed" in problem]

    def outage(self, duration_s):
        self.daemon.kill()
        self.advance(duration_s)
        assert self.status().state == "down"
        self.daemon.start()
        self.remember_cycle()

    def kills(self, count):
        """Each falls in a cycle, in the start after the last kill, or just after either."""
        while count:
            self.advance()
            for longest_s in [0.5, 1.5][: min(self.chance.choice([1, 2]), count)]:
                time.sleep(self.chance.uniform(0, longest_s))
                self.daemon.kill()
                self.daemon.start()
                count -= 1
            self.remember_cycle()
            self.require_undisturbed()

    def feed_fault(self, answer):
        self.feeds.answers[feed_server.FIELD] = answer
        self.step()
        states = {feed.feed: feed.state for feed in self.status().feeds}
        assert (states["swpc_field"], self.status().state) == (_FEED_FAULTS[answer], "degraded")
        del self.feeds.answers[feed_server.FIELD]

    def optional_feeds_hang(self):
        sound, self.feeds.answers = (
            self.feeds.answers,
            dict.fromkeys(feed_server.OPTIONAL, feed_server.hang),
        )
        self.step()
        self.require_undisturbed()
        self.feeds.answers = sound

    def model_fault(self, fault):
        self.daemon.lund_fault.value = fault
        self.advance(HOUR_S)
        self.remember_cycle()
        assert any(problem.startswith("lund failed") for problem in self.status().problems)
        assert len({row["model"] for row in self.issued_now()[forecast]} - {"lund"}) == 12
        self.daemon.lund_fault.value = HEALTHY

    def corrupt_checkpoints(self):
        with self.daemon.database.engine.execution_options(writes=True).begin() as connection:
            newest = checkpoint.c.hour_at > self.now_s - 5 * HOUR_S
            connection.execute(checkpoint.update().where(newest).values(state='{"model": 1}'))

    def clock_step(self, error_s):
        self.daemon.set_time(self.now_s, error_s)
        asked = len(self.feeds.asked(feed_server.FIELD))
        wait_for(lambda: len(self.feeds.asked(feed_server.FIELD)) > asked, "a poll")
        self.daemon.wait_for_cycle()

    def postgres_away(self, duration_s, mode):
        self.postgres.stop(mode)
        for _ in range(duration_s // _STEP_S):
            self.advance()
            try:
                raise AssertionError(f"status claims to know: {self.status()}")
            except DatabaseError:
                time.sleep(0.5)
        self.postgres.start()
        self.await_leader()
        self.step()
        # Dst that was first seen late is not marked part-hour, so wait for the next value.
        self.advance(HOUR_S - self.now_s % HOUR_S)

    def await_leader(self):
        def leads():
            with self.daemon.database.read() as connection:
                return connection.scalar(
                    sa.text("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")
                )

        wait_for(leads, "the daemon to lead again")

    def full_disk(self):
        """No file may be written to, the log included; PostgreSQL takes that as a full disk."""
        pids = self.postgres.pids() if self.postgres else [self.daemon.process.pid]
        with _no_writes(pids, self.postgres and self.postgres.user):
            for _ in range(2):
                self.advance()
                time.sleep(2)
                assert not self.daemon.has_cycle(self.now_s)
            assert self.postgres or self.status().state == "down"
        if self.postgres:
            self.postgres.restart()
            self.await_leader()

    def require_nothing_lost_or_doubled(self):
        database = self.daemon.database
        for issued_s, rows in self.committed.items():
            assert _issued(database, issued_s) == rows
        for table in _ISSUED:
            assert any(rows[table] for rows in self.committed.values()), table.name
        assert read_table(database, bulletin) and read_table(database, provider_forecast)
        cycles = read_table(database, cycle)
        hourly = Counter(row["minute_at"] // HOUR_S for row in cycles if not row["preliminary"])
        assert set(hourly.values()) == {1}
        sent = read_table(database, alert_message)
        raised = [row["event_id"] for row in sent if row["change"] == "raised"]
        assert len(set(raised)) == len(raised) > 0
        paging = {row["id"] for row in sent if row["change"] != "continues"}
        wait_for(lambda: paging <= set(self.receiver.accepted_at_s), "every alert")
        repeats = len(self.receiver.accepted) - len(self.receiver.accepted_at_s)
        return f"{len(cycles)} cycles, {len(paging)} alerts, {repeats} sent again under their id"


def _issued(database, time_s):
    return {table: read_table(database, table, table.c.issued_at == time_s) for table in _ISSUED}


def _first_values(database):
    rows = read_table(database, TABLES[Kind.DST])
    return {
        r["measured_at"] for r in rows if r["first_seen_at"] - r["measured_at"] < FIRST_VALUE_FOR_S
    }


def _require_equal(ours, theirs, place, leeway=None):
    """To nine digits: days stepped in one matrix product round otherwise than single hours."""
    if isinstance(ours, dict | list):
        assert len(ours) == len(theirs), place
        for key in ours if isinstance(ours, dict) else range(len(ours)):
            _require_equal(ours[key], theirs[key], f"{place}.{key}", leeway)
    elif isinstance(ours, float) and isinstance(theirs, float):
        within = (leeway or {}).get(place.rpartition(".")[2], 1e-12)
        close = math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=within)
        assert close or (math.isnan(ours) and math.isnan(theirs)), f"{place}: {ours}, {theirs}"
    else:
        assert ours == theirs, f"{place}: {ours}, {theirs}"


@contextmanager
def _no_writes(pids, owner):
    def limit(size_bytes):
        for pid in pids:
            command = ["prlimit", f"--pid={pid}", f"--fsize={size_bytes}:"]
            done = subprocess.run(command, user=owner, capture_output=True, text=True)
            assert done.returncode == 0 or not Path(f"/proc/{pid}").exists(), done.stderr

    limit(0)
    yield
    limit("unlimited")


def soak(folder, postgres, *, kills, outages_h, feed_faults=tuple(_FEED_FAULTS), say=print):
    faults = [(f"down for {hours} h", Soak.outage, hours * HOUR_S) for hours in outages_h]
    faults += [(f"{kills // 2} kills", Soak.kills, kills // 2)]
    faults += [(f"feed: {answer.__name__}", Soak.feed_fault, answer) for answer in feed_faults]
    faults += [
        ("the optional feeds hang", Soak.optional_feeds_hang),
        ("a model throws", Soak.model_fault, THROWS),
        ("a model returns NaN", Soak.model_fault, RETURNS_NAN),
        ("corrupt checkpoints", Soak.corrupt_checkpoints),
        ("the clock 5 h ahead", Soak.clock_step, 5 * HOUR_S + 3 * MINUTE_S),
        ("the clock 2 h behind", Soak.clock_step, -2 * HOUR_S - 3 * MINUTE_S),
        ("a full disk", Soak.full_disk),
    ]
    if postgres:
        faults += [
            ("PostgreSQL crashes and restarts", Soak.postgres_away, 0, "immediate"),
            ("PostgreSQL away for an hour", Soak.postgres_away, HOUR_S, "fast"),
        ]
    faults += [(f"{kills - kills // 2} more kills", Soak.kills, kills - kills // 2)]
    with Soak(folder, postgres, _ONSET_S - sum(outages_h) * HOUR_S) as run:
        run.reference.minute(run.now_s)
        run.daemon.start()
        run.remember_cycle()
        for name, inflict, *arguments in faults:
            inflict(run, *arguments)
            run.step()
            run.require_undisturbed()
            say(f"{to_iso(run.now_s)}  equal to the undisturbed run after: {name}")
        return run.require_nothing_lost_or_doubled()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--sqlite", action="store_true", help="instead of PostgreSQL")
    options = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = None if options.sqlite else stack.enter_context(closing(Postgres(durable=True)))
        outages_h = (30 * 24, 3 * 24, 3)
        print(
            "Nothing lost or doubled:",
            soak(scratch, server, kills=options.kills, outages_h=outages_h),
        )
