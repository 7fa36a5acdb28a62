"""What a feed's reply held, and what was wrong with it. A bad row costs only that row."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.errors import FormatError
from dstcast.observations import KYOTO, Kind, Observations, Series
from dstcast.times import HOUR_S, parse_iso, parse_iso_column

_MOST_LINES = 2000
_MOST_HEADER_LINES = 100


@dataclass(frozen=True)
class Reply(Observations):
    bad_rows: tuple[str, ...] = ()
    """Why each dropped row was dropped."""
    missing_fields: tuple[str, ...] = ()
    """Fields that the product should have and has not, by the provider's names."""
    withdrawn_s: tuple[int, ...] = ()
    """Hours of Dst that the reply lists with no value."""

    @classmethod
    def joining(cls, parts: Sequence[Observations]) -> "Reply":
        replies = [part for part in parts if isinstance(part, Reply)]
        return cls(
            Observations.of(pair for part in parts for pair in part).series,
            tuple(why for reply in replies for why in reply.bad_rows),
            tuple(dict.fromkeys(name for reply in replies for name in reply.missing_fields)),
            tuple(hour_s for reply in replies for hour_s in reply.withdrawn_s),
        )

    def whole(self) -> Observations:
        """For a saved file, whose owner can mend it: refuse rather than drop a row."""
        if self.bad_rows:
            raise FormatError(self.bad_rows[0])
        return Observations(self.series)


@dataclass
class RowReader:
    """Reads a table column by column, and remembers the rows that have an unreadable cell."""

    rows: int
    faults: dict[int, str] = field(default_factory=dict)

    def reject(self, row: int, why: str) -> None:
        self.faults.setdefault(row, why)

    def times_s(self, cells: Sequence[Any]) -> Ints:
        with suppress(FormatError):
            return parse_iso_column(cells)
        return np.array(self._each(cells, parse_iso, "", "a time"), dtype=np.int64)

    def numbers(self, cells: Sequence[Any], name: str) -> Floats:
        with suppress(ValueError, TypeError, OverflowError):
            return np.fromiter(cells, float, len(cells))
        return np.array(self._each(cells, _number, name, "a number"), dtype=float)

    @property
    def good(self) -> Bools:
        """A table with no good row at all is not of the expected shape."""
        if self.rows and len(self.faults) == self.rows:
            raise FormatError(self.bad_rows[0])
        good = np.ones(self.rows, dtype=bool)
        good[list(self.faults)] = False
        return good

    @property
    def bad_rows(self) -> tuple[str, ...]:
        return tuple(f"row {row + 1}: {why}" for row, why in sorted(self.faults.items()))

    def _each(
        self, cells: Sequence[Any], read: Callable[[Any], float], name: str, kind: str
    ) -> list[float]:
        values: list[float] = []
        for row, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except (FormatError, ValueError, TypeError, OverflowError):
                self.reject(row, f"{name} {cell!r:.40} is not {kind}".lstrip())
                values.append(0)
        return values


def _number(cell: Any) -> float:
    return np.nan if cell is None or cell in ("", "null") else float(cell)


def read_line_by_line(text: str, parse: Callable[[str], Observations], mark: str) -> Reply:
    """For a text format whose parser refuses a whole file. Its data lines begin with `mark`."""
    try:
        return Reply(parse(text).series)
    except FormatError as error:
        refusal = error
    lines = text.splitlines()
    header = [line for line in lines if not re.match(mark, line)]
    if len(lines) > _MOST_LINES or len(header) > _MOST_HEADER_LINES:
        raise refusal
    parts, bad_rows = [], []
    for number, line in enumerate(lines, 1):
        if re.match(mark, line):
            try:
                parts.append(parse("\n".join([*(h for h in header if h[:1] in ":#"), line])))
            except FormatError as error:
                bad_rows.append(f"row {number}: {re.sub(r'^row [0-9]+: ', '', str(error))}")
    if not parts:
        raise refusal
    return Reply(Reply.joining(parts).series, tuple(bad_rows))


def dst_reply(time_s: Ints, dst_nt: Floats, bad_rows: tuple[str, ...]) -> Reply:
    series = Series.build(Kind.DST, time_s, dst_nt=dst_nt)
    withdrawn_s = np.setdiff1d(time_s - time_s % HOUR_S, series.time_s)
    found = Observations.of([(KYOTO, series)])
    return Reply(found.series, bad_rows, withdrawn_s=tuple(withdrawn_s.tolist()))
