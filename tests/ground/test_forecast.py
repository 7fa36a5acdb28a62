import numpy as np
import pytest

from dstcast.engine import ground_hindcast as hindcast_module
from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.errors import DstcastError, UsageError
from dstcast.files.archive import read_archives
from dstcast.ground.chain import load_chain
from dstcast.ground.elman import ElmanPair
from dstcast.ground.estimates import LEVELS
from dstcast.ground.geography import OBSERVATORIES
from dstcast.ground.intervals import ISSUE_DELAY_S
from dstcast.ground.region import SOUTHERN_SWEDEN, coordinates, interpolate_rms, latitude_weights
from dstcast.ground.settings import GroundSettings
from dstcast.ground.site import DEFAULT_SITE, load_site
from dstcast.observations import Archive
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from dstcast.verify.ground import ground_report
from tests.ground.synthetic import hindcast_columns, restless_wind
from tests.support.shared import shared
from tests.support.synthetic import START_S, minutes, wind


def newest(columns, place, quantity, model="ensemble"):
    own = (columns["place"] == place) & (columns["quantity"] == quantity)
    row = np.flatnonzero(own & (columns["model"] == model))[-1]
    return {name: values[row] for name, values in columns.items()}


def test_an_elman_step_worked_by_hand():
    pair = ElmanPair(
        input_weights=np.full((2, 5, 10), 0.01),
        context_weights=np.stack([0.5 * np.eye(5), np.zeros((5, 5))]),
        hidden_bias=np.full((2, 5), 0.1),
        output_weights=np.full((2, 5), 0.2),
        output_bias=np.array([0.0, 1.0]),
    )
    log_rms = pair.run(np.zeros((2, 5)), np.ones((2, 10)))[1]
    first = np.tanh(0.2)
    expected = [[first, 1 + first], [np.tanh(0.2 + first / 2), 1 + first]]
    assert log_rms == pytest.approx(np.array(expected))


def test_the_default_site_is_equation_25():
    rms_nt_min = np.array([[10.0, 20.0], [30.0, 40.0]])
    assert load_site(DEFAULT_SITE).rms_a(rms_nt_min) ** 2 == pytest.approx(
        0.47 + 15 + 32 + 135 + 80
    )


def test_the_88_points_lie_between_the_stations_in_the_logarithm():
    stations = coordinates(OBSERVATORIES[code] for code in ("BFE", "UPS"))
    places = np.vstack([stations, stations.mean(axis=0), [[40, -75]], coordinates(SOUTHERN_SWEDEN)])
    at_bfe, at_ups, midway, abroad, *points = interpolate_rms(
        latitude_weights(stations, places), np.array([1.0, 100.0])
    )
    assert (at_bfe, at_ups) == pytest.approx((1, 100)) and midway == pytest.approx(10, rel=0.1)
    assert np.isnan(abroad)
    by_latitude = np.reshape(points, (11, 8))
    assert (np.diff(by_latitude, axis=0) >= 0).all() and by_latitude[-1].min() > 50


@pytest.mark.parametrize(("speed_km_s", "lead_min"), [(400, 16), (1000, 9.5), (2000, -2.2)])
def test_the_lead_time_shrinks_in_fast_wind(speed_km_s, lead_min):
    columns = hindcast_columns(restless_wind(600, speed_km_s=speed_km_s))
    row = newest(columns, "BFE", "dx_nt_min")
    assert row["valid_at"] - row["issued_at"] == 16 * MINUTE_S
    assert row["lead_time_min"] == pytest.approx(lead_min, abs=0.7)


def test_no_forecast_sees_wind_from_after_its_interval():
    calm = restless_wind(1440)
    shock_s = START_S + 20 * HOUR_S
    ripple = np.sin(np.arange(240))
    shock = wind(
        minutes(240, shock_s), bz_nt=-30 + ripple, speed_km_s=900 + ripple, density_cm3=30.0
    )
    before, after = (hindcast_columns(w, grid="example") for w in (calm, calm | shock))
    early = before["issued_at"] <= shock_s + 3 * MINUTE_S
    for name in before:
        np.testing.assert_array_equal(before[name][early], after[name][early])
    assert after["rms"][~early].mean() > 2 * before["rms"][~early].mean()


def test_a_hindcast_in_pieces_equals_one_in_one_go(monkeypatch):
    def ordered():
        columns = hindcast_columns(restless_wind(3000))
        keys = [columns[name] for name in ("valid_at", "place", "model", "quantity")]
        return columns["rms"][np.lexsort(keys)]

    whole = ordered()
    monkeypatch.setattr(hindcast_module, "_MOST_INTERVALS", 97)
    assert ordered() == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("model", ["ensemble", "elman"])
def test_stronger_driving_gives_more_and_the_bands_stay_in_order(model):
    found = []
    for bz_nt, speed_km_s in ((2, 350), (-8, 550), (-30, 900), (-120, 2500)):
        steady = wind(minutes(1440), bz_nt=bz_nt, speed_km_s=speed_km_s, density_cm3=10)
        columns = hindcast_columns(steady, grid="example")
        rms, low95, low68, high68, high95 = (columns[name] for name in LEVELS)
        assert (np.diff([low95, low68, rms, high68, high95], axis=0) >= 0).all()
        assert np.isfinite(high95).all()
        found.append(newest(columns, DEFAULT_SITE, "gic_a", model)["rms"])
    assert found[0] < found[1] < found[2] and found[3] > found[1]


def test_a_gap_is_flagged_and_a_long_one_stops_the_forecast():
    gap_s = START_S + 12 * HOUR_S
    columns = hindcast_columns(restless_wind(720) | restless_wind(60, gap_s + 3 * HOUR_S))
    in_gap = (columns["issued_at"] > gap_s + 600) & (columns["issued_at"] < gap_s + 3 * HOUR_S)
    assert len(set(columns["issued_at"][in_gap])) == 2
    assert all("wind_stale" in quality for quality in columns["quality"][in_gap])
    assert "spinning_up" in columns["quality"][0]
    assert set(columns["quality"][columns["issued_at"] == gap_s + ISSUE_DELAY_S]) == {"ok"}


def test_substations_are_ranked_and_a_blocked_neutral_carries_nothing():
    columns = hindcast_columns(restless_wind(600), grid="example")
    own = (columns["kind"] == "substation") & (columns["valid_at"] == columns["valid_at"].max())
    by_rank = columns["rms"][own][np.argsort(columns["exposure_rank"][own])]
    assert len(by_rank) == 9 and (np.diff(by_rank) <= 0).all()
    assert newest(columns, "West G2", "gic_a")["rms"] == 0
    west = newest(columns, "West G1", "gic_a")
    assert west["rms"] == pytest.approx(newest(columns, "Example West", "gic_a")["rms"], rel=1e-4)
    assert 1.4 < west["peak"] / west["rms"] < 1.8


def test_wind_timed_at_earth_is_refused():
    archive = Archive(restless_wind(DAY_S // MINUTE_S), wind_at_earth=True)
    with pytest.raises(DstcastError, match="timed at L1"):
        ground_hindcast(archive, load_chain(GroundSettings()))


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"stations": "xyz"}, "XYZ has no fitted networks"),
        ({"stations": "ESK", "sites": DEFAULT_SITE}, "needs BFE, UPS among ground.stations"),
        ({"sites": "mine"}, "fit it with `dstcast train site`"),
        ({"intermagnet": "XYZ"}, "the position of XYZ is not known"),
    ],
)
def test_a_place_that_is_not_fitted_says_how_to_fit_it(settings, complaint):
    with pytest.raises(UsageError, match=complaint):
        load_chain(GroundSettings(**settings))


def test_skill_at_brorfelde_in_2024_which_no_fit_saw():
    files = shared("data/ace_realtime/ace_rt_2024.parquet") + shared("data/ground/BFE.parquet")
    span_s = {"start_s": parse_iso("2024-06-07"), "end_s": parse_iso("2024-07-05")}
    columns = hindcast_columns(read_archives(files).observations, **span_s)
    north = {
        e["model"]: e for e in ground_report(columns)["scores"] if e["quantity"] == "dx_nt_min"
    }
    assert north["ensemble"]["n"] > 3400
    assert north["ensemble"]["r"] >= 0.72 and north["ensemble"]["rmse"] < 0.255
    assert north["elman"]["r"] > north["persistence"]["r"]
