"""The small JSON tables of the optional feeds, in which a bad row costs only itself."""

from functools import lru_cache
from typing import Any

from dstcast.errors import FormatError
from dstcast.files.json_body import load_json
from dstcast.times import parse_iso

# Each poll repeats most of the last one's stamps.
_seconds = lru_cache(maxsize=1024)(parse_iso)


def load_rows(body: bytes) -> list[dict[str, Any]]:
    """Objects, or SWPC's older header row and rows of strings."""
    rows = load_json(body)
    if not isinstance(rows, list):
        raise FormatError("not a list of rows")
    if rows and isinstance(rows[0], list):
        names = [str(name) for name in rows[0]]
        return [dict(zip(names, row, strict=False)) for row in rows[1:] if isinstance(row, list)]
    return [row for row in rows if isinstance(row, dict)]


def timed_values(
    rows: list[dict[str, Any]], time: str, name: str, possible: tuple[float, float]
) -> dict[int, float]:
    """Oldest first. Names are matched in any case, which differs between SWPC's products."""
    if not rows:
        return {}
    spelt = {key.lower(): key for row in (rows[0], rows[-1]) for key in row}
    if missing := [key for key in (time, name) if key not in spelt]:
        raise FormatError(f"the rows have no {missing[0]}")
    time, name, (lowest, highest) = spelt[time], spelt[name], possible
    values = {}
    for row in rows:
        try:
            if lowest <= (value := float(row[name])) <= highest:
                values[_seconds(str(row[time])[:40])] = value
        except (FormatError, KeyError, TypeError, ValueError, OverflowError):
            continue
    return dict(sorted(values.items()))
