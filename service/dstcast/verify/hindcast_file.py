"""Reads the CSV that `dstcast hindcast` writes, as written or as a spreadsheet saved it again."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from dstcast.arrays import Columns
from dstcast.errors import FormatError
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import Sheet, read_sheet
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S
from dstcast.verify.cells import check_names, one_spelling, refuse, truths
from dstcast.verify.comparison import FORECAST_COLUMNS

LARGEST_AS_WRITTEN_BYTES = 4 * 2**30
LARGEST_RESAVED_BYTES = 200 * 2**20
"""A spreadsheet's million rows fit. Such files are read cell by cell, in 20 times their size."""

_TIMES = ("issued_at", "valid_at")
_NAMES = ("model", "mode")
_NUMBERS = ("horizon_h", *FORECAST_COLUMNS, "observed_nt")
_REQUIRED = (*_TIMES, "horizon_h", *_NAMES, "dst_nt", "observed_nt")
_LARGEST_FORECAST_NT = 1e4
_FILLS_NT = (999, 9999, 99999, 999999)


class _NotAsWrittenError(Exception):
    """The quick reader cannot vouch for this file."""


def read_hindcast(path: Path, *, day_first: bool | None = None) -> Columns:
    """The columns that verification uses."""
    with naming(path):
        try:
            return _checked(*_read(path, day_first))
        except OSError as error:
            raise FormatError(f"cannot be read ({error.strerror or error})") from None


def _read(path: Path, day_first: bool | None) -> tuple[Columns, Sequence[int]]:
    size = path.stat().st_size
    if size > LARGEST_AS_WRITTEN_BYTES:
        limit = f"{LARGEST_AS_WRITTEN_BYTES / 2**30:g} GiB"
        raise FormatError(f"larger than the limit of {limit}; hindcast fewer years or horizons")
    content = None if size > LARGEST_RESAVED_BYTES else read_bytes(path)
    try:
        with path.open("rb") if content is None else io.BytesIO(content) as file:
            columns = _read_as_written(file)
        return columns, range(2, len(columns["model"]) + 2)
    except _NotAsWrittenError as error:
        if content is None or len(content) > LARGEST_RESAVED_BYTES:
            raise FormatError(
                f"{error}; above {LARGEST_RESAVED_BYTES / 2**20:g} MiB a file must be "
                "as `dstcast hindcast` wrote it"
            ) from None
    text = decode(content)
    if not text.strip():
        raise FormatError("the file is empty")
    sheet = read_sheet(text, _REQUIRED)
    return _from_sheet(sheet, day_first), sheet.row_numbers


def _read_as_written(file: io.BufferedIOBase) -> Columns:
    header = file.readline(10_000).decode("latin-1").rstrip("\r\n").split(",")
    is_plain = all(name.isidentifier() and name.islower() for name in header)
    if not is_plain or not set(_REQUIRED) <= set(header) or len(set(header)) < len(header):
        raise _NotAsWrittenError("row 1 is not a hindcast's header")
    file.seek(0)
    types = {
        **dict.fromkeys(_TIMES, pa.timestamp("s", "UTC")),
        **dict.fromkeys(_NAMES, pa.dictionary(pa.int32(), pa.string())),
        **dict.fromkeys(_NUMBERS, pa.float64()),
        "preliminary": pa.bool_(),
    }
    used = [name for name in header if name in types]
    try:
        # One thread, because only then does an error name its row.
        table = pyarrow.csv.read_csv(
            file,
            pyarrow.csv.ReadOptions(use_threads=False),
            convert_options=pyarrow.csv.ConvertOptions(column_types=types, include_columns=used),
        )
    except pa.ArrowInvalid as error:
        raise _NotAsWrittenError(f"{error!s:.200}") from None
    if any(table[name].null_count for name in used if name not in _NUMBERS):
        raise _NotAsWrittenError("a row has no time, or does not say if it is preliminary")
    return {name: _from_arrow(name, table[name]) for name in used}


def _from_arrow(name: str, column: Any) -> NDArray[Any]:
    if name in _NAMES:
        coded = column.unify_dictionaries().combine_chunks()
        names = one_spelling(coded.dictionary.to_pylist())
        return np.asarray(names[coded.indices.to_numpy()])
    return np.asarray((column.cast(pa.int64()) if name in _TIMES else column).to_numpy())


def _from_sheet(sheet: Sheet, day_first: bool | None) -> Columns:
    columns: Columns = {name: sheet.times_s(name, day_first=day_first) for name in _TIMES}
    columns |= {name: one_spelling(sheet.cells[name]) for name in _NAMES}
    columns |= {name: sheet.numbers(name) for name in _NUMBERS if name in sheet.cells}
    if "preliminary" in sheet.cells:
        columns["preliminary"] = truths(sheet, "preliminary")
    return columns


def _checked(columns: Columns, row_numbers: Sequence[int]) -> Columns:
    if not row_numbers:
        raise FormatError("there are no forecasts under the header")
    for name in _NAMES:
        check_names(columns[name], row_numbers, name)
    is_horizon = np.isin(columns["horizon_h"], np.arange(1, HORIZONS + 1))
    refuse(~is_horizon, row_numbers, "horizon_h", f"is not a whole number from 1 to {HORIZONS}")
    refuse(columns["valid_at"] % HOUR_S != 0, row_numbers, "valid_at", "is not on the hour")
    # No measured Dst has come near −999 nT, so these can only be a provider's word for missing.
    is_fill = np.isin(np.trunc(np.abs(columns["observed_nt"])), _FILLS_NT)
    columns["observed_nt"] = np.where(is_fill, np.nan, columns["observed_nt"])
    for name in filter(columns.__contains__, (*FORECAST_COLUMNS, "observed_nt")):
        low, high = _possible(name)
        impossible = (columns[name] < low) | (columns[name] > high)
        refuse(impossible, row_numbers, name, f"is outside {low:g} to {high:g}")
    columns["horizon_h"] = columns["horizon_h"].astype(np.int64)
    return {"preliminary": np.zeros(len(row_numbers), dtype=bool)} | columns


def _possible(name: str) -> tuple[float, float]:
    if name == "observed_nt":
        return POSSIBLE["dst_nt"]
    return (-_LARGEST_FORECAST_NT, _LARGEST_FORECAST_NT) if name.endswith("_nt") else (0, 1)
