"""From a synthetic Dst to real receivers on loopback."""

import base64
import json
import threading
from xml.etree import ElementTree

import capvalidator
import pytest
import structlog
from standardwebhooks import Webhook

from dstcast.alerts.cap import render_cap
from dstcast.alerts.messages import compose_test
from dstcast.store.alerts import alert_message, outbox, read_current_messages
from dstcast.store.health import Origin
from dstcast.times import DAY_S, MINUTE_S
from tests.alerts.dst_storm import CAP, DST_NT, known_s, run_storm, serve, told
from tests.support import synthetic
from tests.support.command import dstcast
from tests.support.daemon import wait_for
from tests.support.feed_server import status
from tests.support.postgres import free_port
from tests.support.receiver import SECRET, Receiver


def test_a_storm_is_a_handful_of_signed_messages(database_url, server, receiver):
    with serve(database_url, server, receiver.subscriber) as service:
        run_storm(service)
    assert told(receiver) == [
        ("raised", "moderate"),
        ("escalated", "severe"),
        ("cleared", "severe"),
    ]
    assert len(receiver.attempts) == 3
    assert len({message["event_id"] for message in receiver.messages}) == 1
    assert (
        receiver.messages[1]["headline"] == "Intense geomagnetic storm in progress: Dst is -130 nT"
    )
    assert {message["status"] for message in receiver.messages} == {"Actual"}


def test_each_subscriber_chooses_rules_and_a_least_severity(sqlite_url, server, receiver):
    with Receiver() as shocks_only:
        chosen = [
            receiver.subscriber | {"least_severity": "severe"},
            shocks_only.subscriber | {"rules": ["shock"]},
        ]
        with serve(sqlite_url, server, *chosen) as service:
            run_storm(service)
    assert told(receiver) == [("escalated", "severe"), ("cleared", "severe")]
    assert shocks_only.attempts == []


def test_a_cold_start_pages_about_the_present_and_not_the_past(new_database, server, receiver):
    with serve(new_database(), server, receiver.subscriber) as after_the_storm:
        run_storm(after_the_storm, [11])
    assert receiver.attempts == []
    with serve(new_database(), server, receiver.subscriber) as in_the_storm:
        run_storm(in_the_storm, [5])
    assert told(receiver) == [("raised", "severe")]


def test_a_replay_pages_no_one_and_a_demo_is_an_exercise(new_database, server, receiver):
    with serve(new_database(), server, receiver.subscriber, origin=Origin.REPLAY) as replay:
        run_storm(replay, [5])
        assert (len(replay.rows(alert_message)), receiver.attempts) == (1, [])
    with serve(new_database(), server, receiver.subscriber, origin=Origin.DEMO) as demo:
        run_storm(demo, [5])
    assert receiver.messages[0]["status"] == "Exercise"
    assert receiver.messages[0]["headline"].startswith("EXERCISE: ")


def test_silence_is_no_all_clear(sqlite_url, server, receiver):
    server.observations = synthetic.dst(DST_NT[:5])
    with serve(sqlite_url, server, receiver.subscriber, rules={}) as service:
        run_storm(service, range(4, 60, 3))
        with service.writer.database.read() as connection:
            still_open = read_current_messages(connection, server.now_s)
    assert "cleared" not in dict(told(receiver))
    assert {m["rule"] for m in still_open} == {"storm_forecast", "storm_observed", "inputs_lost"}
    lost = [m["facts"]["input"] for m in receiver.messages if m["rule"] == "inputs_lost"]
    assert lost == ["field", "dst"]


def test_retries_back_off_under_one_id_and_outlive_a_restart(database_url, server, receiver):
    receiver.answer = status(503)
    with serve(database_url, server, receiver.subscriber) as service:
        run_storm(service, [2])
        for server.now_s in range(known_s(2), known_s(2) + 600, 10):
            service.courier.dispatch()
            service.courier.wait()
        assert "HTTP 503" in service.status().problems[-1]
    assert 5 <= len(receiver.attempts) <= 8
    receiver.answer = None
    with serve(database_url, server, receiver.subscriber) as service:
        service.minute(known_s(2) + 20 * MINUTE_S)
    assert len(receiver.accepted) == len({r.headers["webhook-id"] for r in receiver.attempts}) == 1


def test_a_receiver_that_hangs_delays_no_forecast_and_no_one_else(database_url, server, receiver):
    release = threading.Event()
    with Receiver() as stuck:
        stuck.answer = lambda request: release.wait(60)
        with serve(database_url, server, stuck.subscriber, receiver.subscriber) as service:
            service.courier.wait = lambda: None
            run_storm(service, [2])
            wait_for(lambda: stuck.attempts and receiver.messages, "the first message")
            assert service.minute(known_s(4)).issues
            wait_for(
                lambda: service.courier.dispatch() or len(receiver.messages) == 2, "the second"
            )
            release.set()
            del service.courier.wait
            service.courier.wait()
    assert stuck.accepted == []


def test_an_expired_warning_is_never_delivered_as_current(sqlite_url, server, receiver):
    receiver.answer = status(500)
    with serve(sqlite_url, server, receiver.subscriber) as service:
        run_storm(service, range(11))
        receiver.answer = None
        run_storm(service, [11])
    *warnings, last = (json.loads(request.body) for request in receiver.accepted)
    assert {body["type"] for body in warnings} == {"alert.expired"}
    assert all(body["data"]["headline"].startswith("EXPIRED") for body in warnings)
    assert last["type"] == "alert.cleared"


@pytest.mark.parametrize(
    ("answer", "attempts", "state"),
    [(status(410), 1, "gone"), (status(429, {"Retry-After": "3000"}), 1, "pending")],
)
def test_gone_and_retry_after_are_honoured(sqlite_url, server, receiver, answer, attempts, state):
    receiver.answer = answer
    with serve(sqlite_url, server, receiver.subscriber) as service:
        service.minute(known_s(4) - 20 * MINUTE_S)
        service.minute(known_s(4))
        assert [row["state"] for row in service.rows(outbox)] == [state, state]
    assert len(receiver.attempts) == attempts


def test_a_redirect_is_a_failure_and_no_secret_reaches_the_logs(sqlite_url, server, receiver):
    receiver.answer = status(307, {"Location": f"{receiver.url}/moved"})
    nowhere = {"url": f"http://me:hush@127.0.0.1:{free_port()}/hush", "secret": SECRET}
    with (
        structlog.testing.capture_logs() as logs,
        serve(sqlite_url, server, receiver.subscriber, nowhere) as service,
    ):
        run_storm(service, [2])
        written = repr((logs, service.rows(outbox), service.status(), service.settings))
    assert len(receiver.attempts) == 1
    assert "HTTP 307" in written
    assert "hush" not in written
    assert SECRET not in written


def test_both_secrets_sign_while_one_is_being_replaced(sqlite_url, server, receiver):
    newer = "whsec_" + base64.b64encode(bytes(range(32))).decode()
    with serve(
        sqlite_url, server, receiver.subscriber | {"secret": f"{newer} {SECRET}"}
    ) as service:
        run_storm(service, [2])
    request = receiver.accepted[0]
    assert Webhook(newer).verify(request.body, dict(request.headers))["type"] == "alert.raised"


def test_an_alert_dated_by_a_wrong_clock_does_not_come_back(database_url, server):
    with serve(database_url, server, rules={}) as service:
        run_storm(service, [11])
        service.minute(known_s(11) + DAY_S)
        run_storm(service, [12, 13])
        with service.writer.database.read() as connection:
            current = read_current_messages(connection, known_s(11) + DAY_S)
        assert {"input": "dst"} in [row["facts"] for row in service.rows(alert_message)]
    assert {"input": "dst"} not in [row["facts"] for row in current]


def test_cap_messages_are_valid_and_refer_to_the_earlier_ones(sqlite_url, server, receiver):
    with serve(sqlite_url, server, receiver.subscriber | {"format": "cap"}) as service:
        run_storm(service)
    for request in receiver.accepted:
        assert capvalidator.check_schema(request.body).passed
    first, _, last = (ElementTree.fromstring(request.body) for request in receiver.accepted)
    assert first.findtext("sent", namespaces=CAP) == "2024-05-10T03:00:00-00:00"
    assert last.findtext("info/responseType", namespaces=CAP) == "AllClear"
    assert first.findtext("identifier", namespaces=CAP) in last.findtext(
        "references", namespaces=CAP
    )


def test_outside_text_stays_text_in_cap():
    document = render_cap([compose_test(0) | {"text": "</description>&\x00<x/>"}], "dstcast")
    assert capvalidator.check_schema(document).passed
    text = ElementTree.fromstring(document).findtext("info/description", namespaces=CAP)
    assert text == "</description>&<x/>"


def test_a_message_that_is_refused_holds_back_no_newer_one(sqlite_url, server, receiver):
    def refuse_the_first(request):
        if b"alert.raised" in request.body or b"alert.expired" in request.body:
            return request.reply(status=500)
        receiver.accepted.append(request)
        return request.reply(status=204)

    receiver.answer = refuse_the_first
    with serve(sqlite_url, server, receiver.subscriber) as service:
        run_storm(service, [2, 4])
        assert told(receiver) == [("escalated", "severe")]
        receiver.answer = None
        run_storm(service, [5])
    assert [message["expired"] for message in receiver.messages] == [False, True]


def test_an_all_clear_that_a_new_storm_has_overtaken_is_none(sqlite_url, server, receiver):
    server.observations = synthetic.dst([*DST_NT[:11], -35, -65])
    with serve(sqlite_url, server, receiver.subscriber | {"format": "cap"}) as service:
        run_storm(service, [2, 7])
        receiver.answer = status(503)
        run_storm(service, [10])
        receiver.answer = None
        run_storm(service, [12])
    assert len(receiver.accepted) == 3
    assert not any(b"AllClear" in request.body for request in receiver.accepted)


def test_a_disabled_subscriber_is_named_until_it_is_enabled(sqlite_url, server, receiver, tmp_path):
    subscriber = receiver.subscriber | {"name": "grid"}
    config = tmp_path / "dstcast.toml"
    keys = "".join(f'{key} = "{value}"\n' for key, value in subscriber.items())
    config.write_text(f'database = "{sqlite_url}"\n[[alerts.webhooks]]\n{keys}')
    with serve(sqlite_url, server, subscriber) as service:
        receiver.answer = status(410)
        run_storm(service, [2])
        receiver.answer = None
        server.now_s += 30 * DAY_S
        assert "grid: it answered 410 and is disabled" in service.status().problems[-1]
        tested = dstcast("alerts", "test", "--config", config, status=1).stdout
        assert "disabled" in tested
        assert "delivered" not in tested
        run_storm(service, [4])
        assert "grid" in dstcast("alerts", "enable", "gird", "--config", config, status=2).stderr
        dstcast("alerts", "enable", "grid", "--config", config)
        run_storm(service, [5])
        assert "grid" not in str(service.status().problems)
    assert told(receiver) == [("test", "minor"), ("continues", "severe")]
