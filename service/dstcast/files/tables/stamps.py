"""Dates and times of day in their usual spellings.

A column is split into dates and times of day, and each different one is parsed once. Ten years of
minutes have only 3,653 of the first and 1,440 of the second.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser as dateutil

from dstcast.arrays import Bools, Floats
from dstcast.errors import FormatError
from dstcast.files.tables.table import Cells, Column, Table, as_text, to_numpy
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

NOT_A_TIME = "is not a time like 2024-05-10T17:00:00Z"
_EPOCH = date(1970, 1, 1)
_OFFSET = r"[-+]\d{1,2}(?::?\d\d)?"
_SPLIT = (
    r"(?is)^(?P<before>.*?)"
    r"(?:(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)*)?(?:\s*[ap]\.?m\b\.?)?)"
    rf"\s*(?P<zone>(?:z\b|utc?|gmt)?\s*(?:{_OFFSET})?)(?P<after>.*))?$"
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+)[.,\d]*)?)?\s*(?:([ap])\.?m\.?)?", re.I)
_ZONE = re.compile(r"(?:z|utc?|gmt)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年]\s?(\d\d?)[-/. 月]\s?(\d\d?)日?|(\d{4})(\d\d)(\d\d)")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-/.: ]?(\d{3})")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WITHOUT_COLONS = re.compile(
    r"(\d{8}|\d{4}-\d{3}(?=\D)|\d{1,4}[-/. ]\d\d?[-/. ]\d{1,4}(?=\D))[T _-]?"
    r"(\d\d?)(?:[. -]?(\d\d)(?:[. -]?(\d\d)(?:\.\d+)?)?)?\s*(?:Z|UTC?)?",
    re.I,
)
_ZONE_NAME = re.compile(r"\b(?!(?:OCT|SAT|SEPT|AUGUST|UT)\b)(?:[A-Z]{1,4}T|MES?Z|MSK)\b")


def parse_stamps(table: Table, column: Column, day_first: bool | None) -> tuple[Floats, Bools]:
    """Unix seconds, and which cells gave their zone. The others are counted as if in UTC."""
    cells = column.load()
    if not pa.types.is_timestamp(cells.type):
        cells = as_text(cells)
        cells = _as_iso(cells) or cells
    if pa.types.is_timestamp(cells.type):
        if cells.null_count:
            table.refuse(column, pc.index(cells.is_null(), True).as_py(), NOT_A_TIME)
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
        time_s = to_numpy(cells.cast(pa.int64())) / per_second
        return time_s, np.full(len(cells), cells.type.tz is not None)
    before, clock, zone, after = pc.extract_regex(cells, _SPLIT).flatten()
    dates = pc.binary_join_element_wise(before, after, " ")
    if day_first is None:
        day_first = _shows_day_first(pc.unique(dates).to_pylist())
    _refuse_two_digit_years_first(table, column, pc.unique(dates).to_pylist())
    time_s = table.convert(column, dates, lambda text: _date_s(text, day_first))
    time_s += table.convert(column, clock, _clock_s) - table.convert(column, zone, offset_s)
    return time_s, to_numpy(pc.not_equal(as_text(zone), ""))


def parse_clocks(table: Table, column: Column) -> tuple[Floats, Bools]:
    """Seconds since midnight in UTC, and which cells gave their zone."""
    before, clock, zone, after = pc.extract_regex(as_text(column.load()), _SPLIT).flatten()
    is_clock = pc.and_(
        pc.not_equal(clock, ""), pc.equal(pc.binary_join_element_wise(before, after, ""), "")
    )
    if (wrong := pc.index(is_clock, False).as_py()) >= 0:
        table.refuse(column, wrong, "is not a time of day like 17:00")
    clock_s = table.convert(column, clock, _clock_s) - table.convert(column, zone, offset_s)
    return clock_s, to_numpy(pc.not_equal(as_text(zone), ""))


def offset_s(zone: str) -> float:
    """How far a zone's clocks are ahead of UTC. `UTC+02:00` is ahead, as people mean it."""
    found = _ZONE.fullmatch(zone.strip())
    if not found or int(found[2] or 0) > 14 or int(found[3] or 0) > 59:
        raise FormatError("has no offset like +02:00")
    ahead_s = int(found[2] or 0) * HOUR_S + int(found[3] or 0) * MINUTE_S
    return -ahead_s if found[1] == "-" else ahead_s


def _zone_named_in(text: str) -> str | None:
    """An abbreviation like CET or IST. Several mean more than one zone, so none is trusted."""
    return next((name for name in _ZONE_NAME.findall(text) if name != "GMT"), None)


def looks_like_date(text: str) -> bool:
    return bool(
        re.match(r"\d{4}[-/.]\d\d?[-/.]\d|\d{4}-\d{3}T|\d\d?([-/.])\d\d?\1\d{2}|\d{8}T\d", text)
        or re.match(r"(?i)(\d\d?[- ][a-z]{3,9}[- ]|[a-z]{3,9} \d\d?, )\d{4}", text)
    )


def looks_like_clock(text: str) -> bool:
    return re.fullmatch(r"\d\d?:\d\d[\d:.,]*\s*[A-Za-z.]*\s*([-+][\d:]+)?", text) is not None


def _as_iso(cells: Cells) -> Cells | None:
    for zone in ("UTC", None):
        try:
            cells.slice(0, 10).cast(pa.timestamp("us", zone))  # A long cast fails only at its end.
            return cells.cast(pa.timestamp("us", zone))
        except pa.ArrowInvalid:
            pass
    return None


def _clock_s(text: str) -> float:
    found = _CLOCK.fullmatch(text or "0:00")
    if not found:
        raise FormatError(NOT_A_TIME)
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[5]:
        if hour > 12:
            raise FormatError(NOT_A_TIME)
        hour = hour % 12 + 12 * (found[5].lower() == "p")
    return _since_midnight_s(hour, minute, second + float(f"0.{found[4] or 0}"))


def _since_midnight_s(hour: int, minute: int, second: float) -> float:
    if minute > 59 or second >= 61 or hour * HOUR_S + minute * MINUTE_S + int(second) > DAY_S:
        raise FormatError(NOT_A_TIME)
    # A leap second stays in its minute. In any other minute, 60 is 59.9 rounded up.
    is_leap = second >= 60 and (hour, minute) == (23, 59)
    return hour * HOUR_S + minute * MINUTE_S + (59 if is_leap else second)


def _bare(text: str) -> str:
    """A date without what parted it from the clock, or a zone's long name in brackets."""
    return re.sub(r"(?<=\d)[Tt_/:-]$|\(\w+ [\w ]*Time\)", "", text.strip(" ,")).strip(" ,")


def _date_s(text: str, day_first: bool | None) -> float:
    if _zone_named_in(text):
        raise FormatError("names a time zone; write UTC or an offset like +02:00")
    text, clock_s = _bare(text), 0.0
    if found := _WITHOUT_COLONS.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in found.groups()[1:])
        text, clock_s = found[1], _since_midnight_s(hour, minute, second)
    try:
        return (_date(text, day_first) - _EPOCH).days * DAY_S + clock_s
    except (ValueError, ArithmeticError):
        raise FormatError(NOT_A_TIME) from None


def _date(text: str, day_first: bool | None) -> date:
    if found := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in found.groups() if part))
    if found := _DAY_OF_YEAR.fullmatch(text):
        day = date.fromordinal(date(int(found[1]), 1, 1).toordinal() + int(found[2]) - 1)
        if day.year != int(found[1]):
            raise ValueError
        return day
    if found := _YEAR_LAST.fullmatch(text.rstrip(".")):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if day_first is None and first != second:
            raise FormatError("could be day or month first; give --date-order, or write 2024-05-10")
        year = int(full_year(np.array(year)))
        return date(year, second, first) if day_first else date(year, first, second)
    if not re.search("[A-Za-z]{3}|-W", text) or len(text) > 60 or re.search(r"[:+]", text):
        raise ValueError
    if "-W" in text:
        return date.fromisoformat(text)
    # Two different defaults show whether the cell itself gives the whole date.
    one, other = (
        dateutil.parse(text, default=default, ignoretz=True)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
    )
    if one != other or one.hour or one.minute:
        raise ValueError
    return one.date()


def full_year(year: Floats) -> Floats:
    """Dst begins in 1957, so two digits below 57 are of this century."""
    return np.where(year < 57, year + 2000, np.where(year < 100, year + 1900, year))


def _shows_day_first(dates: Iterable[str]) -> bool | None:
    for text in dates:
        if found := _YEAR_LAST.match(text.strip()):
            if found[2] == "." or int(found[1]) > 12:
                return True
            if int(found[3]) > 12:
                return False
    return None


def _refuse_two_digit_years_first(table: Table, column: Column, dates: list[str]) -> None:
    """24-05-10 and 24-05-11 are two days of 2024 sooner than one day of 2010 and one of 2011."""
    matches = filter(None, (_YEAR_LAST.match(text.strip()) for text in dates))
    short = [found for found in matches if len(found[4]) == 2]
    if len({found[1] for found in short}) < len({found[4] for found in short}):
        table.refuse(column, 0, "may have its year first; write the year in full")
