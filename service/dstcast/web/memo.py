"""Remembers a few costly answers for a while, so that many readers cost as much as one."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

from starlette.concurrency import run_in_threadpool

Answer = TypeVar("Answer")


class Memo(Generic[Answer]):
    """Used from the event loop only. Those who ask during the work share its outcome."""

    def __init__(
        self, keep_s: float, size: int, is_good: Callable[[Answer], bool] = lambda _: True
    ) -> None:
        self._keep_s = keep_s
        self._size = size
        self._is_good = is_good
        self._answers: dict[Hashable, tuple[float, asyncio.Future[Answer]]] = {}

    async def recall(self, key: Hashable, work_out: Callable[[], Answer]) -> Answer:
        """The work is done in a thread."""
        return await self.share(key, lambda: run_in_threadpool(work_out))

    async def share(self, key: Hashable, work_out: Callable[[], Awaitable[Answer]]) -> Answer:
        # Only an age is measured here, so the service's own clock, which may stand still, won't do.
        now_s = time.monotonic()
        self._answers = {
            kept: (until_s, answer)
            for kept, (until_s, answer) in self._answers.items()
            if not answer.done() or (now_s < until_s and self._succeeded(answer))
        }
        if key not in self._answers:
            if len(self._answers) >= self._size:
                del self._answers[next(iter(self._answers))]
            work = asyncio.ensure_future(work_out())
            self._answers[key] = now_s + self._keep_s, work
        return await asyncio.shield(self._answers[key][1])

    def _succeeded(self, answer: asyncio.Future[Answer]) -> bool:
        return not (answer.cancelled() or answer.exception()) and self._is_good(answer.result())
