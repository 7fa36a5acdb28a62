"""The rules behind docs/papers.md."""

from pathlib import Path
from string import Formatter

import numpy as np
import pytest

from benchmarks.papers.lundstedt import storm_periods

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
