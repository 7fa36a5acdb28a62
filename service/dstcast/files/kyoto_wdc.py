"""Kyoto's Dst in WDC format: one line a day, cut by column because the values touch."""

import re
from datetime import UTC, datetime

from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.observations import KYOTO, Kind, Observations, Series
from dstcast.times import HOUR_S, to_seconds

_FILL = 9999
_VALUES = range(20, 116, 4)


def looks_like_wdc(text: str) -> bool:
    return re.match(r"\s*DST[ \d]\d[ \d]\d\*", text[:200]) is not None


def recognises(source: Source, hints: Hints) -> bool:
    return looks_like_wdc(source.head)


def read(source: Source, hints: Hints) -> Reading:
    return Reading.of("Kyoto WDC", parse_wdc(source.text()))


def parse_wdc(text: str) -> Observations:
    if not looks_like_wdc(text):
        raise FormatError("not Dst in Kyoto's WDC format")
    time_s, dst_nt = [], []
    for number, padded in numbered_lines(text):
        line = padded.strip()
        if line.startswith("["):
            continue
        if len(line) < _VALUES.stop:
            raise FormatError(f"row {number}: cut short, with {len(line)} of 120 characters")
        try:
            # Older files leave the century blank. The index begins in 1957.
            year = int(line[3:5])
            year += 100 * int(line[14:16].strip() or (19 if year >= 57 else 20))
            day_s = to_seconds(datetime(year, int(line[5:7]), int(line[8:10]), tzinfo=UTC))
            base_nt = 100 * int(line[16:20].strip() or 0)
            values = [int(line[start : start + 4]) for start in _VALUES]
        except ValueError as error:
            raise FormatError(f"row {number}: {error}") from None
        for hour, value in enumerate(values):
            if value != _FILL:
                time_s.append(day_s + hour * HOUR_S)
                dst_nt.append(base_nt + value)
    return Observations.of([(KYOTO, Series.build(Kind.DST, time_s, dst_nt=dst_nt))])
