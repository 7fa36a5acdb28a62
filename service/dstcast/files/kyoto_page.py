"""Kyoto's monthly page of Dst, saved as HTML or text: a row a day, under the hours 1 to 24."""

import calendar
import re
from datetime import UTC, datetime

from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.observations import KYOTO, Kind, Observations, Series
from dstcast.times import HOUR_S, to_seconds

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_HEADING = re.compile(rf"(?im)^[ \t]*({_MONTHS.replace(' ', '|')})[A-Z]*[ \t]+([12]\d{{3}})[ \t]*$")
_DAY = re.compile(r" ?(\d\d?)([ \t][-\d \t]{40,})")
# Values touch where they fill their four places, as -100 and the fill 9999 do.
_VALUE = re.compile(r"9999|-\d{1,3}|\d{1,3}?(?=(?:9999)*(?!\d))")


def recognises(source: Source, hints: Hints) -> bool:
    head = source.head
    return "equatorial dst values" in head.lower() and _HEADING.search(head) is not None


def read(source: Source, hints: Hints) -> Reading:
    """The column headed 1 is the hour from 00:00. Several months may follow each other."""
    year, month = 0, 0
    time_s: list[int] = []
    dst_nt: list[int] = []
    for number, line in numbered_lines(source.text()):
        if heading := _HEADING.fullmatch(line):
            year, month = int(heading[2]), _MONTHS.split().index(heading[1].upper()) + 1
        elif year and (row := _DAY.fullmatch(line.rstrip())):
            day, values = int(row[1]), [int(value) for value in _VALUE.findall(row[2])]
            if [day, *values] == list(range(1, 25)):
                continue
            if len(values) != 24 or not 1 <= day <= calendar.monthrange(year, month)[1]:
                raise FormatError(f"row {number}: not a day of the month with 24 values")
            day_s = to_seconds(datetime(year, month, day, tzinfo=UTC))
            time_s += range(day_s, day_s + 24 * HOUR_S, HOUR_S)
            dst_nt += values
    series = Series.build(Kind.DST, time_s, dst_nt=dst_nt)
    return Reading.of("Kyoto's monthly page", Observations.of([(KYOTO, series)]))
