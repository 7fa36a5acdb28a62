"""JSON: SWPC's products, and any other list of rows or object of columns."""

import re
from typing import Any

import pyarrow as pa

from dstcast.errors import FormatError
from dstcast.files.json_body import load_json
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.files.swpc_json import parse_swpc_json
from dstcast.files.tables.table import Column, Table, require_size

_SWPC_FIELD = re.compile(r'"(bz_gsm|bz|proton_speed|speed|x_gse|dst)"')


def recognises(source: Source, hints: Hints) -> bool:
    return re.match(r'\s*(\[\s*([\[{\]]|$)|\{\s*")', source.head) is not None


def read(source: Source, hints: Hints) -> Reading | Table:
    start = source.head[:3000]
    is_swpc = start.lstrip()[0] == "[" and '"time_tag"' in start and _SWPC_FIELD.search(start)
    if is_swpc and not hints.columns:
        return Reading.of("SWPC JSON", parse_swpc_json(source.text()))
    columns = _columns(load_json(source.text()))
    require_size(0, len(columns))
    return Table("JSON", [Column.of(name, _cells(cells)) for name, cells in columns.items()])


def _columns(value: Any) -> dict[str, list[Any]]:
    if isinstance(value, dict):
        lists = {name: cells for name, cells in value.items() if isinstance(cells, list)}
        longest = max(map(len, lists.values()), default=0)
        return {name: cells for name, cells in lists.items() if len(cells) == longest}
    if not value:
        raise FormatError("the array is empty")
    for number, row in enumerate(value, 1):
        is_like_first = (
            isinstance(row, dict)
            if isinstance(value[0], dict)
            else (isinstance(row, list) and len(row) == len(value[0]))
        )
        if not is_like_first:
            raise FormatError(f"row {number}: unknown shape")
    if isinstance(value[0], dict):
        names = dict.fromkeys(name for row in value for name in row)
        require_size(0, len(names))
        return {name: [row.get(name) for row in value] for name in names}
    return {str(name): list(cells) for name, *cells in zip(*value, strict=True)}


def _cells(values: list[Any]) -> Any:
    return pa.array([None if value is None else str(value) for value in values], pa.string())
