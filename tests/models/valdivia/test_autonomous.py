from dataclasses import asdict

import numpy as np
import pytest

from dstcast.models.valdivia import load_autonomous
from dstcast.models.valdivia.autonomous import Autonomous
from dstcast.models.valdivia.dynamics import Dynamics, convergence_nt
from dstcast.models.valdivia.table import Table
from tests.support.published import one_hour_scores, unscreened_inputs

NODES = np.array([-600.0, -50]), np.array([-100.0, 100])
# In storms the next change is −0.1 Dst plus half the last change; otherwise it is −0.02 Dst.
BY_HAND = Autonomous(
    Dynamics(np.array([0, -0.1, 0.5]), Table(*NODES, np.zeros((2, 2))), np.array([0, -0.02])),
    Table(*NODES, np.full((50, 2, 2), 7.0)),
    warning_threshold_nt=40.0,
    version="1",
)
SHIPPED = load_autonomous(None)
RUNAWAY_NT = [-10, -20, -60, -130, -290]


def predict(model, dst_nt):
    return model.run(model.initial_state(), unscreened_inputs(dst_nt))[1]["extrapolation"]


def test_the_outlook_matches_the_case_worked_by_hand():
    prediction = predict(BY_HAND, [-40, -100])
    outlook = prediction.outlook
    assert outlook.path_nt[:3] == pytest.approx([-120, -118, -105.2])
    assert outlook.path_nt[:6] == pytest.approx(prediction.dst_nt[-1])
    assert outlook.error_nt.tolist() == [7] * 50
    assert (outlook.peak_nt, outlook.peak_h) == (pytest.approx(-120), 1)
    assert outlook.recovery_h == 7
    assert outlook.path_nt[5] <= -50 < outlook.path_nt[6]


def test_outside_storms_it_is_persistence_with_decay_and_has_no_outlook():
    prediction = predict(BY_HAND, [0, -49])
    assert prediction.dst_nt[-1] == pytest.approx(-49 * 0.98 ** np.arange(1, 7))
    assert prediction.outlook is None


def test_convergence_compares_the_same_hours_of_two_paths():
    older_nt = -np.arange(51.0)
    paths_nt = np.array([older_nt, older_nt - 1, older_nt - 5])
    assert convergence_nt(paths_nt) == pytest.approx([0, 3 * 31 / 30])


def test_a_peak_that_has_passed_is_remembered_through_a_short_lull():
    outlook = predict(BY_HAND, [-60, -150, -90, -45, -48, -55]).outlook
    assert (outlook.peak_nt, outlook.peak_h) == (-150, -4)


def test_ten_calm_hours_end_a_storm():
    assert predict(BY_HAND, [-150] + [-49] * 9 + [-51]).outlook.peak_nt == -150
    assert predict(BY_HAND, [-150] + [-49] * 10 + [-51]).outlook.peak_nt == -51


def test_an_hour_without_dst_follows_the_path_and_has_no_convergence():
    before, after = (predict(SHIPPED, [-40, -100, *gap]).outlook for gap in ([], [np.nan] * 2))
    assert after.path_nt[:48] == pytest.approx(before.path_nt[2:])
    assert before.convergence_nt > 0
    assert after.convergence_nt is None


@pytest.mark.parametrize("lead_in_nt", [[], [-5] + [np.nan] * 30], ids=["cold start", "long gap"])
def test_a_storm_first_seen_at_its_depth_is_no_sudden_plunge(lead_in_nt):
    outlook = predict(SHIPPED, [*lead_in_nt, -240]).outlook
    assert outlook.peak_nt > -245
    assert not outlook.severe_warning


def test_paths_that_diverge_as_dst_falls_raise_a_warning_that_lasts_six_hours():
    recovery_nt = [-270, -255, -240, -225, -210, -200]
    warned = [
        predict(SHIPPED, RUNAWAY_NT + recovery_nt[:hours]).outlook.severe_warning
        for hours in (0, 5, 6)
    ]
    assert warned == [True, True, False]


@pytest.mark.parametrize(
    "dst_nt", [[-10, -30, -55, -75, -90, -100], [-400, -400, -200]], ids=["ordinary", "rising"]
)
def test_other_storms_raise_no_warning(dst_nt):
    assert not predict(SHIPPED, dst_nt).outlook.severe_warning


def test_the_outlook_is_the_same_hour_by_hour_as_in_one_run():
    dst_nt = [*RUNAWAY_NT, np.nan, -300, -250, -120, -49, -45, -70, -160, -150]
    inputs, state = unscreened_inputs(dst_nt), SHIPPED.initial_state()
    for hour in range(len(dst_nt)):
        state, modes = SHIPPED.run(state, inputs[hour : hour + 1])
        stepped, whole = (
            modes["extrapolation"].outlook,
            predict(SHIPPED, dst_nt[: hour + 1]).outlook,
        )
        np.testing.assert_equal(stepped and asdict(stepped), whole and asdict(whole))


@pytest.mark.parametrize("dst_nt", [[-1000, -1000], [-500, -1000], [-3000, -1000], [300, -3000]])
def test_a_storm_far_beyond_the_table_peaks_and_recovers(dst_nt):
    outlook = predict(SHIPPED, dst_nt).outlook
    assert outlook.path_nt.min() > 1.6 * dst_nt[-1]
    assert outlook.path_nt.max() <= 0
    assert outlook.path_nt[-1] > -200
    assert outlook.error_nt[5] > predict(SHIPPED, [-100, -100]).outlook.error_nt[5]


def test_it_beats_persistence_on_years_it_has_not_seen():
    assert one_hour_scores("valdivia_autonomous", 2021, 2024)["extrapolation"][1] < 4.55
