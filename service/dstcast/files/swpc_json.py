"""SWPC's JSON products, today's and retired, recognised by their field names."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypedDict

import msgspec
import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.files.json_body import load_json
from dstcast.observations import KYOTO, UNNAMED, Kind, Observations, Series
from dstcast.times import HOUR_S, parse_iso_column

_GSM = {"bx_nt": "bx_gsm", "by_nt": "by_gsm", "bz_nt": "bz_gsm", "bt_nt": "bt"}
_PLAIN_FIELD = {"bx_nt": "bx", "by_nt": "by", "bz_nt": "bz", "bt_nt": "bt"}
_PLAIN_PLASMA = {"density_cm3": "density", "speed_km_s": "speed", "temperature_k": "temperature"}
_PROTONS = {ours: f"proton_{theirs}" for ours, theirs in _PLAIN_PLASMA.items()}
# The field that marks a product, what the product holds, and where.
_LAYOUTS = (
    ("bz_gsm", Kind.FIELD, _GSM),
    ("bz", Kind.FIELD, _PLAIN_FIELD),
    ("proton_speed", Kind.PLASMA, _PROTONS),
    ("speed", Kind.PLASMA, _PLAIN_PLASMA),
    ("x_gse", Kind.POSITION, {"x_km": "x_gse"}),
)
_MOST_SPACECRAFT = 16

_Column = Callable[[str], list[Any]]

_READ = ["time_tag", "source", "active", "dst"]
_READ += (name for _, _, fields in _LAYOUTS for name in fields.values())
# A real-time row has some thirty fields. Skipping the unread ones halves the cost of a poll.
_LeanRow = TypedDict("_LeanRow", dict.fromkeys(_READ, Any), total=False)  # type: ignore[misc]
_LEAN_ROWS = msgspec.json.Decoder(list[_LeanRow])


def parse_swpc_json(body: bytes | str) -> Observations:
    with suppress(msgspec.DecodeError, RecursionError, UnicodeError, FormatError):
        return _parse_rows(_LEAN_ROWS.decode(body))
    return _parse_rows(load_json(body))


def _parse_rows(rows: Any) -> Observations:
    names, column = _as_columns(rows)
    if "time_tag" not in names:
        raise FormatError("unknown shape: no time_tag")
    time_s = parse_iso_column(column("time_tag"))
    if "dst" in names:
        return _dst(time_s, _numbers(column, "dst"))
    layouts = [(kind, fields) for mark, kind, fields in _LAYOUTS if mark in names]
    if not layouts:
        raise FormatError(f"unknown shape, with the fields {', '.join(names)!s:.120}")
    named = "source" in names
    sources = spacecraft_names(column("source")) if named else [UNNAMED] * len(time_s)
    active = _active(column("active")) if named else np.ones(len(time_s))
    found = Observations()
    for kind, fields in layouts:
        values = {
            ours: _numbers(column, theirs) for ours, theirs in fields.items() if theirs in names
        }
        found |= Observations.by_source(kind, sources, time_s, active=active, **values)
    return found


def spacecraft_names(sources: list[Any]) -> list[str]:
    """Any spacecraft is welcome, under a name that is safe to print and to store."""
    texts = [str(source or UNNAMED) for source in sources]
    names = {text: re.sub(r"[^\w .-]", "_", text.strip())[:32] or UNNAMED for text in set(texts)}
    if len(names) > _MOST_SPACECRAFT:
        raise FormatError(f"more than {_MOST_SPACECRAFT} spacecraft")
    return [names[text] for text in texts]


def _as_columns(rows: Any) -> tuple[list[str], _Column]:
    if not isinstance(rows, list):
        raise FormatError("unknown shape: not a JSON array")
    if not rows:
        raise FormatError("the array is empty")
    if all(isinstance(row, dict) for row in rows):
        return list(rows[0] | rows[-1]), lambda name: [row.get(name) for row in rows]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise FormatError(f"row {number}: unknown shape")
    header = [str(name) for name in rows[0]]

    def column(name: str) -> list[Any]:
        if name not in header:
            return [None] * (len(rows) - 1)
        index = header.index(name)
        return [row[index] for row in rows[1:]]

    return header, column


def _numbers(column: _Column, name: str) -> Floats:
    cells = column(name)
    with suppress(ValueError, TypeError, OverflowError):
        return np.fromiter(cells, float, len(cells))
    numbers = []
    for row, cell in enumerate(cells, 1):
        try:
            numbers.append(np.nan if cell is None or cell == "" else float(cell))
        except (ValueError, TypeError, OverflowError):
            raise FormatError(f"row {row}: {name} is {cell!r:.40}, not a number") from None
    return np.array(numbers, dtype=float)


def _active(cells: list[Any]) -> Floats:
    return np.array([cell in (True, "true", "True", "1") for cell in cells], dtype=float)


def _dst(time_s: Ints, dst_nt: Floats) -> Observations:
    if len(np.unique(time_s // HOUR_S)) < len(np.unique(time_s)):
        raise FormatError("Dst more often than hourly is SWPC's Geospace model, not an observation")
    return Observations.of([(KYOTO, Series.build(Kind.DST, time_s, dst_nt=dst_nt))])
