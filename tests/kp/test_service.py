"""Kp and the days ahead through the whole service, from feeds on loopback."""

import json
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from fastapi.testclient import TestClient

from dstcast.config import load_settings
from dstcast.errors import UsageError
from dstcast.feeds import optional_catalog as paths
from dstcast.feeds.catalog import FeedSettings, build_catalog
from dstcast.store.kp import kp_forecast, latest_kp
from dstcast.store.observations import kp_observation
from dstcast.store.relayed import provider_forecast
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso, to_iso
from dstcast.web.app import create_app
from tests.support import official, synthetic
from tests.support.command import dstcast
from tests.support.feed_server import FeedServer, status
from tests.support.official import body
from tests.support.receiver import Receiver
from tests.support.service import Service

T = parse_iso("2031-03-04T13:00Z")
RUNNING_S = T - HOUR_S
GFZ, DONKI = "/app/json/", "/cmes"


def weather(storm_from_s=2**62):
    time_s = synthetic.minutes(2 * 1440, T - DAY_S - 2 * HOUR_S)
    noise = np.random.default_rng(0).normal(0, 1, (5, len(time_s)))
    stormy = time_s >= storm_from_s
    wind = synthetic.wind(
        time_s,
        by_nt=3 + 0.3 * noise[0],
        bz_nt=np.where(stormy, -25, 1) + 0.3 * noise[1],
        speed_km_s=np.where(stormy, 700, 380) + 3 * noise[2],
        density_cm3=np.where(stormy, 12, 4) + 0.1 * noise[3],
        temperature_k=1e5 + 3e3 * noise[4],
    )
    return wind | synthetic.dst(-7 + 2 * noise[0, :48].round(), int(time_s[0]))


class Centre:
    def __init__(self, database_url, stack, observations, rules=None):
        self.server = stack.enter_context(FeedServer(observations))
        self.receiver = stack.enter_context(Receiver())
        feeds = {"gfz_url": self.server.url, "donki_url": self.server.url + DONKI}
        alerts = {"webhooks": [self.receiver.subscriber], "rules": rules or {}}
        service = Service(
            database_url, self.server, models=["burton", "persistence"], feeds=feeds, alerts=alerts
        )
        self.service = stack.enter_context(service)
        self.serve = self.server.answers.update
        self.web = TestClient(create_app(service.writer.database, service.clock, service.settings))

    def get(self, path):
        reply = self.web.get(f"/api/v1{path}")
        assert reply.status_code == 200, reply.text
        return reply.json()

    def issue(self, now_s):
        self.service.minute(now_s)
        rows = self.service.rows(kp_forecast, kp_forecast.c.issued_at == now_s)
        return {(r["model"], r["mode"][:3], r["horizon"]): r for r in rows}

    def told(self, rule):
        found = (m for m in self.receiver.messages if m["rule"] == rule)
        return [(m["change"], m["severity"]) for m in found]


@pytest.fixture
def centre_with(sqlite_url):
    with ExitStack() as stack:
        yield lambda observations=None, rules=None, url=sqlite_url: Centre(
            url, stack, observations or weather(), rules
        )


def test_kp_keeps_its_vintages_and_the_running_interval_can_only_rise(centre_with, database_url):
    centre = centre_with(url=database_url)
    centre.serve({paths.KP_PATH: official.closed_kp(T, 1, 1.33)})
    centre.serve({paths.RUNNING_KP_PATH: official.running_kp(T, 0.67)})
    calm = centre.issue(T)
    assert calm["dstcast", "ext", 1]["p_g1"] < 0.01
    assert calm["dstcast", "ext", 2]["valid_at"] == RUNNING_S + 3 * HOUR_S
    assert not centre.receiver.messages

    centre.serve({paths.KP_PATH: official.closed_kp(T, 1, 2)})
    centre.serve({paths.RUNNING_KP_PATH: official.running_kp(T, 6.67)})
    risen = centre.issue(T + 15 * MINUTE_S)
    running, following = risen["dstcast", "ext", 1], risen["dstcast", "ext", 2]
    assert running["q05"] == 6.67 <= running["kp"] < 8
    assert running["p_g3"] == following["p_reach_g3"] == 1
    assert following["kp"] > calm["dstcast", "ext", 2]["kp"] + 1
    assert risen["dstcast", "sim", 1]["kp"] < 3
    assert centre.told("kp_observed") == [("raised", "severe")]

    last = centre.service.rows(
        kp_observation, kp_observation.c.measured_at == RUNNING_S - 3 * HOUR_S
    )
    assert [(r["vintage"], r["kp"], r["first_seen_at"]) for r in last] == [
        (1, 1.33, T),
        (2, 2, T + 900),
    ]
    best = [(r["kp"], r["settled"]) for r in centre.get("/observations/kp")["data"]]
    assert best == [(1, True), (2, True), (6.67, False)]
    assert centre.get("/kp/latest")["data"][0]["p_g3"] == 1
    assert "p_reach_g5" in centre.web.get("/api/v1/kp/forecast?format=csv").text
    for dataset in ("kp", "kp/dstcast/simulation"):
        asked = f"dataset={dataset}&start={to_iso(RUNNING_S)}&stop={to_iso(T)}"
        assert to_iso(RUNNING_S) in centre.web.get(f"/hapi/data?{asked}").text


def test_gfz_stands_in_for_swpc_and_its_running_zero_is_no_closed_interval(centre_with):
    centre = centre_with()
    centre.serve({GFZ: official.gfz_kp(T, 3, 4.333, 0)})
    assert centre.issue(T)["persistence", "ext", 1]["kp"] == 4.33
    centre.serve({paths.KP_PATH: official.closed_kp(T, 5)})
    assert centre.issue(T + 10 * MINUTE_S)["persistence", "ext", 1]["kp"] == 5
    best = [(r["kp"], r["source"], r["settled"]) for r in centre.service.rows(latest_kp)]
    assert best == [(3, "GFZ", True), (5, "SWPC", True), (0, "GFZ", False)]


def test_a_storm_in_transit_is_warned_of_with_no_observed_kp(centre_with):
    centre = centre_with(weather(storm_from_s=T - 25 * MINUTE_S))
    issue = centre.issue(T)
    assert set(issue) == {("dstcast", "sim", 1), ("dstcast", "sim", 2)}
    assert issue["dstcast", "sim", 1]["p_g3"] > 0.5
    assert centre.told("kp_forecast") in ([("raised", "severe")], [("raised", "extreme")])


def test_without_wind_ours_stops_and_no_other_forecast_stands_in(centre_with):
    centre = centre_with(synthetic.dst([-5, -8, -6, -7], T - 4 * HOUR_S))
    centre.serve({paths.KP_PATH: official.closed_kp(T, 2)})
    centre.serve({paths.GEOSPACE_KP_PATH: official.geospace(T, "model_prediction_time", "k", 8)})
    centre.serve({paths.GEOSPACE_DST_PATH: official.geospace(T, "time_tag", "dst", -300)})
    assert {model for model, *_ in centre.issue(T)} == {"persistence"}
    assert len(centre.service.rows(provider_forecast)) == 200
    assert {row["model"] for row in centre.get("/forecast/latest")["data"]} == {"persistence"}
    assert {m["rule"] for m in centre.receiver.messages} <= {"inputs_lost"}


def test_a_lost_or_hanging_optional_feed_shows_in_status_and_harms_nothing(centre_with):
    centre, freed = centre_with(), threading.Event()

    def slow(request):
        freed.wait(10)
        request.reply(body([official.watch(1, T, 1)]))

    centre.serve({paths.MESSAGE_PATH: slow, DONKI: status(503)})
    centre.service.poller.patience_s = 0.2
    assert centre.issue(T)
    assert centre.service.feed("swpc_messages") is None
    freed.set()
    centre.service.poller.patience_s = 10
    centre.issue(T + MINUTE_S)
    assert centre.service.feed("donki_cmes").state == "unreachable"
    assert centre.service.status().problems == []
    assert centre.web.get("/readyz").status_code == 200
    assert not centre.receiver.messages
    ahead = centre.get("/days-ahead")
    assert (len(ahead["watches"]), ahead["unheard"]) == (1, ["three_day_kp", "cmes"])


def test_a_mirror_of_swpc_rules_out_gfz_and_donki():
    mirror = "http://127.0.0.1:9"
    urls = [u for feed in build_catalog(mirror, FeedSettings()) for u in feed.urls(T - 60, T)]
    assert mirror + paths.MESSAGE_PATH in urls
    assert all(url.startswith(mirror) for url in urls)


def test_official_messages_are_one_story_from_a_cold_start(centre_with, database_url):
    centre = centre_with(url=database_url)
    messages = [
        official.warning(7, 1, T - 2 * DAY_S, T - DAY_S),
        official.watch(1, T - HOUR_S, 3, 1),
    ]

    def say(minutes, *more):
        messages.extend(more)
        centre.serve({paths.MESSAGE_PATH: body(messages[::-1])})
        before = len(centre.told("official"))
        centre.issue(T + minutes * MINUTE_S)
        return centre.told("official")[before:]

    centre.serve({paths.THREE_DAY_PATH: official.three_days(T - HOUR_S, 7, 5, 2)})
    centre.serve({DONKI: body([official.cme("A", (True, T - DAY_S, T + DAY_S, "run"))])})
    assert say(0) == [("raised", "severe")]
    assert "22 times; it came true on 10" in centre.receiver.messages[0]["text"]
    ahead = centre.get("/days-ahead")
    assert [day["g_level"] for day in ahead["days"]] == [None, 3, 1, 0]
    assert ahead["days"][1]["watch_record"]["came_true"] == 10
    assert (ahead["cmes"][0]["arrival_error_h"], ahead["messages"], ahead["unheard"]) == (
        13,
        [],
        [],
    )

    assert say(1, official.warning(5, 1, T + 60, T + HOUR_S)) == []
    assert say(2, official.warning(6, 1, T + 120, T + HOUR_S)) == [("raised", "moderate")]
    assert say(3, official.alert(6, 1, T + 180)) == []
    assert say(4, official.warning(6, 2, T + 240, T + 2 * HOUR_S, extends=1)) == []
    assert say(5, official.alert(8, 1, T + 300)) == [("escalated", "extreme")]
    assert say(6, official.cancellation("WATA50", 2, T + 360, cancels=1)) == [
        ("cancelled", "severe")
    ]
    assert say(90) == []
    assert [change for change, _ in say(301)] == ["ended"]
    assert len(centre.get("/providers/bulletins?kind=warning")["data"]) == 4


@pytest.mark.parametrize(
    ("kp", "message", "state", "headline", "public"),
    [
        (2, None, "calm", "Calm: no storm is expected", "no outlook has reached us"),
        (
            2,
            official.watch(1, T, 0, 3),
            "calm",
            "Calm for now, under a G3 watch for 06 Mar",
            "3 of 13",
        ),
        (
            2,
            official.warning(7, 1, T, T + HOUR_S),
            "storm_possible",
            "Geomagnetic storm possible",
            "warns of",
        ),
        (7, None, "storm_in_progress", "G3 (strong) geomagnetic storm in progress", "G3 has been"),
        (
            2,
            official.message("", 1, T, "<b>new"),
            "calm",
            "Calm: no storm is expected",
            "&lt;b&gt;new",
        ),
    ],
)
def test_the_verdict_speaks_of_g_while_dst_is_calm(
    centre_with, kp, message, state, headline, public
):
    centre = centre_with()
    centre.serve({paths.KP_PATH: official.closed_kp(T, kp)})
    centre.serve({paths.MESSAGE_PATH: body([message] if message else [])})
    centre.issue(T)
    verdict = centre.get("/verdict")
    assert (verdict["state"], verdict["headline"], verdict["level"]) == (state, headline, None)
    assert verdict["g_level"] == (3 if kp == 7 else None)
    assert public in centre.web.get("/public").text


def test_a_day_that_the_forecast_barely_reaches_is_not_called_quiet(centre_with):
    centre, midnight_s = centre_with(), T + 11 * HOUR_S
    times_s = range(RUNNING_S, midnight_s + 1, 3 * HOUR_S)
    rows = [{"time_tag": to_iso(s), "kp": 2, "observed": "predicted"} for s in times_s]
    centre.serve({paths.CURRENT_FORECAST_PATH: body(rows)})
    centre.issue(T)
    assert [day["g_level"] for day in centre.get("/days-ahead")["days"]] == [0, None, None]


def test_a_centre_sets_its_own_levels(centre_with):
    centre = centre_with(rules={"kp_observed": {"levels": {"minor": "G1"}}})
    centre.serve({paths.KP_PATH: official.closed_kp(T, 4.67)})
    centre.issue(T)
    assert centre.told("kp_observed") == [("raised", "minor")]
    with pytest.raises(UsageError, match="Kp 7 is G3"):
        load_settings(alerts={"rules": {"kp_forecast": {"levels": {"severe": 7}}}})


def test_verify_scores_geospace_as_it_was_issued_on_our_hours(sqlite_url, centre_with):
    centre = centre_with()
    ours = []
    for now_s, kp in ((T, 3), (T + 3 * HOUR_S, 9)):
        path = official.geospace(now_s, "model_prediction_time", "k", kp)
        centre.serve({paths.GEOSPACE_KP_PATH: path, paths.KP_PATH: official.closed_kp(now_s, 1)})
        ours.append(centre.issue(now_s)["dstcast", "ext", 1]["kp"])
    (scored,) = json.loads(dstcast("verify", "--kp", "--json", "--database", sqlite_url).stdout)[
        "providers"
    ]
    assert (scored["n"], scored["swpc_geospace"]["bias"]) == (1, 2)
    assert scored["dstcast"]["bias"] == pytest.approx(ours[0] - 1)
