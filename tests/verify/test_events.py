import numpy as np
import pytest

from dstcast.verify.events import Contingency, at_or_below, storm_onset_heidke, storm_onsets
from tests.support.shared import omni


def test_a_level_is_reached_when_dst_equals_it():
    forecast = np.array([-50.0, -49, -60, -70, 0])
    observed = np.array([-50.0, -50, -49, -10, 0])
    found = at_or_below(forecast=forecast, observed=observed, level=-50)
    assert found == Contingency(hits=1, misses=1, false_alarms=2, correct_rejections=1)


def test_heidke_matches_finleys_tornado_forecasts():
    assert Contingency(28, 23, 72, 2680).heidke == pytest.approx(0.355, abs=5e-4)


@pytest.mark.parametrize(
    ("previous", "observed", "forecast", "counts"),
    [
        (-60, -70, -67, (1, 0, 0, 0)),
        (-60, -70, -66.9, (0, 1, 0, 0)),
        (-60, -69, -73.1, (0, 0, 1, 0)),
        (-60, -69, -73, (0, 0, 0, 1)),
        (-40, -64, -64, (0, 0, 0, 0)),
    ],
)
def test_an_onset_is_a_fall_of_ten_in_a_storm_with_three_of_grace(
    previous, observed, forecast, counts
):
    found = storm_onsets(
        forecast=np.array([forecast]), observed=np.array([observed]), previous=np.array([previous])
    )
    assert found == Contingency(*counts)


def test_persistence_scores_zero_on_real_onsets_and_the_truth_scores_one():
    dst_nt = omni(2024, 2024).observations.dst.column("dst_nt")
    hours = {"observed": dst_nt[1:], "previous": dst_nt[:-1]}
    assert storm_onset_heidke(forecast=dst_nt[:-1], **hours) == 0
    assert storm_onset_heidke(forecast=dst_nt[1:], **hours) == 1
