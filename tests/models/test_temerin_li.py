from dataclasses import replace

import numpy as np
import pytest

from dstcast.models import temerin_li
from dstcast.models.temerin_li.equations import MEMORY_STEPS, Trace, advance
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.wind import Wind
from dstcast.times import HOUR_S, parse_iso
from tests.support.published import one_hour_scores, predict, unscreened_inputs
from tests.support.shared import omni
from tests.support.synthetic import hourly_inputs

MODEL = temerin_li.load(None)


@pytest.mark.parametrize(
    ("step", "terms_nt", "sum_nt"),
    [
        (0, (-9.329, -4.904, -10.866, 24.449, -4.326), -4.977),
        (1, (-10.468, -6.452, -12.187, 24.431, -4.272), -5.321),
        (72, (-47.244, -59.519, -46.386, 21.727, 2.116), -136.188),
        (84, (-46.234, -52.474, -33.755, 21.436, 2.236), -114.104),
        (144, (-41.776, -34.165, -6.394, 21.887, 1.738), -59.955),
    ],
)
def test_the_equations_match_the_test_vectors(step, terms_nt, sum_nt):
    steps, ones = np.arange(145)[None], np.ones((1, 145))
    wind = Wind(
        2 * ones, -5 * ones, np.where(steps < 72, -10.0, 4.0), ones, 8 * ones, 500 * ones, ones
    )
    trace = advance(Trace.start(), wind, parse_iso("2024-05-10T00:05Z") + 600 * steps)
    assert trace.terms_nt[0, :, MEMORY_STEPS + step] == pytest.approx(terms_nt, abs=1e-3)
    assert trace.sum_nt[0, step] == pytest.approx(sum_nt, abs=1e-3)


@pytest.mark.parametrize(
    ("years", "scored_hours", "r", "rmse_nt", "bias_nt"),
    [((1998, 2006), 77_393, 0.9483, 7.83, 0.08), ((2015, 2024), 86_068, 0.9293, 6.81, -0.07)],
)
@pytest.mark.long
def test_the_nowcast_matches_the_check_values_with_the_wind_held(
    years, scored_hours, r, rmse_nt, bias_nt
):
    archive, first_s = omni(*years), parse_iso(f"{years[0]}-01-01")
    hours = np.arange((parse_iso(f"{years[1] + 1}-01-01") - first_s) // HOUR_S)
    inputs = build_inputs(archive, first_s, len(hours))
    observed_nt = archive.observations.dst.on_grid(first_s, len(hours))[:, 0]
    # The check values bridge gaps with a straight line, which a forecast cannot do.
    bridged = inputs.measured.map(lambda v: np.interp(hours, hours[~np.isnan(v)], v[~np.isnan(v)]))
    nowcast_nt = MODEL.nowcast_nt(replace(inputs, wind=bridged, dst_nt=observed_nt))

    scored = (hours >= 720) & ~np.isnan(inputs.measured.bz_nt + inputs.measured.pressure_npa)
    error_nt = (nowcast_nt - observed_nt)[scored]
    assert len(error_nt) == scored_hours
    assert np.corrcoef(nowcast_nt[scored], observed_nt[scored])[0, 1] == pytest.approx(r, abs=1e-4)
    assert np.sqrt(np.mean(error_nt**2)) == pytest.approx(rmse_nt, abs=0.01)
    assert error_nt.mean() == pytest.approx(bias_nt, abs=0.01)


def test_the_forecast_keeps_its_skill_in_2024():
    scores = one_hour_scores("temerin_li", 2024, 2024)
    assert scores["simulation"][1] < 11
    assert (
        scores["extrapolation"][1]
        < 0.9 * one_hour_scores("persistence", 2024, 2024)["extrapolation"][1]
    )


def test_wind_in_transit_gives_the_forecast_that_the_hour_itself_will():
    inputs = hourly_inputs(12)
    bz_nt = np.random.default_rng(1).uniform(-20, 5, (12, 6))
    inputs = replace(inputs, fine=replace(inputs.fine, bz_nt=bz_nt))
    in_transit = np.full((10, 18), np.nan)
    in_transit[-1, :12] = bz_nt[10:].ravel()
    told = replace(inputs[:10], ahead_fine=replace(inputs.ahead_fine[:10], bz_nt=in_transit))
    forecast_nt = predict("temerin_li", told)["simulation"].dst_nt[-1, :2]
    assert forecast_nt == pytest.approx(MODEL.nowcast_nt(inputs)[10:])
    assert forecast_nt[1] < predict("temerin_li", inputs[:10])["simulation"].dst_nt[-1, 1] - 5


def test_the_offset_is_the_mean_residual_so_far_and_13_nt_without_dst():
    bare_nt = MODEL.nowcast_nt(hourly_inputs(5)) - 13
    inputs = unscreened_inputs(bare_nt + np.array([np.nan, 4, np.nan, 8, 100]))
    assert MODEL.nowcast_nt(inputs) - bare_nt == pytest.approx([13, 13, 4, 4, 6])


def test_filled_wind_does_not_teach_the_offset():
    inputs = unscreened_inputs([-200, -200], bz_nt=np.nan)
    assert MODEL.run(MODEL.initial_state(), inputs)[0].offset_nt == 13


def test_extrapolation_adds_the_models_change_to_the_newest_dst():
    steady = hourly_inputs(8, bz_nt=-10)[:3], hourly_inputs(8, bz_nt=-10)
    nowcast_nt = MODEL.nowcast_nt(steady[1])
    inputs = replace(steady[0], dst_nt=np.array([-5, -70, np.nan]))
    dst_nt = predict("temerin_li", inputs)["extrapolation"].dst_nt
    assert dst_nt[2, :5] == pytest.approx(-70 + nowcast_nt[3:] - nowcast_nt[1])


@pytest.mark.parametrize("bz_nt", [-500, 0, 500])
def test_the_wildest_wind_that_passes_the_readers_gives_bounded_numbers(bz_nt):
    inputs = hourly_inputs(48, bx_nt=0, by_nt=0, bz_nt=bz_nt, density_cm3=500, speed_km_s=3500)
    for prediction in predict("temerin_li", inputs).values():
        assert (np.abs(prediction.dst_nt) < 3100).all()
