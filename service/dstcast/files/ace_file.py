"""A saved list of ACE's real-time wind, by the minute or the hour."""

from dstcast.files.ace_text import looks_like_ace_list, parse_ace_list
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source


def recognises(source: Source, hints: Hints) -> bool:
    return looks_like_ace_list(source.head)


def read(source: Source, hints: Hints) -> Reading:
    return Reading.of("ACE list", parse_ace_list(source.text(), active=True))
