"""A hindcast that has become Parquet, a workbook or a data frame, as the CSV that it once was."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from dstcast.errors import FormatError
from dstcast.file_text import naming, read_bytes
from dstcast.files import formats, xlsx
from dstcast.files.archive import InMemory
from dstcast.files.source import Source
from dstcast.files.tables.table import require_size

_HEAD_BYTES = 20_000


@contextmanager
def as_csv(file: Path | InMemory) -> Iterator[Path]:
    """One reader then checks the rows whatever they came in. Its errors name the original."""
    if isinstance(file, Path) and not _start_of(file).startswith((b"PAR1", b"PK\x03\x04")):
        yield file
        return
    with TemporaryDirectory() as folder:
        path = Path(folder) / "copy.csv"
        with naming(str(file)), formats.reading_columns():
            if isinstance(file, InMemory):
                _write(file.table, path)
            elif (content := read_bytes(file)).startswith(b"PAR1"):
                parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
                require_size(parquet.metadata.num_rows, parquet.metadata.num_columns)
                _write(parquet.read(), path)
            else:
                path.write_bytes(xlsx.first_sheet_as_csv(Source(file, content)))
        try:
            yield path
        except FormatError as error:
            raise FormatError(str(error).replace(str(path), str(file))) from None


def header_of(path: Path) -> str:
    """A file's first lines in lower case. Empty if it is unreadable; its reader says why."""
    head = _start_of(path)
    if head.startswith((b"\x1f\x8b", b"\xfd7zXZ")):
        with naming(path):
            head = read_bytes(path)[:_HEAD_BYTES]
    # Without its zero bytes, UTF-16 spells a column as ASCII does.
    return head.replace(b"\0", b"").decode("latin-1").lower()


def _start_of(path: Path) -> bytes:
    try:
        if not path.is_file():  # What is read from a pipe would be lost to its reader.
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return b""


def _write(table: Any, path: Path) -> None:
    columns = {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_timestamp(cells.type):
            cells = cells.cast(pa.timestamp("s", "UTC"), safe=False)
        elif pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if name.isidentifier() and not pa.types.is_nested(cells.type):
            columns[name] = cells.cast(pa.string()) if "view" in str(cells.type) else cells
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        pyarrow.csv.write_csv(
            pa.table(columns), file, pyarrow.csv.WriteOptions(include_header=False)
        )
