import pytest

from dstcast.alerts.heartbeat import Heartbeat
from dstcast.store.health import Origin
from dstcast.times import MINUTE_S, to_iso
from tests.alerts.dst_storm import known_s, serve
from tests.support.command import dstcast
from tests.support.feed_server import FeedServer, status


@pytest.fixture
def watchdog():
    with FeedServer() as opened:
        opened.answers["/ping"] = b"OK"
        yield opened


def beats(service, watchdog, minutes):
    heartbeat, counts = Heartbeat(service.writer, service.settings.alerts), []
    for minute in minutes:
        watchdog.requests.clear()
        heartbeat.beat(service.minute(known_s(2) + minute * MINUTE_S))
        heartbeat.wait()
        counts.append(len(watchdog.requests))
    return counts


@pytest.mark.parametrize(("code", "expected"), [(503, [1, 1, 0, 1]), (410, [0, 0, 0, 0])])
def test_it_stops_while_alerts_do_not_get_through(
    sqlite_url, server, receiver, watchdog, code, expected
):
    url = f"{watchdog.url}/ping"
    with serve(sqlite_url, server, receiver.subscriber, heartbeat_url=url) as service:
        receiver.answer = status(code)
        failing = beats(service, watchdog, [0, 5, 11])
        receiver.answer = None
        assert failing + beats(service, watchdog, [20]) == expected


def test_it_stops_while_a_rule_fails(sqlite_url, server, watchdog, monkeypatch):
    with serve(sqlite_url, server, heartbeat_url=f"{watchdog.url}/ping") as service:
        with monkeypatch.context() as broken:
            broken.setattr("dstcast.alerts.dst_rules.highest", None)
            assert beats(service, watchdog, [0]) == [0]
        assert beats(service, watchdog, [1]) == [1]


def test_an_exercise_has_none(sqlite_url, server, watchdog):
    url = f"{watchdog.url}/ping"
    with serve(sqlite_url, server, origin=Origin.REHEARSAL, heartbeat_url=url) as service:
        assert beats(service, watchdog, [0]) == [0]


def test_once_calls_it_and_keeps_its_address_out_of_the_log(sqlite_url, server, watchdog, tmp_path):
    config = tmp_path / "dstcast.toml"
    config.write_text(f'models = ["persistence"]\n[alerts]\nheartbeat_url = "{watchdog.url}/hush"')
    server.now_s = known_s(1)
    flags = ("--database", sqlite_url, "--swpc-url", server.url, "--at", to_iso(server.now_s))
    log = dstcast("once", "--config", config, *flags).stderr
    assert [request.path for request in watchdog.requests] == ["/hush"]
    assert "no heartbeat" in log
    assert "hush" not in log
