"""Refuses the first bad cell of a hindcast's column, by its row in the file."""

import re
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from dstcast.arrays import Bools
from dstcast.errors import FormatError

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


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
