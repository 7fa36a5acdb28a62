"""Training files, sorted into an hourly archive and one of minutes that share their Dst."""

from collections.abc import Iterable
from pathlib import Path

from dstcast.errors import UsageError
from dstcast.files.archive import read_archive
from dstcast.observations import Archive, Kind, Observations
from dstcast.times import HOUR_S, MINUTE_S


def read_sources(
    paths: Iterable[Path], start_s: int | None = None, end_s: int | None = None
) -> list[Archive]:
    """The hourly archive first. Nothing outside the span is kept, so no answer lies beyond it."""
    span = (-(2**62) if start_s is None else start_s, 2**62 if end_s is None else end_s)
    files = [read_archive(path) for path in paths]
    dst = Observations.of(pair for f in files for pair in f.observations.only(Kind.DST))
    archives = []
    for step_s in (HOUR_S, MINUTE_S):
        wind = Observations.of(
            (source, series.between(*span))
            for file in files
            for source, series in file.observations.only(Kind.FIELD, Kind.PLASMA, Kind.POSITION)
            if file.wind_step_s == step_s
        )
        if len(wind.only(Kind.FIELD)):
            archives.append(Archive(wind | dst.between(*span), step_s == HOUR_S, step_s))
    if not archives or not len(dst.between(*span)):
        raise UsageError("training needs both solar wind and Dst between --start and --end")
    return archives
