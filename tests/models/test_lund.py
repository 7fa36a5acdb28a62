import numpy as np
import pytest

from dstcast.models import lund
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import parse_iso
from tests.support.published import assert_check_values, predict, unscreened_inputs
from tests.support.shared import omni
from tests.support.synthetic import hourly_inputs


def test_one_step_matches_the_case_worked_by_hand():
    # This wind scales to u = (−1, 0, 0), so from rest x = tanh(b₁ − the first column of W₁).
    inputs = hourly_inputs(1, bz_nt=-30, density_cm3=80, speed_km_s=600)
    _, modes = lund.load(None).run(lund.LundState(np.zeros(4)), inputs)
    hidden = np.tanh([0.4865, -1.3467, 1.1910, 0.2034])
    expected_nt = 150 * (hidden @ [0.2535, 0.3172, -0.4860, -0.2346] + 0.0712) - 100
    assert modes["simulation"].dst_nt[0, 0] == pytest.approx(expected_nt)


def test_extrapolation_adds_the_networks_change_to_the_observed_dst():
    modes = predict("lund", unscreened_inputs([-20, -80], bz_nt=[0, -15]))
    simulated_nt = modes["simulation"].dst_nt
    expected_nt = -80 + simulated_nt[1] - simulated_nt[0, 0]
    assert modes["extrapolation"].dst_nt[1] == pytest.approx(expected_nt)


def test_nine_cold_starts_in_ten_are_within_3_nt_after_the_warm_up():
    inputs = build_inputs(omni(2024, 2024), parse_iso("2024-01-01"), 8000)
    warm_nt = predict("lund", inputs)["simulation"].dst_nt[:, 0]
    hours, starts = lund.load(None).modes["simulation"].warmup_h, np.arange(200, 7900, 50)
    cold_nt = [predict("lund", inputs[k : k + hours])["simulation"].dst_nt[-1, 0] for k in starts]
    assert np.quantile(np.abs(cold_nt - warm_nt[starts + hours - 1]), 0.9) < 3


@pytest.mark.parametrize("bz_nt", [-20, -50, -100])
def test_the_simulation_saturates_however_strong_the_field(bz_nt):
    inputs = hourly_inputs(24, bz_nt=bz_nt, density_cm3=20, speed_km_s=800)
    assert -250 < predict("lund", inputs)["simulation"].dst_nt.min() < -180


@pytest.mark.parametrize(
    ("years", "simulation", "extrapolation"),
    [((1998, 2006), (0.855, 14.94), (0.986, 4.27)), ((2021, 2024), (0.878, 15.44), (0.983, 3.85))],
)
def test_it_reproduces_the_check_values_on_omni(years, simulation, extrapolation):
    assert_check_values("lund", years, simulation=simulation, extrapolation=extrapolation)
