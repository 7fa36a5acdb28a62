"""/metrics, and the Prometheus rules and Grafana dashboard that rest on it."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from dstcast.store import alerts, health
from dstcast.times import DAY_S
from tests.web.site import NOW_S

ROOT = Path(__file__).parents[2]
RULES = ROOT / "deploy/prometheus-rules.yml"
RULE_TESTS = Path(__file__).with_name("prometheus-rules.test.yml")
SELECTOR = re.compile(r"\b((?:dstcast|process)_\w+)(?:\{(.*?)\})?")
MATCHER = re.compile(r'(\w+)(=~?)"(.*?)"')


def rules():
    return yaml.safe_load(RULES.read_text())["groups"][0]["rules"]


def dashboard_queries():
    dashboard = json.loads((ROOT / "deploy/grafana-dashboard.json").read_text())
    return [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]


def scrape(site):
    families = text_string_to_metric_families(site.get("/metrics").text)
    return [sample for family in families for sample in family.samples]


def values(samples, name, **labels):
    named = (sample for sample in samples if sample.name == f"dstcast_{name}")
    return [sample.value for sample in named if labels.items() <= sample.labels.items()]


def promtool(*arguments, text=None):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    done = subprocess.run(["promtool", *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def troubled(own_site):
    """The storm, with a feed down, one subscriber that is slow and one that is gone."""
    message = own_site.rows(alerts.alert_message)[0]
    with own_site.database.engine.begin() as connection:
        for name, sent_s in (("slow", NOW_S - 700), ("gone", NOW_S - 900)):
            alerts.write_message(connection, message | {"id": name, "sent_at": sent_s}, [name])
        feed = {"feed": 'a "feed"', "state": "blocked", "detail": "", "failures": 1}
        times = {"polled_at": NOW_S, "retry_at": NOW_S, "newest_at": None}
        health.write_feeds(connection, [feed | times], [])
    gone = alerts.outbox.c.subscriber == "gone"
    own_site.execute(alerts.outbox.update().where(gone).values(state="gone"))
    return own_site


def test_metrics_agree_with_the_api(site):
    site.now_s = NOW_S + 45
    samples, leading = scrape(site), site.data("forecast/latest")[:6]
    assert values(samples, "forecast_age_seconds") == [45]
    assert values(samples, "state", state="ok") == [1]
    assert values(samples, "cycles_last_hour") == [4]
    chances = [row["p_level1"] for row in site.data("peaks/latest") if row["kind"] == "place"]
    assert values(samples, "peak_probability_ratio", kind="place") == [max(chances)]
    assert values(samples, "forecast_dst_nanoteslas") == [row["dst_nt"] for row in leading]
    assert values(samples, "storm_probability_ratio", level_nt="-250") == [
        leading[5]["p_reach_250"]
    ]
    assert values(samples, "observed_dst_nanoteslas") == [
        site.data("observations/dst")[-1]["dst_nt"]
    ]
    assert sum(values(samples, "open_alerts")) == len(site.data("alerts/open"))


def test_stale_values_are_left_out_but_open_alerts_are_not(one_site):
    one_site.now_s = NOW_S + DAY_S
    samples = scrape(one_site)
    assert values(samples, "state", state="down") == [1]
    assert values(samples, "input_fresh", input="field") == [0]
    for name in ("forecast_dst_nanoteslas", "observed_dst_nanoteslas", "ground_forecast_rms"):
        assert values(samples, name) == []
    assert sum(values(samples, "open_alerts")) > 0


def test_trouble_shows(troubled):
    samples = scrape(troubled)
    assert values(samples, "feed_up", feed='a "feed"') == [0]
    assert values(samples, "pending_message_age_seconds", subscriber="slow") == [700]
    assert values(samples, "undeliverable_message_age_seconds", state="gone") == [900]
    promtool("check", "metrics", text=troubled.get("/metrics").text)


def test_rules_and_dashboard_select_only_series_that_are_served(troubled):
    samples = scrape(troubled)
    selectors = SELECTOR.findall("\n".join([r["expr"] for r in rules()] + dashboard_queries()))
    assert len(selectors) > 30
    for name, matchers in selectors:
        served = [sample.labels for sample in samples if sample.name == name]
        assert served, name
        for label, _, wanted in MATCHER.findall(matchers):
            for pattern in wanted.split("|") if label != "job" else ():
                assert any(re.fullmatch(pattern, found[label]) for found in served), (name, pattern)


def test_the_manual_lists_every_metric(troubled):
    manual = (ROOT / "docs/api.md").read_text()
    names = {s.name.removeprefix("dstcast_") for s in scrape(troubled) if "dstcast_" in s.name}
    assert {name for name in names if f"`{name}`" not in manual} == set()


def test_every_rule_passes_its_unit_test():
    tests = yaml.safe_load(RULE_TESTS.read_text())["tests"]
    tested = {case["alertname"] for test in tests for case in test["alert_rule_test"]}
    assert tested == {rule["alert"] for rule in rules()}
    promtool("check", "rules", RULES)
    promtool("test", "rules", RULE_TESTS)


def test_the_dashboards_queries_parse(tmp_path):
    recorded = [{"record": f"panel:{n}", "expr": e} for n, e in enumerate(dashboard_queries())]
    file = tmp_path / "queries.yml"
    file.write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": recorded}]}))
    promtool("check", "rules", file)
