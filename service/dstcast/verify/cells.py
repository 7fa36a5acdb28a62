"""Reads the cells of a hindcast's columns, and refuses the first bad one by its row in the file."""

import io
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from dstcast.arrays import Bools, Columns
from dstcast.errors import FormatError
from dstcast.files.spreadsheet import Sheet

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Spreadsheets save truth values in the user's language.
_TRUE = ("true", "t", "1", "yes", "y", "wahr", "vrai", "verdadero", "vero", "sant", "waar")
_FALSE = ("false", "f", "0", "no", "n", "falsch", "faux", "falso", "falskt", "onwaar", "")
_TRUTH = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)


def read_as_written(
    content: bytes,
    times: Sequence[str],
    names: Sequence[str],
    numbers: Sequence[str],
    marks: Sequence[str] = (),
) -> Columns | None:
    """Quickly. None if the file is not as `dstcast hindcast` wrote it."""
    types = {
        **dict.fromkeys(times, pa.timestamp("s", "UTC")),
        **dict.fromkeys(names, pa.string()),
        **dict.fromkeys(numbers, pa.float64()),
        **dict.fromkeys(marks, pa.bool_()),
    }
    wanted = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types))
    try:
        table = pyarrow.csv.read_csv(io.BytesIO(content), convert_options=wanted)
    except (pa.ArrowException, UnicodeDecodeError):
        return None
    texts = (text for name in names for text in table[name].unique().to_pylist())
    if any(table[name].null_count for name in (*times, *marks)) or not all(
        text[:1].isalnum() and text == text.strip() and text.isprintable() for text in texts
    ):
        return None
    return {
        name: (table[name].cast(pa.int64()) if name in times else table[name]).to_numpy()
        for name in types
    }


def truths(sheet: Sheet, column: str) -> Bools:
    found = [_TRUTH.get(cell.lower()) for cell in sheet.cells[column]]
    unknown = np.array([truth is None for truth in found], dtype=bool)
    refuse(unknown, sheet.row_numbers, column, "is neither true nor false")
    return np.array(found, dtype=bool)


def one_spelling(names: Sequence[str]) -> NDArray[Any]:
    """A spreadsheet capitalises a retyped name, which must not become a model of its own."""
    folded = {name: unicodedata.normalize("NFKC", name).strip().lower() for name in set(names)}
    plainest_last = sorted(folded, key=lambda name: (name.strip() == folded[name], name))
    spelling = {folded[name]: name.strip() for name in plainest_last}
    return np.array([spelling[folded[name]] for name in names], dtype=object)


def refuse(wrong: Bools, row_numbers: Sequence[int], column: str, complaint: str) -> None:
    if wrong.any():
        row = row_numbers[int(wrong.argmax())]
        raise FormatError(f"row {row}, column {column}: the cell {complaint}")


def check_names(names: NDArray[Any], row_numbers: Sequence[int], column: str) -> None:
    """A name with a control character would pass for another name, and could drive a terminal."""
    for name in dict.fromkeys(names):
        if not name:
            refuse(names == "", row_numbers, column, "is empty")
        if _CONTROL_CHARACTER.search(name):
            row = row_numbers[names.tolist().index(name)]
            raise FormatError(f"row {row}, column {column}: {name!r:.60} has a control character")
