"""Tables for the page."""

import re
from collections.abc import Iterable, Sequence

Figures = dict[str, str]
"""The text for each placeholder of the template."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    lines = [re.sub(r"(?<= )-(?=\d)", "−", line) for line in lines]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def hours_ahead(horizons: Iterable[int]) -> list[str]:
    return [f"{horizon} h" for horizon in horizons]


def read_table(text: str) -> list[list[str]]:
    """The header and the rows of what `table` wrote."""
    header, _rule, *rows = text.splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in (header, *rows)]


def excerpt(text: str, columns: Sequence[int], having: str = "") -> str:
    """Some columns of a table, in the rows that have a certain text."""
    header, *rows = read_table(text)
    kept = [row for row in rows if having in " ".join(row)]
    return table([header[i] for i in columns], ([row[i] for i in columns] for row in kept))
