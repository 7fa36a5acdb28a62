"""A file that a centre keeps current, read within a deadline as a URL would be."""

import asyncio
from concurrent.futures import Future
from pathlib import Path
from threading import Thread

from dstcast.errors import FormatError
from dstcast.feeds.http import LARGEST_BODY_BYTES, FeedState, FetchError
from dstcast.file_text import read_bytes

_reading: dict[str, Future[bytes]] = {}


async def read_own_file(path: str, timeout_s: float) -> bytes:
    """A dead network share blocks for good, so it gets one thread that nothing waits for."""
    if path not in _reading or _reading[path].done():
        _reading[path] = Future()
        _reading[path].set_running_or_notify_cancel()
        Thread(target=_read, args=(Path(path), _reading[path]), daemon=True).start()
    try:
        return await asyncio.wait_for(asyncio.wrap_future(_reading[path]), timeout_s)
    except TimeoutError:
        raise FetchError(FeedState.UNREACHABLE, path, f"not read in {timeout_s:g} s") from None
    except FormatError as error:
        raise FetchError(FeedState.BAD_BODY, path, str(error)) from None


def _read(path: Path, result: Future[bytes]) -> None:
    try:
        result.set_result(read_bytes(path, LARGEST_BODY_BYTES))
    except Exception as error:
        result.set_exception(error)
