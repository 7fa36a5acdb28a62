"""dstcast for a notebook: `read`, `hindcast` and `verify`, which run the commands' own code.

Data are paths, or data frames of pandas, Polars or PyArrow. Nothing prints or exits, and every
error is a `DstcastError`. Its message names a keyword as the command's flag, like `--wind-at`.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pyarrow as pa

from dstcast.config import load_settings
from dstcast.engine.forecast_csv import as_arrow_table
from dstcast.errors import DstcastError, FormatError, UsageError
from dstcast.files.archive import InMemory, read_all
from dstcast.files.as_table import archive_table
from dstcast.files.source import Hints
from dstcast.models.registry import load_models
from dstcast.offline.hindcasts import TABLES, Hindcast, checked_horizons
from dstcast.offline.scoring import SCORERS, Choice, score_database, score_file
from dstcast.times import parse_iso

__all__ = ["DstcastError", "hindcast", "read", "verify"]


class _DataFrame(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


_Place: TypeAlias = str | os.PathLike[str]
_Data: TypeAlias = _Place | _DataFrame
_Time: TypeAlias = str | date | np.datetime64
_Columns: TypeAlias = str | Mapping[str, str] | Sequence[str]


def read(
    files: _Data | Iterable[_Data],
    *,
    columns: _Columns | None = None,
    frame: Literal["gsm", "gse"] | None = None,
    wind_at: Literal["l1", "earth"] | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    log: Callable[[str], object] | None = None,
) -> pa.Table:
    """The files merged into one table, in GSM and our units, which `hindcast` takes as it is.

    `log` is given each line that the commands print on stderr: what a file was taken for, and
    the warnings. They are also in the table's `schema.metadata[b"notes"]`.
    """
    notes = _Notes(log)
    hints = Hints.from_flags(date_order=date_order, wind_at=wind_at, frame=frame, columns=columns)
    return notes.attached_to(archive_table(read_all(_inputs(files), hints, notes.add)))


def hindcast(
    files: _Data | Iterable[_Data],
    models: str | Sequence[str] | None = None,
    *,
    horizons: int | str | Iterable[int] = range(1, 7),
    start: _Time | None = None,
    end: _Time | None = None,
    hold_gaps: bool = False,
    table: str = "dst",
    parameters: _Place | None = None,
    config: _Place | None = None,
    columns: _Columns | None = None,
    frame: Literal["gsm", "gse"] | None = None,
    wind_at: Literal["l1", "earth"] | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    log: Callable[[str], object] | None = None,
) -> pa.Table:
    """The rows and columns that `dstcast hindcast` writes, with the times as UTC timestamps.

    `table="ground"` gives those of `--ground-out` instead, and so on. `log` is as for `read`.
    """
    _require_among(table, TABLES)
    notes, hours = _Notes(log), checked_horizons(_listed(horizons))
    start_s, end_s = _seconds("start", start), _seconds("end", end)
    hints = Hints.from_flags(date_order=date_order, wind_at=wind_at, frame=frame, columns=columns)
    names = None if models is None else _listed(models)
    settings = load_settings(_path(config), models=names, parameters=_path(parameters))
    loaded = load_models(settings.models, settings.parameters)
    archive = read_all(_inputs(files), hints, notes.add)
    run = Hindcast(settings, loaded, archive, notes.add, start_s, end_s, hours, hold_gaps)
    try:
        return notes.attached_to(as_arrow_table(TABLES[table](run)))
    except DstcastError as error:
        for line in notes.lines:
            error.add_note(line)
        raise


def verify(
    forecasts: _Data | None = None,
    models: str | Sequence[str] | None = None,
    *,
    start: _Time | None = None,
    end: _Time | None = None,
    horizon: int | None = None,
    plots: _Place | None = None,
    table: str | None = None,
    database: str | None = None,
    config: _Place | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
) -> dict[str, Any]:
    """The report that `dstcast verify --json` prints, of a hindcast or else of the database.

    A hindcast shows which table it is. For the database, `table` is as for `hindcast`.
    """
    if table is not None:
        _require_among(table, SCORERS)
    names = None if models is None else _listed(models)
    choice = Choice(names, horizon, _seconds("start", start), _seconds("end", end), _path(plots))
    if forecasts is None:
        return score_database(_path(config), database, table or "dst", choice).report
    day_first = Hints.from_flags(date_order=date_order).day_first
    return score_file(_input(forecasts, "data frame"), table, choice, day_first).report


class _Notes:
    def __init__(self, log: Callable[[str], object] | None) -> None:
        self.lines: list[str] = []
        self._log = log

    def add(self, line: str) -> None:
        self.lines.append(line)
        if self._log:
            self._log(line)

    def attached_to(self, table: pa.Table) -> pa.Table:
        return table.replace_schema_metadata({"notes": "\n".join(self.lines)})


def _inputs(files: Any) -> list[Path | InMemory]:
    is_one = isinstance(files, str | bytes | Mapping) or hasattr(files, "shape")
    if is_one or hasattr(files, "__arrow_c_stream__") or not isinstance(files, Iterable):
        return [_input(files, "data frame")]
    inputs = [_input(file, f"data frame {number}") for number, file in enumerate(files, 1)]
    if not inputs:
        raise UsageError("no file was given")
    return inputs


def _input(data: Any, name: str) -> Path | InMemory:
    if isinstance(data, str | os.PathLike):
        return Path(os.path.expanduser(data))  # noqa: PTH111  (pathlib's raises for ~nobody)
    try:
        return InMemory(name, pa.table(data.to_frame() if hasattr(data, "to_frame") else data))
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        given = type(data).__name__
        raise UsageError(f"expected a path or a data frame, not {given} ({error!s:.160})") from None


def _path(place: _Place | None) -> Path | None:
    if place is not None and not isinstance(place, str | os.PathLike):
        raise UsageError(f"expected a path, not {place!r:.60}")
    return None if place is None else Path(place)


def _listed(items: Any) -> list[str]:
    """From a list, one item, or a text with commas as a flag takes it."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        return str(items).replace(",", " ").split()
    return [str(item) for item in items]


def _seconds(name: str, time: _Time | None) -> int | None:
    if time is None:
        return None
    if isinstance(time, np.datetime64):
        time = str(time.astype("datetime64[s]"))
    try:
        return parse_iso(time.isoformat() if isinstance(time, date) else time)
    except FormatError as error:
        raise UsageError(f"--{name}: {error}") from None


def _require_among(table: str, known: Mapping[str, object]) -> None:
    if table not in list(known):
        raise UsageError(f"table: there is no {table!r:.40}; choose from {', '.join(known)}")
