"""Parses only what is new in a JSON file that holds the last day, newest row first."""

import re
from contextlib import suppress

from dstcast.errors import FormatError
from dstcast.files.reply import Reply
from dstcast.files.swpc_json import read_swpc_reply

_SETTLED_AFTER_BYTES = 100_000
"""About an hour of rows. Slower spacecraft still add theirs among the newer ones."""
_ANCHOR_BYTES = 2000
_BETWEEN_ROWS = re.compile(rb"\}\s*,\s*\{")


class RollingFile:
    """Where a body goes on byte for byte as the last one did, that part is not parsed again."""

    def __init__(self) -> None:
        self._settled = b""
        self._reply = Reply()

    def parse(self, body: bytes) -> Reply:
        reply = None
        with suppress(FormatError):
            reply = self._parse_new_part(body)
        reply = reply or read_swpc_reply(body)
        boundary = _BETWEEN_ROWS.search(body, _SETTLED_AFTER_BYTES)
        self._settled = body[boundary.start() :] if boundary and _is_clean(reply) else b""
        self._reply = reply
        return reply

    def _parse_new_part(self, body: bytes) -> Reply | None:
        start = body.find(self._settled[:_ANCHOR_BYTES]) if self._settled else -1
        end = body.rfind(b"}") + 1
        if start < 0 or body[end:].strip() != b"]":
            return None
        if not self._settled.startswith(memoryview(body)[start:end]):
            return None
        newest = read_swpc_reply(body[: start + 1] + b"]")
        oldest = read_swpc_reply(b"[" + body[body.rfind(b"{") :])
        if not (_is_clean(newest) and _is_clean(oldest)):
            return None
        assert oldest.oldest_s is not None
        return Reply.joining([self._reply.between(oldest.oldest_s, 2**62), newest])


def _is_clean(reply: Reply) -> bool:
    """Anything else is parsed whole each time, so that its faults are counted rightly."""
    return len(reply) > 0 and not reply.bad_rows and not reply.missing_fields
