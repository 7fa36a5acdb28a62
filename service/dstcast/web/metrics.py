"""Prometheus metrics, read from the database at each scrape. docs/api.md lists them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sqlalchemy as sa
from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.exposition import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.registry import Collector

from dstcast import __version__
from dstcast.alerts.settings import Severity
from dstcast.feeds.http import FeedState
from dstcast.ground.estimates import ENSEMBLE, PlaceKind
from dstcast.models.base import QUANTILES, REACH_PROBABILITIES
from dstcast.observations import Kind
from dstcast.quality import Quality, describe
from dstcast.status import Status, read_status
from dstcast.store import alerts, forecasts, ground, health, peaks, summaries
from dstcast.store.verdicts import leading_rows
from dstcast.times import HOUR_S, MINUTE_S, floor_to, parse_iso
from dstcast.web import kp_metrics
from dstcast.web.present import GROUND_FRESH_FOR_S
from dstcast.web.service import TheService

router = APIRouter(include_in_schema=False)

_GAUGES = {
    "build_info": "Always 1; the label gives the release",
    "state": "1 for the state that the service is in",
    "exercise": "1 if the newest cycle is not of live data",
    "cycle_age_seconds": "Since the newest cycle",
    "cycles_last_hour": "Cycles in the last 60 whole minutes",
    "forecast_age_seconds": "Since the newest forecast",
    "input_fresh": "1 while the input is fresh",
    "input_age_seconds": "Since the input's newest usable sample",
    "feed_up": "1 if the feed's last poll gave fresh data",
    "optional_feed_up": "The same, for a feed that the forecasts do not need",
    "feed_bad_rows": "Rows that were dropped from the feed's last reply",
    "model_state": "1 for the state that each model is in",
    "stage_failed": "1 if the stage failed in the newest cycle",
    "quality_flag": "1 if the newest cycle's inputs have this flaw",
    "observed_dst_nanoteslas": "The newest quick-look Dst, while it is fresh",
    "leading_model_info": "Always 1; the labels say whose forecast leads",
    "forecast_dst_nanoteslas": "The leading forecast, while it is fresh",
    "forecast_band_nanoteslas": "Its quantiles",
    "storm_probability_ratio": "Its probability of reaching the level within six hours",
    "l1_lead_time_seconds": "The travel time from L1 to Earth of the newest wind",
    "ground_forecast_age_seconds": "Since the newest ground forecast",
    "ground_forecast_rms": "That forecast at each station and site, in the quantity's unit",
    "largest_gic_amperes": "Its peak current at the most exposed substation",
    "peak_forecast_age_seconds": "Since the newest forecast of peaks",
    "peak_probability_ratio": "Its largest chance of passing a lowest level within the hour",
    **kp_metrics.GAUGES,
    "open_alerts": "Open events",
    "pending_messages": "Messages that a subscriber has yet to accept",
    "pending_message_age_seconds": "Since the oldest of them was sent",
    "undeliverable_message_age_seconds": "Since the newest message that was given up on was sent",
}

Sample = tuple[str, dict[str, str], float]


@dataclass(eq=False)
class _Scrape(Collector):
    samples: list[Sample]

    def collect(self) -> Iterable[Metric]:
        gauges = {
            name: Metric(f"dstcast_{name}", words, "gauge") for name, words in _GAUGES.items()
        }
        for name, labels, value in self.samples:
            gauges[name].add_sample(gauges[name].name, labels, value)
        return gauges.values()


@router.get("/metrics")
def metrics(service: TheService) -> Response:
    now_s = service.clock()
    with service.read() as connection:
        status = read_status(connection, now_s)
        samples = [
            *_health(connection, status, now_s),
            *_dst(connection, status, now_s),
            *kp_metrics.kp_samples(connection, now_s),
            *_ground(connection, now_s),
            *_peaks(connection, now_s),
            *_alerts(connection, now_s),
        ]
    registry = CollectorRegistry()
    registry.register(_Scrape(samples))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _health(connection: sa.Connection, status: Status, now_s: int) -> Iterator[Sample]:
    yield "build_info", {"version": __version__}, 1
    for state in ("ok", "degraded", "down"):
        yield "state", {"state": state}, status.state == state
    minute_s = floor_to(now_s, MINUTE_S)
    yield "cycles_last_hour", {}, summaries.count_cycles(connection, minute_s - HOUR_S, minute_s)
    if cycle := health.read_last_cycle(connection, now_s):
        yield "exercise", {}, cycle["origin"] != health.Origin.LIVE
        yield "cycle_age_seconds", {}, now_s - cycle["issued_at"]
        for flag in map(describe, Quality):
            yield "quality_flag", {"flag": flag}, flag in cycle["quality"].split(",")
    if status.last_forecast_at:
        yield "forecast_age_seconds", {}, now_s - parse_iso(status.last_forecast_at)
    for found in status.inputs:
        yield "input_fresh", {"input": found.input}, found.state == "ok"
        if found.age_s is not None:
            yield "input_age_seconds", {"input": found.input}, found.age_s
    for feed in status.feeds:
        name = "optional_feed_up" if feed.optional else "feed_up"
        yield name, {"feed": feed.feed}, feed.state == FeedState.OK
        yield "feed_bad_rows", {"feed": feed.feed}, feed.bad_rows
    for model in status.models:
        for state in ("ok", "partial", "withheld", "failed"):
            yield "model_state", {"model": model.name, "state": state}, model.state == state
    for stage in status.stages:
        yield "stage_failed", {"stage": stage.name}, stage.state == "failed"


def _dst(connection: sa.Connection, status: Status, now_s: int) -> Iterator[Sample]:
    """A stale value is left out, so that a dashboard shows a gap and not a calm."""
    picture = health.picture_of(health.read_last_cycle(connection, now_s))
    is_fresh = any(found.input == Kind.DST and found.state == "ok" for found in status.inputs)
    if is_fresh and picture and picture.dst_nt is not None:
        yield "observed_dst_nanoteslas", {}, picture.dst_nt
    rows = leading_rows(forecasts.read_newest_issue(connection, now_s))
    if status.state == "down" or not rows:
        return
    last = rows[-1]
    yield "leading_model_info", {"model": last["model"], "mode": last["mode"]}, 1
    for row in rows:
        horizon = {"horizon_h": str(row["horizon_h"])}
        yield "forecast_dst_nanoteslas", horizon, row["dst_nt"]
        for name, level in QUANTILES.items():
            if row[name] is not None:
                yield "forecast_band_nanoteslas", horizon | {"level": str(level)}, row[name]
    for name, level_nt in REACH_PROBABILITIES.items():
        if last[name] is not None:
            yield "storm_probability_ratio", {"level_nt": str(level_nt)}, last[name]
    if last["l1_lead_time_min"] is not None:
        yield "l1_lead_time_seconds", {}, MINUTE_S * last["l1_lead_time_min"]


def _ground(connection: sa.Connection, now_s: int) -> Iterator[Sample]:
    stations = ground.read_newest_ground(connection, now_s)
    if not stations:
        return
    issued_s = stations[0]["issued_at"]
    yield "ground_forecast_age_seconds", {}, now_s - issued_s
    if now_s - issued_s > GROUND_FRESH_FOR_S:
        return
    sites = ground.read_newest_ground(connection, now_s, PlaceKind.SITE)
    worst = ground.read_newest_ground(
        connection, now_s, PlaceKind.SUBSTATION, ENSEMBLE, most_exposed=1
    )
    for row in stations + sites:
        if row["issued_at"] == issued_s:
            labels = {"place": row["place"], "quantity": row["quantity"]}
            yield "ground_forecast_rms", labels, row["rms"]
    if worst and worst[0]["issued_at"] == issued_s:
        yield "largest_gic_amperes", {}, worst[0]["peak"]


def _peaks(connection: sa.Connection, now_s: int) -> Iterator[Sample]:
    if (issued_s := peaks.PEAKS.read_newest_issue_time(connection, now_s)) is None:
        return
    yield "peak_forecast_age_seconds", {}, now_s - issued_s
    if now_s - issued_s <= peaks.FRESH_FOR_S:
        rows = peaks.read_peaks(connection, issued_s, issued_s, within_min=60, most_exposed=10)
        for kind in sorted({row["kind"] for row in rows}):
            chance = max(row["p_level1"] for row in rows if row["kind"] == kind)
            yield "peak_probability_ratio", {"kind": kind}, chance


def _alerts(connection: sa.Connection, now_s: int) -> Iterator[Sample]:
    severities = [row["severity"] for row in alerts.read_current_messages(connection, now_s)]
    for severity in Severity:
        yield "open_alerts", {"severity": severity.value}, severities.count(severity)
    for row in summaries.read_undelivered(connection):
        labels = {"subscriber": row["subscriber"]}
        if row["state"] == alerts.DeliveryState.PENDING:
            yield "pending_messages", labels, row["messages"]
            yield "pending_message_age_seconds", labels, now_s - row["oldest_at"]
        else:
            labels["state"] = row["state"]
            yield "undeliverable_message_age_seconds", labels, now_s - row["newest_at"]
