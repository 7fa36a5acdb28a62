"""HAPI's restricted ISO 8601: by month or by day of the year, cut short anywhere, always UTC."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from dstcast.times import to_seconds

_TIME = re.compile(
    r"(?P<year>\d{4})(?:-(?P<month>\d\d)|(?:-(?P<of>\d\d)-(?P<day>\d\d)|-(?P<ordinal>\d{3}))"
    r"(?:T(?:(?P<hour>\d\d)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d{0,15})?))?)?)?)?)?Z?",
    re.ASCII,
)


def parse_time(text: str) -> Decimal | None:
    """Unix seconds, with the fraction kept exactly; None if it is not a time."""
    found = _TIME.fullmatch(text)
    if found is None:
        return None
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = Decimal(found["second"] or 0)
    of_day_s = 3600 * hour + 60 * minute + second
    is_leap_second = (hour, minute) == (23, 59) and second < 61
    if not is_leap_second and (minute > 59 or second >= 60 or of_day_s > 86400):
        return None
    year, month = int(found["year"]), int(found["month"] or found["of"] or 1)
    try:
        day = datetime(year, month, int(found["day"] or 1), tzinfo=UTC)
        day += timedelta(days=int(found["ordinal"] or 1) - 1)
    except (ValueError, OverflowError):
        return None
    return to_seconds(day) + of_day_s if day.year == year else None
