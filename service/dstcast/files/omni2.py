"""NASA's OMNI2 hourly files. The wind in them is already shifted to the bow shock."""

import re

import numpy as np

from dstcast.file_text import numbered_lines
from dstcast.files.numeric_rows import read_numeric_rows, require_rows
from dstcast.observations import KYOTO, Archive, Kind, Observations, Series
from dstcast.times import DAY_S, HOUR_S

_ROW = re.compile(r"\s*(19|20)\d\d\s+\d{1,3}\s+\d{1,2}(\s+[-\d.]+){38}")


def looks_like_omni2(text: str) -> bool:
    return _ROW.match(text[:2000]) is not None


def parse_omni2(text: str) -> Archive:
    lines = list(numbered_lines(text))
    word = dict(enumerate(read_numeric_rows(lines, 41).T, 1))
    year, day, hour = word[1], word[2], word[3]
    dated = (year > 1900) & (year < 2200) & (day >= 1) & (day <= 366) & (hour >= 0) & (hour < 24)
    require_rows(dated, lines, "the year, day and hour are not a time")
    year_s = (year - 1970).astype(int).astype("datetime64[Y]").astype("datetime64[s]")
    time_s = year_s.astype(np.int64) + ((day - 1) * DAY_S + hour * HOUR_S).astype(np.int64)
    field = {"bx_nt": word[13], "by_nt": word[16], "bz_nt": word[17], "bt_nt": word[9]}
    plasma = {"density_cm3": word[24], "speed_km_s": word[25], "temperature_k": word[23]}
    series = [
        ("OMNI", Series.build(Kind.FIELD, time_s, active=1, **field)),
        ("OMNI", Series.build(Kind.PLASMA, time_s, active=1, **plasma)),
        (KYOTO, Series.build(Kind.DST, time_s, dst_nt=word[41])),
    ]
    return Archive(Observations.of(series), wind_at_earth=True, wind_step_s=HOUR_S)
