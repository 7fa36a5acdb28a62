"""Answers the busiest route from memory, before any routing or validation is paid for."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dstcast.times import Clock
from dstcast.web.memo import Memo

_KEEP_S = 0.5


class Shortcut:
    """Requests for `path` with one query share one answer, within one second of the clock."""

    def __init__(self, app: ASGIApp, path: str, clock: Clock) -> None:
        self._app = app
        self._path = path
        self._clock = clock
        self._answers: Memo[list[Message]] = Memo(_KEEP_S, size=16, is_good=_is_success)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] != self._path:
            return await self._app(scope, receive, send)

        async def record() -> list[Message]:
            messages: list[Message] = []

            async def keep(message: Message) -> None:
                messages.append(message)

            await self._app(scope, receive, keep)
            return messages

        compressed = "gzip" in Headers(scope=scope).get("accept-encoding", "")
        key = (self._clock(), scope["query_string"], compressed)
        for message in await self._answers.share(key, record):
            await send(dict(message))


def _is_success(messages: list[Message]) -> bool:
    """A refusal is not remembered, so the route is back as soon as the database is."""
    return bool(messages[0]["status"] == 200)
