"""Blinded plasma, on a synthetic shock and on real storms that the fit has not seen."""

from dataclasses import replace

import numpy as np
import pytest

from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.quality import Quality
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.picture import take_picture
from dstcast.times import HOUR_S, MINUTE_S, parse_iso
from dstcast.training.plasma.blinding import Fault, Way, blind
from tests.support import synthetic
from tests.support.shared import ace_with_dst, captures
from tests.support.synthetic import START_S

SHOCK_MIN, END_MIN = 1200, 1440
SHOCK_S, END_S = (START_S + MINUTE_S * minute for minute in (SHOCK_MIN, END_MIN))
OCTOBER_SHOCK_S = parse_iso("2024-10-10T14:47Z")


def sheath(speed_after_km_s, speed_before_km_s=420.0):
    """Calm wind, and then a turbulent field of about 30 nT."""
    rng, behind = np.random.default_rng(0), np.arange(END_MIN) >= SHOCK_MIN

    def varying(before, after, share):
        return np.where(behind, after, before) * (1 + share * rng.normal(size=END_MIN))

    turned = np.cumsum(np.where(behind, 0.4, 0.1) * rng.normal(size=END_MIN))
    bt_nt = varying(6.0, 30.0, np.where(behind, 0.1, 0.03))
    return synthetic.wind(
        synthetic.minutes(END_MIN),
        bx_nt=0.0,
        by_nt=bt_nt * np.cos(turned),
        bz_nt=bt_nt * np.sin(turned),
        speed_km_s=varying(speed_before_km_s, speed_after_km_s, 0.015),
        density_cm3=varying(4.0, 14.0, 0.15),
        temperature_k=varying(8e4, 6e5 if speed_after_km_s > speed_before_km_s else 8e4, 0.2),
    )


def suspect(minutes):
    return minutes.quality & Quality.PLASMA_SUSPECT > 0


def ground_jumping_at(minute):
    x_nt = 17000.0 + 60.0 * (np.arange(END_MIN) >= minute)
    series = Series.build(Kind.GROUND, synthetic.minutes(END_MIN), x_nt=x_nt, y_nt=0 * x_nt)
    return Observations.of([("ABC", series)])


def test_a_shock_that_the_plasma_answers_is_believed():
    minutes = merge_spacecraft(sheath(750.0), START_S, END_S)
    assert not suspect(minutes).any()
    assert np.isnan(minutes.inferred.speed_km_s).all()


def test_a_noisy_magnetometer_in_a_calm_wind_blinds_nothing():
    noise = np.random.default_rng(0).normal(size=(3, END_MIN))
    calm = synthetic.wind(
        synthetic.minutes(END_MIN), by_nt=noise[0] - 5, bz_nt=noise[1], speed_km_s=400 + noise[2]
    )
    assert not suspect(merge_spacecraft(calm, START_S, END_S)).any()


@pytest.mark.parametrize("stuck_km_s", [290.0, 420.0, 560.0])
def test_a_speed_that_misses_the_shock_is_replaced_and_is_no_measurement(stuck_km_s):
    minutes = merge_spacecraft(sheath(stuck_km_s, stuck_km_s), SHOCK_S + 15 * MINUTE_S, END_S)
    hour = slice(60)
    assert suspect(minutes)[hour].all()
    assert (minutes.wind.speed_km_s[hour] > 550).all()
    assert (minutes.inferred.speed_spread[hour] > 0.1).all()
    assert np.isnan(minutes.measured.speed_km_s[hour]).all()
    assert (minutes.arrivals.field_travel_s[hour] < 40 * MINUTE_S).all()


def test_a_shock_in_a_gap_of_the_plasma_is_not_timed_by_the_last_reading():
    lost = Fault(SHOCK_S - HOUR_S, END_S, Way.SILENT)
    silent = blind(Archive(sheath(750.0)), [lost], np.random.default_rng(0)).observations
    minutes = merge_spacecraft(silent, SHOCK_S + 15 * MINUTE_S, SHOCK_S + HOUR_S)
    assert suspect(minutes).all()
    assert np.isnan(minutes.wind.speed_km_s).all()
    assert (minutes.arrivals.field_travel_s < 40 * MINUTE_S).all()


def test_a_verdict_depends_neither_on_later_minutes_nor_on_where_the_series_starts():
    observations = sheath(290.0, 290.0)
    whole = merge_spacecraft(observations, START_S, END_S)
    part = merge_spacecraft(observations, SHOCK_S + 1800, SHOCK_S + 5400)
    same = slice(SHOCK_MIN + 30, SHOCK_MIN + 90)
    np.testing.assert_array_equal(part.quality, whole.quality[same])
    np.testing.assert_allclose(part.wind.speed_km_s, whole.wind.speed_km_s[same], atol=1)


def test_the_transit_corrects_the_speed_once_the_shock_is_felt_on_the_ground():
    blinded = sheath(290.0, 290.0)
    alone = merge_spacecraft(blinded, SHOCK_S, END_S).inferred
    timed = merge_spacecraft(blinded | ground_jumping_at(SHOCK_MIN + 15), SHOCK_S, END_S).inferred
    np.testing.assert_array_equal(timed.speed_km_s[:15], alone.speed_km_s[:15])
    assert (timed.speed_km_s[16:120] > 1.2 * alone.speed_km_s[16:120]).all()
    assert (timed.speed_spread[16:120] < alone.speed_spread[16:120]).all()


def test_a_shock_is_not_timed_by_a_speed_that_is_half_the_truth():
    picture = take_picture(Archive(sheath(370.0, 230.0)), SHOCK_S + 15 * MINUTE_S)
    (shock,) = picture.shocks
    assert shock.speed_km_s is None
    assert shock.arrives_s - shock.seen_s < 40 * MINUTE_S


@pytest.mark.parametrize("way", Way)
def test_the_storm_of_october_2024_is_flagged_however_it_is_blinded(way):
    archive = ace_with_dst(2024)
    days = archive.observations.between(OCTOBER_SHOCK_S - 48 * HOUR_S, OCTOBER_SHOCK_S + HOUR_S)
    fault = Fault(OCTOBER_SHOCK_S - 5 * HOUR_S, OCTOBER_SHOCK_S + HOUR_S, way)
    blinded = blind(replace(archive, observations=days), [fault], np.random.default_rng(1))
    span_s = OCTOBER_SHOCK_S + 15 * MINUTE_S, OCTOBER_SHOCK_S + HOUR_S
    minutes = merge_spacecraft(blinded.observations, *span_s)
    assert suspect(minutes).mean() > 0.9
    assert np.median(minutes.arrivals.field_travel_s) < 40 * MINUTE_S
    assert not suspect(merge_spacecraft(days, *span_s)).any()


@pytest.mark.parametrize("week", ["2026-03-27", "2026-06-25"])
def test_healthy_weeks_of_another_spacecraft_are_hardly_ever_flagged(week):
    wind = captures(f"sets/{week}/products/solar-wind/*").observations
    assert suspect(merge_spacecraft(wind, wind.oldest_s, wind.newest_s)).mean() < 0.003
