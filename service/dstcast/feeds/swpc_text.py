"""Dates as SWPC's text products spell them, read in English whatever the host's locale is."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from dstcast.errors import FormatError
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_datetime, to_seconds

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_DAY = rf"\b(?:{'|'.join(_MONTHS)})[a-z]*\.? +\d\d?\b"
_TIME = re.compile(rf"(\d{{4}}) +({MONTH_DAY}) +([01]\d|2[0-4]):?([0-5]\d)", re.I)


def plain_text(text: str) -> str:
    """With one kind of line end, and only characters that every database and XML can hold."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.splitlines())
    return re.sub(r"\n{3,}", "\n\n", "\n".join(line.rstrip() for line in lines)).strip()


def read_time(text: str) -> int:
    """Like `2026 Oct 10 1742 UTC`."""
    if not (found := _TIME.match(text)):
        return parse_iso(text.removesuffix("UTC"))
    return _day_s(int(found[1]), found[2]) + HOUR_S * int(found[3]) + MINUTE_S * int(found[4])


def day_near(month_day: str, time_s: int) -> int:
    """The start of a day like `Jan 01`, in whichever year brings it nearest to `time_s`."""
    days_s = []
    for years in (-1, 0, 1):
        with suppress(FormatError):
            days_s.append(_day_s(to_datetime(time_s).year + years, month_day))
    if not days_s:
        raise FormatError(f"{month_day!r} is no day")
    return min(days_s, key=lambda day_s: abs(day_s - time_s))


def _day_s(year: int, month_day: str) -> int:
    month, day = month_day.lower().split()
    try:
        return to_seconds(datetime(year, _MONTHS.index(month[:3]) + 1, int(day), tzinfo=UTC))
    except ValueError:
        raise FormatError(f"{month_day!r} is no day of {year}") from None
