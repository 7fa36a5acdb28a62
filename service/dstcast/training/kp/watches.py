"""Counts how often SWPC's three-day forecasts of a storm came true."""

import io
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError, UsageError
from dstcast.file_text import decode, naming, read_bytes
from dstcast.files.spreadsheet import read_sheet
from dstcast.kp.track_record import DAYS_AHEAD, FILENAME
from dstcast.kp_scale import G_THIRDS, KP_INTERVAL_S, g_level
from dstcast.models.fitted import save_fitted
from dstcast.observations import Series
from dstcast.times import DAY_S, to_iso

_INTERVALS = DAY_S // KP_INTERVAL_S


def read_forecasts(path: Path) -> tuple[Ints, Ints, Floats]:
    """The columns `issued`, `time` and `kp` of a Parquet or CSV table."""
    with naming(path):
        content = read_bytes(path)
        if content.startswith(b"PAR1"):
            text = io.BytesIO()
            try:
                pyarrow.csv.write_csv(pyarrow.parquet.read_table(io.BytesIO(content)), text)
            except (pyarrow.ArrowException, OSError) as error:
                raise FormatError(f"not a readable Parquet table ({error})") from None
            content = text.getvalue()
        sheet = read_sheet(decode(content), ["issued", "time", "kp"])
        return sheet.times_s("issued"), sheet.times_s("time"), sheet.numbers("kp")


def count_outcomes(
    issued_s: Ints, time_s: Ints, forecast_kp: Floats, observed: Series, folder: Path
) -> Path:
    """Only days that began after the issue, and that were observed whole, count."""
    highest: dict[tuple[int, int], float] = {}
    for issue_s, interval_s, kp in zip(issued_s, time_s, forecast_kp, strict=True):
        day, ahead = interval_s // DAY_S, interval_s // DAY_S - issue_s // DAY_S
        if 1 <= ahead <= DAYS_AHEAD and kp >= 0:
            highest[day, ahead] = max(highest.get((day, ahead), 0), kp)
    forecasts, came_true = np.zeros((2, DAYS_AHEAD, len(G_THIRDS)), dtype=np.int64)
    days = []
    for (day, ahead), kp in highest.items():
        seen = observed.between(day * DAY_S, (day + 1) * DAY_S).column("kp")
        if len(seen) == _INTERVALS:
            days.append(day)
            forecasts[ahead - 1, : g_level(kp)] += 1
            came_true[ahead - 1, : g_level(min(kp, seen.max()))] += 1
    if not days:
        raise UsageError("no day has both a forecast and eight observed values of Kp")
    save_fitted(
        folder / FILENAME,
        {"forecasts": forecasts, "came_true": came_true},
        command="dstcast train watches FORECASTS FILE...",
        seed=0,
        data_start=to_iso(min(days) * DAY_S),
        data_end=to_iso((max(days) + 1) * DAY_S),
    )
    return folder / FILENAME
