from dataclasses import replace

import numpy as np
import pytest

from dstcast.models import ukf
from tests.support.published import one_hour_scores, predict, unscreened_inputs, wind_at_pressure
from tests.support.synthetic import hourly_inputs

MODEL = ukf.load(None)


def test_one_step_matches_the_case_worked_by_hand():
    # τ = 2, α = −3·∛(5/2), Dst* = −100 − 7 + 11, and only the second E is above the threshold.
    constants = np.array([-3, 2 / np.e, 6, 2, 7, 11, 0.5])
    dst_nt, kept = ukf.step_nt(constants, -100.0, (0.2, 4.0), (1.0, 4.0))
    assert kept == pytest.approx(0.6)
    assert dst_nt == pytest.approx(0.6 * -96 - 3 * 2.5 ** (1 / 3) * 3.5 / 2.5 + 14 - 11)


def test_it_learns_the_constants_of_a_synthetic_ring_current_and_its_band_holds():
    rng, hours = np.random.default_rng(0), 4000
    field_mv_m, pressure_npa = rng.exponential(2, hours), rng.uniform(1, 9, hours)
    truth = ukf.FIRST_CONSTANTS * [1.3, 1, 1, 1, 0.7, 1, 1]
    dst_nt = [0.0]
    for hour in range(1, hours):
        wind = (field_mv_m[hour - 1 : hour + 1], pressure_npa[hour - 1 : hour + 1])
        dst_nt.append(ukf.step_nt(truth, dst_nt[-1], *wind)[0] + rng.normal(0, 4))
    inputs = unscreened_inputs(dst_nt, **wind_at_pressure(pressure_npa, field_mv_m))
    coming = inputs.wind.map(lambda values: np.roll(values, -1)[:, None].repeat(3, axis=1))

    state, modes = MODEL.run(MODEL.initial_state(), replace(inputs, ahead=coming))
    assert state.constants[[0, 4]] == pytest.approx(truth[[0, 4]], rel=0.12)
    band = modes["extrapolation"].columns
    inside = (band["q05_nt"][:-1, 0] <= dst_nt[1:]) & (dst_nt[1:] <= band["q95_nt"][:-1, 0])
    assert inside.mean() == pytest.approx(0.9, abs=0.02)


def test_the_band_widens_with_the_horizon_and_with_the_age_of_dst():
    prediction = predict("ukf", unscreened_inputs([-20, -22, np.nan, np.nan]))["extrapolation"]
    quantiles_nt = np.array(list(prediction.columns.values()))
    assert (np.diff(quantiles_nt, axis=0) > 0).all()
    width_nt = quantiles_nt[-1] - quantiles_nt[0]
    assert (np.diff(width_nt[1]) > 0).all()
    assert (np.diff(width_nt[1:, 0]) > 0).all()
    assert prediction.dst_nt[3, 0] == pytest.approx(prediction.dst_nt[1, 2], abs=0.1)


@pytest.mark.parametrize(
    "inputs",
    [unscreened_inputs([0, -150, -300], bz_nt=np.nan), unscreened_inputs([0, np.nan, -300])],
    ids=["no wind", "no Dst the hour before"],
)
def test_it_learns_nothing_from_a_gap(inputs):
    state, _ = MODEL.run(MODEL.initial_state(), inputs)
    assert state.constants == pytest.approx(ukf.FIRST_CONSTANTS)
    assert state.covariance == pytest.approx(MODEL.initial_state().covariance)


def test_nonsense_leaves_the_filter_bounded_and_it_recovers():
    rng, start = np.random.default_rng(0), MODEL.initial_state()
    nonsense = unscreened_inputs(
        rng.uniform(-3000, 300, 500),
        bz_nt=rng.uniform(-490, 490, 500),
        density_cm3=rng.uniform(0.01, 500, 500),
        speed_km_s=rng.uniform(150, 3500, 500),
    )
    state, modes = MODEL.run(start, nonsense)
    assert all((np.abs(q) < 1e4).all() for q in modes["extrapolation"].columns.values())
    assert np.linalg.eigvalsh(state.covariance).min() > 0
    assert np.linalg.eigvalsh(start.covariance - state.covariance).min() > -1e-9

    calm = replace(hourly_inputs(1000), dst_nt=np.full(1000, -10.0))
    recovered = MODEL.run(state, calm)[1]["extrapolation"]
    assert recovered.dst_nt[-1, 0] == pytest.approx(-10, abs=4)  # The noise that it assumes.


@pytest.mark.long
def test_it_beats_the_paper_on_its_years_without_the_target_hours_wind():
    r, rmse_nt = one_hour_scores("ukf", 1998, 2006)["extrapolation"]
    assert r >= 0.985
    # A score near 3.9 would mean that the target hour's wind had leaked in.
    assert 4.1 < rmse_nt <= 4.30
