import numpy as np
import pytest

from tests.support.published import assert_check_values, predict, unscreened_inputs


def test_every_horizon_repeats_the_newest_trusted_dst():
    inputs = unscreened_inputs([-10, -25, np.nan, -30])
    dst_nt = predict("persistence", inputs)["extrapolation"].dst_nt
    assert dst_nt.tolist() == [[value] * 6 for value in (-10, -25, -25, -30)]


@pytest.mark.parametrize(
    ("years", "scores"), [((1998, 2006), (0.978, 5.27)), ((2021, 2024), (0.976, 4.57))]
)
def test_it_reproduces_the_check_values_on_omni(years, scores):
    assert_check_values("persistence", years, extrapolation=scores)
