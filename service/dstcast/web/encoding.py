"""Rows as JSON and CSV. Times become ISO 8601 text, and NaN becomes null."""

import csv
import io
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec

from dstcast.store.sql import Row
from dstcast.times import to_iso

JSON_TYPE = "application/json"
CSV_TYPE = "text/csv"
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")

_iso = lru_cache(maxsize=256)(to_iso)


def with_iso_times(row: Row) -> Row:
    times = (name for name, value in row.items() if name.endswith("_at") and value is not None)
    return row | {name: _iso(row[name]) for name in times}


def to_json(value: Any) -> bytes:
    return msgspec.json.encode(value)


def to_csv(lines: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, line) for line in lines)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run it. Names and messages come from outside.
        return "'" + value if value.startswith(_STARTS_A_FORMULA) else value
    if isinstance(value, bool | list | dict):
        return to_json(value).decode()
    return value
