"""The next days as others see them, for the API and both pages. We cannot see beyond L1."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from dstcast.feeds.http import FeedState
from dstcast.feeds.optional_catalog import CME_FEED, MESSAGE_FEED, THREE_DAY_FEEDS
from dstcast.kp.official import (
    ARRIVAL_ERROR_H,
    expected_cmes,
    follow_messages,
    level_ahead,
    watched_days,
)
from dstcast.kp.track_record import Outcomes, shipped_record
from dstcast.kp_scale import KP_INTERVAL_S, g_level
from dstcast.relayed import DONKI, SWPC, Bulletin, Notice, Product
from dstcast.store.health import Origin, read_feeds, read_last_cycle
from dstcast.store.relayed import read_bulletins, read_path
from dstcast.times import DAY_S, HOUR_S, floor_to, to_iso

_DAYS = 4
"""Today, and the three that an evening's forecast covers."""
_CREDIT = f"Relayed from {SWPC} (watches, warnings, Kp) and {DONKI} (CMEs). Days are UTC."
_UNHEARD_FOR_S = 3 * HOUR_S


@dataclass(frozen=True)
class Message:
    kind: str
    """`watch`, `warning`, `alert`, `impulse_warning`, `impulse`, or `unread` for text alone."""
    provider: str
    code: str
    serial: int | None
    issued_at: str
    starts_at: str | None
    ends_at: str | None
    g_level: int
    headline: str
    text: str


@dataclass(frozen=True)
class Day:
    date: str
    watch_g_level: int | None
    """None if no watch covers the day."""
    watch_record: Outcomes | None
    """How often a forecast like the watch has come true."""
    highest_kp: float | None
    """Of SWPC's forecast for the day's remaining intervals."""
    g_level: int | None
    """The higher of the two; None if neither says anything."""
    chances: dict[str, float]
    """SWPC's chances that the day's highest level is `g1`, `g2` or `g3_or_more`."""


@dataclass(frozen=True)
class Interval:
    valid_at: str
    kp: float
    issued_at: str


@dataclass(frozen=True)
class Cme:
    provider: str
    ids: list[str]
    arrival_at: str
    arrival_error_h: int
    """The mean absolute error of such forecasts. Some CMEs never arrive."""
    earliest_run_at: str
    latest_run_at: str
    glancing: bool
    kp_low: float | None
    kp_high: float | None
    issued_at: str


@dataclass(frozen=True)
class DaysAhead:
    as_of: str
    credit: str
    unheard: list[str]
    """Which of `messages`, `three_day_kp` and `cmes` have lost their feed, and may be outdated."""
    watches: list[Message]
    messages: list[Message]
    """The others that are in force, newest first."""
    days: list[Day]
    three_day_kp: list[Interval]
    cmes: list[Cme]


def read_days_ahead(connection: sa.Connection, now_s: int) -> DaysAhead:
    bulletins = read_bulletins(connection, now_s)
    in_force = [s.message for s in follow_messages(bulletins) if s.in_force(now_s)]
    watches = [message for message in in_force if message.kind == Notice.WATCH]
    kp = _three_day_kp(connection, now_s)
    days_s = range(floor_to(now_s, DAY_S), floor_to(now_s, DAY_S) + _DAYS * DAY_S, DAY_S)
    days = [_day(day_s, now_s, watches, kp, bulletins) for day_s in days_s]
    cycle = read_last_cycle(connection, now_s)
    invented = cycle is not None and cycle["origin"] == Origin.DEMO
    return DaysAhead(
        as_of=to_iso(now_s),
        credit="Synthetic: no forecast office issued this." if invented else _CREDIT,
        unheard=[] if invented else _unheard(connection, now_s),
        watches=[_message(watch, now_s) for watch in watches],
        messages=[_message(m, now_s) for m in reversed(in_force) if m.kind != Notice.WATCH],
        days=days if days[-1].g_level is not None else days[:-1],
        three_day_kp=[Interval(to_iso(s), value, to_iso(at_s)) for s, (at_s, value) in kp.items()],
        cmes=[_cme(cmes) for cmes in expected_cmes(bulletins, now_s)],
    )


def _three_day_kp(connection: sa.Connection, now_s: int) -> dict[int, tuple[int, float]]:
    """Whichever of SWPC's two products has the newer word on each interval."""
    span_s = floor_to(now_s, KP_INTERVAL_S), floor_to(now_s, DAY_S) + _DAYS * DAY_S
    paths = [
        read_path(connection, p, "kp", *span_s, now_s) for p in (Product.DAILY, Product.CURRENT)
    ]
    return {s: max(p[s] for p in paths if s in p) for s in sorted(paths[0] | paths[1])}


def _day(
    day_s: int,
    now_s: int,
    watches: Sequence[Bulletin],
    kp: dict[int, tuple[int, float]],
    bulletins: Sequence[Bulletin],
) -> Day:
    date = to_iso(day_s)[:10]
    watched = watched_days(watches[-1], now_s).get(day_s) if watches else None
    record = shipped_record()
    outcomes = record.outcomes(watched, watches[-1].issued_at or now_s, day_s) if watched else None
    highest = max((v for s, (_, v) in kp.items() if floor_to(s, DAY_S) == day_s), default=None)
    if highest is not None and not g_level(highest) and day_s + DAY_S - KP_INTERVAL_S not in kp:
        highest = None  # A forecast that ends early in the day says nothing of the rest.
    levels = [g for g in (watched, None if highest is None else g_level(highest)) if g is not None]
    tables = (b.facts["days"] for b in reversed(bulletins) if b.kind == Notice.STORM_CHANCES)
    chances: dict[str, float] = next((table[date] for table in tables if date in table), {})
    return Day(date, watched, outcomes, highest, max(levels, default=None), chances)


def _message(message: Bulletin, now_s: int) -> Message:
    starts, ends = (None if s is None else to_iso(s) for s in (message.starts_at, message.ends_at))
    return Message(
        message.kind,
        message.provider,
        message.facts["code"],
        message.facts["serial"],
        to_iso(message.issued_at or now_s),
        starts,
        ends,
        level_ahead(message, now_s),
        message.facts["headline"],
        message.text,
    )


def _cme(cmes: Sequence[Bulletin]) -> Cme:
    first = cmes[0]
    names = ("earliest_run_at", "latest_run_at", "glancing", "kp_low", "kp_high")
    return Cme(
        provider=first.provider,
        ids=[cme.reference for cme in cmes],
        arrival_at=to_iso(first.starts_at or 0),
        arrival_error_h=ARRIVAL_ERROR_H,
        issued_at=to_iso(first.issued_at or 0),
        **{name: first.facts[name] for name in names},
    )


def _unheard(connection: sa.Connection, now_s: int) -> list[str]:
    heard = {
        row["feed"]
        for row in read_feeds(connection)
        if row["state"] == FeedState.OK and now_s - row["polled_at"] <= _UNHEARD_FOR_S
    }
    parts = {"messages": [MESSAGE_FEED], "three_day_kp": THREE_DAY_FEEDS, "cmes": [CME_FEED]}
    return [part for part, feeds in parts.items() if heard.isdisjoint(feeds)]
