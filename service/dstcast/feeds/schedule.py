"""When a feed is polled: its pace, its back-off, and the gaps that call for a backfill."""

from dataclasses import dataclass

import numpy as np

from dstcast import backoff
from dstcast.feeds.catalog import Feed
from dstcast.feeds.http import FeedState, FetchError
from dstcast.observations import STALE_AFTER_S, Observations
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to

_RETIRED_AFTER_FAILURES = 10
_LONGEST_WAIT_S = {
    FeedState.STALE: MINUTE_S,
    FeedState.BAD_BODY: MINUTE_S,
    FeedState.UNREACHABLE: 5 * MINUTE_S,
    FeedState.MISSING: 5 * MINUTE_S,
    FeedState.BLOCKED: 15 * MINUTE_S,
    FeedState.RETIRED: HOUR_S,
}
_LONGEST_RETRY_AFTER_S = 6 * HOUR_S
_GAPS_VISIBLE_S = 8 * DAY_S


@dataclass(frozen=True)
class FeedStatus:
    """A row of the `feed_status` table. Times are Unix seconds."""

    feed: str
    state: str
    detail: str
    failures: int
    polled_at: int
    retry_at: int
    newest_at: int | None
    """The feed's newest valid sample; or how far a backfill came before it broke off."""
    bad_rows: int = 0
    """How many rows of its last reply were dropped."""
    optional: bool = False


def is_due(status: FeedStatus | None, now_s: int) -> bool:
    # A poll in the future means that the clock was set back.
    return status is None or now_s >= status.retry_at or now_s < status.polled_at


def next_poll_s(feed: Feed, now_s: int) -> int:
    return floor_to(now_s, MINUTE_S) + feed.every_s


def after_failure(
    feed: Feed, before: FeedStatus | None, error: FetchError, now_s: int
) -> FeedStatus:
    """The first retry is at the next poll; after that the wait doubles, with jitter."""
    state, detail = error.state, str(error)
    alike = (state, FeedState.RETIRED) if state is FeedState.MISSING else (state,)
    failures = before.failures + 1 if before and before.state in alike else 1
    if state is FeedState.MISSING and failures >= _RETIRED_AFTER_FAILURES:
        state, detail = FeedState.RETIRED, f"{detail}, for so long that it is probably retired"
    first_s = 2 * MINUTE_S if state is FeedState.BLOCKED else MINUTE_S
    wait_s = backoff.wait_s(failures, first_s, _LONGEST_WAIT_S[state])
    # Nothing waits for an optional feed, so a slow one is not pressed much harder when it fails.
    wait_s = max(wait_s, feed.optional * feed.every_s / 4)
    retry_s = floor_to(now_s, MINUTE_S) + max(round(wait_s), MINUTE_S)
    retry_s = max(retry_s, now_s + min(error.retry_after_s, _LONGEST_RETRY_AFTER_S))
    newest_s = before.newest_at if before else None
    return FeedStatus(feed.name, state.value, detail, failures, now_s, retry_s, newest_s)


def gap_to_fill_s(
    feed: Feed, status: FeedStatus | None, known: Observations, now_s: int
) -> int | None:
    """Where the first gap starts that this feed has not already been asked about."""
    starts_s = []
    for kind in feed.kinds:
        longest_s = 2 * STALE_AFTER_S[kind]
        since_s = now_s - feed.reach_s
        if status and status.state == FeedState.OK:
            since_s = max(since_s, min(status.polled_at, now_s) - longest_s)
        elif status and status.state == FeedState.UNREACHABLE and status.newest_at:
            since_s = max(since_s, min(status.newest_at, now_s) - longest_s)
        visible_s = max(since_s, now_s - _GAPS_VISIBLE_S)
        samples_s = (s.between(visible_s, now_s).time_s for s in known.sources(kind).values())
        edges_s = np.sort(np.concatenate([[visible_s, now_s], *samples_s]))
        gaps = np.flatnonzero(np.diff(edges_s) > longest_s)
        if len(gaps):
            starts_s.append(since_s if gaps[0] == 0 else int(edges_s[gaps[0]]))
    return min(starts_s, default=None)
