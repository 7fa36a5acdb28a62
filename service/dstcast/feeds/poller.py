"""One poll: the primary feeds, then the second sources and backfills that are still needed."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import structlog

from dstcast.feeds import schedule
from dstcast.feeds.catalog import Feed, Role
from dstcast.feeds.http import FeedState, FetchError
from dstcast.feeds.reader import Reader, UnfinishedError, Witness
from dstcast.feeds.schedule import FeedStatus
from dstcast.files.reply import Reply
from dstcast.observations import STALE_AFTER_S, Delivery, Kind, Observations, Series
from dstcast.times import DAY_S, MINUTE_S, Clock, describe_duration

_PART_HOUR_FOR_S = 90 * MINUTE_S
_LONGEST_REPLY_S = 70 * DAY_S
"""No product spans more: the longest is two of Kyoto's months."""
_BACKFILL_LEAD_IN_S = 30 * MINUTE_S
"""Kept from before a gap, so that the screens can judge its first minutes."""

_log = structlog.get_logger()


@dataclass(frozen=True)
class Poll:
    deliveries: list[Delivery]
    statuses: list[FeedStatus]
    """Of the feeds that were polled."""
    idle: list[str]
    """Second sources and backfills that are not needed, so that their last failure is moot."""

    @classmethod
    def of(cls, answers: Sequence["Answer"], idle: Sequence[str] = ()) -> "Poll":
        return cls(_deliveries(answers), [answer.status for answer in answers], list(idle))


@dataclass(frozen=True)
class Answer:
    feed: Feed
    status: FeedStatus
    reply: Reply
    error: FetchError | None = None
    future_samples: int = 0


class Poller:
    def __init__(
        self,
        feeds: Sequence[Feed],
        clock: Clock,
        timeout_s: float,
        contact: str,
        witness: Witness | None = None,
    ) -> None:
        self._feeds = feeds
        self._clock = clock
        self._loop = asyncio.new_event_loop()
        self._reader = Reader(timeout_s, contact, witness)

    def close(self) -> None:
        self._loop.run_until_complete(self._reader.close())
        self._loop.close()

    def poll(self, before: Mapping[str, FeedStatus], known: Observations) -> Poll:
        """`before` is what earlier polls found; `known` is the last eight days as stored."""
        now_s = self._clock()
        primaries = {feed: now_s for feed in self._feeds if feed.role is Role.PRIMARY}
        answers = self._ask(primaries, before, now_s)

        statuses = {**before, **{answer.feed.name: answer.status for answer in answers}}
        fresh = {
            kind
            for feed in primaries
            if feed.name in statuses and statuses[feed.name].state == FeedState.OK
            for kind in feed.kinds
        }
        needed: dict[Feed, int] = {}
        for feed in self._feeds:
            status = statuses.get(feed.name)
            if feed.role is Role.SECOND and not fresh.issuperset(feed.kinds):
                needed[feed] = now_s - feed.reach_s
            elif feed.role is Role.BACKFILL:
                gap_s = schedule.gap_to_fill_s(feed, status, known, now_s)
                if gap_s is not None and feed.urls(gap_s, now_s):
                    needed[feed] = gap_s
        answers += self._ask(needed, before, now_s)

        wanted = {feed.name for feed in (*primaries, *needed)}
        # A backfill's last success is kept, because it marks the gaps already asked about.
        idle = [
            name
            for name, status in before.items()
            if name not in wanted and status.state != FeedState.OK
        ]
        return Poll.of(answers, idle)

    def try_every_feed(self) -> list[Answer]:
        """Whether or not it is needed. A long history is tried by its newest window alone."""
        now_s = self._clock()
        since_s = {
            f: now_s - min(f.reach_s, DAY_S if f.window_s else f.reach_s) for f in self._feeds
        }
        return self._ask({f: s for f, s in since_s.items() if f.urls(s, now_s)}, {}, now_s)

    def _ask(
        self, since_s: Mapping[Feed, int], before: Mapping[str, FeedStatus], now_s: int
    ) -> list[Answer]:
        async def ask_all() -> list[Answer]:
            due = [feed for feed in since_s if schedule.is_due(before.get(feed.name), now_s)]
            # Where feeds queue for one server, the present comes before the past.
            due.sort(key=lambda feed: feed.role is Role.BACKFILL)
            asks = (
                self._ask_one(feed, since_s[feed], before.get(feed.name), now_s) for feed in due
            )
            return await asyncio.gather(*asks)

        return self._loop.run_until_complete(ask_all())

    async def _ask_one(
        self, feed: Feed, since_s: int, before: FeedStatus | None, now_s: int
    ) -> Answer:
        results = await self._reader.read(feed, since_s, now_s)
        errors = [result for result in results if isinstance(result, FetchError)]
        reply = Reply.joining([result for result in results if isinstance(result, Observations)])
        future_samples = len(reply.between(self._clock() + 1, 2**62))
        reply = _as_of(reply, feed, self._clock())
        if feed.role is Role.BACKFILL:
            reply = replace(
                reply, series=reply.between(since_s - _BACKFILL_LEAD_IN_S, now_s + 1).series
            )
        status = _judge(feed, reply, now_s)
        # A feed with several files does not need them all, as long as its data are fresh.
        if errors and (feed.role is Role.BACKFILL or status.state != FeedState.OK):
            # Waiting in a queue is no failure of the feed's, and does not lengthen its back-off.
            queued = isinstance(errors[0], UnfinishedError)
            counted = replace(before, failures=0) if before and queued else before
            status = schedule.after_failure(feed, counted, errors[0], now_s)
            if feed.window_s and len(results) > 1:
                status = replace(status, newest_at=since_s + feed.window_s * (len(results) - 1))
        if status.state != (before.state if before else FeedState.OK):
            say = _log.info if status.state == FeedState.OK else _log.warning
            say(f"feed {status.state}", feed=feed.name, detail=status.detail)
        return Answer(feed, status, reply, errors[0] if status.failures else None, future_samples)


def _as_of(reply: Reply, feed: Feed, now_s: int) -> Reply:
    """Without stamps that cannot be right, and with Dst marked where its hour may be incomplete."""
    found = reply.only(*feed.kinds)
    past = found.between(0, now_s + 1)
    if len(past) < len(found):
        _log.warning(
            "ignored samples from the future", feed=feed.name, count=len(found) - len(past)
        )
    # One such stamp would be stored, and every later observation loaded along with it.
    oldest_s = now_s - _LONGEST_REPLY_S
    stray_s = [s for _, series in found.between(-(2**62), oldest_s) for s in series.time_s.tolist()]
    stray = tuple(f"a row is stamped {np.datetime64(time_s, 's')}" for time_s in stray_s)

    def marked(series: Series) -> Series:
        if series.kind is not Kind.DST:
            return series
        part_hour = now_s - series.time_s < _PART_HOUR_FOR_S
        dst_nt = series.column("dst_nt")
        return Series.build(Kind.DST, series.time_s, dst_nt=dst_nt, part_hour=part_hour)

    kept = Observations.of((name, marked(s)) for name, s in past.between(oldest_s, now_s + 1))
    withdrawn_s = tuple(hour_s for hour_s in reply.withdrawn_s if oldest_s <= hour_s <= now_s)
    return Reply(kept.series, reply.bad_rows + stray, reply.missing_fields, withdrawn_s)


def _judge(feed: Feed, reply: Reply, now_s: int) -> FeedStatus:
    """Freshness is the age of the newest valid sample: no header tells it."""
    newest = [reply.newest_usable_s(kind) for kind in feed.kinds]
    newest_s = min((time_s for time_s in newest if time_s is not None), default=None)
    state, detail = FeedState.OK, ""
    if reply.missing_fields:
        state = FeedState.BAD_BODY
        detail = f"the field {', '.join(reply.missing_fields)} is missing, or was renamed"
    elif feed.dataset and not len(reply) and not reply.bad_rows:
        state = FeedState.STALE
        detail = f"the server has no data of the dataset {feed.dataset}, or does not know that name"
    elif feed.role is not Role.BACKFILL and (detail := _staleness(feed, reply, newest_s, now_s)):
        state = FeedState.STALE
    elif reply.bad_rows:
        detail = f"bad rows dropped: {len(reply.bad_rows)}; {reply.bad_rows[0]}"
    next_s = schedule.next_poll_s(feed, now_s)
    return FeedStatus(
        feed.name, state.value, detail, 0, now_s, next_s, newest_s, len(reply.bad_rows)
    )


def _staleness(feed: Feed, reply: Reply, newest_s: int | None, now_s: int) -> str:
    if newest_s is None:
        return "; ".join(["it holds no valid sample", *reply.bad_rows[-1:]])
    fresh_from_s = now_s - STALE_AFTER_S[feed.kinds[0]]
    if newest_s < fresh_from_s:
        return f"its newest valid sample is {describe_duration(now_s - newest_s)} old"
    plasma = reply.only(Kind.PLASMA).between(fresh_from_s, now_s + 1)
    if len(plasma) and all(np.isnan(series.column("density_cm3")).all() for _, series in plasma):
        return "its newest samples have no density"
    return ""


def _deliveries(answers: Sequence[Answer]) -> list[Delivery]:
    """Only the best fresh feed of a kind may revise, so two feeds never overwrite each other."""
    revised: set[Kind] = set()
    deliveries = []
    for answer in answers:
        feed = answer.feed
        revises = answer.status.state == FeedState.OK and (
            feed.role is Role.PRIMARY
            or (feed.role is Role.SECOND and revised.isdisjoint(feed.kinds))
        )
        if revises:
            revised.update(feed.kinds)
        # Withdrawing its newest value can make a feed stale, and must count all the same.
        withdraws = revises or (feed.role is Role.PRIMARY and len(answer.reply) > 0)
        withdrawn_s = answer.reply.withdrawn_s if withdraws else ()
        found = Observations(answer.reply.series)
        deliveries.append(Delivery(feed.name, found, revises, withdrawn_s, may_be_cached=True))
    return deliveries
