"""Tabulates corrected geomagnetic coordinates with the AACGM-v2 library."""

from datetime import datetime
from typing import Any

import aacgmv2
import numpy as np
from numpy.typing import NDArray

from dstcast.ground.peaks.magnetic import LATITUDE_STEP, LONGITUDE_STEP, dipole_direction, direction

YEARS = (2000, 2014, 2028)


def coordinate_table() -> dict[str, NDArray[Any]]:
    latitude, longitude = np.meshgrid(
        np.arange(-90.0, 91, LATITUDE_STEP), np.arange(0.0, 361, LONGITUDE_STEP), indexing="ij"
    )
    tables = []
    for year in YEARS:
        middle = datetime(year, 7, 1)  # noqa: DTZ001 (the library takes no zone)
        north, east, _ = aacgmv2.convert_latlon_arr(latitude.ravel(), longitude.ravel(), 0, middle)
        vectors = direction(north, east).reshape(*latitude.shape, 3)
        # The coordinates are undefined in a strip near the equator, where the dipole's will do.
        tables.append(np.where(np.isnan(vectors), dipole_direction(latitude, longitude), vectors))
    return {"years": np.array(YEARS), "directions": np.array(tables, dtype=np.float16)}
