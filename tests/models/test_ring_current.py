import numpy as np
import pytest

from tests.support.published import (
    assert_check_values,
    predict,
    unscreened_inputs,
    wind_at_pressure,
)


# With P = 4 nPa, b√P − c is 11.6 nT (Burton, Fenrich), 3.52 (O'Brien) and −1 (Valdivia).
@pytest.mark.parametrize(
    ("name", "field_mv_m", "simulated_nt", "extrapolated_nt"),
    [
        ("burton", 0.4, 11.6, -100 + 111.6 / 7.7),
        ("burton", 2.5, 11.6 - 10.8, -100 - 10.8 + 111.6 / 7.7),
        ("fenrich_luhmann", 2.5, 11.6 - 13.7151, -100 - 13.7151 + 111.6 / 7.7),
        ("fenrich_luhmann", 5.5, 11.6 - 34.2879, -100 - 34.2879 + 111.6 / 3),
        ("obrien_mcpherron", 5.05, 3.52 - 20.02, -100 - 20.02 + 103.52 / (2.4 * np.e)),
        ("valdivia_global", 3.7, -1 - 11.44, -100 - 11.44 + 0.08 * 99 * 1.1188),
    ],
)
def test_one_step_matches_the_case_worked_by_hand(name, field_mv_m, simulated_nt, extrapolated_nt):
    modes = predict(name, unscreened_inputs([-100], **wind_at_pressure(4, field_mv_m)))
    assert modes["simulation"].dst_nt[0, 0] == pytest.approx(simulated_nt, abs=1e-3)
    assert modes["extrapolation"].dst_nt[0, 0] == pytest.approx(extrapolated_nt, abs=1e-3)


def test_later_horizons_hold_the_wind():
    modes = predict("burton", unscreened_inputs([-100], **wind_at_pressure(4)))
    expected_nt = 11.6 - 111.6 * (1 - 1 / 7.7) ** np.arange(1, 7)
    assert modes["extrapolation"].dst_nt[0] == pytest.approx(expected_nt)


def test_an_extrapolation_steps_through_hours_without_dst():
    inputs = unscreened_inputs([-100, np.nan, np.nan], **wind_at_pressure(4, 3))
    dst_nt = predict("obrien_mcpherron", inputs)["extrapolation"].dst_nt
    assert dst_nt[2, :4] == pytest.approx(dst_nt[0, 2:])


@pytest.mark.parametrize(
    ("name", "years", "simulation", "extrapolation"),
    [
        ("burton", (1998, 2006), (0.782, 17.27), (0.980, 4.99)),
        ("burton", (2021, 2024), (0.809, 14.26), (0.978, 4.44)),
        ("fenrich_luhmann", (1998, 2006), (0.795, 15.86), (0.977, 5.36)),
        ("fenrich_luhmann", (2021, 2024), (0.847, 11.66), (0.979, 4.35)),
        ("obrien_mcpherron", (1998, 2006), (0.852, 14.16), (0.985, 4.36)),
        ("obrien_mcpherron", (2021, 2024), (0.856, 15.18), (0.983, 3.95)),
        ("valdivia_global", (1998, 2006), (0.807, 19.16), (0.984, 4.54)),
        ("valdivia_global", (2021, 2024), (0.827, 21.74), (0.982, 4.23)),
    ],
)
def test_it_reproduces_the_check_values_on_omni(name, years, simulation, extrapolation):
    assert_check_values(name, years, simulation=simulation, extrapolation=extrapolation)
