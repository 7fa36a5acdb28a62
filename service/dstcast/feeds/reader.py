"""Fetches and parses all of one feed's files, within one deadline."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import httpx

from dstcast import network
from dstcast.errors import FormatError
from dstcast.feeds.catalog import Feed
from dstcast.feeds.http import FeedState, FetchError, fetch, user_agent
from dstcast.feeds.own_file import read_own_file
from dstcast.observations import Observations
from dstcast.relayed import Relayed

Witness = Callable[[Feed, httpx.Response, bytes], None]
"""Is shown each reply as it came, even a refusal."""
Result = Observations | Relayed | FetchError

_PAUSE_S = 1
"""How long to hold back from a server that says that requests come too fast."""


class UnfinishedError(FetchError):
    """The poll's time ran out in the queue for a server that does answer."""


class Reader:
    def __init__(self, timeout_s: float, contact: str, witness: Witness | None = None) -> None:
        self._timeout_s = timeout_s
        self._witness = witness
        self._client = network.async_client(headers={"User-Agent": user_agent(contact)})
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def close(self) -> None:
        await self._client.aclose()

    async def read(self, feed: Feed, since_s: int, now_s: int) -> list[Result]:
        """A result for each file. Those of a feed in windows end at the first failure."""
        urls = feed.urls(since_s, now_s)
        if feed.window_s is None:
            reads = (self._read_file(feed, url, self._timeout_s, now_s) for url in urls)
            return await asyncio.gather(*reads)
        deadline_s = time.monotonic() + self._timeout_s
        results: list[Result] = []
        for url in urls:
            async with self._turns[httpx.URL(url).netloc.decode()]:
                results.append(await self._read_in_turn(feed, url, deadline_s, now_s))
            if isinstance(results[-1], FetchError):
                break
        return results

    async def _read_in_turn(self, feed: Feed, url: str, deadline_s: float, now_s: int) -> Result:
        while (left_s := deadline_s - time.monotonic()) > 0:
            result = await self._read_file(feed, url, round(left_s, 1), now_s)
            if not isinstance(result, FetchError):
                return result
            pause_s = max(result.retry_after_s, _PAUSE_S)
            if result.http_status == httpx.codes.TOO_MANY_REQUESTS and pause_s < left_s:
                await asyncio.sleep(pause_s)
            elif result.timed_out and left_s < self._timeout_s / 2:
                break
            else:
                return result
        cause = "the server is too slow for one poll; the next one carries on"
        return UnfinishedError(FeedState.UNREACHABLE, url, cause)

    async def _read_file(self, feed: Feed, url: str, timeout_s: float, now_s: int) -> Result:
        witness = partial(self._witness, feed) if self._witness else None
        is_url = "://" in url
        try:
            if is_url:
                body = await fetch(self._client, url, timeout_s, now_s, witness)
            else:
                body = await read_own_file(url, timeout_s)
            found = feed.parse(body)
            if feed.vet and isinstance(found, Observations):
                feed.vet(found, now_s)
            return found
        except FetchError as error:
            return error
        except FormatError as error:
            return FetchError(
                FeedState.BAD_BODY, url, f"HTTP 200, but {error}" if is_url else str(error)
            )
        except Exception as error:  # Whatever one feed does, the others carry on.
            return FetchError(FeedState.BAD_BODY, url, f"{error!r:.200}")
