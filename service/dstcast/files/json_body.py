"""JSON as feeds really serve it: with bare NaN, or with old bytes after the end."""

import json
from typing import Any

import msgspec
import structlog

from dstcast.errors import FormatError

_log = structlog.get_logger()


def load_json(body: bytes | str) -> Any:
    """The first complete value. One that is cut short is rejected whole."""
    try:
        return msgspec.json.decode(body)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        pass
    text = (body if isinstance(body, str) else body.decode("utf-8-sig", "replace")).strip()
    if not text:
        raise FormatError("the body is empty")
    if text.startswith("<"):
        raise FormatError("HTML instead of data")
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"the JSON is cut short or damaged ({error})") from None
    # Unconfigured, as under `dstcast.api`, structlog would print.
    if end < len(text) and structlog.is_configured():
        _log.warning("ignored surplus after the JSON", characters=len(text) - end)
    return value
