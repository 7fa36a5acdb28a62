"""Any HAPI server's CSV with its header: JSON behind `#`, then rows in the header's order."""

import re
from contextlib import suppress
from typing import Any

from dstcast.errors import FormatError
from dstcast.files.json_body import load_json
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Column, Table, require_size
from dstcast.files.text_rows import TextRows

_GOOD_STATUS = (1200, 1201)


def recognises(source: Source, hints: Hints) -> bool:
    head = source.head
    return re.match(r"\s*#\s*\{", head) is not None and ('"HAPI"' in head or '"isotime"' in head)


def read(source: Source, hints: Hints) -> Table:
    lines = source.head.split("\n")
    first_line = next(
        (i for i, line in enumerate(lines) if line.strip() and line.lstrip()[0] != "#"), len(lines)
    )
    header = load_json("".join(line.lstrip()[1:] for line in lines[:first_line]))
    try:
        status = header.get("status", {"code": 1200})
        if status["code"] not in _GOOD_STATUS:
            raise FormatError(f"HAPI error {status['code']!s:.10}: {status.get('message')!s:.120}")
        described = [facts for parameter in header["parameters"] for facts in _columns(parameter)]
        title = " ".join(str(header.get(key, "")) for key in ("description", "resourceID", "id"))
        title += f" {header.get('resourceURL', '')}"
    except (KeyError, TypeError, AttributeError, IndexError, ValueError):
        raise FormatError("unknown shape: not a HAPI header") from None
    if not described:
        raise FormatError("the HAPI header lists no parameters")
    described[0]["label"] = "time"  # By the standard, whatever its name.
    first_row = "".join(lines[first_line : first_line + 1])
    separator = next((mark for mark in ";\t" if first_row.count(mark) == len(described) - 1), ",")
    rows = TextRows(source, first_line, separator, len(described))
    cells = rows.columns()
    columns = [Column.of(cells=c, **facts) for facts, c in zip(described, cells, strict=True)]
    mark = rows.decimal_mark(cells)
    return Table("HAPI CSV", columns, title, rows.row_number, mark, warnings=tuple(rows.warnings))


def _columns(parameter: dict[str, Any]) -> list[dict[str, Any]]:
    """A parameter with a size has a column for each of its elements."""
    width = 1
    for length in parameter.get("size") or ():
        width *= int(length)
        require_size(0, abs(width))
    fills: tuple[float, ...] = ()
    with suppress(TypeError, ValueError):
        fills = (float(parameter.get("fill", "")),)
    name, units = str(parameter["name"]), parameter.get("units") or ""
    said = (parameter.get(key) or "" for key in ("description", "coordinateSystemName"))
    facts = {"fills": fills, "description": " ".join(map(str, said))}
    suffixes = (
        [""]
        if width == 1
        else [" x", " y", " z"]
        if width == 3
        else [f" #{n + 1}" for n in range(width)]
    )
    return [
        {"label": f"{name}{suffix}", "unit": str(units[i] if isinstance(units, list) else units)}
        | facts
        for i, suffix in enumerate(suffixes)
    ]
