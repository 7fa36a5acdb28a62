import math

import numpy as np
import pytest

from dstcast.verify import scores

FORECAST = np.array([-9.0, -23.0, -30.0, -42.0])
OBSERVED = np.array([-10.0, -20.0, -30.0, -40.0])
POINT_SCORES = [scores.bias, scores.mae, scores.rmse, scores.correlation, scores.r_squared]


@pytest.mark.parametrize(
    ("score", "by_hand"),
    list(zip(POINT_SCORES, [-1, 1.5, 3.5**0.5, 530 / (570 * 500) ** 0.5, 0.972], strict=True)),
)
def test_point_scores_match_a_case_worked_by_hand(score, by_hand):
    assert score(forecast=FORECAST, observed=OBSERVED) == pytest.approx(by_hand)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("score", POINT_SCORES)
def test_no_hours_score_nan_without_a_warning(score):
    assert math.isnan(score(forecast=np.array([]), observed=np.array([])))


def test_a_constant_has_no_correlation_despite_rounding():
    assert math.isnan(scores.correlation(forecast=np.full(3, 0.1), observed=OBSERVED[:3]))


def test_halving_the_reference_error_gives_three_quarters_skill():
    assert scores.skill(forecast=OBSERVED + 1, observed=OBSERVED, reference=OBSERVED - 2) == 0.75


def test_a_band_includes_its_edges():
    assert scores.coverage(lower=FORECAST - 2, upper=FORECAST + 2, observed=OBSERVED) == 0.75


def test_mean_pinball_averages_over_the_quantiles():
    quantiles = {0.05: OBSERVED - 10, 0.75: OBSERVED + 4}
    assert scores.mean_pinball(forecast=quantiles, observed=OBSERVED) == pytest.approx(0.75)


def test_brier_skill_is_measured_against_the_frequency_in_the_sample():
    forecast, observed = np.array([0.8, 0.2, 0.0, 0.2]), np.array([True, False, False, False])
    assert scores.brier(forecast=forecast, observed=observed) == pytest.approx(0.03)
    assert scores.brier_skill(forecast=forecast, observed=observed) == pytest.approx(0.84)
    assert scores.brier_skill(forecast=forecast, observed=observed, reference=0.0) == 0.88


def test_reliability_bins_hold_their_lower_edge_and_certainty():
    found = scores.reliability(
        forecast=np.array([0.0, 0.3, 0.9, 1.0]), observed=np.array([False, True, False, True])
    )
    assert found.count.tolist() == [1, 0, 0, 1, 0, 0, 0, 0, 0, 2]
    assert (found.mean_probability[-1], found.observed_frequency[-1]) == (0.95, 0.5)
    assert math.isnan(found.observed_frequency[1])
