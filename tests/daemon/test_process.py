import signal
import socket
import subprocess
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from apscheduler.schedulers.background import BackgroundScheduler

from dstcast.daemon.process import Every, follow_the_clock
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.times import parse_iso
from tests.support.command import COMMAND, dstcast
from tests.support.daemon import Daemon, wait_for
from tests.support.feed_server import FIELD, PLASMA, FeedServer
from tests.support.postgres import Postgres, free_port
from tests.support.service import FEW_MODELS, read_table
from tests.support.shared import capture_bytes, march_2026

pytestmark = pytest.mark.first_start


@pytest.fixture
def systemd(tmp_path_factory, monkeypatch):
    """The socket at which systemd would listen."""
    path = tmp_path_factory.mktemp("run") / "notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(path))
        monkeypatch.setenv("NOTIFY_SOCKET", str(path))

        def hear(timeout_s=120):
            listener.settimeout(timeout_s)
            return listener.recv(4096).decode()

        yield hear


@contextmanager
def running(log, *arguments):
    listen = f"127.0.0.1:{free_port()}"
    with log.open("w") as file:
        process = subprocess.Popen([*COMMAND, *arguments, "--listen", listen], stderr=file)
    try:
        with httpx.Client(base_url=f"http://{listen}", timeout=60) as client:
            yield client
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text()


def test_run_forecasts_from_the_real_capture_and_tells_systemd(database_url, tmp_path, systemd):
    with FeedServer() as server:
        server.answers[FIELD] = capture_bytes("sets/2026-07-02/json/rtsw/rtsw_mag_1m.json")
        server.answers[PLASMA] = capture_bytes("sets/2026-07-02/json/rtsw/rtsw_wind_1m.json.xz")
        flags = ("--database", database_url, "--swpc-url", server.url, "--at", "2026-07-02T10:25Z")
        with running(tmp_path / "log", "run", *flags) as client:
            assert systemd() == "READY=1"
            assert systemd().startswith("WATCHDOG=1\nSTATUS=Last cycle 2026-07-02T10:2")
            assert client.get("/readyz").status_code == 200
    wait_for(lambda: systemd() == "STOPPING=1", "the farewell")
    with closing(Database(database_url)) as database:
        rows = read_table(database, forecast, forecast.c.model == "dstcast")
    assert {row["spacecraft"] for row in rows} == {"SOLAR1"}
    assert all(50 < row["l1_lead_time_min"] < 80 and -60 < row["dst_nt"] < 30 for row in rows)


def test_without_feeds_the_daemon_stays_up_and_says_what_it_cannot_reach(
    sqlite_url, tmp_path, systemd
):
    with FeedServer() as gone:
        flags = ("--database", sqlite_url, "--swpc-url", gone.url)
    with running(tmp_path / "log", "run", *flags) as client:
        wait_for(lambda: "WATCHDOG=1" in systemd(), "a cycle")
        assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        refused = dstcast("run", *flags, "--listen", "127.0.0.1:0", status=1)
    assert f"{gone.url}{FIELD}: cannot be reached" in (tmp_path / "log").read_text()
    assert "another dstcast is writing to database" in refused.stderr


@pytest.mark.long
def test_the_watchdog_starves_while_the_database_is_away(tmp_path, systemd):
    with closing(Postgres()) as postgres, FeedServer() as server:
        flags = ("--database", postgres.url(), "--swpc-url", server.url, "--speed", "120")
        with running(tmp_path / "log", "run", *flags):
            wait_for(lambda: "WATCHDOG=1" in systemd(), "a cycle")
            postgres.stop()
            wait_for(lambda: "The lease failed" in systemd(), "the complaint")
            with suppress(TimeoutError):
                while said := systemd(timeout_s=2):
                    assert "WATCHDOG" not in said
            postgres.start()
            wait_for(lambda: "WATCHDOG=1" in systemd(), "the next cycle")


def test_the_daemon_waits_for_a_database_that_starts_later(tmp_path):
    with (
        closing(Postgres()) as postgres,
        FeedServer(march_2026(), parse_iso("2026-03-22T12:00Z")) as server,
        Daemon(postgres.url(), server, tmp_path / "log", models=FEW_MODELS) as daemon,
    ):
        postgres.stop()
        daemon.start()
        wait_for(lambda: "serving" in daemon.log, "the web server")
        assert "waiting for the database" in daemon.log
        assert httpx.get(f"{daemon.url}/healthz", timeout=60).status_code == 200
        postgres.start()
        daemon.wait_for_cycle()


def test_the_demo_shows_a_storm_that_is_labelled_synthetic(tmp_path, systemd, monkeypatch):
    monkeypatch.setenv("DSTCAST_DATABASE", f"sqlite:///{tmp_path}/live.sqlite")
    with running(tmp_path / "log", "demo", "--speed", "3000") as client:
        assert systemd() == "READY=1"
        wait_for(lambda: "Intense geomagnetic storm" in client.get("/cap/feed.xml").text, "a storm")
        assert "EXERCISE" in client.get("/cap/feed.xml").text
        assert "SYNTHETIC" in client.get("/api/v1/forecast/latest").text
        assert "Kyoto" not in client.get("/api/v1/status").text
    assert not (tmp_path / "live.sqlite").exists()


def test_jobs_are_not_stalled_by_a_wall_clock_that_stepped_back():
    ran, scheduler = [], BackgroundScheduler(timezone=UTC)
    stranded = datetime.now(UTC) + timedelta(hours=1)
    scheduler.add_job(
        ran.append, "interval", [1], seconds=1, next_run_time=stranded, misfire_grace_time=None
    )
    scheduler.start()
    follow_the_clock(scheduler)
    assert wait_for(lambda: ran, "the job")
    scheduler.shutdown()


def test_a_wall_clock_that_stepped_ahead_leaves_one_run_to_catch_up():
    now = datetime.now(UTC)
    job = BackgroundScheduler(timezone=UTC).add_job(
        print, Every(seconds=1, timezone=UTC), next_run_time=now
    )
    assert job._get_run_times(now + timedelta(hours=1)) == [now]
