import numpy as np
import pytest

from dstcast.models.calibrated import coming_wind, drivers, dst_features
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from tests.support import synthetic
from tests.support.synthetic import START_S


def timeline_after_three_hours(**changes):
    archive = Archive(synthetic.wind(synthetic.minutes(180), **changes))
    return drivers.build_timeline(build_inputs(archive, START_S + 7200, 1))


def features_of(dst_nt, simulated_nt):
    _, each = dst_features.extend_history(dst_features.initial_history(), dst_nt, simulated_nt)
    return dst_features.dst_features(each, np.zeros(len(dst_nt), dtype=bool))


def test_wind_in_transit_takes_its_place_and_the_newest_wind_follows_it():
    # At 400 km/s it travels for 59 minutes, so a turning at 02:31 arrives at 03:30.
    timeline = timeline_after_three_hours(bz_nt=np.where(np.arange(180) > 151, -4.0, 2.0))
    np.testing.assert_allclose(timeline.wind.bz_nt[0], [2] * 9 + [-4] * 10)
    assert timeline.has_field[0, :-1].tolist() == [True] * 12 + [False] * 6


def expected_bz_nt(**changes):
    """For the hour that no measured wind reaches."""
    archive = Archive(synthetic.wind(synthetic.minutes(180), **changes))
    inputs = build_inputs(archive, START_S + 7200, 1)
    timeline = drivers.build_timeline(inputs)
    reach = coming_wind.known_bins(inputs, timeline, inputs.detail)
    steady = coming_wind.steady_drivers(timeline, drivers.stacked_drivers(timeline), reach)
    return steady[0, drivers.AT["bz"], -2]


def test_a_turn_of_the_last_ten_minutes_is_not_taken_for_the_coming_hours():
    assert expected_bz_nt(bz_nt=-20.0) == pytest.approx(-20)
    assert -16 < expected_bz_nt(bz_nt=np.where(np.arange(180) > 165, 20.0, -20.0)) < -8


def test_the_strength_of_a_shock_counts_at_once_and_the_wind_it_overtakes_not_at_all():
    behind = np.arange(180) > 164
    found_nt = expected_bz_nt(
        bx_nt=0.0,
        by_nt=0.0,
        bz_nt=np.where(behind, -20.0, -5.0),
        speed_km_s=np.where(behind, 800.0, 400.0),
    )
    assert found_nt == pytest.approx(-20, rel=0.02)


def test_late_dst_is_moved_on_by_the_simulation():
    found = features_of(np.array([-30, np.nan, np.nan]), np.array([-20.0, -45, -60]))
    assert found.present_nt.tolist() == [-30, -55, -70]


def test_the_daily_wave_of_earlier_days_is_expected_again():
    hours = np.arange(24 * 27)
    history = dst_features.extend_history(
        dst_features.initial_history(), 4.0 * (hours % 24 == 2), np.zeros(len(hours))
    )[0]
    wave_nt = dst_features.daily_wave_nt(history.residual_nt[None]).reshape(8, -1)
    # The closed hour is 23:00, and the rows start an hour before it.
    assert wave_nt[:, -1] == pytest.approx([0, 0, 0, 0, 4, -4, 0, 0], abs=0.25)
