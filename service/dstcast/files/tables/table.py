"""Columns as a format found them, before anyone has asked what they mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.files.spreadsheet import parse_number
from dstcast.observations import UNNAMED

MOST_ROWS = 30_000_000
MOST_COLUMNS = 2_000
Cells = Any
"""A PyArrow array, chunked or not, of any type."""


class Loader(Protocol):
    """As `functools.cache` makes one."""

    def __call__(self) -> Cells: ...

    def cache_clear(self) -> None: ...


@dataclass
class _Held:
    cells: Cells

    def __call__(self) -> Cells:
        return self.cells

    def cache_clear(self) -> None:
        self.cells = None


@dataclass(frozen=True, eq=False)
class Column:
    label: str
    load: Loader
    """Called only for a column that is needed."""
    unit: str = ""
    description: str = ""
    fills: tuple[float, ...] = ()
    """The values that the file declares to mean missing."""

    @classmethod
    def of(cls, label: str, cells: Cells | NDArray[Any], **facts: Any) -> "Column":
        array = pa.array(cells) if isinstance(cells, np.ndarray) else cells
        return cls(label, _Held(array), **facts)

    def release(self) -> None:
        """Give back the memory of a column that will not be loaded again."""
        self.load.cache_clear()
        pa.default_memory_pool().release_unused()


@dataclass(frozen=True)
class Table:
    format: str
    columns: Sequence[Column]
    title: str = ""
    """Any text that came with the columns. It may name their frame, zone or origin."""
    row_number: Callable[[int], int] = (1).__add__
    """The number by which a user finds the row of this index."""
    decimal_mark: str | None = "."
    """None where the file does not show it."""
    spacecraft: str = UNNAMED
    wind_at_earth: bool | None = None
    """None unless the format itself says."""
    day_first: bool | None = None
    has_fixed_columns: bool = False
    """The format always has these columns, so the unused ones are worth no remark."""
    warnings: tuple[str, ...] = ()

    def numbers(self, column: Column) -> Floats:
        """NaN for an empty cell and for a declared fill."""
        cells = column.load()
        if is_number(cells):
            # NumPy's memory, not PyArrow's, since the values are changed and kept.
            chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
            parts = (to_numpy(chunk.cast(pa.float64(), safe=False)) for chunk in chunks)
            values = np.concatenate([np.empty(0), *parts])
        else:
            values = self.convert(column, cells, lambda t: parse_number(t, self.decimal_mark))
        for fill in column.fills:
            # Single precision leaves 9999.99 a little off.
            values[np.abs(values - fill) <= 1e-7 * abs(fill)] = np.nan
        return values

    def convert(self, column: Column, cells: Cells, parse: Callable[[str], float]) -> Floats:
        """Parse each different text once. An error names the first row that has it."""
        texts, codes = distinct_texts(cells)
        values = np.empty(len(texts))
        for code, text in enumerate(texts):
            try:
                values[code] = parse(text)
            except FormatError as error:
                self.refuse(column, int((codes == code).argmax()), str(error))
        return values[codes]

    def refuse(self, column: Column, index: int, problem: str) -> NoReturn:
        cell = as_text(column.load().slice(index, 1))[0].as_py()
        place = f"row {self.row_number(index)}, column {column.label:.40}"
        raise FormatError(f"{place}: {cell!r:.60} {problem}")


def require_size(rows: int, columns: int = 1) -> None:
    if rows > MOST_ROWS:
        raise FormatError(f"more than the limit of {MOST_ROWS:,} rows; split it")
    if columns > MOST_COLUMNS:
        raise FormatError(f"more than the limit of {MOST_COLUMNS:,} columns")


def is_number(cells: Cells) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    return any(is_kind(cells.type) for is_kind in kinds)


def to_numpy(cells: Cells) -> NDArray[Any]:
    return np.asarray(cells.to_numpy(zero_copy_only=False))


def as_text(cells: Cells) -> Cells:
    """Trimmed, and empty for null."""
    return pc.utf8_trim_whitespace(pc.fill_null(cells.cast(pa.string()), ""))


def distinct_texts(cells: Cells) -> tuple[list[str], Ints]:
    """The different cells in the order in which they first come, and each row's index in them."""
    texts = as_text(cells)
    distinct = pc.unique(texts)
    return distinct.to_pylist(), to_numpy(pc.index_in(texts, distinct)).astype(np.int64)
