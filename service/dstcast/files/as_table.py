"""An archive as one table in our own column names, which reads back as the same archive."""

from typing import Any

import numpy as np
import pyarrow as pa

from dstcast.arrays import Floats, Ints
from dstcast.files.reading import WIND
from dstcast.observations import MEASURED, PROVIDER_FLAG, UNNAMED, Archive, Kind, Series


def archive_table(archive: Archive) -> Any:
    """A row for each time and spacecraft. Indices and magnetometers share the first one's rows."""
    observations = archive.observations
    crafts = sorted({name for name, _ in observations.only(*WIND, Kind.POSITION)}) or [UNNAMED]
    parts = []
    for craft in crafts:
        own = [
            (source, series)
            for source, series in observations
            if craft == (source if series.kind in (*WIND, Kind.POSITION) else crafts[0])
        ]
        own.sort(key=lambda pair: list(Kind).index(pair[1].kind))
        time_s = np.unique(np.concatenate([np.empty(0, np.int64), *(s.time_s for _, s in own)]))
        columns: dict[str, Any] = {"time": pa.array(time_s, pa.timestamp("s", "UTC"))}
        columns |= {n: pa.array(v, from_pandas=True) for n, v in _columns(own, time_s).items()}
        if len(observations.only(*WIND)):
            columns["spacecraft"] = pa.repeat(craft, len(time_s))
            columns["wind_at"] = pa.repeat("earth" if archive.wind_at_earth else "l1", len(time_s))
        parts.append(pa.table(columns))
    if len(parts) == 1:
        return parts[0]
    for index, part in enumerate(parts):
        if "active" not in part.column_names:
            parts[index] = part.append_column("active", pa.repeat(1.0, len(part)))
    return pa.concat_tables(parts, promote_options="default").sort_by("time")


def _columns(own: list[tuple[str, Series]], time_s: Ints) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for source, series in own:
        names = {name: _our_name(name, source, series.kind) for name in MEASURED[series.kind]}
        if series.kind in WIND:
            names[PROVIDER_FLAG] = "overall_quality"
            names["active"] = "active"
        for name, ours in names.items():
            present = ~np.isnan(series.column(name))
            if present.any():
                column = columns.setdefault(ours, np.full(len(time_s), np.nan))
                column[time_s.searchsorted(series.time_s[present])] = series.column(name)[present]
    if "active" in columns and not (columns["active"] == 0).any():
        del columns["active"]
    return columns


def _our_name(name: str, source: str, kind: Kind) -> str:
    if kind is Kind.POSITION:
        return "x_gse_km"
    quantity = name.partition("_")[0]
    return f"{source.lower()}_{quantity}" if kind is Kind.GROUND else quantity
