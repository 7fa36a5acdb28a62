"""The rules behind docs/papers.md and the baselines of docs/transformer.md."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

from benchmarks.papers.lundstedt import storm_periods
from dstcast.models.base import Mode
from dstcast.training.transformer.examples import Record
from tests.support.published import unscreened_inputs

baselines = pytest.importorskip("benchmarks.transformer.baselines")
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["papers", "transformer"])
def test_a_generated_page_has_the_prose_of_its_template(page):
    template = (ROOT / "benchmarks" / page / "template.md").read_text(encoding="utf-8")
    written = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    assert [prose for prose, *_ in Formatter().parse(template) if prose not in written] == []


@pytest.mark.parametrize(
    ("lowest_nt", "gap_h", "periods"),
    [(-51, 2, [slice(5, 400)]), (-50, 2, []), (-51, 3, [])],
    ids=["a storm", "too shallow", "a gap leaves under ten days"],
)
def test_lundstedts_periods_follow_the_papers_rule(lowest_nt, gap_h, periods):
    dst_nt, measured = np.zeros(400), np.ones(400, dtype=bool)
    dst_nt[:5], dst_nt[100], measured[200 : 200 + gap_h] = -20, lowest_nt, False
    assert storm_periods(dst_nt, measured) == periods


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
