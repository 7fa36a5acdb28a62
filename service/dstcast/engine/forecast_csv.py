"""Blocks of forecast columns as one CSV file, or as one table with the same values."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from dstcast.arrays import Columns
from dstcast.errors import DstcastError

_DECIMALS = 4
_NO_ROWS = "no forecast could be made: the models lack the inputs they need"


def write_columns(path: Path, blocks: Iterable[Columns]) -> int:
    """Write whole or not at all, and return the number of rows. Columns named `*_at` are times."""
    is_stream = path.exists() and not path.is_file()
    partial = path if is_stream else path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            rows = _write(file, blocks)
        if not rows:
            raise DstcastError(_NO_ROWS)
        if not is_stream:
            partial.replace(path)
    except OSError as error:
        raise DstcastError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        if not is_stream:
            partial.unlink(missing_ok=True)
    return rows


def as_arrow_table(blocks: Iterable[Columns]) -> Any:
    def column(name: str, values: NDArray[Any]) -> Any:
        if name.endswith("_at"):
            return pa.array(values.astype("datetime64[s]"), pa.timestamp("s", "UTC"))
        return _arrow(name, values)

    tables = (pa.table({name: column(name, v) for name, v in block.items()}) for block in blocks)
    if not (filled := [table for table in tables if len(table)]):
        raise DstcastError(_NO_ROWS)
    return pa.concat_tables(filled, promote_options="permissive")


def _write(file: BinaryIO, blocks: Iterable[Columns]) -> int:
    rows = 0
    for index, block in enumerate(blocks):
        if index == 0:
            file.write(",".join(block).encode() + b"\n")
        table = pa.table({name: _arrow(name, values) for name, values in block.items()})
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
        rows += len(table)
    return rows


def _arrow(name: str, values: NDArray[Any]) -> Any:
    if name.endswith("_at"):
        return pa.array(np.datetime_as_string(values.astype("datetime64[s]"), timezone="UTC"))
    if values.dtype.kind == "f":
        return pa.array(values.round(_DECIMALS), from_pandas=True)
    if values.dtype.kind == "U":
        return pa.array(values, mask=values == "")
    return pa.array(values)
