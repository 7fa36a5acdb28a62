"""Remembers a few costly answers for a while, so that many readers cost as much as one."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from typing import Generic, TypeVar

from cachetools import TTLCache
from starlette.concurrency import run_in_threadpool

Answer = TypeVar("Answer")


class Memo(Generic[Answer]):
    """Used from the event loop only. Those who ask during the work share its outcome."""

    def __init__(
        self, keep_s: float, size: int, is_good: Callable[[Answer], bool] = lambda _: True
    ) -> None:
        self._is_good = is_good
        self._in_progress: dict[Hashable, asyncio.Future[Answer]] = {}
        # Ages run on the monotonic clock, because the service's own clock may stand still.
        self._answers: TTLCache[Hashable, Answer] = TTLCache(size, keep_s)

    async def recall(self, key: Hashable, work_out: Callable[[], Answer]) -> Answer:
        """The work is done in a thread."""
        return await self.share(key, lambda: run_in_threadpool(work_out))

    async def share(self, key: Hashable, work_out: Callable[[], Awaitable[Answer]]) -> Answer:
        with suppress(KeyError):
            return self._answers[key]
        if key not in self._in_progress:
            self._in_progress[key] = asyncio.ensure_future(self._work_and_keep(key, work_out))
        # Shielded, so that a reader who leaves does not cancel the work for the others.
        return await asyncio.shield(self._in_progress[key])

    async def _work_and_keep(
        self, key: Hashable, work_out: Callable[[], Awaitable[Answer]]
    ) -> Answer:
        try:
            answer = await work_out()
        finally:
            del self._in_progress[key]
        if self._is_good(answer):
            self._answers[key] = answer
        return answer
