"""Rows of numbers separated by blanks, as NOAA's and NASA's text files have them."""

from collections.abc import Sequence

import numpy as np

from dstcast.arrays import Bools, Floats
from dstcast.errors import FormatError


def read_numeric_rows(lines: Sequence[tuple[int, str]], width: int) -> Floats:
    """The first `width` numbers of each numbered line."""
    if not lines:
        return np.empty((0, width))
    try:
        return np.loadtxt([line for _, line in lines], usecols=range(width), ndmin=2, comments=None)
    except ValueError:
        return np.array([_read_row(number, line, width) for number, line in lines])


def _read_row(number: int, line: str, width: int) -> list[float]:
    words = line.split()
    if len(words) < width:
        raise FormatError(f"row {number}: cut short, with {len(words)} of {width} numbers")
    try:
        return [float(word) for word in words[:width]]
    except ValueError as error:
        raise FormatError(f"row {number}: {error!s:.80}") from None


def require_rows(valid: Bools, lines: Sequence[tuple[int, str]], problem: str) -> None:
    if not valid.all():
        raise FormatError(f"row {lines[int(valid.argmin())][0]}: {problem}")
