"""The door to users' files: paths or tables in, one archive and an account of each file out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dstcast.errors import UsageError
from dstcast.file_text import naming, printable, read_bytes
from dstcast.files import formats, parquet
from dstcast.files.merging import merge
from dstcast.files.reading import Reading
from dstcast.files.source import Hints, Source
from dstcast.files.tables.interpret import interpret
from dstcast.files.tables.table import Table
from dstcast.observations import Archive

Say = Callable[[str], None]
"""Takes one line for the user."""


@dataclass(frozen=True)
class InMemory:
    name: str
    table: Any
    """A PyArrow table."""

    def __str__(self) -> str:
        return self.name


def read_archives(
    paths: Iterable[Path], *, wind_at_earth: bool | None = None, day_first: bool | None = None
) -> Archive:
    return read_all(paths, Hints(day_first, wind_at_earth))


def read_archive(path: Path, *, day_first: bool | None = None) -> Archive:
    return read_one(path, Hints(day_first)).archive


def read_all(files: Iterable[Path | InMemory], hints: Hints, say: Say | None = None) -> Archive:
    """Read files in any order, and `say` what each was taken for."""
    readings = read_each(files, hints, say)
    has_wind = any(reading.has_wind for _, reading in readings)
    archive = merge(readings, partial(_warn, say))
    if hints.wind_at_earth is False and archive.wind_at_earth and has_wind:
        raise UsageError("--wind-at l1: OMNI is already shifted to Earth")
    return archive


def read_each(
    files: Iterable[Path | InMemory], hints: Hints, say: Say | None = None
) -> list[tuple[str, Reading]]:
    """The same, but not merged: each file's name and what it gave."""
    readings = [(str(file), read_one(file, hints)) for file in files]
    for name, reading in readings:
        if say:
            say(printable(f"{name}: {reading.summary()}"))
        for warning in reading.warnings:
            _warn(say, name, warning)
        if not len(reading.archive.observations):
            _warn(say, name, "it gives nothing: every value is missing, flagged or a fill")
    found = {column for _, reading in readings for column in reading.hinted}
    for _, column in hints.columns:
        if column not in found:
            raise UsageError(f"--columns: no file has a column {column!r:.60}")
    return readings


def _warn(say: Say | None, name: str, warning: str) -> None:
    if say:
        say(printable(f"warning: {name}: {warning}"))


def read_one(file: Path | InMemory, hints: Hints) -> Reading:
    with naming(str(file)), formats.reading_columns():
        if isinstance(file, InMemory):
            found: Reading | Table = parquet.from_memory(file.table)
        else:
            found = formats.parse(Source(file, read_bytes(file)), hints)
        reading = interpret(found, hints, file.name) if isinstance(found, Table) else found
    if hints.wind_at_earth is None or not reading.has_wind:
        return reading
    if reading.timing_is_certain and not hints.wind_at_earth:
        # Beside minutes at L1 an hourly OMNI file gives only its indices, so the merge decides.
        return replace(reading, archive=replace(reading.archive, wind_at_earth=True))
    return replace(reading, archive=replace(reading.archive, wind_at_earth=hints.wind_at_earth))
