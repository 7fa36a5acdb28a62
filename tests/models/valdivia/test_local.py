import numpy as np
import pytest

from dstcast.models.valdivia.local import Local
from dstcast.models.valdivia.table import Table
from tests.support.published import one_hour_scores, predict, unscreened_inputs, wind_at_pressure


def test_one_step_is_the_global_equation_plus_the_tabulated_difference():
    # Dst* = −99 nT and Ew = 44, where the difference is 0.99 + 2.
    table = Table(np.array([-200.0, 0]), np.array([0.0, 88]), np.array([[2.0, 6], [0, 4]]))
    model, inputs = Local(table, "1"), unscreened_inputs([-100], **wind_at_pressure(4, 3.7))
    dst_nt = model.run(model.initial_state(), inputs)[1]["extrapolation"].dst_nt
    assert dst_nt[0, 0] == pytest.approx(-100 - 11.44 + 0.08 * 99 * 1.1188 + 2.99)


def test_it_steps_through_hours_without_dst():
    inputs = unscreened_inputs([-100, np.nan, np.nan], bz_nt=-12)
    dst_nt = predict("valdivia_local", inputs)["extrapolation"].dst_nt
    assert dst_nt[2, :4] == pytest.approx(dst_nt[0, 2:])


def test_a_storm_far_beyond_the_table_recovers_steadily_in_calm_wind():
    inputs = unscreened_inputs([-1000] + [np.nan] * 99)
    dst_nt = predict("valdivia_local", inputs)["extrapolation"].dst_nt[:, 0]
    assert -1000 < dst_nt[0] < -750
    assert (np.diff(dst_nt) > 0).all()
    assert -30 < dst_nt[-1] < 10


def test_stronger_driving_keeps_deepening_the_storm_beyond_the_table():
    lowest_nt = [
        predict("valdivia_local", unscreened_inputs([0] * 12, bz_nt=bz_nt, speed_km_s=1000))[
            "simulation"
        ].dst_nt.min()
        for bz_nt in (-5, -20, -60, -120, -240)
    ]
    assert (np.diff(lowest_nt) < -100).all()
    assert lowest_nt[-1] > -3100


def test_it_beats_the_global_model_on_years_it_has_not_seen():
    scores = one_hour_scores("valdivia_local", 2021, 2024)
    assert scores["extrapolation"][1] < 4.0
    assert scores["simulation"][1] < 14
