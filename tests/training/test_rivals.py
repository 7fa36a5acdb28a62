"""The baselines of docs/transformer.md, and a score beside scikit-learn's."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from dstcast.models.base import Mode
from dstcast.training.transformer.examples import Record
from dstcast.verify import scores
from tests.support.published import unscreened_inputs

baselines = pytest.importorskip("benchmarks.transformer.baselines")
metrics = pytest.importorskip("sklearn.metrics")


def record(seed, hours=500):
    bz_nt = np.random.default_rng(seed).normal(0, 5, hours + 6)
    dst_nt = np.convolve(bz_nt, np.append(0, 0.9 ** np.arange(60)))[: hours + 6]
    following_nt = np.lib.stride_tricks.sliding_window_view(dst_nt[1:], 6)
    return Record(unscreened_inputs(dst_nt[:hours], bz_nt=bz_nt[:hours]), following_nt)


@pytest.mark.filterwarnings("ignore:Non-", "ignore:Maximum Likelihood")
@pytest.mark.parametrize("name", ["linear", "random_forest", "support_vectors", "arima"])
def test_a_baseline_has_skill_without_its_answers_or_its_future(name):
    method = getattr(baselines, name)
    if name != "arima":
        method = partial(baselines.regress, method, Mode.EXTRAPOLATION)
    train, test = record(0), record(1)
    forecast_nt = method(train, test)
    assert (forecast_nt - test.target_nt)[:, 0].std() < 0.5 * test.target_nt.std()
    blind = replace(test, inputs=test.inputs[:200], target_nt=np.zeros((200, 6)))
    assert method(train, blind) == pytest.approx(forecast_nt[:200])


@pytest.mark.parametrize("level", [0.05, 0.5, 0.75])
def test_pinball_loss_agrees_with_scikit_learn(level):
    forecast, observed = np.random.default_rng(0).normal(size=(2, 20))
    assert scores.pinball(forecast=forecast, observed=observed, level=level) == pytest.approx(
        metrics.mean_pinball_loss(observed, forecast, alpha=level)
    )
