"""Parquet tables, and tables that are in memory already."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Cells, Column, Table, require_size


def recognises(source: Source, hints: Hints) -> bool:
    return source.content.startswith(b"PAR1")


def read(source: Source, hints: Hints) -> Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.content))
    require_size(file.metadata.num_rows, file.metadata.num_columns)
    return _table("Parquet", file.schema_arrow, lambda name: file.read([name]).column(0))


def from_memory(table: Any) -> Table:
    require_size(table.num_rows, table.num_columns)
    return _table("data frame", table.schema, table.column)


def _table(name: str, schema: Any, load: Callable[[str], Cells]) -> Table:
    def decoded(label: str) -> Cells:
        cells = load(label)
        return cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells

    return Table(name, [Column(label, cache(partial(decoded, label))) for label in schema.names])
