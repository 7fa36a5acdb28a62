import math

import numpy as np
import pytest

from dstcast.times import HOUR_S
from dstcast.verify.bootstrap import Blocks, rmse_difference_interval

YEAR_H = 8760
ZERO = np.zeros(YEAR_H)


def rmse_interval(*, forecast, observed, **options):
    blocks = Blocks(HOUR_S * np.arange(len(observed)), **options)
    return blocks.rmse(forecast=forecast, observed=observed)


def errors_lasting_a_day(seed):
    return np.random.default_rng(seed).normal(size=YEAR_H // 24).repeat(24)


def test_the_interval_holds_the_true_rmse_where_resampling_hours_would_not():
    def share_held(block_s, trials):
        found = [
            rmse_interval(forecast=errors_lasting_a_day(seed), observed=ZERO, block_s=block_s)
            for seed in range(trials)
        ]
        return np.mean([interval.low <= 1 <= interval.high for interval in found])

    assert 0.88 <= share_held(168 * HOUR_S, 200) <= 0.99
    assert share_held(4 * HOUR_S, 20) < 0.8


def test_pairing_shows_a_difference_that_separate_intervals_hide():
    error = errors_lasting_a_day(1)
    better, worse = (rmse_interval(forecast=k * error, observed=ZERO) for k in (1, 1.02))
    paired = rmse_difference_interval(forecast=error, observed=ZERO, reference=1.02 * error)
    assert better.high > worse.low
    assert paired.high < 0
    assert paired.estimate == pytest.approx(better.estimate - worse.estimate)


def test_the_seed_alone_decides_the_resamples():
    def found(seed):
        return rmse_interval(forecast=errors_lasting_a_day(1), observed=ZERO, seed=seed)

    assert found(3) == found(3) != found(4)


@pytest.mark.parametrize("hours", [0, 300])
def test_too_short_a_sample_claims_no_interval(hours):
    found = rmse_interval(forecast=np.ones(hours), observed=np.zeros(hours))
    assert math.isnan(found.low)
    assert math.isnan(found.high)
