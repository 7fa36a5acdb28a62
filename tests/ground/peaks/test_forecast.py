import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dstcast.errors import DstcastError, UsageError
from dstcast.ground.peaks.distribution import QUANTILES, Peaks
from dstcast.ground.peaks.magnetic import corrected, local_time_h
from dstcast.ground.peaks.observed import LATE_S
from dstcast.observations import Kind
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.times import HOUR_S, MINUTE_S, parse_iso
from tests.ground.peaks.scenes import (
    HOURS,
    ISSUE_S,
    METER,
    OTTAWA,
    current_a,
    forecaster,
    hindcast,
    meter,
    row_of,
    weather,
)
from tests.ground.psse_case import write_case
from tests.ground.synthetic import magnetometer, write_lattice_grid
from tests.support.shared import ace_with_dst
from tests.support.synthetic import START_S, minutes

CALM, STORM = weather(), weather(True)
MINUTES = minutes(HOURS * 60)
MAY_SHOCK_S = parse_iso("2024-05-10T16:36Z")
AT_OTTAWA = {"places": {"Ottawa": OTTAWA}}
OWN_MAGNETOMETER = {"magnetometers": {"OTT": OTTAWA | {"source": "ott.min"}}, "heard": ["OTT"]}


@pytest.mark.parametrize(
    ("place", "latitude", "hour"),
    [
        ((68.35, 18.82), 65.51, 23.30),
        ((45.4, -75.55), 54.00, 16.84),
        ((-42.9, 147.5), -53.42, 7.82),
    ],
)
def test_abisko_ottawa_and_hobart_have_the_coordinates_of_the_aacgm_library(place, latitude, hour):
    magnetic = corrected(np.array([place]), 2019)
    assert magnetic.latitude == pytest.approx([latitude], abs=0.1)
    time_s = np.array([parse_iso("2019-04-10T21:24")])
    assert local_time_h(magnetic.longitude, time_s) == pytest.approx([hour], abs=0.05)


def test_a_chance_is_the_inverse_of_a_quantile():
    peaks = Peaks(*np.array([[1.5], [0.1], [0.2]]))
    again = Peaks.from_quantiles(*map(peaks.quantile, (0.05, 0.5, 0.95)))
    for level in QUANTILES.values():
        assert again.chance_of(peaks.quantile(level)) == pytest.approx(1 - level)


def test_a_storm_gives_large_peaks_and_calm_small_ones():
    calm, storm = (row_of(hindcast(w, **AT_OTTAWA), "Ottawa") for w in (CALM, STORM))
    assert calm["q95"] < 10 and calm["p_level1"] < 0.02 and calm["quality"] == "ok"
    assert 18 < storm["median"] < 200 and storm["p_level1"] > 0.6


def test_a_shock_shows_in_the_hours_peak_as_soon_as_it_is_measured():
    shock_s = ISSUE_S - ARCHIVE_LATENCY_S - 2 * MINUTE_S  # The screen waits for a third minute.
    rows = hindcast(weather(shock_s <= MINUTES), ISSUE_S - 3 * MINUTE_S, ISSUE_S, **AT_OTTAWA)
    before, *_, after = rows["median"][rows["within_min"] == 60]
    assert after > 2.5 * before


def test_no_forecast_sees_what_came_after_its_issue():
    def scene(size):
        later = ISSUE_S - LATE_S < MINUTES
        changed = np.where(later, size, 1)
        instruments = magnetometer("OTT", len(MINUTES), step_nt=changed) | meter(current_a(changed))
        return weather((ISSUE_S - ARCHIVE_LATENCY_S < MINUTES) & (size > 1)) | instruments

    own = OWN_MAGNETOMETER | {"meters": {"T1": METER}}
    calm, storm = (hindcast(scene(size), ISSUE_S - 3 * HOUR_S, ISSUE_S, **own) for size in (1, 30))
    assert set(calm["basis"]) == {"magnetometer", "meter"}
    assert calm["q95"] == pytest.approx(storm["q95"])
    assert storm["observed"][-1] > 10 * calm["observed"][-1]


def test_without_plasma_a_storm_is_still_a_storm_and_is_flagged():
    row = row_of(hindcast(STORM.only(Kind.FIELD), **AT_OTTAWA), "Ottawa")
    assert row["p_level1"] > 0.5 and "no_plasma" in row["quality"]


def test_plasma_that_is_lost_before_a_shock_does_not_hold_the_forecast_to_the_calm_speed():
    real = ace_with_dst(2024).observations.between(MAY_SHOCK_S - 48 * HOUR_S, 2**40)
    lost = real.only(Kind.FIELD) | real.only(Kind.PLASMA).between(0, MAY_SHOCK_S - HOUR_S)
    whole, blind = (
        row_of(hindcast(observations, MAY_SHOCK_S + 2 * HOUR_S, **AT_OTTAWA), "Ottawa")["median"]
        for observations in (real, lost)
    )
    assert 0.6 < blind / whole < 1.6


def test_blinded_plasma_does_not_hide_a_great_storm():
    great = {"bz_nt": np.where(MINUTES > ISSUE_S - 2 * HOUR_S, -50.0, 1.0) + np.sin(MINUTES)}
    blinded = weather(
        speed_km_s=290 + np.sin(MINUTES), density_cm3=1 + np.sin(MINUTES) / 9, **great
    )
    row = row_of(hindcast(blinded, **AT_OTTAWA), "Ottawa")
    assert row["p_level2"] > 0.35 and "plasma_suspect" in row["quality"]


@pytest.mark.parametrize(
    ("latitude", "longitude", "flags"),
    [
        (82.5, -62.3, "polar_latitude"),
        (10, 40, "low_latitude"),
        (-45.9, 170.5, "southern_hemisphere"),
    ],
)
def test_a_place_unlike_any_known_is_flagged_and_its_band_is_wide(latitude, longitude, flags):
    place = {"latitude": latitude, "longitude": longitude}
    row = row_of(hindcast(STORM, places={"Far": place}), "Far")
    assert row["quality"] == flags and row["q95"] / row["q05"] > 4.5


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(-90, 90), st.floats(-180, 360), st.floats(-120, 60), st.floats(250, 2500))
def test_quantiles_and_chances_are_in_order_in_any_wind_anywhere(latitude, longitude, bz_nt, speed):
    scene = weather(bz_nt=bz_nt + np.sin(MINUTES), speed_km_s=speed + np.sin(MINUTES))
    rows = hindcast(scene, places={"Any": {"latitude": latitude, "longitude": longitude}})
    quantiles = np.array([rows[name] for name in QUANTILES])
    assert (np.diff(quantiles, axis=0) > 0).all() and quantiles.max() < 1e5
    assert (quantiles[:, 1] >= 0.999 * quantiles[:, 0]).all()
    assert (np.diff([rows[f"p_level{n}"] for n in (1, 2, 3, 4)], axis=0) <= 0).all()


def test_a_fresh_magnetometer_serves_the_places_near_it_and_a_silent_one_is_flagged():
    restless = magnetometer("OTT", len(MINUTES), step_nt=30)
    places = {
        "Near": {"latitude": 45.5, "longitude": -73.6},
        "Far": {"latitude": 49, "longitude": -97},
    }
    rows = hindcast(CALM | restless, places=places, **OWN_MAGNETOMETER)
    near, far = row_of(rows, "Near"), row_of(rows, "Far")
    assert (near["basis"], far["basis"]) == ("magnetometer", "wind")
    assert near["median"] > 5 * far["median"]
    silent = restless.between(0, ISSUE_S - 20 * MINUTE_S)
    rows = hindcast(CALM | silent, places=places, **OWN_MAGNETOMETER)
    assert [row_of(rows, name)["quality"] for name in places] == ["instrument_silent", "ok"]


def test_a_frozen_magnetometer_is_silent_and_not_calm():
    frozen = magnetometer("OTT", len(MINUTES), step_nt=20.0 * (MINUTES < ISSUE_S - HOUR_S))
    row = row_of(hindcast(STORM | frozen, **OWN_MAGNETOMETER), "OTT")
    assert (row["basis"], row["quality"]) == ("wind", "instrument_silent")


def test_a_magnetometer_that_is_not_heard_gives_only_the_observed_peak():
    rows = hindcast(CALM | magnetometer("BFE", len(MINUTES), step_nt=30))
    assert rows["median"] == pytest.approx(hindcast(CALM)["median"])
    assert row_of(rows, "BFE")["observed"] > 40 and np.isnan(row_of(rows, "UPS")["observed"])


@pytest.mark.parametrize("size_a", [0.5, 20])
def test_a_meter_is_calibrated_by_a_storm_whatever_its_size_and_offset(size_a):
    rows = hindcast(
        STORM | meter(7 + current_a(size_a)), START_S + HOUR_S, ISSUE_S, meters={"T1": METER}
    )
    assert "meter_uncalibrated" in rows["quality"][0]
    row = row_of(rows, "T1")
    assert row["quality"] == "ok" and row["median"] == pytest.approx(2.1 * size_a, rel=0.35)


def test_a_silent_meter_in_a_storm_does_not_read_as_calm():
    stopped = meter(current_a(10, count=10 * 60))
    row = row_of(hindcast(STORM | stopped, START_S + HOUR_S, ISSUE_S, meters={"T1": METER}), "T1")
    assert (row["basis"], row["quality"]) == ("wind", "instrument_silent")
    assert row["median"] > 10


def test_a_meter_in_local_time_is_caught_by_its_storms():
    count = 3 * 24 * 60
    stormy = np.isin(np.arange(count) // 180, (3, 4, 9, 14, 15, 20))
    scene = weather(stormy, count) | meter(current_a(np.roll(0.2 + 9 * stormy, -240 + 40), count))
    with pytest.raises(DstcastError, match=r"T1: its storms come about 4 h before .*timezone"):
        hindcast(scene, START_S, START_S + count * MINUTE_S, meters={"T1": METER})


def test_a_transformers_chance_follows_its_earth_and_its_own_limit(tmp_path):
    def south(**settings):
        return row_of(hindcast(STORM, grid=write_case(tmp_path)[0], **settings), "1-3-1")

    resistive, conductive = (
        south(earths={"South": n, "North": n}) for n in ("QUE", "nordic_block48")
    )
    assert resistive["level1"] == 75 and resistive["quantity"] == "gic_a"
    assert resistive["median"] > 2 * conductive["median"]
    usual = south()
    assert south(limits_a={"1-3-1": usual["median"]})["p_level1"] == pytest.approx(0.5, abs=0.01)
    with pytest.raises(UsageError, match="limits_a: 'T9' is not in the grid; its names are like"):
        south(limits_a={"T9": 10})


def test_a_large_grids_transformers_take_turns_and_the_most_exposed_never_wait(tmp_path):
    grid = write_lattice_grid(tmp_path / "grid", 12, 12)
    rows = hindcast(STORM, ISSUE_S, ISSUE_S + 9 * MINUTE_S, grid=grid)
    units = (rows["kind"] == "transformer") & (rows["within_min"] == 20)
    assert len(set(rows["place"][units])) == 288 and units.sum() < 10 * 130
    assert (rows["exposure_rank"][units] <= 100).sum() == 10 * 100


def test_the_papers_stations_give_way_to_a_centres_own_places():
    assert [place.name for place in forecaster().places] == ["BFE", "UPS"]
    assert [place.name for place in forecaster(**AT_OTTAWA, fmi=["nur"]).places] == [
        "Ottawa",
        "NUR",
    ]
