import base64
import csv
import io
import json

import numpy as np
import pytest

from dstcast.observations import Kind
from dstcast.store.alerts import alert_message
from dstcast.store.forecasts import forecast, read_scored, storm_outlook
from dstcast.store.ground import ground_forecast
from dstcast.store.observations import TABLES, dst_observation
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.verify.rows import build_report
from tests.web.site import FIRST_S, NOW_S, QUIET_S, as_served

DAY = {"start": "2024-05-10", "end": "2024-05-11"}


def in_any_order(rows):
    return sorted(json.dumps(row, sort_keys=True) for row in rows)


def read_csv(response):
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def every_page(site, route, **parameters):
    pages = [site.get(f"/api/v1/{route}", **parameters).json()]
    while pages[-1]["next"]:
        pages.append(site.get(pages[-1]["next"]).json())
    return pages


def test_latest_is_the_newest_cycle_with_the_leading_forecast_first(site):
    site.now_s = NOW_S + 30
    latest = site.get("/api/v1/forecast/latest").json()
    rows = latest.pop("data")
    assert latest == {"issued_at": to_iso(NOW_S), "age_s": 30, "stale": False, "origin": "live"}
    stored = site.rows(forecast, forecast.c.issued_at == NOW_S)
    assert in_any_order(rows) == in_any_order(map(as_served, stored))
    first = [(row["model"], row["mode"], row["horizon_h"]) for row in rows[:6]]
    assert first == [("dstcast", "extrapolation", horizon_h) for horizon_h in range(1, 7)]


def test_latest_says_when_it_is_stale_and_never_comes_from_the_future(site):
    site.now_s = NOW_S + 4 * MINUTE_S
    assert site.get("/api/v1/forecast/latest").json()["stale"]
    then = site.data("forecast/latest", at=to_iso(QUIET_S + 600), model="persistence")
    assert {(row["model"], row["issued_at"]) for row in then} == {("persistence", to_iso(QUIET_S))}
    site.now_s = QUIET_S
    assert site.data("forecast/latest", at="2100-01-01")[0]["issued_at"] == to_iso(QUIET_S)


@pytest.mark.parametrize(
    ("route", "table", "limit"),
    [
        ("forecast", forecast, 97),
        ("outlook", storm_outlook, 2),
        ("alerts", alert_message, 1),
        ("observations/dst/vintages", dst_observation, 5),
        ("observations/field", TABLES[Kind.FIELD], 500),
        ("observations/plasma", TABLES[Kind.PLASMA], 500),
        ("observations/position", TABLES[Kind.POSITION], 11),
        ("observations/ground", TABLES[Kind.GROUND], 300),
    ],
)
def test_pages_hold_every_row_once(site, route, table, limit):
    time = next(table.c[n] for n in ("issued_at", "sent_at", "measured_at") if n in table.c)
    stored = site.rows(table, time >= parse_iso(DAY["start"]))
    pages = every_page(site, route, limit=limit, **DAY)
    assert len(pages) == -(-len(stored) // limit) > 1
    served = [row for page in pages for row in page["data"]]
    assert in_any_order(served) == in_any_order(map(as_served, stored))
    assert [row[time.name] for row in served] == sorted(row[time.name] for row in served)


def test_a_default_period_does_not_move_between_pages(one_site):
    first = one_site.get("/api/v1/observations/dst", limit=20).json()
    one_site.now_s += 100 * HOUR_S
    hours = [
        row["measured_at"] for row in first["data"] + one_site.get(first["next"]).json()["data"]
    ]
    assert hours == [to_iso(parse_iso("2024-05-09T23:00") + n * HOUR_S) for n in range(23)]


def test_forecasts_by_target_hour_come_from_every_horizon(site):
    target = {"valid_start": "2024-05-10T20:00Z", "valid_end": "2024-05-10T21:00Z"}
    pages = every_page(site, "forecast", model="dstcast", mode="simulation", limit=4, **target)
    rows = [row for page in pages for row in page["data"]]
    assert [row["horizon_h"] for row in rows] == [6, 5, 4, 3, 2, 1]
    assert {row["valid_at"] for row in rows} == {"2024-05-10T20:00:00Z"}
    late = site.data("forecast", model="persistence", start="2024-05-10T19:00Z", **target)
    assert [row["horizon_h"] for row in late] == [2, 1]


def test_filters_take_commas_or_repeats(site):
    rows = site.data("forecast", model="valdivia,persistence", horizon_h=[1, 6], preliminary=True)
    assert len(rows) == 4 * 2 * 2
    assert {(row["model"], row["horizon_h"], row["preliminary"]) for row in rows} == {
        (model, horizon_h, True) for model in ("valdivia", "persistence") for horizon_h in (1, 6)
    }


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-05-10T20:00:00Z",
        "2024-05-10T20",
        "2024-05-10%2020:00",
        "2024-05-10T22:00:00%2B02:00",
        "2024-05-10T22:00:00+02:00",
        "2024-05-10T15:00:00.000-05:00",
    ],
)
def test_spellings_of_one_time(one_site, spelling):
    rows = one_site.get(f"/api/v1/observations/dst?start={spelling}").json()["data"]
    assert rows[0]["measured_at"] == "2024-05-10T20:00:00Z"


def test_csv_holds_the_whole_period_unless_a_limit_is_given(site):
    whole = read_csv(site.get("/api/v1/observations/field", format="csv", **DAY))
    as_json = site.data("observations/field", limit=5000, **DAY)
    assert len(whole) == len(as_json) > 1000
    assert [float(row["bz_nt"]) for row in whole] == [row["bz_nt"] for row in as_json]
    assert whole[-1]["active"] == "true"
    page = site.get("/api/v1/observations/field", format="csv", limit=3, **DAY)
    assert read_csv(page) + read_csv(site.get(page.links["next"]["url"])) == whole[:6]


def test_outside_text_stays_text_in_csv(own_site):
    own_site.execute(alert_message.update().values(headline='=1+1, "x"\nÅ'))
    rows = read_csv(own_site.get("/api/v1/alerts", format="csv"))
    assert {row["headline"] for row in rows} == {'\'=1+1, "x"\nÅ'}
    assert json.loads(rows[0]["facts"]) == own_site.data("alerts")[0]["facts"]


def test_dst_is_the_newest_vintage(own_site):
    revision = {"measured_at": QUIET_S, "vintage": 2, "dst_nt": -77.0, "part_hour": False}
    own_site.execute(dst_observation.insert().values(**revision, first_seen_at=NOW_S, feed="x"))
    hour = {"start": to_iso(QUIET_S), "end": to_iso(QUIET_S + HOUR_S)}
    [newest] = own_site.data("observations/dst", **hour)
    assert (newest["dst_nt"], newest["settled"]) == (-77, True)
    assert [row["vintage"] for row in own_site.data("observations/dst/vintages", **hour)] == [1, 2]


def test_open_alerts_now_and_then(site):
    assert {"storm_forecast", "storm_observed"} <= {row["rule"] for row in site.data("alerts/open")}
    assert [row["rule"] for row in site.data("alerts/open", at=to_iso(QUIET_S))] == ["official"]


def test_scores_are_those_of_verify(site):
    with site.database.read() as connection:
        report = build_report(read_scored(connection), bootstrap=False)
    expected = {(s["model"], s["mode"], s["horizon_h"]): s for s in report["scores"]}
    served = {(s["model"], s["mode"], s["horizon_h"]): s for s in site.data("scores")}
    assert served.keys() == expected.keys()
    assert len(served) == 6 * 6
    for key, score in served.items():
        for name in ("rmse_nt", "mae_nt", "bias_nt", "r", "skill"):
            assert score[name] == pytest.approx(expected[key][name], abs=1e-4)
        assert score["storm_rmse_nt"] == pytest.approx(expected[key]["storm"]["rmse_nt"], abs=1e-4)


def test_scores_by_hand_in_a_period(site):
    scores = site.data("scores", start=to_iso(FIRST_S + HOUR_S), end="2024-05-10T19:00Z")
    dst_nt = [
        row["dst_nt"]
        for row in site.data("observations/dst", start=to_iso(FIRST_S), end="2024-05-10T19:00Z")
    ]
    score = next(s for s in scores if (s["model"], s["horizon_h"]) == ("persistence", 1))
    assert (score["hours"], score["skill"], score["coverage_90"]) == (7, 0, None)
    assert score["bias_nt"] == pytest.approx(-np.diff(dst_nt).mean(), abs=1e-4)
    rows = site.data("forecast", model="dstcast", mode="extrapolation", horizon_h=1)[1:8]
    inside = [r["q05_nt"] <= nt <= r["q95_nt"] for r, nt in zip(rows, dst_nt[1:], strict=True)]
    assert scores[0]["coverage_90"] == pytest.approx(np.mean(inside), abs=1e-4)


def test_ground_forecasts_by_place_and_page(site):
    column = ground_forecast.c
    for kind, place in (("station", "UPS"), ("substation", "Example West")):
        stored = site.rows(
            ground_forecast, column.kind == kind, column.model == "ensemble", column.place == place
        )
        pages = every_page(site, "ground/forecast", kind=kind, place=place, limit=7)
        served = [row["rms"] for page in pages for row in page["data"]]
        assert served == [row["rms"] for row in stored] != []


def test_ground_latest_map_places_and_scores(site):
    worst = site.data("ground/latest", kind="substation", most_exposed=3)
    everyone = site.data("ground/latest", kind="substation")
    assert [row["rms"] for row in worst] == sorted((r["rms"] for r in everyone), reverse=True)[:3]
    assert len(site.data("ground/places", kind="substation")) == len(everyone)
    points = read_csv(site.get("/api/v1/ground/map", format="csv"))
    stations = [r["rms"] for r in site.data("ground/latest") if r["quantity"] == "dx_nt_min"]
    assert len(points) == 88
    assert all(min(stations) <= float(point["dx_nt_min"]) <= max(stations) for point in points)
    scored = {(score["place"], score["model"]) for score in site.data("ground/scores")}
    assert scored == {("BFE", model) for model in ("ensemble", "elman", "persistence")}


def cursor(*key):
    return base64.urlsafe_b64encode(json.dumps(key).encode()).decode()


@pytest.mark.parametrize(
    ("address", "parameter"),
    [
        ("forecast?start=yesterday", "start"),
        ("forecast?start=", "start"),
        ("forecast?end=9999-12-31", "end"),
        ("forecast?start=0001-01-01T00:00%2B10:00", "start"),
        ("forecast?start=2024-05-10&end=2024-05-10", "end"),
        ("forecast?start=2023-01-01", "end"),
        ("forecast?valid_start=2023-01-01&valid_end=2024-01-01", "valid_end"),
        ("forecast?valid_start=2024-05-10&start=2024-05-10&end=2024-05-09", "end"),
        ("forecast?mode=guess", "mode"),
        ("forecast?model=a%00b", "model"),
        ("forecast?horizon_h=1,7", "horizon_h"),
        ("forecast?limit=0", "limit"),
        ("forecast?limit=5001", "limit"),
        ("forecast?limit=1&limit=2", "limit"),
        ("forecast?format=xml", "format"),
        ("forecast?modle=lund", "modle"),
        ("forecast?cursor=%C3%A5", "cursor"),
        (f"forecast?cursor={cursor(NOW_S)}", "cursor"),
        (f"alerts?cursor={cursor(10**30, 'a')}", "cursor"),
        (f"alerts?cursor={cursor(NOW_S, chr(0))}", "cursor"),
        (f"observations/dst/vintages?cursor={cursor(NOW_S, 'a')}", "cursor"),
        ("forecast/latest?at=noon", "at"),
        ("observations/field?start=2024-01-01&end=2024-03-01", "end"),
        ("scores?start=2020-01-01", "end"),
        ("ground/forecast?kind=pipeline", "kind"),
        ("ground/latest?model=elman&model=nowcast", "model"),
        ("status?verbose=1", "verbose"),
    ],
)
def test_a_bad_parameter_is_named(one_site, address, parameter):
    refusal = one_site.get(f"/api/v1/{address}", 422).json()
    assert refusal["parameter"] == parameter
    assert refusal["detail"].startswith(f"{parameter}: ")
