"""The API of a real daemon with every model: each route's cost, and the latest under load.

The daemon runs on the wall clock against a loopback server of synthetic wind from three spacecraft.
`--years` first gives its database a past, made of copies of one cycle. Linux only.
"""

import argparse
import asyncio
import multiprocessing
import os
import re
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import sqlalchemy as sa

from dstcast.daemon.synthetic_storm import SyntheticStorm
from dstcast.observations import Kind, Observations, Series
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.store.ground import ground_forecast
from dstcast.store.health import cycle, read_last_cycle
from dstcast.store.observations import TABLES
from dstcast.store.sql import Time
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, parse_iso, to_iso, wall_clock
from tests.support.command import COMMAND
from tests.support.daemon import wait_for
from tests.support.feed_server import FeedServer
from tests.support.postgres import free_port
from tests.support.service import Service

LATEST = "/api/v1/forecast/latest"
CONNECTIONS = 30


def three_spacecraft(now_s):
    storm = SyntheticStorm(lambda: now_s + 2 * HOUR_S, shock_s=now_s - 6 * HOUR_S)
    [delivery] = storm.poll({}, Observations()).deliveries
    backups = [
        (
            name,
            Series(
                series.kind, series.time_s, np.c_[series.values[:, :-2], np.zeros((len(series), 2))]
            ),
        )
        for _, series in delivery.observations.only(Kind.FIELD, Kind.PLASMA)
        for name in ("SECOND", "THIRD")
    ]
    return delivery.observations | Observations.of(backups)


def copy_back(connection, table, time_name, step_s, copies, where="TRUE", minutes=False):
    """Repeats the table's oldest rows, or for `minutes` its newest, at earlier times."""

    def earlier(column):
        if minutes and column.name == "preliminary":
            return "TRUE"
        if not isinstance(column.type, Time):
            return column.name
        by_s = f"n * {step_s}"
        if minutes and column.name == "valid_at":
            by_s = f"(n + 59) / 60 * {HOUR_S}"
        if connection.dialect.name == "sqlite":
            return f"datetime({column.name}, -({by_s}) || ' seconds')"
        return f"{column.name} - {by_s} * interval '1 second'"

    edge = f"SELECT {'max' if minutes else 'min'}({time_name}) FROM {table.name}"
    connection.exec_driver_sql(
        f"CREATE TEMP TABLE pattern AS SELECT * FROM {table.name} "
        f"WHERE {time_name} = ({edge}) AND {where}"
    )
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({', '.join(table.columns.keys())}) "
        "WITH RECURSIVE steps (n) AS "
        f"(SELECT {copies} UNION ALL SELECT n - 1 FROM steps WHERE n > 1) "
        f"SELECT {', '.join(map(earlier, table.columns))} FROM steps CROSS JOIN pattern "
        + ("WHERE n / 60 * 60 != n" if minutes else "")
    )
    connection.exec_driver_sql("DROP TABLE pattern")


def make_past(url, feeds, years):
    """Does nothing to a database that has cycles already."""
    with Service(url, feeds, models=None, ground={}) as service:
        with service.writer.transaction() as connection:
            if read_last_cycle(connection):
                return
        service.minute(floor_to(wall_clock(), HOUR_S))
        span_s = max(round(years * 365.25 * DAY_S), DAY_S)
        minutes = min(span_s, 7 * DAY_S) // MINUTE_S
        copies = [
            (forecast, "issued_at", HOUR_S, span_s // HOUR_S),
            (cycle, "issued_at", HOUR_S, span_s // HOUR_S),
            (forecast, "issued_at", MINUTE_S, minutes, "TRUE", True),
            (cycle, "issued_at", MINUTE_S, minutes, "TRUE", True),
            (ground_forecast, "valid_at", 600, span_s // 600),
            (TABLES[Kind.DST], "measured_at", HOUR_S, span_s // HOUR_S),
            (TABLES[Kind.FIELD], "measured_at", MINUTE_S, span_s // MINUTE_S, "active"),
            (TABLES[Kind.PLASMA], "measured_at", MINUTE_S, span_s // MINUTE_S, "active"),
        ]
        for arguments in copies:
            with service.writer.transaction() as connection:
                copy_back(connection, *arguments)
        if not service.writer.database.file:
            with service.writer.transaction() as connection:
                connection.exec_driver_sql("ANALYZE")  # As autovacuum would have.


@contextmanager
def running_daemon(url, feeds, port):
    def follow_the_clock():
        while not feeds.closing.wait(0.2):
            feeds.now_s = wall_clock()

    threading.Thread(target=follow_the_clock, daemon=True).start()
    flags = ["--database", url, "--swpc-url", feeds.url, "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen([*COMMAND, "run", *flags]) as daemon:
        try:
            yield daemon.pid
        finally:
            daemon.terminate()


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid, name="VmRSS"):
    return int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def time_routes(client, pid):
    """Each request is for another time, so that none is answered from memory."""
    routes = [
        "/readyz",
        "/metrics",
        LATEST + "?at={end}",
        "/api/v1/forecast?end={end}",
        "/api/v1/forecast?model=lund&start={quarter}&end={end}",
        "/api/v1/forecast?model=nobody&start={quarter}&end={end}",
        "/api/v1/forecast?preliminary=false&horizon_h=1&start={day}&end={end}",
        "/api/v1/forecast?model=dstcast&preliminary=false&valid_start={quarter}&valid_end={end}",
        "/api/v1/observations/dst?start={quarter}&end={end}",
        "/api/v1/ground/forecast?place=UPS&end={end}",
        "/api/v1/scores?end={end}",
        "/hapi/catalog",
        "/hapi/data?dataset=forecast/dstcast/extrapolation&start={day}&stop={end}",
        "/page/view?at={end}",
        "/page/view?hours=168&at={end}",
    ]
    print(f"{'daemon CPU, ms':>14} {'least wall, ms':>14}  route")
    for route in routes:
        walls_s, before_s = [], cpu_s(pid)
        while len(walls_s) < 3 or (sum(walls_s) < 0.5 and len(walls_s) < 50):
            end_s = wall_clock() - len(walls_s) * MINUTE_S
            times = {"end": end_s, "day": end_s - DAY_S, "quarter": end_s - 90 * DAY_S}
            answer = client.get(route.format(**{name: to_iso(s) for name, s in times.items()}))
            walls_s.append(answer.raise_for_status().elapsed.total_seconds())
        each_s = (cpu_s(pid) - before_s) / len(walls_s)
        print(f"{1000 * each_s:14.0f} {1000 * min(walls_s):14.0f}  {route}")


async def _load(port, rate, seconds):
    """Requests are due on a fixed schedule, and timed from then: a stall hides no waiting."""
    latencies_s, first_seen_s, start_s = [], {}, time.time() + 1

    async def ask(path, times_s, timed=True):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for due_s in times_s:
            await asyncio.sleep(due_s - time.time())
            writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            if timed:
                latencies_s.append(time.time() - due_s)
                first_seen_s.setdefault(re.search(rb'"issued_at":"(.*?)"', body)[1], time.time())
        writer.close()

    due_s = start_s + np.arange(rate * seconds) / rate
    every_4_s = start_s + np.arange(0, seconds, 4)
    await asyncio.gather(
        *(ask(LATEST, due_s[n::CONNECTIONS]) for n in range(CONNECTIONS)),
        *(ask(path, every_4_s, timed=False) for path in ("/page/view", "/metrics")),
    )
    minutes_s = {floor_to(parse_iso(t.decode()), MINUTE_S): s for t, s in first_seen_s.items()}
    whole = range(floor_to(int(start_s), MINUTE_S) + MINUTE_S, int(due_s[-1]) - 10, MINUTE_S)
    return latencies_s, [minutes_s.get(minute_s, np.inf) - minute_s for minute_s in whole]


def load(*arguments):
    return asyncio.run(_load(*arguments))


def is_fresh(client):
    try:
        return client.get(LATEST).json()["age_s"] < 30
    except (httpx.TransportError, KeyError, TypeError):
        time.sleep(0.5)
        return False


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="a scratch database; by default a temporary SQLite file")
    parser.add_argument("--years", type=float, default=0.3, help="at least a day is made")
    parser.add_argument("--rate", type=int, default=300, help="requests a second")
    parser.add_argument("--seconds", type=int, default=135)
    given = parser.parse_args()
    with TemporaryDirectory() as folder, FeedServer(three_spacecraft(wall_clock())) as feeds:
        url, port = given.database or f"sqlite:///{folder}/load.sqlite", free_port()
        make_past(url, feeds, given.years)
        with closing(Database(url)) as database, database.read() as connection:
            rows = connection.scalar(sa.select(sa.func.count()).select_from(forecast))
            print(f"{connection.dialect.name}, {rows:,} forecast rows")
        feeds.now_s = wall_clock()
        client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False)
        with client, running_daemon(url, feeds, port) as pid:
            wait_for(lambda: is_fresh(client), "the first forecast", 600)
            print(f"resident before any page: {resident_mb(pid):.0f} MB")
            time_routes(client, pid)
            if given.seconds:
                before_s = cpu_s(pid)
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    latencies_s, delays_s = pool.apply(load, (port, given.rate, given.seconds))
                p50, p99, most = 1000 * np.percentile(latencies_s, [50, 99, 100])
                print(f"{len(latencies_s):,} answers of {len(client.get(LATEST).content):,} bytes")
                print(f"latency, ms: median {p50:.1f}, p99 {p99:.1f}, most {most:.0f}")
                print(f"daemon: {(cpu_s(pid) - before_s) / given.seconds:.0%} of one core")
                print(f"seconds into each minute until its forecast: {np.round(delays_s, 1)}")
            print(f"resident: {resident_mb(pid):.0f} MB, at most {resident_mb(pid, 'VmHWM'):.0f}")
            print(f"load average of the machine: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
