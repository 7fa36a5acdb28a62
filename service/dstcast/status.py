"""The truth about the service, read from its database: for `status`, the page and the checks."""

from dataclasses import dataclass, field

import sqlalchemy as sa

from dstcast.feeds.http import FeedState
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.quality import ROUTINE, explain
from dstcast.store import alerts, forecasts, health
from dstcast.store.observations import read_newest_samples
from dstcast.store.sql import Row
from dstcast.times import describe_duration, to_iso
from dstcast.verdict import FRESH_FOR_S as FRESH_FOR_S
from dstcast.verdict import INPUT_NAMES


@dataclass(frozen=True)
class InputStatus:
    input: str
    state: str
    """`ok`, `stale` or `missing`."""
    source: str | None = None
    feed: str | None = None
    newest_at: str | None = None
    age_s: int | None = None
    rejected: dict[str, str] = field(default_factory=dict)
    """By source: why the screen leaves out its newest samples."""


@dataclass(frozen=True)
class FeedReport:
    feed: str
    state: str
    detail: str
    polled_at: str
    retry_at: str
    bad_rows: int = 0
    """How many rows of its last reply were dropped."""
    optional: bool = False
    """The service forecasts as well without it, so its loss is not among the problems."""


@dataclass(frozen=True)
class PartStatus:
    name: str
    state: str
    """`ok`, `partial` (one mode is withheld), `withheld` or `failed`."""
    detail: str


@dataclass(frozen=True)
class Status:
    checked_at: str
    state: str
    """`ok`, `degraded` (forecasting, with problems) or `down` (no fresh forecast)."""
    problems: list[str]
    origin: str | None
    last_cycle_at: str | None
    last_forecast_at: str | None
    inputs: list[InputStatus]
    feeds: list[FeedReport]
    models: list[PartStatus]
    stages: list[PartStatus]


def read_status(connection: sa.Connection, now_s: int) -> Status:
    cycle = health.read_last_cycle(connection, now_s)
    issued_s = forecasts.read_newest_issue_time(connection, now_s)
    kinds = (*INPUT_NAMES, Kind.POSITION)
    inputs = [_input_status(connection, kind, now_s, cycle) for kind in kinds]
    feeds = [
        FeedReport(
            f["feed"],
            f["state"],
            f["detail"],
            to_iso(f["polled_at"]),
            to_iso(f["retry_at"]),
            f["bad_rows"],
            f["optional"],
        )
        for f in health.read_feeds(connection)
    ]
    parts: dict[str, list[PartStatus]] = {"model": [], "stage": []}
    for row in health.read_parts(connection):
        parts[row["kind"]].append(PartStatus(row["part"], row["state"], row["detail"]))

    problems = []
    fresh = issued_s is not None and now_s - issued_s <= FRESH_FOR_S
    if issued_s is None:
        problems.append("no forecast has been issued yet")
    elif not fresh:
        problems.append(f"the newest forecast is {describe_duration(now_s - issued_s)} old")
    for name, found in zip(INPUT_NAMES.values(), inputs, strict=False):
        usable = "usable " if found.rejected else ""
        if found.age_s is None:
            problems.append(f"there is no {usable}{name}")
        elif found.state == "stale":
            problems.append(f"the newest {usable}{name} is {describe_duration(found.age_s)} old")
        problems += (f"the {name} from {s} is left out: {why}" for s, why in found.rejected.items())
    if cycle and fresh:
        problems += explain(cycle["quality"], without=ROUTINE)
    problems += [
        f"feed {f.feed} is {f.state}: {f.detail}"
        for f in feeds
        if f.state != FeedState.OK and not f.optional
    ]
    failed = (part for group in parts.values() for part in group if part.state == "failed")
    problems += [f"{part.name} failed: {part.detail}" for part in failed]
    problems += alerts.read_delivery_problems(connection)
    return Status(
        checked_at=to_iso(now_s),
        state="down" if not fresh else "degraded" if problems else "ok",
        problems=problems,
        origin=cycle["origin"] if cycle else None,
        last_cycle_at=to_iso(cycle["issued_at"]) if cycle else None,
        last_forecast_at=None if issued_s is None else to_iso(issued_s),
        inputs=inputs,
        feeds=feeds,
        models=parts["model"],
        stages=parts["stage"],
    )


def dst_source(cycle: Row | None) -> str:
    """The store files every Dst under Kyoto's name, which an invented one must not bear."""
    return "SYNTHETIC" if cycle and cycle["origin"] == health.Origin.DEMO else "Kyoto"


def _input_status(
    connection: sa.Connection, kind: Kind, now_s: int, cycle: Row | None
) -> InputStatus:
    """The newest sample that the last cycle's screen found usable."""
    picture = health.picture_of(cycle)
    report = picture.inputs.get(kind) if picture else None
    as_of_s = report.newest_s if report else now_s
    rejected = report.rejected if report else {}
    if kind is Kind.DST:
        rejected = {dst_source(cycle): why for why in rejected.values()}
    samples = [] if as_of_s is None else read_newest_samples(connection, kind, as_of_s)
    if not samples:
        return InputStatus(kind.value, "missing", rejected=rejected)
    chosen = (row for row in samples if report and row.get("source") == report.source)
    row = next(chosen, samples[0])
    age_s = now_s - row["measured_at"]
    return InputStatus(
        input=kind.value,
        state="ok" if age_s <= STALE_AFTER_S[kind] else "stale",
        source=row.get("source", dst_source(cycle)),
        feed=row["feed"],
        newest_at=to_iso(row["measured_at"]),
        age_s=age_s,
        rejected=rejected,
    )
