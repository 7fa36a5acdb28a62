import numpy as np
import pytest

from dstcast.files.archive import read_archives
from dstcast.ground.disturbance import field_steps_nt, interval_rms, with_observed
from dstcast.observations import Kind, Observations, Series
from dstcast.times import MINUTE_S
from tests.support.shared import shared
from tests.support.synthetic import START_S, minutes


def record(x_nt):
    return Series.build(Kind.GROUND, minutes(len(x_nt)), x_nt=x_nt, y_nt=np.zeros(len(x_nt)))


def test_an_interval_holds_the_ten_steps_from_its_start():
    x_nt = np.cumsum([0, *[3] * 5, *[-4] * 5, *[1] * 10])
    rms = interval_rms(field_steps_nt(record(x_nt), START_S, 30))
    assert rms[:2].tolist() == [[12.5**0.5, 0], [1, 0]] and np.isnan(rms[2]).all()


@pytest.mark.parametrize("fault", [slice(15, 16), slice(15, None)], ids=["spike", "baseline"])
def test_a_spike_or_a_new_baseline_is_no_disturbance(fault):
    x_nt = 0.5 * np.arange(41)
    x_nt[fault] += 400
    rms = interval_rms(field_steps_nt(record(x_nt), START_S, 40))[:, 0]
    np.testing.assert_array_equal(rms, [0.5, np.nan, 0.5, 0.5])


@pytest.mark.parametrize("code", ["BFE", "UPS", "LER"])
def test_the_screen_passes_every_minute_of_the_halloween_storm(code):
    series = read_archives(shared(f"data/ground/{code}.parquet")).observations.get(
        Kind.GROUND, code
    )
    first_s, count = int(series.time_s[0]), 3 * 1440
    raw_nt = np.diff(series.on_grid(first_s, count + 1), axis=0)
    whole = ~np.isnan(raw_nt).any(axis=1)
    np.testing.assert_array_equal(field_steps_nt(series, first_s, count)[whole], raw_nt[whole])
    assert raw_nt[whole].max() > 300


def test_persistence_is_the_interval_that_was_complete_at_the_issue():
    x_nt = np.cumsum([0, *np.repeat([1.5, 2, 3, 4.5, 5], 10)])
    rows = {
        "valid_at": START_S + MINUTE_S * np.array([30, 40, 30]),
        "place": np.array(["AAA", "AAA", "BBB"]),
        "quantity": np.array(["dx_nt_min"] * 3),
    }
    found = with_observed(rows, Observations.of([("AAA", record(x_nt))]))
    np.testing.assert_array_equal(found["observed_rms"], [4.5, 5, np.nan])
    np.testing.assert_array_equal(found["persistence_rms"], [1.5, 2, np.nan])
    np.testing.assert_array_equal(found["observed_rounded"], [0, 1, np.nan])
