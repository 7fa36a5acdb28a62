"""The whole service, with a centre's own places, instruments and grid."""

import json
from datetime import timedelta, timezone
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from dstcast.observations import Kind
from dstcast.store import peaks
from dstcast.store.peaks import gic_meter, peak_forecast
from dstcast.times import HOUR_S, MINUTE_S, to_datetime, to_iso
from dstcast.verify.peaks import peak_report
from tests.ground.peaks.scenes import HOURS, ISSUE_S, OTTAWA, current_a, hindcast, weather
from tests.ground.psse_case import write_case
from tests.ground.synthetic import magnetometer
from tests.support.feed_server import FeedServer, status
from tests.support.receiver import Receiver
from tests.support.service import Service
from tests.support.synthetic import START_S, minutes

STORM = weather(True)
FIELD = magnetometer("ANY", HOURS * 60, step_nt=25).get(Kind.GROUND, "ANY")


@pytest.fixture
def server():
    with FeedServer(STORM) as serving:
        yield serving


def issue(service, issued_s):
    rows = service.rows(peak_forecast, peak_forecast.c.issued_at == issued_s)
    return {row["place"]: row for row in rows if row["within_min"] == 20}


def meter_table(until_s, zone_h=0):
    count = (until_s - START_S) // MINUTE_S
    zone = timezone(timedelta(hours=zone_h))
    stamps = (f"{to_datetime(s).astimezone(zone):%Y-%m-%d %H:%M}" for s in minutes(count).tolist())
    return "time,gic\n" + "".join(map("{},{}\n".format, stamps, 3 + current_a(20)))


def test_each_minute_is_forecast_as_the_hindcast_does(sqlite_url, server):
    ground = {"places": {"Ottawa": OTTAWA}}
    with Service(sqlite_url, server, ground=ground) as service:
        for minute in range(3):
            service.minute(ISSUE_S + minute * MINUTE_S)
        rows = service.rows(peak_forecast)
    expected = hindcast(STORM, ISSUE_S, ISSUE_S + 2 * MINUTE_S, **ground)
    for name in ("issued_at", "median", "q95", "p_level2"):
        assert [row[name] for row in rows] == pytest.approx(expected[name], rel=1e-3)


def test_fmi_and_usgs_are_used_while_fresh_and_their_failure_stops_nothing(sqlite_url, server):
    known = FIELD.between(ISSUE_S - HOUR_S, ISSUE_S - 2 * MINUTE_S)
    fmi = ["YYYY MM DD HH MM SS   NU3 X   NU3 Y   NU3 Z", "-" * 40]
    fmi += [
        f"{to_datetime(time_s + second):%Y %m %d %H %M %S} {x:8.1f} {y:8.1f} 50000.0"
        for time_s, (x, y) in zip(known.time_s.tolist(), known.values, strict=True)
        for second in range(-30, 30, 10)
    ]
    usgs = {
        "times": [to_iso(time_s) for time_s in known.time_s],
        "values": [
            {
                "id": name,
                "metadata": {"station": "FRD"},
                "values": [*values[:-late], *[None] * late],
            }
            for name, values, late in zip("XY", known.values.T.tolist(), (1, 2), strict=True)
        ],
    }
    paths = "/image/realtime/UT/NUR/NURdata_01.txt", "/ws/data/"
    server.answers |= {
        paths[0]: "\n".join([*fmi, ""]).encode(),
        paths[1]: json.dumps(usgs).encode(),
    }
    hosts = {"fmi_url": server.url, "usgs_url": server.url}
    with Service(sqlite_url, server, ground={"fmi": "NUR", "usgs": "FRD"}, feeds=hosts) as service:
        service.minute(ISSUE_S)
        service.minute(ISSUE_S + MINUTE_S)
        fresh = issue(service, ISSUE_S + MINUTE_S)
        server.answers |= dict.fromkeys(paths, status(503))
        service.minute(ISSUE_S + 20 * MINUTE_S)
        late = issue(service, ISSUE_S + 20 * MINUTE_S)
    assert {name: row["basis"] for name, row in fresh.items()} == dict.fromkeys(
        ("FRD", "NUR"), "magnetometer"
    )
    assert {(row["basis"], row["quality"]) for row in late.values()} == {
        ("wind", "instrument_silent")
    }
    assert parse_qs(urlsplit(server.asked(paths[1])[0].path).query)["id"] == ["FRD"]


def test_a_mirror_keeps_fmi_and_usgs_from_being_asked(sqlite_url, server):
    with Service(sqlite_url, server, ground={"fmi": "NUR", "usgs": "FRD"}) as service:
        service.minute(ISSUE_S)
        assert service.feed("fmi_nur") is None and service.feed("usgs_frd") is None
        assert issue(service, ISSUE_S)["NUR"]["quality"] == "instrument_silent"


def test_a_meters_file_is_calibrated_across_a_restart_and_verified(new_database, server, tmp_path):
    path, url = tmp_path / "neutral.csv", new_database()
    ground, weights = {"meters": {"T1": OTTAWA | {"source": str(path)}}}, []
    for now_s in (ISSUE_S, ISSUE_S + 30 * MINUTE_S):
        path.write_text(meter_table(now_s) + "2024-05-10 2")
        with Service(url, server, ground=ground) as service:
            service.minute(now_s)
            row, (state,) = issue(service, now_s)["T1"], service.rows(gic_meter)
            with service.writer.database.read() as connection:
                report = peak_report(peaks.read_scored_peaks(connection))
        weights.append(state["weight"])
    assert (row["basis"], row["quality"]) == ("meter", "ok") and 25 < row["median"] < 60
    assert weights[1] == pytest.approx(weights[0] + 1)
    assert "an offset of about" in state["remarks"]
    (score,) = report["scores"]
    assert (score["place"], score["n"], score["coverage_90"]) == ("T1", 1, 1)


@pytest.mark.parametrize(
    ("zone_h", "zone", "complaint"),
    [(2, "Europe/Stockholm", "in the future"), (-4, "America/New_York", "old")],
)
def test_a_meter_in_local_time_is_refused_until_its_zone_is_set(
    new_database, server, zone_h, zone, complaint
):
    server.answers["/neutral.csv"] = meter_table(ISSUE_S, zone_h).encode()
    meter = OTTAWA | {"source": f"{server.url}/neutral.csv"}
    with Service(new_database(), server, ground={"meters": {"T1": meter}}) as service:
        service.minute(ISSUE_S)
        assert not issue(service, ISSUE_S)
        assert any(complaint in p and "timezone" in p for p in service.status().problems)
    with Service(
        new_database(), server, ground={"meters": {"T1": meter | {"timezone": zone}}}
    ) as service:
        service.minute(ISSUE_S)
        assert issue(service, ISSUE_S)["T1"]["basis"] == "meter"


def test_a_centres_own_magnetometer_is_read_and_a_missing_file_is_named(
    sqlite_url, server, tmp_path
):
    path = tmp_path / "own.csv"
    ground = {"magnetometers": {"OWN": OTTAWA | {"source": str(path)}}}
    with Service(sqlite_url, server, ground=ground) as service:
        service.minute(ISSUE_S - 10 * MINUTE_S)
        assert "own.csv: cannot be read" in service.feed("magnetometer_OWN").detail
        known = FIELD.between(0, ISSUE_S)
        rows = map("{},{},{}\n".format, map(to_iso, known.time_s), *known.values.T.round(1))
        path.write_text("time,x,y\n" + "".join(rows))
        service.minute(ISSUE_S)
        assert issue(service, ISSUE_S)["OWN"]["basis"] == "magnetometer"


def test_a_psse_case_far_from_sweden_alerts_with_its_worst_transformers(
    sqlite_url, server, tmp_path
):
    ground = {"grid": str(write_case(tmp_path)[0]), "earth": "quebec", "limit_a": 2}
    with Receiver() as receiver:
        alerts = {"webhooks": [receiver.subscriber | {"rules": ["gic", "dbdt"]}]}
        with Service(sqlite_url, server, ground=ground, alerts=alerts) as service:
            service.minute(ISSUE_S)
            assert set(issue(service, ISSUE_S)) == {"1-3-1", "2-4-1"}
        (message,) = receiver.messages
    assert "A per phase" in message["headline"]
    assert "1-3-1 (South)" in message["text"] and "2-4-1 (North)" in message["text"]


def test_calm_minutes_expire_and_each_tenth_stays(sqlite_url):
    ground = {"places": {"Ottawa": OTTAWA}, "keep_grid_days": 0.1}
    with FeedServer(weather()) as server, Service(sqlite_url, server, ground=ground) as service:
        for minute in (-180, -179, 0):
            service.minute(ISSUE_S + minute * MINUTE_S)
        kept_s = np.unique([row["issued_at"] for row in service.rows(peak_forecast)])
    assert list(kept_s) == [ISSUE_S - 3 * HOUR_S, ISSUE_S]
