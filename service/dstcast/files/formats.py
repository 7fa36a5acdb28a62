"""The formats, and which of them a file is in.

A format is a module with `recognises`, which says yes only on positive evidence, and `read`.
That gives finished observations, or a `Table` whose columns are then interpreted like any other's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import pyarrow as pa

from dstcast.errors import FormatError
from dstcast.files import (
    ace_file,
    cdf,
    delimited,
    hapi_file,
    iaga2002,
    json_file,
    kyoto_page,
    kyoto_wdc,
    netcdf,
    omni,
    omniweb,
    parquet,
    xlsx,
)
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Table


class Format(Protocol):
    def recognises(self, source: Source, hints: Hints) -> bool: ...

    def read(self, source: Source, hints: Hints) -> Reading | Table: ...


# The binary formats come first, and a table that only its header identifies comes last.
_FORMATS: tuple[Format, ...] = (
    *(parquet, cdf, netcdf, xlsx),
    *(omni, kyoto_wdc, kyoto_page, ace_file, iaga2002, hapi_file, json_file, omniweb, delimited),
)
_NOT_READ = {
    b"PK\x03\x04": "a zip archive; unpack it",
    b"BZh": "compressed with bzip2; unpack it, or use gzip or xz",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"version https://git-lfs": "a Git LFS pointer, not the data; fetch them with git lfs pull",
}


def parse(source: Source, hints: Hints) -> Reading | Table:
    for candidate in _FORMATS:
        if candidate.recognises(source, hints):
            return candidate.read(source, hints)
    if not source.content.strip() or (source.head and not source.head.strip()):
        raise FormatError("the file is empty")
    for mark, what in _NOT_READ.items():
        if source.content.startswith(mark):
            raise FormatError(f"it is {what}")
    if source.head.lstrip().startswith("<"):
        raise FormatError("it is a web page, not data")
    raise FormatError(
        "not recognised as OMNI, Kyoto WDC, an ACE list, SWPC JSON, HAPI CSV, IAGA-2002, CDF, "
        "netCDF, or a table with a header; if it is a table, give --columns time=NAME,bz=NAME"
    )


@contextmanager
def reading_columns() -> Iterator[None]:
    """Columns are decoded only when they are needed, so damage can show at any step."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"not a readable table ({error!s:.160})") from None
