"""What the pages are told, without a browser."""

import re

import numpy as np
import pytest

from dstcast.observations import Kind
from dstcast.store.forecasts import forecast
from dstcast.store.health import cycle, part_status
from dstcast.store.observations import TABLES, dst_observation
from dstcast.times import HOUR_S, parse_iso, to_iso
from dstcast.web.present import storm_level
from tests.support import scenes
from tests.web.site import NOW_S, QUIET_S, SHOCK_S, Site, fill_with_scene


def view(site, **query):
    return site.get("/page/view", **query).json()


def headline(site):
    return re.search("<h1>(.*)</h1>", site.get("/public").text)[1]


def revise_dst(hour_s, dst_nt, seen_s):
    row = {"measured_at": hour_s, "vintage": 2, "dst_nt": dst_nt, "part_hour": False, "feed": "x"}
    return dst_observation.insert().values(**row, first_seen_at=seen_s)


def test_levels_include_their_edges():
    levels = [storm_level(dst_nt) for dst_nt in (60, -49.4, -49.6, -100, -249, -250)]
    assert levels == ["quiet", "quiet", "moderate", "intense", "intense", "super"]


def test_the_shock_is_in_transit_before_it_arrives(site):
    as_of_s = SHOCK_S + 600
    wind = view(site, at=to_iso(as_of_s))["wind"]
    speed_km_s = np.array(wind["speed_km_s"], dtype=float)
    time_s = wind["first_s"] + wind["step_s"] * np.arange(len(speed_km_s))
    assert np.nanmax(speed_km_s[time_s <= as_of_s]) < 450
    # 1.41 million km at 690 km/s is 34 minutes.
    assert time_s[speed_km_s > 480][0] == pytest.approx(SHOCK_S + 36 * 60, abs=240)


def test_the_past_knows_nothing_of_later_revisions_alerts_or_forecasts(own_site):
    hour_s = QUIET_S - HOUR_S
    [first] = own_site.rows(dst_observation, dst_observation.c.measured_at == hour_s)
    own_site.execute(revise_dst(hour_s, first["dst_nt"] - 9, NOW_S))
    then = view(own_site, at=to_iso(QUIET_S + 600))
    assert then["present"]["dst_nt"] == first["dst_nt"]
    assert then["dst"]["hindsight_nt"][23] == first["dst_nt"] - 9
    assert (then["forecast"]["issued_s"], then["forecast"]["stale"]) == (QUIET_S, False)
    assert [alert["rule"] for alert in then["alerts"] + then["alert_log"]] == ["official"] * 2
    assert then["ground"]["issued_s"] == QUIET_S
    assert all(model["past_nt"][25:] == [None] * 5 for model in then["models"])


def test_each_track_is_the_hourly_forecast_at_the_chosen_horizon(site):
    found = view(site, hours=6, horizon=3)
    rows = site.data("forecast", model="valdivia", horizon_h=3, preliminary=False)
    by_hour = {parse_iso(row["valid_at"]): round(row["dst_nt"], 1) for row in rows}
    track = next(model for model in found["models"] if model["model"] == "valdivia")
    assert track["past_nt"] == [by_hour.get(found["start_s"] + n * HOUR_S) for n in range(12)]


def test_a_spike_in_dst_is_not_announced_as_a_storm(sqlite_url):
    fill_with_scene(sqlite_url, scenes.craft() | scenes.dst(-400))
    with Site(sqlite_url, scenes.NOW_S) as site:
        found = view(site)
        assert (found["present"]["level"], found["dst"]["rejected_nt"][23]) == ("quiet", -400)
        assert headline(site).startswith("Unsure")


def test_wind_timed_at_earth_is_not_shifted_again(own_site):
    own_site.execute(forecast.update().values(l1_lead_time_min=None))
    wind = view(own_site)["wind"]
    last = max(index for index, value in enumerate(wind["bz_nt"]) if value is not None)
    newest_s = own_site.rows(TABLES[Kind.FIELD])[-1]["measured_at"]
    assert 0 <= newest_s - (wind["first_s"] + last * wind["step_s"]) < wind["step_s"]


def test_an_old_ground_forecast_is_stale_unless_it_was_turned_off(own_site):
    own_site.now_s = NOW_S + HOUR_S
    assert view(own_site)["ground"]["stale"]
    own_site.execute(part_status.delete().where(part_status.c.part == "ground"))
    own_site.now_s += 60
    assert view(own_site)["ground"] is None


def test_the_public_page_never_calls_silence_calm(site):
    assert re.match("G4 .* in progress · by Dst, intense storm in progress", headline(site))
    assert all(name in site.get("/public").text for name in ("Kyoto", "NOAA", "INTERMAGNET"))
    site.now_s = NOW_S + 5 * HOUR_S
    assert headline(site) == "Unsure: this is not an all-clear"
    text = site.get("/public").text
    assert "has made no forecast for 5 h" in text
    assert "We expect" not in text


def test_the_public_page_leads_with_a_storm_that_dst_does_not_show_yet(own_site):
    own_site.now_s = QUIET_S
    chances = {"p_reach_50": 0.9, "p_reach_100": 0.7, "p_reach_250": 0.2}
    own_site.execute(forecast.update().values(dst_nt=-123, quality="no_wind", **chances))
    assert headline(own_site) == "Intense geomagnetic storm expected"
    text = own_site.get("/public").text
    assert "near −120 nT" in text
    assert "The chance of a superstorm is 20%" in text
    assert "could begin without warning" in text


def test_a_great_storms_band_does_not_crowd_the_public_chart(own_site):
    own_site.execute(forecast.update().values(dst_nt=-600, q05_nt=-3000, q95_nt=-100))
    text = own_site.get("/public").text
    labels = re.findall(r'y="([\d.]+)" text-anchor="end">(.*?)<', text)
    assert [words for _, words in labels] == ["0", "−100", "−250", "−500"]
    assert min(np.diff([float(y) for y, _ in labels])) >= 16


def test_the_demos_dst_is_not_credited_to_kyoto(own_site):
    assert view(own_site, hours=6)["health"]["inputs"]["dst"]["source"] == "Kyoto"
    own_site.execute(cycle.update().values(origin="demo"))
    for query in ({}, {"at": to_iso(QUIET_S)}):
        assert view(own_site, **query)["health"]["inputs"]["dst"]["source"] == "SYNTHETIC"
