"""NASA's Common Data Format, laid out by the ISTP guidelines as all of CDAWeb's files are."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import LARGEST_FILE_BYTES, too_large
from dstcast.files import extras
from dstcast.files.isolated import read_apart
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Column, Table, require_size
from dstcast.files.variables import Variable, as_table, numbers_in

_VERSION_3 = bytes.fromhex("cdf30001")
_MARKS = (_VERSION_3, bytes.fromhex("cdf26002"), bytes.fromhex("0000ffff0000ffff"))
_COMPRESSED = bytes.fromhex("cccc0001")
_TIME_TYPES = ("CDF_EPOCH", "CDF_EPOCH16", "CDF_TIME_TT2000")


def recognises(source: Source, hints: Hints) -> bool:
    return source.content.startswith(_MARKS)


def read(source: Source, hints: Hints) -> Table:
    extras.require("cdflib", "cdf", "CDF")
    content = source.content
    if content[4:8] == _COMPRESSED:
        unpacked_size = content[28:36] if content.startswith(_VERSION_3) else content[20:24]
        if int.from_bytes(unpacked_size) > LARGEST_FILE_BYTES:
            raise too_large()
    return read_apart(_read, source, hints)


def _read(source: Source, hints: Hints) -> Table:
    cdflib = extras.require("cdflib", "cdf", "CDF")
    # The library reads only from a path, and the user's file may be gzip or a pipe.
    with TemporaryDirectory() as folder, extras.reading_with_library("CDF"):
        path = Path(folder) / "copy.cdf"
        path.write_bytes(source.content)
        return _table(cdflib, cdflib.CDF(path, string_encoding="latin-1"), hints)


def _table(cdflib: Any, file: Any, hints: Hints) -> Table:
    info = file.cdf_info()
    facts = {name: file.varinq(name) for name in (*info.zVariables, *info.rVariables)}
    axes = [name for name, fact in facts.items() if fact.Data_Type_Description in _TIME_TYPES]
    if not axes:
        raise FormatError("none of its variables is of a time type")
    variables = []
    for name, fact in facts.items():
        said = {key.upper(): value for key, value in file.varattsget(name).items()}
        axis = str(said.get("DEPEND_0", axes[0]))
        is_text = "CHAR" in fact.Data_Type_Description
        if name in axes or axis not in axes or is_text or not fact.Rec_Vary:
            continue
        sizes = (
            size for size, varies in zip(fact.Dim_Sizes, fact.Dim_Vary, strict=False) if varies
        )
        variables.append(
            Variable(
                name,
                axis,
                (fact.Last_Rec + 1, *sizes),
                partial(lambda name: np.asarray(file.varget(name), dtype=float), name),
                str(said.get("UNITS", "")),
                " ".join(str(said.get(key, "")) for key in ("CATDESC", "COORDINATE_SYSTEM")),
                numbers_in(said.get("FILLVAL")),
            )
        )

    def time_column(axis: str) -> Column:
        require_size(facts[axis].Last_Rec + 1)
        if facts[axis].Last_Rec < 0:
            raise FormatError("it has no records")
        epochs = np.atleast_1d(file.varget(axis))
        return Column.of("time", np.atleast_1d(cdflib.cdfepoch.to_datetime(epochs)))

    about = {key.lower(): " ".join(map(str, texts)) for key, texts in file.globalattsget().items()}
    return as_table("CDF", variables, time_column, about, hints)
