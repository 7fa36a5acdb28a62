"""The default rules on the real-time files of the great storm of May 2024."""

from collections import Counter

import pytest

from dstcast.store.alerts import alert_message
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.support.daemon import Daemon, wait_for
from tests.support.feed_server import FeedServer, status
from tests.support.receiver import Receiver
from tests.support.service import Service, read_table
from tests.support.shared import may_2024

START_S = parse_iso("2024-05-10T16:00Z")


@pytest.mark.long
def test_the_warning_arrives_before_the_storm_despite_a_dead_receiver_and_a_kill(
    database_url, tmp_path
):
    observations = may_2024().observations
    dst = observations.dst.between(START_S, 2**40)
    intense_s = int(dst.time_s[dst.column("dst_nt") <= -100][0])
    with (
        FeedServer(observations, START_S) as server,
        Receiver(lambda: server.now_s) as receiver,
        Daemon(
            database_url, server, tmp_path / "log", alerts={"webhooks": [receiver.subscriber]}
        ) as daemon,
    ):
        daemon.start()
        for now_s in range(START_S, intense_s + 2 * HOUR_S, 10 * MINUTE_S):
            clock = to_iso(now_s)[11:16]
            receiver.answer = status(503) if "16:30" <= clock < "17:20" else None
            if clock == "17:00":
                wait_for(lambda: len(receiver.attempts) > len(receiver.accepted), "a refusal")
                daemon.kill()
                daemon.start()
            daemon.minute(now_s)
            sent = read_table(daemon.database, alert_message)
            if receiver.answer is None:
                wait_for(lambda sent=sent: len(receiver.messages) == len(sent), "the delivery")

    assert len(receiver.accepted) == len(sent)
    warning = next(
        message
        for message in receiver.messages
        if message["rule"] == "storm_forecast" and message["facts"]["level_nt"] <= -100
    )
    assert not warning["expired"]
    assert receiver.accepted_at_s[warning["id"]] < intense_s
    for words in ("Dst below", "90% range", "chance of reaching", "from L1 to Earth"):
        assert words in warning["headline"] + warning["text"]
    by_rule = Counter(message["rule"] for message in receiver.messages)
    assert {"shock", "storm_forecast", "storm_observed", "dbdt"} <= set(by_rule)
    assert max(by_rule.values()) <= 4


def test_a_gic_rule_watches_its_own_substations(sqlite_url):
    rules = {
        "everywhere": {"kind": "gic", "levels": {"moderate": 0.01}},
        "one_place": {"kind": "gic", "levels": {"moderate": 0.01}, "places": ["Example South"]},
        "out_of_reach": {"kind": "gic", "levels": {"moderate": 1e5}},
    }
    with (
        FeedServer(may_2024().observations) as server,
        Service(sqlite_url, server, ground={"grid": "example"}, alerts={"rules": rules}) as service,
    ):
        service.minute(START_S + 3 * HOUR_S + 5 * MINUTE_S)
        facts = {row["rule"]: row["facts"] for row in service.rows(alert_message)}
    assert "out_of_reach" not in facts
    assert (facts["one_place"]["place"], facts["one_place"]["places_past_level"]) == (
        "Example South",
        1,
    )
    assert facts["everywhere"]["places_past_level"] > 1
    assert facts["everywhere"]["value"] >= facts["one_place"]["value"]
