"""First values and drift, by hand and through the shipped model."""

from dataclasses import replace

import numpy as np
import pytest

from dstcast.engine.runner import initial_state, run_model
from dstcast.models.base import Mode
from dstcast.models.calibrated.first_values import FirstValues
from dstcast.models.calibrated.model import load
from dstcast.observations import Archive
from dstcast.quality import Quality
from dstcast.solarwind.live_dst import LiveDst
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.training.calibrated.vintages import fit_first_values
from dstcast.vintages import Vintages
from tests.support import synthetic

MODEL = load(None)
HOURS = 300


def live(rows=1, **last_row):
    found = LiveDst.none(rows)
    for name, value in ({"first_count": 0, "late_revision_nt": 0} | last_row).items():
        getattr(found, name)[-1] = value
    return found


def forecast(drift_nt=0.0, live_dst=None):
    """After days of calm, and a last day in which Dst slides by `drift_nt`."""
    hours = np.arange(HOURS)
    dst_nt = np.round(-5 + 2 * np.sin(hours) + drift_nt * np.clip((hours - 264) / 12, 0, 1))
    inputs = replace(synthetic.hourly_inputs(HOURS, dst_nt, bz_nt=1.0), live_dst=live_dst)
    issues = run_model(MODEL, initial_state(MODEL), inputs)[1]
    issue = next(issue for issue in issues if issue.mode is Mode.EXTRAPOLATION)
    band = issue.prediction.columns
    return issue.prediction.dst_nt[-1], (band["q95_nt"] - band["q05_nt"])[-1], issue.quality[-1]


def test_the_services_own_vintages_outweigh_the_fitted_error():
    fitted = FirstValues(bias_nt=-3.0, deviation_nt=2.0, carried_share=0.6)
    assert np.ravel(fitted.expected_error(live())) == pytest.approx([-3, 2])
    assert np.ravel(fitted.expected_error(live(last_error_nt=-8))) == pytest.approx([-6, 1.6])
    week = live(first_count=168, first_error_sum_nt=168 * 2, first_error_squares_nt2=168 * 29)
    assert np.ravel(fitted.expected_error(week)) == pytest.approx([2, 5], abs=0.4)


def test_the_fit_finds_the_error_that_synthetic_first_values_were_given():
    rng, hour_s = np.random.default_rng(0), synthetic.START_S + HOUR_S * np.arange(2000)
    error_nt = np.convolve(rng.normal(0, 1.6, 2000), 0.6 ** np.arange(30))[:2000] - 3
    vintages = Vintages.build(hour_s + 31 * MINUTE_S, hour_s, error_nt - 10)
    found = fit_first_values(Archive(synthetic.dst([-10] * 2000), dst_vintages=vintages))
    assert (found.bias_nt, found.deviation_nt) == pytest.approx((-3, 2), abs=0.3)
    assert found.carried_share == pytest.approx(0.6, abs=0.06)


def test_the_open_hours_first_value_moves_and_sharpens_its_forecast():
    dst_nt, width_nt, _ = forecast()
    as_expected_nt = dst_nt[0] + MODEL.first_values.bias_nt
    same_nt, narrower_nt, _ = forecast(live_dst=live(HOURS, open_nt=as_expected_nt))
    assert same_nt == pytest.approx(dst_nt, abs=0.3)
    # In this calm the first value errs twice as much as the forecast, so it adds only a little.
    assert 0.8 < narrower_nt[0] / width_nt[0] < 0.95
    moved_nt = forecast(live_dst=live(HOURS, open_nt=as_expected_nt - 30))[0] - dst_nt
    assert -30 < moved_nt[0] < -22
    assert moved_nt[0] < moved_nt[-1] < 0


@pytest.mark.parametrize("drift_nt", [-25, 25])
def test_a_drift_is_flagged_widens_the_band_and_moves_only_a_live_forecast(drift_nt):
    _, sound_width_nt, sound_quality = forecast(live_dst=live(HOURS))
    archived_nt, _, archived_quality = forecast(drift_nt)
    live_nt, width_nt, quality = forecast(drift_nt, live(HOURS))
    assert not sound_quality & Quality.DST_DRIFT
    assert quality & archived_quality & Quality.DST_DRIFT
    assert width_nt[0] > 2 * sound_width_nt[0]
    assert 0.3 < (archived_nt[0] - live_nt[0]) / drift_nt < 1


def test_the_band_widens_while_kyoto_is_revising_settled_hours():
    calm_nt, revised_nt = (forecast(live_dst=live(HOURS, late_revision_nt=n))[1] for n in (0, 5))
    assert revised_nt[0] > 1.5 * calm_nt[0]
