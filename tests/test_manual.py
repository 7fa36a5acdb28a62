"""The manual stays true to the product."""

import re

import pytest
import sqlalchemy as sa
import yaml

from dstcast.quality import Quality, describe
from dstcast.times import HOUR_S, parse_iso, to_iso
from tests.support.command import REPOSITORY
from tests.support.feed_server import FeedServer
from tests.support.service import Service
from tests.support.shared import march_2026

DOCS = REPOSITORY / "docs"
PAGES = [REPOSITORY / "README.md", *sorted(DOCS.glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_alarm_is_in_the_runbook():
    groups = yaml.safe_load((REPOSITORY / "deploy/prometheus-rules.yml").read_text())["groups"]
    alarms = {rule["alert"] for group in groups for rule in group["rules"]}
    assert set(re.findall(r"`(Dstcast\w+)`", (DOCS / "runbook.md").read_text())) == alarms


def test_every_quality_flag_is_explained():
    named = set(re.findall(r"`(\w+)`", (DOCS / "tables.md").read_text()))
    assert {describe(flag) for flag in Quality} <= named


def test_the_operators_queries_answer_in_a_storm(postgres):
    now_s = parse_iso("2026-03-22T20:00Z")
    queries = re.findall(r"(?s)```sql\n(.*?)```", (DOCS / "tables.md").read_text())
    assert queries
    with (
        FeedServer(march_2026()) as server,
        Service(postgres.create_database(), server, models=["dstcast", "lund"]) as service,
    ):
        for time_s in range(now_s - 2 * HOUR_S, now_s + 1, HOUR_S):
            service.minute(time_s)
        with service.writer.database.read() as connection:
            for query in queries:
                then = query.replace("now()", f"timestamptz '{to_iso(now_s)}'")
                assert connection.execute(sa.text(then.replace(":", r"\:"))).all(), query
