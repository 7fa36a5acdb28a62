"""Synthetic storms through real cycles, while inputs, clocks and settings go wrong."""

from xml.etree import ElementTree

import capvalidator
import pytest

from dstcast.store.alerts import read_current_messages
from dstcast.store.health import Origin
from dstcast.times import DAY_S
from tests.alerts.dst_storm import CAP, known_s, only, run_storm, serve, told
from tests.support import synthetic
from tests.support.receiver import Receiver
from tests.support.service import Service
from tests.support.weather import CALM, NO_WIND, STORM, at, weather


def watch(database_url, server, receiver, *names, models=("dstcast",), **settings):
    alerts = {"webhooks": [receiver.subscriber], "rules": only(*names)}
    return Service(database_url, server, models=list(models), alerts=alerts, **settings)


def run(service, *hours):
    for hour in hours:
        service.minute(at(hour))


def changes(receiver):
    return [message["change"] for message in receiver.messages]


def open_rules(service):
    with service.writer.database.read() as connection:
        return [row["rule"] for row in read_current_messages(connection, service.clock())]


@pytest.mark.parametrize(("later_nt", "after"), [(-90, ["raised"]), (-5, [])])
def test_an_event_lapses_while_the_service_is_down(database_url, server, receiver, later_nt, after):
    with serve(database_url, server, receiver.subscriber) as service:
        run_storm(service, [4])
        server.observations = synthetic.dst([later_nt + 2, later_nt - 2, later_nt], known_s(240))
        run_storm(service, [243])
        assert len(open_rules(service)) == len(after)
    assert changes(receiver) == ["raised", "lapsed", *after]


def test_a_rehearsal_does_not_absorb_the_real_storm(sqlite_url, server, receiver):
    for hour, origin in ((4, Origin.REHEARSAL), (5, Origin.LIVE)):
        with serve(sqlite_url, server, receiver.subscriber, origin=origin) as service:
            run_storm(service, [hour])
    assert [(message["change"], message["status"]) for message in receiver.messages] == [
        ("raised", "Exercise"),
        ("cancelled", "Exercise"),
        ("raised", "Actual"),
    ]


@pytest.mark.parametrize(
    ("rules", "after"),
    [
        ({}, []),
        ({"renamed": {"kind": "observed_dst"}}, ["raised"]),
        ({"storm_observed": {"levels": {"severe": -400}}}, []),
        ({"storm_observed": {"kind": "shock"}}, []),
    ],
)
def test_losing_its_rule_cancels_an_event(sqlite_url, server, receiver, rules, after):
    with Receiver() as cap:
        hooks = receiver.subscriber, cap.subscriber | {"format": "cap"}
        with serve(sqlite_url, server, *hooks) as service:
            run_storm(service, [4])
        with serve(sqlite_url, server, *hooks, rules=only() | rules) as service:
            run_storm(service, [5])
            assert len(open_rules(service)) == len(after)
    assert changes(receiver) == ["raised", "cancelled", *after]
    assert "not an all-clear" in receiver.messages[1]["text"]
    document = cap.accepted[1].body
    assert capvalidator.check_schema(document).passed
    assert ElementTree.fromstring(document).findtext("msgType", namespaces=CAP) == "Cancel"
    assert b"AllClear" not in document


def test_turning_the_ground_off_cancels_its_events(sqlite_url, server, receiver):
    server.observations = weather({0: STORM}, {0: -100, 9: -150})
    rules = only() | {"mine": {"kind": "dbdt", "levels": {"moderate": 0.1}}}
    alerts = {"webhooks": [receiver.subscriber], "rules": rules}
    for hour, enabled in ((7, True), (7.1, False)):
        with Service(sqlite_url, server, ground={"enabled": enabled}, alerts=alerts) as service:
            run(service, hour)
    assert changes(receiver) == ["raised", "cancelled"]


def test_a_new_or_renamed_subscriber_hears_in_the_next_cycle(database_url, server, receiver):
    with serve(database_url, server) as service:
        run_storm(service, [4])
    for minute, name in enumerate(("new", "new", "renamed"), start=1):
        with serve(database_url, server, receiver.subscriber | {"name": name}) as service:
            service.minute(known_s(4) + 60 * minute)
    assert told(receiver) == [("continues", "severe")] * 2
    assert "Dst is -130 nT" in receiver.messages[0]["headline"]


def test_calm_dst_clears_no_forecast_while_the_wind_is_lost(sqlite_url, server, receiver):
    spells = {0: CALM, 4: STORM, 5: NO_WIND, 14: CALM}
    server.observations = weather(spells, {0: -7, 24: -7})
    with watch(sqlite_url, server, receiver, "storm_forecast") as service:
        run(service, 4.9, *range(6, 15))
        assert changes(receiver) == ["raised"]
        assert open_rules(service) == ["storm_forecast"]
        run(service, 17, 19, 21, 23)
    assert changes(receiver) == ["raised", "cleared"]


@pytest.mark.parametrize("error_days", [3650, 1, -3650])
def test_one_cycle_with_a_wrong_clock_changes_nothing(sqlite_url, server, receiver, error_days):
    server.observations = weather({0: STORM}, {0: -120, 20: -160})
    rules = ["storm_forecast", "storm_observed", *["inputs_lost"] * (error_days > 30)]
    with watch(sqlite_url, server, receiver, *rules) as service:
        run(service, 6)
        service.engine.run_cycle(at(6.1) + error_days * DAY_S)
        for hour in (6.2, 9, 12.5, 15):
            run(service, hour)
            with service.writer.database.read() as connection:
                current = read_current_messages(connection, at(hour))
            assert [row["expires_at"] > at(hour) for row in current] == [True, True]
    assert changes(receiver) == ["raised", "raised"]
