"""The service on years of rows: python -m benchmarks.growth [--sqlite] [YEARS...] [--month OF]

One real day, with everything on and three spacecraft, is copied back in time inside the database.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import sqlalchemy as sa
import structlog

from benchmarks.full_size import FullSizeServer, cpu_s, memory_mb
from benchmarks.service_cost import daemon_cost
from dstcast.store.database import Database
from dstcast.store.health import Origin, cycle
from dstcast.store.sql import Time, metadata
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.support.command import COMMAND
from tests.support.daemon import wait_for
from tests.support.feed_server import FIELD
from tests.support.postgres import Postgres
from tests.support.service import Service
from tests.support.shared import ace_with_dst, ace_with_dst_files

DAY_START_S = parse_iso("2024-05-09T00:00Z")
NOW_S = DAY_START_S + DAY_S
_MINUTES_KEPT_DAYS = 7
_EXPIRING_KEPT_DAYS = 2
_MONTH_START = "2024-04-20"
_DAYS_SHOWN = (1, 5, 10, 15, 20, 25, 30)
_COPIED = {
    "forecast": "issued_at",
    "cycle": "minute_at",
    **{f"{kind}_forecast": "issued_at" for kind in ("ground", "kp", "peak")},
    **{f"{kind}_observation": "measured_at" for kind in ("field", "plasma", "position", "dst")},
}


def run_one_day(url):
    with (
        FullSizeServer(ace_with_dst(2024).observations, DAY_START_S) as server,
        Service(url, server, origin=Origin.REHEARSAL, models=None, ground={}) as service,
    ):
        service.minute(DAY_START_S)
        service.minute(DAY_START_S + MINUTE_S)
        for now_s in range(DAY_START_S + 10 * MINUTE_S, NOW_S + 1, 10 * MINUTE_S):
            service.minute(now_s)
        with service.writer.transaction() as connection:
            for name, key in _COPIED.items():
                table = metadata.tables[name]
                outside = (table.c[key] < DAY_START_S) | (table.c[key] >= NOW_S)
                connection.execute(table.delete().where(outside))
            for name in ("forecast", "kp_forecast", "peak_forecast", "cycle"):
                fill_minutes(connection, metadata.tables[name], _COPIED[name])


def copy_rows(connection, table, shift_s, *conditions, **replaced):
    def shifted(column):
        if column.name in replaced:
            return sa.literal(replaced[column.name])
        if not isinstance(column.type, Time) or (shift_s % HOUR_S and column.name == "valid_at"):
            return column
        if connection.dialect.name == "sqlite":
            return sa.func.datetime(column, sa.literal(f"{shift_s} seconds", sa.Text))
        return column.op("+")(sa.text(f"interval '{shift_s} seconds'"))

    copy = sa.select(*map(shifted, table.columns)).where(*conditions)
    connection.execute(table.insert().from_select(list(table.columns), copy))


def fill_minutes(connection, table, key):
    connection.execute(table.delete().where(table.c[key] == DAY_START_S + MINUTE_S))
    tenths = table.c[key].in_(range(DAY_START_S, NOW_S, 10 * MINUTE_S))
    for minute in range(1, 10):
        copy_rows(connection, table, minute * MINUTE_S, tenths, preliminary=True, expires=True)


def grow(database, days):
    for day in days:
        with database.engine.begin() as connection:
            for name, key in _COPIED.items():
                table = metadata.tables[name]
                kept = [table.c[key] >= DAY_START_S, table.c[key] < NOW_S]
                if "preliminary" in table.c and day >= _MINUTES_KEPT_DAYS:
                    kept.append(~table.c.preliminary)
                if "expires" in table.c and day >= _EXPIRING_KEPT_DAYS:
                    kept.append(~table.c.expires)
                copy_rows(connection, table, -day * DAY_S, *kept)
    if not database.file:
        with database.engine.begin() as connection:
            connection.execute(sa.text("ANALYZE"))


def size_gb(database):
    if database.file:
        return database.file.stat().st_size / 1e9
    with database.read() as connection:
        return connection.scalar(sa.text("SELECT pg_database_size(current_database())")) / 1e9


def latest_query_ms(database):
    def once(connection):
        started_s = time.perf_counter()
        assert connection.execute(sa.text("SELECT * FROM latest_forecast")).all()
        return 1000 * (time.perf_counter() - started_s)

    with database.read() as connection:
        return statistics.median(once(connection) for _ in range(51))


def start_daemon(url, server, *flags):
    flags += ("--database", url, "--swpc-url", server.url, "--listen", "127.0.0.1:0")
    command = [*COMMAND, "run", *flags, "--at", to_iso(server.now_s)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def restart_cost(url, now_s):
    """From starting the process to the committed forecast."""
    with FullSizeServer(ace_with_dst(2024).observations, now_s) as server:
        started_s = time.monotonic()
        with start_daemon(url, server) as daemon:
            assert any("hour's forecasts" in line for line in daemon.stderr)
            cost = f"{time.monotonic() - started_s:.1f} s ({cpu_s(daemon.pid):.1f} s CPU)"
            daemon.terminate()
    return cost


def month_of_replay(url):
    """Every minute's cycle, but neither feeds nor web server."""
    first_s = parse_iso(_MONTH_START)
    flags = ("--start", _MONTH_START, "--end", to_iso(first_s + 31 * DAY_S), "--database", url)

    def cycles():
        time.sleep(1)
        assert replay.poll() is None, "the replay has stopped"
        with database.read() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(cycle))

    command = [*COMMAND, "replay", *ace_with_dst_files(2024), *flags]
    with closing(Database(url)) as database:
        database.migrate()  # So that the cycles can be counted from the start.
        with subprocess.Popen(command) as replay:
            for day in _DAYS_SHOWN:
                wait_for(lambda d=day: cycles() >= d * DAY_S // MINUTE_S, "days to pass", 3600)
                print(f"replay, day {day}: {memory_mb(replay.pid):.0f} MB", flush=True)
            replay.terminate()


def month_of_daemon(url, speed=6000):
    """At this speed the daemon skips the minutes that pass while it works."""
    with FullSizeServer(ace_with_dst(2024).observations, parse_iso(_MONTH_START)) as server:
        first_s, started = server.now_s, []

        def follow_the_daemons_clock(request):
            started.append(time.monotonic())
            server.now_s = first_s + int(speed * (started[-1] - started[0]))
            request.reply(server.body(FIELD))

        server.answers[FIELD] = follow_the_daemons_clock
        daemon = start_daemon(url, server, "--speed", str(speed))
        with daemon, ThreadPoolExecutor() as drain:
            drain.submit(daemon.stderr.read)
            for day in _DAYS_SHOWN:
                wait_for(lambda d=day: server.now_s >= first_s + d * DAY_S, "days to pass", 3600)
                print(
                    f"day {day}, cycle {len(started)}: {memory_mb(daemon.pid):.0f} MB", flush=True
                )
            daemon.terminate()


def measure(url, years):
    run_one_day(url)
    with closing(Database(url)) as database:
        grown_days = 1
        for index, count in enumerate(years):
            grow(database, range(grown_days, 365 * count))
            grown_days, now_s = 365 * count, NOW_S + 2 * index * HOUR_S
            print(f"{count} years: {size_gb(database):.2f} GB")
            print(f"  latest forecast: {latest_query_ms(database):.1f} ms")
            print(f"  daemon: {daemon_cost(url, now_s)}")
            print(f"  restart: {restart_cost(url, now_s + HOUR_S)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", nargs="*", type=int, default=[1, 10])
    parser.add_argument("--sqlite", action="store_true", help="instead of PostgreSQL")
    months = {"daemon": month_of_daemon, "replay": month_of_replay}
    parser.add_argument("--month", choices=months, help="watch its memory over 30 days")
    options = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with ExitStack() as stack:
        if options.sqlite:
            database_url = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/growth"
        else:
            database_url = stack.enter_context(closing(Postgres())).create_database()
        if options.month:
            months[options.month](database_url)
        else:
            measure(database_url, options.years)
