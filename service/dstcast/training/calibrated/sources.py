"""Training files, sorted into an hourly archive and one of minutes that share their Dst."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dstcast.arrays import Ints
from dstcast.errors import UsageError
from dstcast.files.archive import read_each
from dstcast.files.source import Hints
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from dstcast.vintages import Vintages

_WIND = (Kind.FIELD, Kind.PLASMA, Kind.POSITION)


def read_sources(
    paths: Iterable[Path],
    start_s: int | None = None,
    end_s: int | None = None,
    hints: Hints | None = None,
    say: Callable[[str], None] | None = None,
) -> list[Archive]:
    """The hourly archive first. Nothing outside the span is kept, so no answer lies beyond it."""
    span = (-(2**62) if start_s is None else start_s, 2**62 if end_s is None else end_s)
    files = []
    for name, reading in read_each(paths, hints or Hints(), say):
        files.append(file := reading.archive)
        if file.wind_at_earth and file.wind_step_s == MINUTE_S:
            raise UsageError(f"{name}: its minutes are timed at Earth; training needs them at L1")
    # Plain Dst is the later and better value, so it wins over a file of vintages.
    settled_last = sorted(files, key=lambda file: file.dst_vintages is None)
    dst = Observations.of(pair for f in settled_last for pair in f.observations.only(Kind.DST))
    dst = dst.between(*span)
    vintages = Vintages.join(file.dst_vintages for file in files)
    vintages = vintages and vintages.seen_between(span[0] - 1, span[1] - 1)
    archives = []
    for step_s in (HOUR_S, MINUTE_S):
        parts = [f.observations.only(*_WIND) for f in files if f.wind_step_s == step_s]
        wind = _joined_by_day([part.between(*span) for part in parts])
        if len(wind.only(Kind.FIELD)):
            archives.append(Archive(wind | dst, step_s == HOUR_S, step_s, vintages))
    if not archives or not len(dst):
        raise UsageError("training needs both solar wind and Dst between --start and --end")
    return archives


def _joined_by_day(parts: list[Observations]) -> Observations:
    """A later file replaces whole days, as two calibrations of density must not alternate."""
    taken: dict[tuple[Kind, str], Ints] = {}
    kept = []
    for part in reversed(parts):
        for source, series in part:
            days = series.time_s // DAY_S
            later = taken.get((series.kind, source), days[:0])
            kept.append((source, series.take(~np.isin(days, later))))
            taken[series.kind, source] = np.union1d(later, days)
    return Observations.of(reversed(kept))


def without_spans(archive: Archive, spans_s: Iterable[tuple[int, int]]) -> Archive:
    """For a fit that is to be scored on those spans."""
    edges_s = np.array(sorted(spans_s)).reshape(-1, 2)

    def outside(series: Series) -> Series:
        began, ended = (np.sort(edge).searchsorted(series.time_s, "right") for edge in edges_s.T)
        return series.take(began == ended)

    kept = Observations.of((name, outside(series)) for name, series in archive.observations)
    return replace(archive, observations=kept)
