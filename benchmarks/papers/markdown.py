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
