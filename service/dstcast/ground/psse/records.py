"""The lines of a PSS/E text file, as records of fields in sections."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dstcast.errors import FormatError
from dstcast.file_text import decode, read_bytes

_LARGEST_FILE_BYTES = 128 * 2**20
_FIELD = re.compile(r"""\s*(?:'(.*?)'(?=[\s,/]|$)|"([^"]*)"|([^\s,/]*))\s*(,?)""")
"""A quote closes a name only where a field can end, so O'Hare may stand in single quotes."""


@dataclass(frozen=True)
class Record:
    """Fields are numbered from 1, as in the format's manual."""

    line: int
    fields: tuple[str, ...]

    def error(self, problem: str) -> FormatError:
        return FormatError(f"line {self.line}: {problem}")

    def text(self, field: int) -> str:
        return self.fields[field - 1] if field <= len(self.fields) else ""

    def number(self, field: int, meaning: str, default: float | None = None) -> float:
        text = self.text(field)
        if not text:
            if default is None:
                raise self.error(f"field {field}, {meaning}, is missing")
            return default
        try:
            value = float(text.upper().replace("D", "E"))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise self.error(f"field {field}, {meaning}, is {text!r:.40}, not a number")
        return value

    def whole(self, field: int, meaning: str, default: int | None = None) -> int:
        value = self.number(field, meaning, default)
        if value % 1:
            raise self.error(f"field {field}, {meaning}, is {value:g}, not a whole number")
        return int(value)

    def choice(self, field: int, meaning: str, allowed: range, default: int) -> int:
        value = self.whole(field, meaning, default)
        if value not in allowed:
            raise self.error(
                f"field {field}, {meaning}, is {value}; expected {allowed[0]} to {allowed[-1]}"
            )
        return value

    def ohm(self, field: int, meaning: str) -> float:
        """Zero where it is not given."""
        value = self.number(field, meaning, 0.0)
        if value < 0:
            raise self.error(f"field {field}, {meaning}, is {value:g}, a negative resistance")
        return value

    def circuit(self, field: int) -> str:
        return self.text(field).upper() or "1"

    @property
    def ends_file(self) -> bool:
        return self.text(1).upper() == "Q"

    @property
    def ends_section(self) -> bool:
        return self.text(1) == "0"


class Reader:
    """Reads on from where it stopped."""

    def __init__(self, path: Path) -> None:
        lines = decode(read_bytes(path, _LARGEST_FILE_BYTES)).split("\n")
        self._lines = [(n, s) for n, s in enumerate(lines, 1) if not s.lstrip().startswith("@!")]
        self._next = 0
        while self._next < len(self._lines) and not self._lines[self._next][1].strip():
            self._next += 1

    def free_text(self) -> str:
        self._next += 1
        return self._lines[self._next - 1][1] if self._next <= len(self._lines) else ""

    def peek(self) -> Record | None:
        while self._next < len(self._lines):
            record = _split(*self._lines[self._next])
            if record.fields:
                return record
            self._next += 1
        return None

    def record(self, within: str) -> Record:
        if (record := self.peek()) is None:
            raise FormatError(f"the file is cut short, within the {within}")
        self._next += 1
        return record

    def section(self, name: str) -> Iterator[Record]:
        """After a `Q`, every section is empty."""
        while not ((ahead := self.peek()) and ahead.ends_file):
            if (record := self.record(name)).ends_section:
                return
            yield record

    def skip(self, name: str) -> int:
        """Returns how many records the section had."""
        return sum(1 for _ in self.section(name))


def _split(line: int, text: str) -> Record:
    """Fields are parted by commas or blanks, and a slash outside quotes begins a comment."""
    fields, at = [], 0
    while at < len(text):
        found = _FIELD.match(text, at)
        assert found is not None
        quoted = found[1] if found[1] is not None else found[2]
        if quoted is None and not found[3] and not found[4]:
            break
        fields.append((found[3] if quoted is None else quoted).strip())
        at = found.end()
    return Record(line, tuple(fields))
