import numpy as np
import pytest

from dstcast.ground.peaks.meter import screen_meter
from tests.ground.peaks.scenes import current_a
from tests.support.synthetic import START_S


def calm(offset_a=0.0):
    return offset_a + current_a(0.2, count=400)


def test_an_offset_is_taken_off():
    minutes = screen_meter(START_S, calm(-12))
    assert minutes.offset_a[-1] == pytest.approx(-12, abs=0.1)
    assert np.nanmax(minutes.sizes.settled) < 1


@pytest.mark.parametrize(("value_a", "length"), [(300, 1), (-99.9, 8), (888, 50)])
def test_a_spike_or_a_run_of_fills_is_left_out_from_its_first_minute(value_a, length):
    gic_a = calm()
    gic_a[200 : 200 + length] = value_a
    minutes = screen_meter(START_S, gic_a)
    assert np.nanmax(minutes.sizes.settled) < 1 and np.nanmax(minutes.sizes.at_once) < 1
    assert (minutes.spike | minutes.stuck).sum() == length


def test_a_sudden_commencement_is_believed_from_its_second_minute():
    gic_a = calm()
    gic_a[200:205] = 40, 65, -20, 30, 12
    sizes = screen_meter(START_S, gic_a).sizes
    assert sizes.settled[200:202] == pytest.approx([40, 65], abs=0.1)
    assert np.isnan(sizes.at_once[200]) and sizes.at_once[201] > 60


def test_a_new_zero_is_learnt_within_a_quarter_of_an_hour():
    gic_a = calm()
    gic_a[200:] += 25
    assert np.nanmax(screen_meter(START_S, gic_a).sizes.settled[215:]) < 1


@pytest.mark.parametrize("value_a", [0.0, 4.4])
def test_a_meter_that_was_lively_and_stops_moving_is_missing_and_not_calm(value_a):
    gic_a = current_a(5, count=400)
    gic_a[300:] = value_a
    minutes = screen_meter(START_S, gic_a)
    assert minutes.stuck[310:].all() and np.isnan(minutes.sizes.at_once[310:]).all()


def test_a_coarse_meter_may_rest_on_its_zero_for_an_hour():
    gic_a = np.zeros(400)
    gic_a[::70] = 0.1
    assert not screen_meter(START_S, gic_a).stuck.any()
