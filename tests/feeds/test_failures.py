"""The ways in which feeds fail, through real HTTP. Bodies are made up unless they are captures."""

import json

import numpy as np
import pytest
import structlog

from dstcast.observations import Kind
from dstcast.store.observations import TABLES
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.support import feed_server, synthetic
from tests.support.feed_server import DST, FIELD, HAPI, PLASMA, WEEK, FeedServer, status
from tests.support.service import Service
from tests.support.shared import capture_bytes, captures

NOW_S = synthetic.START_S + 6 * HOUR_S
ACE_FIELD, ACE_PLASMA = "/text/ace-magnetometer.txt", "/text/ace-swepam.txt"


@pytest.fixture
def server():
    steady = synthetic.wind(synthetic.minutes(18 * 60), bz_nt=-4.0)
    with FeedServer(steady | synthetic.dst(-10.0 - np.arange(18)), NOW_S) as opened:
        opened.answers[WEEK] = None
        yield opened


@pytest.fixture
def service(sqlite_url, server):
    with Service(sqlite_url, server, feeds={"timeout_s": 20}) as opened:
        yield opened


def stored(service, kind):
    return service.rows(TABLES[kind])


def polls_in(service, path, minutes):
    """The minutes at which a path is asked for."""
    asked = []
    for minute in range(minutes):
        before = len(service.server.asked(path))
        service.minute(NOW_S + minute * MINUTE_S)
        asked += [minute] * (len(service.server.asked(path)) - before)
    return asked


@pytest.mark.parametrize("kept", [0, 0.5, 0.9999])
def test_a_cut_body_is_rejected_whole_and_retried_at_the_next_poll(service, server, kept):
    service.minute(NOW_S)
    before = stored(service, Kind.FIELD)
    server.now_s += MINUTE_S
    body = server.body(FIELD)
    server.answers[FIELD] = body[: int(kept * len(body))]
    assert service.minute(NOW_S + MINUTE_S).issues
    assert stored(service, Kind.FIELD) == before
    assert service.feed("swpc_field").state == "bad_body"

    del server.answers[FIELD]
    service.minute(NOW_S + 2 * MINUTE_S)
    assert len(stored(service, Kind.FIELD)) == len(before) + 2


@pytest.mark.parametrize(
    ("path", "feed", "capture"),
    [
        (DST, "swpc_dst", "kyoto-dst__2026-06-27.truncated.json"),
        (PLASMA, "swpc_plasma", "plasma-7-day__2026-06-27.truncated.json.xz"),
    ],
)
def test_real_cut_bodies_are_rejected(service, server, path, feed, capture):
    server.answers[path] = capture_bytes(capture)
    service.minute(NOW_S)
    assert "cut short" in service.feed(feed).detail


@pytest.mark.parametrize("surplus", [b"\0" * 500, b'0, "bt": 3.2}]'])
def test_bytes_after_the_json_are_logged_and_ignored(service, server, surplus):
    server.answers[FIELD] = server.body(FIELD) + surplus
    with structlog.testing.capture_logs() as logs:
        service.minute(NOW_S)
    assert service.feed("swpc_field").state == "ok"
    assert len(surplus) in [entry.get("characters") for entry in logs]


@pytest.mark.parametrize("missing", ["NaN", "Infinity", "-Infinity", "null", "-9999", "-999.9"])
def test_a_missing_value_is_stored_as_null_and_the_rest_is_kept(service, server, missing):
    server.answers[FIELD] = server.body(FIELD).replace(b"-4.0", missing.encode(), 1)
    service.minute(NOW_S)
    *earlier, newest = stored(service, Kind.FIELD)
    assert (newest["bz_nt"], newest["by_nt"]) == (None, -5)
    assert {row["bz_nt"] for row in earlier} == {-4}


def test_zero_is_a_real_value(service, server):
    server.observations = synthetic.wind(synthetic.minutes(600)) | synthetic.dst([0] * 6)
    service.minute(NOW_S)
    assert stored(service, Kind.FIELD)[-1]["bz_nt"] == 0
    assert stored(service, Kind.DST)[-1]["dst_nt"] == 0


def test_html_is_reported_with_its_url_and_status(service, server):
    server.answers[DST] = b"<!DOCTYPE html><title>Maintenance</title>"
    service.minute(NOW_S)
    assert (
        service.feed("swpc_dst").detail == f"{server.url}{DST}: HTTP 200, but HTML instead of data"
    )


def test_a_hapi_error_under_http_200_is_no_data(sqlite_url, server):
    server.answers[DST] = status(500)
    server.answers[HAPI] = b'{"HAPI": "2.0", "status": {"code": 1500, "message": "broken"}}'
    with Service(sqlite_url, server, feeds={"iswa_url": server.url}) as service:
        service.minute(NOW_S)
        assert "HAPI error 1500" in service.feed("iswa_dst").detail
        assert stored(service, Kind.DST) == []


@pytest.mark.parametrize("block", [status(403), status(202, {"x-amzn-waf-action": "challenge"})])
def test_a_blocked_feed_backs_off_and_the_bucket_takes_over(sqlite_url, server, block):
    server.answers[FIELD] = block
    server.answers["/bucket" + FIELD] = lambda request: request.reply(server.body(FIELD))
    settings = {"feeds": {"bucket_url": f"{server.url}/bucket"}, "contact": "ops@example.org"}
    with Service(sqlite_url, server, **settings) as service:
        assert len(polls_in(service, FIELD, 12)) <= 4
        assert service.feed("swpc_field").state == "blocked"
        field = service.status().inputs[0]
        assert (field.state, field.feed) == ("ok", "bucket_field")
    agents = {request.headers["User-Agent"] for request in server.requests}
    assert [agent.split("/")[0] for agent in agents] == ["dstcast"]
    assert "ops@example.org" in agents.pop()


def test_a_lasting_404_is_called_retired_and_the_other_feeds_carry_on(service, server):
    server.answers[DST] = None
    for minute in range(0, 60, 5):
        cycle = service.minute(NOW_S + minute * MINUTE_S)
    feed = service.feed("swpc_dst")
    assert feed.state == "retired"
    assert parse_iso(feed.retry_at) - parse_iso(feed.polled_at) >= 10 * MINUTE_S
    assert {issue.mode for issue in cycle.issues} == {"simulation"}


@pytest.mark.parametrize("code", [429, 500, 503])
def test_a_failing_server_is_asked_less_and_less_often(service, server, code):
    server.answers[FIELD] = status(code)
    waits = np.diff(polls_in(service, FIELD, 14))
    assert waits[0] == 1
    assert waits[-1] >= 3
    assert f"HTTP {code}" in service.feed("swpc_field").detail


def test_a_redirect_is_reported_and_not_followed(service, server):
    server.answers[FIELD] = status(301, {"Location": f"{server.url}/elsewhere"})
    service.minute(NOW_S)
    assert f"HTTP 301, moved to '{server.url}/elsewhere'" in service.feed("swpc_field").detail
    assert not server.asked("/elsewhere")


def test_a_backfill_from_iswa_keeps_which_spacecraft_was_active(sqlite_url, server):
    server.answers[FIELD] = server.answers[feed_server.WEEK] = status(500)
    with Service(sqlite_url, server, feeds={"iswa_url": server.url}) as service:
        service.minute(NOW_S)
        assert {row["active"] for row in stored(service, Kind.FIELD)} == {True}


@pytest.mark.parametrize("header", ["420", "Fri, 10 May 2024 06:07:00 GMT"])
def test_retry_after_is_honoured(service, server, header):
    server.answers[FIELD] = status(429, {"Retry-After": header})
    assert polls_in(service, FIELD, 8) == [0, 7]


@pytest.mark.parametrize(
    ("answer", "timeout_s", "cause"),
    [
        (feed_server.hang, 3, "no answer in 3 s"),
        (feed_server.trickle, 3, "no answer in 3 s"),
        (feed_server.huge, 20, "larger than 8 MiB"),
        (feed_server.endlessly_compressed, 20, "larger than 8 MiB"),
    ],
)
def test_a_request_has_a_deadline_and_a_size_cap(sqlite_url, server, answer, timeout_s, cause):
    server.answers[DST] = answer
    with Service(sqlite_url, server, feeds={"timeout_s": timeout_s}) as service:
        assert service.minute(NOW_S).issues
        assert cause in service.feed("swpc_dst").detail


def test_a_server_that_is_gone_is_named(sqlite_url):
    with FeedServer() as gone:
        pass
    with Service(sqlite_url, gone) as service:
        assert service.minute(NOW_S).issues == []
        assert f"{gone.url}{FIELD}: cannot be reached" in service.feed("swpc_field").detail
        assert service.status().state == "down"


def test_a_redirect_is_not_followed(service, server):
    server.answers[DST] = status(302, {"Location": f"{server.url}/elsewhere"})
    service.minute(NOW_S)
    assert "HTTP 302" in service.feed("swpc_dst").detail
    assert not server.asked("/elsewhere")


def test_a_frozen_feed_degrades_the_forecast_and_then_withholds_it(service, server):
    server.answers |= {path: server.body(path) for path in (FIELD, PLASMA)}

    def quality_by_model(now_s):
        service.minute(now_s)
        return {row["model"]: row["quality"] for row in service.forecasts(now_s)}

    assert "wind_stale" not in quality_by_model(NOW_S)["lund"]
    assert "wind_stale" in quality_by_model(NOW_S + 30 * MINUTE_S)["lund"]
    assert service.feed("swpc_field").state == "stale"
    assert list(quality_by_model(NOW_S + 4 * HOUR_S)) == ["persistence"]
    assert "the newest magnetic field is 4 h old" in service.status().problems


def test_the_real_freeze_of_june_2026_leaves_only_dst_forecasts(service, server):
    server.answers[DST] = capture_bytes("sets/2026-07-01/products/kyoto-dst.json")
    for path, name in ((FIELD, "mag"), (PLASMA, "plasma")):
        server.answers[path] = capture_bytes(f"sets/2026-07-01/products/solar-wind/{name}-7*")
    cycle = service.minute(parse_iso("2026-07-01T10:25Z"))
    assert [issue.model.name for issue in cycle.issues] == ["persistence"]
    assert service.feed("swpc_field").detail == "its newest valid sample is 16 h old"


def test_new_fields_are_ignored_and_an_unknown_shape_fails_loudly(service, server):
    rows = json.loads(server.body(FIELD))
    server.answers[FIELD] = json.dumps([{"novel": [1], **row} for row in rows]).encode()
    server.answers[DST] = b'[{"time_tag": "2024-05-10T05:00:00", "index": -3}]'
    service.minute(NOW_S)
    assert service.feed("swpc_field").state == "ok"
    assert "unknown shape, with the fields time_tag, index" in service.feed("swpc_dst").detail


def test_shuffled_and_doubled_rows_store_one_sample_a_minute(service, server):
    rows = json.loads(server.body(FIELD))
    server.answers[FIELD] = json.dumps(
        np.random.default_rng(1).permutation(rows * 2).tolist()
    ).encode()
    service.minute(NOW_S)
    assert [row["measured_at"] for row in stored(service, Kind.FIELD)] == [*synthetic.minutes(356)]


def test_a_part_hour_dst_is_flagged_revised_and_kept_in_every_vintage(service, server):
    def show(now_s, last_nt):
        rows = [{"time_tag": to_iso(NOW_S - HOUR_S), "dst": -14}]
        server.answers[DST] = json.dumps(
            [*rows, {"time_tag": to_iso(NOW_S), "dst": last_nt}]
        ).encode()
        service.minute(now_s)
        return next(row for row in service.forecasts(now_s) if row["model"] == "persistence")

    assert show(NOW_S + 35 * MINUTE_S, -28)["dst_nt"] == -14
    early = show(NOW_S + 60 * MINUTE_S, -28)
    assert (early["dst_nt"], early["quality"]) == (-28, "dst_part_hour")
    late = show(NOW_S + 95 * MINUTE_S, -21)
    assert (late["dst_nt"], late["quality"]) == (-21, "ok")
    assert early in service.forecasts(NOW_S + HOUR_S)
    vintages = [(r["dst_nt"], r["first_seen_at"] - NOW_S) for r in stored(service, Kind.DST)[1:]]
    assert vintages == [(-28, 35 * MINUTE_S), (-21, 95 * MINUTE_S)]


def test_samples_from_the_future_are_not_stored(service, server):
    server.now_s += 3 * HOUR_S
    server.answers |= {path: server.body(path) for path in (FIELD, DST)}
    service.minute(NOW_S)
    assert stored(service, Kind.FIELD)[-1]["measured_at"] == NOW_S
    assert stored(service, Kind.DST)[-1]["measured_at"] == NOW_S


def test_the_ace_lists_stand_in_and_are_flagged(service, server):
    server.answers |= {FIELD: status(403), PLASMA: status(403)}
    server.answers[ACE_FIELD] = capture_bytes("ace-magnetometer__2025-02-20.txt")
    server.answers[ACE_PLASMA] = capture_bytes("ace-swepam__2025-02-20.txt")
    now_s = parse_iso("2025-02-20T21:00Z")
    service.minute(now_s)
    row = service.forecasts(now_s)[0]
    assert row["spacecraft"] == "ACE"
    assert "field_fallback,plasma_fallback,density_uncalibrated" in row["quality"]


def test_kyotos_own_file_stands_in_for_the_relay(sqlite_url, server):
    server.answers[DST] = status(500)
    capture = "dst2304.for.request__2023-04-21.txt"
    server.answers["/dst_realtime/presentmonth/dst2304.for.request"] = capture_bytes(capture)
    with Service(sqlite_url, server, feeds={"kyoto_url": server.url}) as service:
        cycle = service.minute(parse_iso("2023-04-21T01:45Z"))
        assert service.status().inputs[2].feed == "kyoto_dst"
    expected_nt = captures(capture).observations.dst.on_grid(parse_iso("2023-04-21T00:00Z"), 1)
    assert cycle.issues[0].prediction.dst_nt[0, 0] == expected_nt[0, 0]


def test_second_sources_rest_while_the_first_is_well(sqlite_url, server):
    with Service(sqlite_url, server, feeds={"bucket_url": f"{server.url}/bucket"}) as service:
        service.minute(NOW_S)
    asked = {request.path for request in server.requests} - feed_server.OPTIONAL
    assert asked == {*feed_server.PRIMARIES, WEEK}


def test_a_cold_start_is_backfilled_once_and_back_dates_nothing(service, server):
    del server.answers[WEEK]
    server.observations = synthetic.wind(synthetic.minutes(9 * 24 * 60))
    now_s = synthetic.START_S + 8 * DAY_S
    for minute in (0, 15, 30):
        service.minute(now_s + minute * MINUTE_S)
    assert len(server.asked(WEEK)) == 1
    assert stored(service, Kind.FIELD)[0]["measured_at"] == now_s - 7 * DAY_S
    assert {row["quality"] for row in service.forecasts(now_s)} == {"ok"}
    assert service.forecasts(now_s - HOUR_S) == []
