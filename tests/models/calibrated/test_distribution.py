import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dstcast.models.base import HOUR_PROBABILITIES, QUANTILES, REACH_PROBABILITIES
from dstcast.models.calibrated.distribution import (
    COLUMNS,
    COMPONENTS,
    TARGETS,
    Mixture,
    band_levels,
    columns,
)
from dstcast.models.calibrated.forecaster import mixture_around


def random_forecast(seed, wildness):
    rng = np.random.default_rng(seed)
    dst_nt = rng.uniform(-400, 50, (20, 6))
    outputs = rng.normal(0, wildness, (20, 3 * COMPONENTS * TARGETS))
    return mixture_around(dst_nt, outputs, rng.uniform(1, 40, (20, 6))), dst_nt


def test_a_single_logistic_has_its_textbook_quantiles():
    mixture = Mixture(*(np.full((1, 1, 1), value) for value in (1.0, -49.5, 10.0)))
    assert mixture.quantile(0.75).item() == pytest.approx(-49.5 + 10 * np.log(3))
    assert mixture.at_or_below(-50).item() == pytest.approx(0.5)


@pytest.mark.parametrize("level", [0.003, 0.25, 0.95])
def test_a_quantile_inverts_the_cumulative_probability(level):
    mixture, _ = random_forecast(0, wildness=1)
    np.testing.assert_allclose(mixture.below(mixture.quantile(level)), level, atol=1e-4)


def test_the_band_is_the_plain_one_when_no_storm_is_possible():
    assert band_levels(np.array(0.0), 8.0) == pytest.approx((0.05, 0.95))


def test_a_small_chance_of_a_storm_pulls_the_lower_edge_down_to_it():
    assert band_levels(np.array(0.02), 1.0)[0] > 0.02 > band_levels(np.array(0.02), 8.0)[0]


@given(st.floats(0, 1), st.floats(1, 64))
@settings(derandomize=True, deadline=None)
def test_the_band_is_never_narrower_than_the_plain_one(p_storm, weight):
    lower, upper = band_levels(np.array(p_storm), weight)
    assert 0 < lower <= 0.05 + 1e-12
    assert 0.95 <= upper < 1


@given(st.integers(0, 2**32), st.sampled_from([0.1, 3, 300]))
@settings(derandomize=True, deadline=None, max_examples=30)
def test_the_columns_agree_with_each_other_whatever_the_network_says(seed, wildness):
    mixture, dst_nt = random_forecast(seed, wildness)
    found = dict(zip(COLUMNS, columns(mixture, dst_nt, np.full(6, 5.0)), strict=True))
    q05, q25, q75, q95 = (found[name] for name in QUANTILES)
    assert (np.diff([q05, q25, dst_nt, q75, q95], axis=0) >= 0).all()

    below = np.array([found[name] for name in HOUR_PROBABILITIES])
    reach = np.array([found[name] for name in REACH_PROBABILITIES])
    assert ((below >= 0) & (below <= reach) & (reach <= 1)).all()
    assert (np.diff(below, axis=0) <= 0).all()
    assert (np.diff(reach, axis=0) <= 0).all()
    assert (np.diff(reach, axis=2) >= 0).all()
    assert (reach <= below.cumsum(axis=2)).all()
    np.testing.assert_array_equal(reach[..., 0], below[..., 0])
