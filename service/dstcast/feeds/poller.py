"""One poll: the primary feeds, then the second sources and backfills that are still needed."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import httpx
import structlog

from dstcast.errors import FormatError
from dstcast.feeds import schedule
from dstcast.feeds.catalog import Feed, Role
from dstcast.feeds.http import FeedState, FetchError, fetch, user_agent
from dstcast.feeds.schedule import FeedStatus
from dstcast.observations import STALE_AFTER_S, Delivery, Kind, Observations, Series
from dstcast.times import MINUTE_S, Clock, describe_duration

_PART_HOUR_FOR_S = 90 * MINUTE_S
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


@dataclass(frozen=True)
class _Answer:
    feed: Feed
    status: FeedStatus
    observations: Observations


class Poller:
    def __init__(self, feeds: Sequence[Feed], clock: Clock, timeout_s: float, contact: str) -> None:
        self._feeds = feeds
        self._clock = clock
        self._timeout_s = timeout_s
        self._loop = asyncio.new_event_loop()
        self._client = httpx.AsyncClient(headers={"User-Agent": user_agent(contact)}, timeout=None)

    def close(self) -> None:
        self._loop.run_until_complete(self._client.aclose())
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
        return Poll(_deliveries(answers), [answer.status for answer in answers], idle)

    def _ask(
        self, since_s: Mapping[Feed, int], before: Mapping[str, FeedStatus], now_s: int
    ) -> list[_Answer]:
        async def ask_all() -> list[_Answer]:
            due = (feed for feed in since_s if schedule.is_due(before.get(feed.name), now_s))
            asks = (
                self._ask_one(feed, since_s[feed], before.get(feed.name), now_s) for feed in due
            )
            return await asyncio.gather(*asks)

        return self._loop.run_until_complete(ask_all())

    async def _ask_one(
        self, feed: Feed, since_s: int, before: FeedStatus | None, now_s: int
    ) -> _Answer:
        found = Observations()
        reads = (self._read(feed, url, now_s) for url in feed.urls(since_s, now_s))
        results = await asyncio.gather(*reads, return_exceptions=True)
        errors = [result for result in results if isinstance(result, BaseException)]
        for result in results:
            if isinstance(result, Observations):
                found |= result
        if not errors:
            if feed.role is Role.BACKFILL:
                found = found.between(since_s - _BACKFILL_LEAD_IN_S, now_s + 1)
            found = _as_of(found.only(*feed.kinds), self._clock(), feed.name)
            status = _judge(feed, found, now_s)
        elif isinstance(errors[0], FetchError):
            status, found = schedule.after_failure(feed, before, errors[0], now_s), Observations()
        else:
            raise errors[0]
        if status.state != (before.state if before else FeedState.OK):
            say = _log.info if status.state == FeedState.OK else _log.warning
            say(f"feed {status.state}", feed=feed.name, detail=status.detail)
        return _Answer(feed, status, found)

    async def _read(self, feed: Feed, url: str, now_s: int) -> Observations:
        try:
            return feed.parse(await fetch(self._client, url, self._timeout_s, now_s))
        except FetchError:
            raise
        except FormatError as error:
            raise FetchError(FeedState.BAD_BODY, url, f"HTTP 200, but {error}") from None
        except Exception as error:  # Whatever one feed does, the others carry on.
            raise FetchError(FeedState.BAD_BODY, url, f"{error!r:.200}") from None


def _as_of(found: Observations, now_s: int, feed: str) -> Observations:
    """Without samples from the future, and with Dst marked where its hour may be incomplete."""
    past = found.between(0, now_s + 1)
    if len(past) < len(found):
        _log.warning("ignored samples from the future", feed=feed, count=len(found) - len(past))

    def marked(series: Series) -> Series:
        if series.kind is not Kind.DST:
            return series
        part_hour = now_s - series.time_s < _PART_HOUR_FOR_S
        dst_nt = series.column("dst_nt")
        return Series.build(Kind.DST, series.time_s, dst_nt=dst_nt, part_hour=part_hour)

    return Observations.of((source, marked(series)) for source, series in past)


def _judge(feed: Feed, found: Observations, now_s: int) -> FeedStatus:
    """Freshness is the age of the newest valid sample: no header tells it."""
    newest = [found.newest_usable_s(kind) for kind in feed.kinds]
    newest_s = min((time_s for time_s in newest if time_s is not None), default=None)
    status = FeedStatus(
        feed.name, FeedState.OK.value, "", 0, now_s, schedule.next_poll_s(feed, now_s), newest_s
    )
    if feed.role is Role.BACKFILL:
        return status
    if newest_s is None:
        return replace(status, state=FeedState.STALE.value, detail="it holds no valid sample")
    if now_s - newest_s > STALE_AFTER_S[feed.kinds[0]]:
        detail = f"its newest valid sample is {describe_duration(now_s - newest_s)} old"
        return replace(status, state=FeedState.STALE.value, detail=detail)
    return status


def _deliveries(answers: Sequence[_Answer]) -> list[Delivery]:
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
        deliveries.append(Delivery(feed.name, answer.observations, revises))
    return deliveries
