"""A cold start's month of history, from a server that must not be crowded."""

import json
import threading
import time
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from dstcast.feeds import reader
from dstcast.observations import Kind
from dstcast.store.observations import TABLES
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from tests.support import synthetic
from tests.support.feed_server import HAPI, WEEK, FeedServer
from tests.support.service import Service

NOW_S = synthetic.START_S + 31 * DAY_S
SAMPLES_S = np.arange(synthetic.START_S + HOUR_S, NOW_S - HOUR_S, 6 * HOUR_S)


@pytest.fixture
def server():
    dst = synthetic.dst(-10.0 - np.arange(31 * 24) % 5)
    with FeedServer(synthetic.wind(SAMPLES_S) | dst, NOW_S) as opened:
        opened.answers[WEEK] = None
        yield opened


def service(url, server, timeout_s=20):
    feeds = {"iswa_url": server.url, "timeout_s": timeout_s}
    return Service(url, server, models=["persistence"], feeds=feeds)


def answer_usually(request):
    body = request.server.owner.body(HAPI, urlsplit(request.path).query)
    return body(request) if callable(body) else request.reply(body)


def has_the_whole_month(running):
    return all(
        [row["measured_at"] for row in running.rows(TABLES[kind])] == SAMPLES_S.tolist()
        for kind in (Kind.FIELD, Kind.PLASMA)
    )


def test_a_slow_server_is_asked_in_turn_and_each_poll_carries_on_from_the_last(sqlite_url, server):
    def slowly(request):
        time.sleep(0.15)
        answer_usually(request)

    server.answers[HAPI] = slowly
    polls = 0
    for polls in range(1, 30):
        # A new process each time, as `once` is.
        with service(sqlite_url, server, timeout_s=1.5) as running:
            running.minute(NOW_S + polls * MINUTE_S)
            if has_the_whole_month(running):
                break
    assert 1 < polls < 29


def test_a_server_that_refuses_every_other_request_gives_all_in_one_poll(
    sqlite_url, server, monkeypatch
):
    monkeypatch.setattr(reader, "_PAUSE_S", 0.01)
    busy, crowded = threading.Lock(), []

    def rationed(request):
        if busy.acquire(blocking=False):
            time.sleep(0.01)
            busy.release()
        else:
            crowded.append(request)
        return request.reply(b"", 429) if len(server.asked(HAPI)) % 2 else answer_usually(request)

    server.answers[HAPI] = rationed
    with service(sqlite_url, server) as running:
        running.minute(NOW_S)
        assert has_the_whole_month(running)
    assert not crowded


def test_an_unknown_dataset_is_named_and_asked_for_again(sqlite_url, server):
    def without_plasma(request):
        if "plasma" not in parse_qs(urlsplit(request.path).query)["id"][0]:
            return answer_usually(request)
        unknown = {"HAPI": "2.0", "status": {"code": 1406, "message": "unknown dataset id"}}
        return request.reply(json.dumps(unknown).encode(), 404)

    server.answers[HAPI] = without_plasma
    with service(sqlite_url, server) as running:
        running.minute(NOW_S)
        for name in ("iswa_plasma", "iswa_plasma_history"):
            assert running.feed(name).state != "ok"
            assert "dataset swpc_rtsw_plasma_P1M" in running.feed(name).detail
        assert running.feed("iswa_field_history").state == "ok"
        del server.answers[HAPI]
        running.minute(NOW_S + HOUR_S)
        assert has_the_whole_month(running)
