"""Archive files, recognised by their content."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dstcast.errors import FormatError, UsageError
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files import (
    ace_text,
    hapi_csv,
    iaga2002,
    kyoto_wdc,
    magnetometer_table,
    named_columns,
    omni2,
    swpc_json,
)
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.times import HOUR_S, MINUTE_S

_FORMATS = "OMNI2, Kyoto WDC, an ACE list, SWPC JSON, HAPI CSV, IAGA-2002, CSV or Parquet"
_WIND = (Kind.FIELD, Kind.PLASMA)


def read_archives(
    paths: Iterable[Path], *, wind_at_earth: bool | None = None, day_first: bool | None = None
) -> Archive:
    """Read files in any order. Where two hold the same sample, the later file wins.

    Beside minutes of wind, an hourly file gives only its Dst. `wind_at_earth` overrides what a
    format implies about where its wind was timed.
    """
    archives = [read_archive(path, day_first=day_first) for path in paths]
    with_wind = [archive for archive in archives if len(archive.observations.only(*_WIND))]
    step_s = min((archive.wind_step_s for archive in with_wind), default=HOUR_S)
    observations = Observations.of(
        (source, series)
        for archive in archives
        for source, series in archive.observations
        if series.kind not in _WIND or archive.wind_step_s == step_s
    )
    joined = Archive(observations, step_s == HOUR_S, step_s)
    if wind_at_earth is None or wind_at_earth == joined.wind_at_earth:
        return joined
    if wind_at_earth:
        return replace(joined, wind_at_earth=True)
    if (Kind.FIELD, "OMNI") in observations.series:
        raise UsageError("--wind-at l1: OMNI is already shifted to Earth")
    return replace(as_minutes(joined), wind_at_earth=False)


def read_archive(path: Path, *, day_first: bool | None = None) -> Archive:
    with naming(path):
        content = read_bytes(path)
        ground = magnetometer_table.parse_magnetometer_table(content, path, day_first=day_first)
        if ground is not None:
            return Archive(ground)
        if content.startswith(b"PAR1"):
            return named_columns.parse_parquet(content)
        return _parse_text(decode(content), day_first)


def _parse_text(text: str, day_first: bool | None) -> Archive:
    if not text.strip():
        raise FormatError("the file is empty")
    if omni2.looks_like_omni2(text):
        return omni2.parse_omni2(text)
    if kyoto_wdc.looks_like_wdc(text):
        return Archive(kyoto_wdc.parse_wdc(text))
    if ace_text.looks_like_ace_list(text):
        return Archive(ace_text.parse_ace_list(text, active=True))
    if iaga2002.looks_like_iaga2002(text):
        return Archive(iaga2002.parse_iaga2002(text))
    if hapi_csv.looks_like_hapi(text):
        return Archive(hapi_csv.parse_hapi_csv(text))
    if text[:100].lstrip().startswith("["):
        return Archive(swpc_json.parse_swpc_json(text))
    if "time" in text[:20_000].lower():
        return named_columns.parse_csv(text, day_first=day_first)
    raise FormatError(f"row 1: not recognised as {_FORMATS} with a time column")


def as_minutes(archive: Archive) -> Archive:
    """Repeat each hourly mean of the wind for the sixty minutes of its hour."""
    if archive.wind_step_s == MINUTE_S:
        return archive

    def spread(series: Series) -> Series:
        if series.kind not in _WIND:
            return series
        time_s = (series.time_s[:, None] + np.arange(0, HOUR_S, MINUTE_S)).ravel()
        return Series(series.kind, time_s, series.values.repeat(60, axis=0))

    observations = Observations.of((name, spread(s)) for name, s in archive.observations)
    return Archive(observations, archive.wind_at_earth, MINUTE_S)
