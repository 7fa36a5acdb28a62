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
from dstcast.files.reply import Reply, RowReader, dst_reply
from dstcast.observations import PROVIDER_FLAG, UNNAMED, Kind, Observations
from dstcast.times import HOUR_S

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
_QUALITY = "overall_quality"
_MOST_SPACECRAFT = 16

_Column = Callable[[str], list[Any]]

_READ = ["time_tag", "source", "active", "dst", _QUALITY]
_READ += (name for _, _, fields in _LAYOUTS for name in fields.values())
# A real-time row has some thirty fields. Skipping the unread ones halves the cost of a poll.
_LeanRow = TypedDict("_LeanRow", dict.fromkeys(_READ, Any), total=False)  # type: ignore[misc]
_LEAN_ROWS = msgspec.json.Decoder(list[_LeanRow])


def parse_swpc_json(body: bytes | str) -> Observations:
    return read_swpc_reply(body).whole()


def read_swpc_reply(body: bytes | str) -> Reply:
    with suppress(msgspec.DecodeError, RecursionError, UnicodeError, FormatError):
        return _parse_rows(_LEAN_ROWS.decode(body))
    return _parse_rows(load_json(body))


def _parse_rows(rows: Any) -> Reply:
    names, column, reader = _as_columns(rows)
    layouts = [(kind, fields) for mark, kind, fields in _LAYOUTS if mark in names]
    if "time_tag" not in names or not (layouts or "dst" in names):
        raise FormatError(_describe_unknown(names))
    time_s = reader.times_s(column("time_tag"))
    if "dst" in names:
        dst_nt = reader.numbers(column("dst"), "dst")
        return _dst(time_s[reader.good], dst_nt[reader.good], reader.bad_rows)

    wanted = [theirs for _, fields in layouts for theirs in fields.values()]
    numbers = {name: reader.numbers(column(name), name) for name in wanted if name in names}
    named = "source" in names
    marks = {"active": _active(column("active")) if named else np.ones(len(time_s))}
    if _QUALITY in names:
        marks[PROVIDER_FLAG] = reader.numbers(column(_QUALITY), _QUALITY)
    sources = np.array(spacecraft_names(column("source")) if named else [UNNAMED] * len(time_s))
    good, found = reader.good, Observations()
    for kind, fields in layouts:
        values = {ours: numbers[theirs] for ours, theirs in fields.items() if theirs in names}
        values = {name: cells[good] for name, cells in (values | marks).items()}
        found |= Observations.by_source(kind, sources[good], time_s[good], **values)
    return Reply(found.series, reader.bad_rows, tuple(n for n in wanted if n not in names))


def _describe_unknown(names: list[str]) -> str:
    """Name the field that is gone, where the rest shows which product this is."""
    if "time_tag" not in names:
        return "unknown shape: no time_tag"
    shown = f"unknown shape, with the fields {', '.join(ascii(n)[1:-1] for n in names)!s:.120}"
    gone = (mark for mark, _, fields in _LAYOUTS if sum(n in names for n in fields.values()) > 1)
    return next((f"the field {mark} is missing: {shown}" for mark in gone), shown)


def spacecraft_names(sources: list[Any]) -> list[str]:
    """Any spacecraft is welcome, under a name that is safe to print and to store."""
    texts = [str(source or UNNAMED) for source in sources]
    names = {text: re.sub(r"[^\w .-]", "_", text.strip())[:32] or UNNAMED for text in set(texts)}
    if len(names) > _MOST_SPACECRAFT:
        raise FormatError(f"more than {_MOST_SPACECRAFT} spacecraft")
    return [names[text] for text in texts]


def _as_columns(rows: Any) -> tuple[list[str], _Column, RowReader]:
    """Rows are objects, or arrays under a header row."""
    if not isinstance(rows, list):
        raise FormatError("unknown shape: not a JSON array")
    if not rows:
        raise FormatError("the array is empty")
    if isinstance(rows[0], list):
        names = [str(name) for name in rows[0]]
        rows = [
            dict(zip(names, row, strict=True))
            if isinstance(row, list) and len(row) == len(names)
            else None
            for row in rows[1:]
        ]
    else:
        names = _field_names(rows)
    reader = RowReader(len(rows))
    for number in [number for number, row in enumerate(rows) if not isinstance(row, dict)]:
        reader.reject(number, "unknown shape")
        rows[number] = {}
    return names, lambda name: [row.get(name) for row in rows], reader


def _field_names(rows: list[Any]) -> list[str]:
    """From several rows at either end, so that one bad row cannot hide a field."""
    ends = (row for row in (*rows[:5], *rows[-5:]) if isinstance(row, dict))
    return list(dict.fromkeys(name for row in ends for name in row))


def _active(cells: list[Any]) -> Floats:
    return np.array([cell in (True, "true", "True", "1") for cell in cells], dtype=float)


def _dst(time_s: Ints, dst_nt: Floats, bad_rows: tuple[str, ...]) -> Reply:
    if 2 * len(np.unique(time_s // HOUR_S)) <= len(np.unique(time_s)) > 0:
        raise FormatError("Dst more often than hourly is SWPC's Geospace model, not an observation")
    return dst_reply(time_s, dst_nt, bad_rows)
