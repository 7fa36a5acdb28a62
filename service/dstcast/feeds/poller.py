"""One poll: the primary feeds, then the second sources and backfills that are still needed."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import structlog

from dstcast.feeds import schedule
from dstcast.feeds.background import Background
from dstcast.feeds.feed import Feed, Role
from dstcast.feeds.http import FeedState, FetchError
from dstcast.feeds.reader import Reader, UnfinishedError, Witness
from dstcast.feeds.schedule import FeedStatus
from dstcast.files.reply import Reply
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import STALE_AFTER_S, Delivery, Kind, Observations, Series
from dstcast.relayed import Relayed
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
    relayed: Sequence[Relayed] = ()

    @classmethod
    def of(cls, answers: Sequence["Answer"], idle: Sequence[str] = ()) -> "Poll":
        # An undated forecast from a frozen feed would pass for a new one.
        relayed = [a.relayed for a in answers if a.relayed and a.status.state == FeedState.OK]
        deliveries = _deliveries([answer for answer in answers if answer.feed.kinds])
        return cls(deliveries, [answer.status for answer in answers], list(idle), relayed)

    @classmethod
    def joining(cls, polls: Sequence["Poll"]) -> "Poll":
        """Oldest first."""
        statuses = {status.feed: status for poll in polls for status in poll.statuses}
        return cls(
            [delivery for poll in polls for delivery in poll.deliveries],
            list(statuses.values()),
            [name for poll in polls for name in poll.idle],
            [relayed for poll in polls for relayed in poll.relayed],
        )


@dataclass(frozen=True)
class Answer:
    feed: Feed
    status: FeedStatus
    reply: Reply
    error: FetchError | None = None
    future_samples: int = 0
    relayed: Relayed | None = None


class Poller:
    """Essential feeds are waited for. Optional ones are asked on another thread, and what has not
    come by the end of one poll is handed over with the next."""

    patience_s = 0.5
    """How long from its start a poll may last for the optional feeds' sake. The essential ones
    take longer than this over a real network."""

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
        self._timeout_s = timeout_s
        self._loop = asyncio.new_event_loop()
        self._essential = _Asker(Reader(timeout_s, contact, witness), clock)
        self._optional = _Asker(Reader(timeout_s, contact, witness), clock)
        self._background: Background[Poll] = Background()
        self._groups = _independent_groups([feed for feed in feeds if feed.optional])

    def close(self) -> None:
        self._background.close(self._optional.reader.close())
        self._loop.run_until_complete(self._essential.reader.close())
        self._loop.close()

    def poll(self, before: Mapping[str, FeedStatus], known: Observations) -> Poll:
        """`before` is what earlier polls found; `known` is the last eight days as stored."""
        now_s = self._clock()
        late = Poll.joining(self._background.collect())
        before = {**before, **{status.feed: status for status in late.statuses}}
        for name, group in self._groups.items():
            primaries = (feed for feed in group if feed.role is Role.PRIMARY)
            due = len(group) > 1 or any(
                schedule.is_due(before.get(f.name), now_s) for f in primaries
            )
            if due and name not in self._background:
                self._background.start(name, self._optional.poll(group, before, known, now_s))
        essential = [feed for feed in self._feeds if not feed.optional]
        poll = self._loop.run_until_complete(self._essential.poll(essential, before, known, now_s))
        retired = before.keys() - {feed.name for feed in self._feeds}
        forgotten = Poll([], [], sorted(retired))
        return Poll.joining([late, poll, *self._background.collect(self.patience_s), forgotten])

    def wait_for_the_rest(self) -> Poll:
        """For a process that will not poll again. A second source starts after its primary."""
        return Poll.joining(self._background.collect(2 * self._timeout_s + 1))

    def try_every_feed(self) -> list[Answer]:
        """Whether or not it is needed. A long history is tried by its newest window alone."""
        now_s = self._clock()
        since_s = {
            f: now_s - min(f.reach_s, DAY_S if f.window_s else f.reach_s) for f in self._feeds
        }
        since_s = {feed: time_s for feed, time_s in since_s.items() if feed.urls(time_s, now_s)}
        return self._loop.run_until_complete(self._essential.ask(since_s, {}, now_s))


def _independent_groups(feeds: Sequence[Feed]) -> dict[str, list[Feed]]:
    """A reserve goes with its primaries. Every other feed goes alone, so none waits for another."""
    backed = {feed.kinds for feed in feeds if feed.role is not Role.PRIMARY}
    groups: dict[str, list[Feed]] = {}
    for feed in feeds:
        groups.setdefault(str(feed.kinds) if feed.kinds in backed else feed.name, []).append(feed)
    return groups


@dataclass(frozen=True)
class _Asker:
    reader: Reader
    clock: Clock
    last_relayed: dict[str, tuple[int, Relayed | None]] = field(default_factory=dict)
    """By feed, with the time of its poll."""

    async def poll(
        self,
        feeds: Sequence[Feed],
        before: Mapping[str, FeedStatus],
        known: Observations,
        now_s: int,
    ) -> Poll:
        primaries = {feed: now_s for feed in feeds if feed.role is Role.PRIMARY}
        answers = await self.ask(primaries, before, now_s)

        statuses = {**before, **{answer.feed.name: answer.status for answer in answers}}
        working = {name for name, status in statuses.items() if status.state == FeedState.OK}
        fresh = {kind for feed in primaries if feed.name in working for kind in feed.kinds}
        fresh -= {kind for feed in primaries if feed.name not in working for kind in feed.kinds}
        needed: dict[Feed, int] = {}
        for feed in feeds:
            status = statuses.get(feed.name)
            if feed.role is Role.SECOND and not fresh.issuperset(feed.kinds):
                needed[feed] = now_s - feed.reach_s
            elif feed.role is Role.BACKFILL:
                gap_s = schedule.gap_to_fill_s(feed, status, known, now_s)
                if gap_s is not None and feed.urls(gap_s, now_s):
                    needed[feed] = gap_s
        answers += await self.ask(needed, before, now_s)

        # A backfill's last success is kept, because it marks the gaps already asked about.
        unneeded = (feed.name for feed in feeds if feed not in primaries and feed not in needed)
        return Poll.of(answers, [name for name in unneeded if name in before.keys() - working])

    async def ask(
        self, since_s: Mapping[Feed, int], before: Mapping[str, FeedStatus], now_s: int
    ) -> list[Answer]:
        due = [feed for feed in since_s if schedule.is_due(before.get(feed.name), now_s)]
        # Where feeds queue for one server, the present comes before the past.
        due.sort(key=lambda feed: feed.role is Role.BACKFILL)
        asks = (self._ask_one(feed, since_s[feed], before.get(feed.name), now_s) for feed in due)
        return await asyncio.gather(*asks)

    async def _ask_one(
        self, feed: Feed, since_s: int, before: FeedStatus | None, now_s: int
    ) -> Answer:
        results = await self.reader.read(feed, since_s, now_s)
        errors = [result for result in results if isinstance(result, FetchError)]
        reply = Reply.joining([result for result in results if isinstance(result, Observations)])
        future_samples = len(reply.between(self.clock() + 1, 2**62))
        reply = _as_of(reply, feed, self.clock())
        if feed.role is Role.BACKFILL:
            reply = replace(
                reply, series=reply.between(since_s - _BACKFILL_LEAD_IN_S, now_s + 1).series
            )
        relayed = next((result for result in results if isinstance(result, Relayed)), None)
        status = _judge(feed, reply, now_s) if feed.kinds else _judge_relayed(feed, relayed, now_s)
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
        status, error = (
            replace(status, optional=feed.optional),
            errors[0] if status.failures else None,
        )
        # A status is stored together with what its poll relayed, so a repeat of that is no news.
        is_stored = (
            before is not None
            and before.state == status.state
            and self.last_relayed.get(feed.name) == (before.polled_at, relayed)
        )
        self.last_relayed[feed.name] = now_s, relayed
        return Answer(feed, status, reply, error, future_samples, None if is_stored else relayed)


def _as_of(reply: Reply, feed: Feed, now_s: int) -> Reply:
    """Without stamps that cannot be right, and with Dst and Kp marked where they are incomplete."""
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
        if series.kind is Kind.KP:
            kp, unfinished = series.values.T
            running = (unfinished == 1) | (now_s < series.time_s + KP_INTERVAL_S)
            return Series.build(Kind.KP, series.time_s, kp=kp, part_interval=running)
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


def _judge_relayed(feed: Feed, relayed: Relayed | None, now_s: int) -> FeedStatus:
    """A list of messages may rightly be empty or old. A regular forecast may not."""
    newest_s = relayed.newest_s if relayed is not None else None
    detail = ""
    if relayed is None or (feed.stale_after_s and newest_s is None):
        detail = "it holds no valid value"
    elif newest_s and feed.stale_after_s and now_s - newest_s > feed.stale_after_s:
        detail = f"it is {describe_duration(now_s - newest_s)} old"
    state, next_s = FeedState.STALE if detail else FeedState.OK, schedule.next_poll_s(feed, now_s)
    return FeedStatus(
        feed.name, state.value, detail, 0, now_s, next_s, newest_s and min(newest_s, now_s)
    )


def _staleness(feed: Feed, reply: Reply, newest_s: int | None, now_s: int) -> str:
    if newest_s is None:
        return "; ".join(["it holds no valid sample", *reply.bad_rows[-1:]])
    fresh_from_s = now_s - (feed.stale_after_s or STALE_AFTER_S[feed.kinds[0]])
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
            or feed.kinds == (Kind.KP,)  # Each source of Kp has rows of its own.
        )
        if revises:
            revised.update(feed.kinds)
        # Withdrawing its newest value can make a feed stale, and must count all the same.
        withdraws = revises or (feed.role is Role.PRIMARY and len(answer.reply) > 0)
        withdrawn_s = answer.reply.withdrawn_s if withdraws else ()
        found = Observations(answer.reply.series)
        deliveries.append(Delivery(feed.name, found, revises, withdrawn_s, may_be_cached=True))
    return deliveries
