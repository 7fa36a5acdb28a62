"""`dstcast check` against synthetic feeds, each with one fault of a first day."""

import json
import ssl
import time
from email.utils import formatdate

import psycopg
import pytest
import trustme

from dstcast.check.database import check_database
from dstcast.check.trial import run_check
from dstcast.config import load_settings
from dstcast.store.database import Database
from tests.support.command import dstcast
from tests.support.feed_server import DST, FIELD, PLASMA
from tests.support.loopback import Loopback
from tests.support.postgres import free_port
from tests.support.receiver import SECRET, Receiver
from tests.support.steady_feeds import CALM, STORM, SteadyFeeds

pytestmark = pytest.mark.first_start

PAGE = b"<!DOCTYPE html><html><title>Web Page\n Blocked\x1b[2J</title>%s</html>"


class Feeds(SteadyFeeds):
    """`change[path]` rewrites a body. `offset_s` moves the server's clock."""

    def __init__(self, weather=CALM, offset_s=0):
        self.change = {}
        super().__init__(weather, lambda: time.time() + offset_s)

    def handle(self, request):
        reply, change = request.reply, self.change.get(request.path, lambda body: body)
        request.date_time_string = lambda: formatdate(self._clock(), usegmt=True)
        request.reply = lambda body, status=200: reply(change(body), status, {"Set-Cookie": "hush"})
        super().handle(request)


class Firewall(Loopback):
    """Its page repeats the request, secrets and all."""

    def handle(self, request):
        request.reply(PAGE % f"{request.path} {request.headers}".encode(), 403)


def check(url, save_in=None):
    settings = load_settings(
        swpc_url=url, models=["persistence", "lund"], ground={"enabled": False}
    )
    report = run_check(settings, None, save_in)
    return report.could_forecast, {finding.name: finding for finding in report.checks}


def test_in_a_storm_it_has_a_line_for_each_thing_stores_nothing_and_pages_no_one(tmp_path):
    config, database = tmp_path / "dstcast.toml", tmp_path / "data/dstcast.sqlite"
    with Feeds(STORM) as feeds, Receiver() as receiver:
        config.write_text(f'[[alerts.webhooks]]\nurl = "{receiver.url}"\nsecret = "{SECRET}"')
        flags = ["--config", config, "--database", f"sqlite:///{database}", "--swpc-url", feeds.url]
        printed = dstcast("check", *flags, "--save", tmp_path / "saved").stdout
    lines = {line.split()[1]: line for line in printed.splitlines()}
    for name in ("swpc_field", "swpc_plasma", "swpc_dst", "database", "clock", "forecast"):
        assert lines[name].startswith("ok"), lines[name]
    assert "1440 samples from SYNTHETIC, the newest" in lines["swpc_field"]
    assert lines["ace_field"].startswith("warning") and "HTTP 404 -> " in lines["ace_field"]
    assert not database.parent.exists() and not receiver.attempts
    assert len(json.loads((tmp_path / "saved/swpc_field.json").read_text())) == 1440
    report = (tmp_path / "saved/report.json").read_text()
    assert json.loads(report)["replies"]["ace_field.txt"]["status"] == 404
    assert "hush" not in report


def test_with_no_feed_it_fails_and_still_prints_its_json():
    done = dstcast("check", "--json", "--swpc-url", f"http://127.0.0.1:{free_port()}", status=1)
    report = json.loads(done.stdout)
    assert report["could_forecast"] is False
    assert "connection refused" in report["checks"][0]["detail"]
    assert all(found["advice"] for found in report["checks"] if found["result"] != "ok")


@pytest.mark.parametrize(
    ("path", "feed", "field"),
    [(PLASMA, "swpc_plasma", "proton_density"), (FIELD, "swpc_field", "bz_gsm")],
)
def test_a_renamed_field_is_named_and_the_service_could_still_forecast(path, feed, field):
    with Feeds() as feeds:
        feeds.change[path] = lambda body: body.replace(field.encode(), b"renamed")
        could_forecast, found = check(feeds.url)
    assert could_forecast
    assert found[feed].result == "failed" and f"field {field} is missing" in found[feed].detail


def test_a_page_that_comes_as_a_success_is_named():
    with Feeds() as feeds:
        feeds.change[DST] = lambda _: PAGE
        could_forecast, found = check(feeds.url)
    assert could_forecast and found["forecast"].result == "warning"
    assert '"Web Page Blocked [2J", probably a firewall' in found["swpc_dst"].detail


def test_what_is_saved_of_a_firewalls_page_holds_no_secret(tmp_path, monkeypatch):
    with Firewall() as firewall:
        monkeypatch.setenv("NO_PROXY", "")
        monkeypatch.setenv("http_proxy", firewall.url.replace("//", "//me:hunter2@"))
        could_forecast, found = check(f"http://us:hunter%403@127.0.0.1:{free_port()}", tmp_path)
    assert not could_forecast and "Web Page Blocked" in found["swpc_field"].detail
    assert "Proxy-Authorization: Basic [secret]" in (tmp_path / "swpc_field.html").read_text()
    saved = "".join(file.read_text() for file in tmp_path.iterdir())
    assert "hunter" not in saved and saved.count("Basic ") == saved.count("Basic [secret]")


def test_a_proxy_that_is_away_and_an_unknown_certificate_are_named(monkeypatch):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    with Loopback(tls) as server:
        assert "SSL_CERT_FILE" in check(server.url)[1]["swpc_field"].detail
        monkeypatch.setenv("NO_PROXY", "")
        monkeypatch.setenv("https_proxy", proxy := f"127.0.0.1:{free_port()}")
        found = check(server.url)[1]["swpc_field"]
    assert f"at the proxy {proxy}" in found.detail and "HTTPS_PROXY" in found.advice


@pytest.mark.parametrize(
    ("offset_s", "result", "words"),
    [(180, "warning", "3 min behind"), (3600, "failed", "behind"), (-7300, "failed", "2 h ahead")],
)
def test_a_wrong_clock_is_named(offset_s, result, words):
    with Feeds(offset_s=offset_s) as feeds:
        could_forecast, found = check(feeds.url)
    assert (found["clock"].result, could_forecast) == (result, result == "warning")
    assert words in found["clock"].detail


def test_a_database_is_neither_created_nor_migrated(database_url):
    for _ in range(2):
        found = check_database(database_url)
        assert found.result != "failed" and "start" in found.detail
    database = Database(database_url)
    database.migrate()
    database.close()
    assert "tables are current" in check_database(database_url).detail


def test_a_database_that_could_not_be_written_fails(postgres, tmp_path):
    url = postgres.create_database()
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute("CREATE ROLE onlooker LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    (tmp_path / "notes").write_text("my notes\n" * 200)
    for wrong, words in {
        url.replace("postgres@", "onlooker@"): "may not write",
        url + "?options=-cdefault_transaction_read_only%3Don": "read-only",
        postgres.url("misspelt"): "createdb",
        f"postgresql://me:hunter2@127.0.0.1:{free_port()}/dst": "start the server",
        f"sqlite:///{tmp_path}/notes": "not a database",
        f"sqlite:///{tmp_path}/notes/inside": "cannot be written",
    }.items():
        found = check_database(wrong)
        assert found.result == "failed" and words in found.detail + found.advice, found
        assert "hunter2" not in found.detail
