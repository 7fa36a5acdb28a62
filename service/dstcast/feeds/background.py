"""Work that is started by one poll and collected by that poll or a later one."""

import asyncio
import threading
import time
from collections.abc import Coroutine
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")

_TOO_OLD_S = 150
"""A result that has lain for longer, as in a process that stood by, no longer tells the present."""


class Background(Generic[Result]):
    """An event loop on a thread of its own, which is started when it is first needed."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="optional", daemon=True)
        self._jobs: dict[str, tuple[Future[Result], float]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._jobs

    def start(self, name: str, work: Coroutine[Any, Any, Result]) -> None:
        if self._thread.ident is None:
            self._thread.start()
        self._jobs[name] = asyncio.run_coroutine_threadsafe(work, self._loop), time.monotonic()

    def collect(self, patience_s: float = 0) -> list[Result]:
        """What has finished. Each job is waited for until `patience_s` after its own start."""
        results = []
        for name, (future, started_s) in list(self._jobs.items()):
            if wait([future], max(started_s + patience_s - time.monotonic(), 0)).done:
                del self._jobs[name]
                if time.monotonic() - started_s < _TOO_OLD_S:
                    results.append(future.result())
        return results

    def close(self, last: Coroutine[Any, Any, None]) -> None:
        """Abandon the jobs, and then run `last`."""

        async def finish() -> None:
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)
            await last

        if self._thread.ident is not None:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
        self._loop.run_until_complete(finish())
        self._loop.close()
