"""UTC times. Arrays and arithmetic use whole Unix seconds, in names that end in `_s`."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import cache, lru_cache

import numpy as np

from dstcast.arrays import Ints
from dstcast.errors import FormatError

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86400

Clock = Callable[[], int]
"""Tells the time in Unix seconds. Everything that needs the time is given one."""


def wall_clock() -> int:
    return to_seconds(datetime.now(UTC))


def stopped_clock(now_s: int) -> Clock:
    return lambda: now_s


def fast_clock(start_s: int, speed: float) -> Clock:
    """Runs from its first reading, so that a slow start skips nothing."""
    started_s = cache(time.monotonic)
    return lambda: start_s + int(speed * (time.monotonic() - started_s()))


def floor_to(time_s: int, step_s: int) -> int:
    return time_s - time_s % step_s


def to_datetime(time_s: int | np.integer) -> datetime:
    return datetime.fromtimestamp(int(time_s), UTC)


def to_seconds(moment: datetime) -> int:
    """A moment without a zone is UTC, whatever the host's zone is."""
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def to_iso(time_s: int | np.integer) -> str:
    return to_datetime(time_s).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_iso(text: str) -> int:
    try:
        return to_seconds(datetime.fromisoformat(text.strip()))
    except (ValueError, OverflowError, AttributeError):
        raise FormatError(f"{text!r:.60} is not a time like 2024-05-10T17:00:00Z") from None


def parse_iso_column(texts: Sequence[str]) -> Ints:
    times_s: list[int] = []
    try:
        for text in texts:
            is_short = isinstance(text, str) and len(text) < 40
            times_s.append(_parse_remembered(text) if is_short else parse_iso(text))
    except FormatError as error:
        raise FormatError(f"row {len(times_s) + 1}: {error}") from None
    return np.array(times_s, dtype=np.int64)


# Each poll repeats the last one's day of stamps, once for each spacecraft.
_parse_remembered = lru_cache(maxsize=2048)(parse_iso)


def describe_duration(duration_s: float) -> str:
    if duration_s < 2 * HOUR_S:
        return f"{duration_s / MINUTE_S:.0f} min"
    if duration_s < 3 * DAY_S:
        return f"{duration_s / HOUR_S:.0f} h"
    return f"{duration_s / DAY_S:.0f} days"
