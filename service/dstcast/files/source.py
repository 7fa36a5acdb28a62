"""A file as the formats are given it, and what the user has said about how to read it."""

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from dstcast.errors import UsageError
from dstcast.file_text import decode

Frame = Literal["gsm", "gse"]
_HEAD_BYTES = 2**18


@dataclass(frozen=True)
class Source:
    path: Path
    content: bytes
    """Unpacked, if the file was compressed."""

    @cached_property
    def head(self) -> str:
        """The first whole lines, which are enough to recognise a format. Empty if binary."""
        start = self.content[:_HEAD_BYTES]
        is_wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in start[:4]
        if len(self.content) > _HEAD_BYTES and not is_wide:
            start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1] or start
        text = decode(start.removeprefix(codecs.BOM_UTF8))
        return "" if "\0" in text[:200] else _with_plain_blanks(text)

    @property
    def first_line(self) -> str:
        return self.head.lstrip().partition("\n")[0]

    def text(self) -> str:
        return _with_plain_blanks(decode(self.content))


def _with_plain_blanks(text: str) -> str:
    """Text copied from a web page has non-breaking spaces."""
    return text if text.isascii() else text.replace("\xa0", " ")


@dataclass(frozen=True)
class Hints:
    """Each settles a question that a file can leave open."""

    day_first: bool | None = None
    wind_at_earth: bool | None = None
    frame: Frame | None = None
    """Of field columns that do not name theirs."""
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a quantity and the name or number of the column that holds it."""
    order: tuple[str, ...] = ()
    """The quantity in each column of a file without a header."""

    @classmethod
    def from_flags(
        cls,
        *,
        date_order: str | None = None,
        wind_at: str | None = None,
        frame: str | None = None,
        columns: str | Mapping[str, str] | Sequence[str] | None = None,
    ) -> "Hints":
        is_gse = _is_first("--frame", frame, "gse", "gsm")
        return cls(
            _is_first("--date-order", date_order, "day-first", "month-first"),
            _is_first("--wind-at", wind_at, "earth", "l1"),
            None if is_gse is None else "gse" if is_gse else "gsm",
            *_parse_columns(columns),
        )


def _is_first(flag: str, value: str | None, first: str, second: str) -> bool | None:
    if value is not None and str(value).lower() not in (first, second):
        raise UsageError(f"{flag}: expected {first} or {second}, not {value!r:.40}")
    return None if value is None else str(value).lower() == first


def _parse_columns(
    text: str | Mapping[str, str] | Sequence[str] | None,
) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    """`--columns` as the `columns` and the `order` of `Hints`."""
    if not text:
        return (), ()
    if isinstance(text, Mapping):
        return tuple((str(quantity), str(column)) for quantity, column in text.items()), ()
    if not isinstance(text, str):
        return (), tuple(map(str, text))
    if "=" not in text:
        return (), tuple(name.strip() for name in text.split(","))
    # A column's name may hold a comma, so only a comma before the next `quantity=` divides.
    items = [item.partition("=") for item in re.split(r",(?=[^,=]*=)", text)]
    pairs = tuple((quantity.strip(), column.strip()) for quantity, _, column in items)
    if not all(quantity and column for quantity, column in pairs):
        raise UsageError(f"--columns: {text!r:.80} is not like time=Epoch,bz=B3")
    return pairs, ()
