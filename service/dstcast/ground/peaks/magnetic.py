"""Corrected geomagnetic latitude and magnetic local time.

The coordinates are AACGM-v2 (Shepherd 2014, doi:10.1002/2014JA020264), read from a table so that
the service needs no compiled library. Local time follows Laundal and Richmond (2017),
doi:10.1007/s11214-016-0275-y: a place's magnetic longitude against the Sun's dipole longitude.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.ground.geography import DIPOLE_POLE
from dstcast.models.fitted import load_fitted
from dstcast.times import DAY_S

TABLE_FILENAME = "geomagnetic_coordinates.npz"
LATITUDE_STEP, LONGITUDE_STEP = 2, 4
_YEAR_S = 365.25 * DAY_S


class Magnetic(NamedTuple):
    """Degrees, one entry for each place."""

    latitude: Floats
    longitude: Floats


def corrected(places: Floats, year: int) -> Magnetic:
    """For rows of (latitude, longitude). Beyond the table's years the drift goes on unchanged."""
    years, directions = _table()
    row = np.clip((places[:, 0] + 90) / LATITUDE_STEP, 0, directions.shape[1] - 1.000001)
    column = (places[:, 1] % 360) / LONGITUDE_STEP
    south, west = row.astype(int), np.minimum(column.astype(int), directions.shape[2] - 2)
    up, right = (row - south)[:, None], (column - west)[:, None]
    by_year = (1 - up) * (
        (1 - right) * directions[:, south, west] + right * directions[:, south, west + 1]
    ) + up * (
        (1 - right) * directions[:, south + 1, west] + right * directions[:, south + 1, west + 1]
    )
    earlier = int(np.clip(years.searchsorted(year) - 1, 0, len(years) - 2))
    later_share = (year - years[earlier]) / (years[earlier + 1] - years[earlier])
    x, y, z = ((1 - later_share) * by_year[earlier] + later_share * by_year[earlier + 1]).T
    return Magnetic(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))


def year_of(time_s: Ints) -> Ints:
    return np.asarray(1970 + time_s // _YEAR_S, dtype=np.int64)


def local_time_h(magnetic_longitude: Floats, time_s: Ints) -> Floats:
    x, y, _ = _to_dipole(sun_direction(time_s)).T
    return np.asarray((12 + (magnetic_longitude - np.degrees(np.arctan2(y, x))) / 15) % 24)


def sun_direction(time_s: Ints) -> Floats:
    """Unit vectors that turn with the Earth, by the Astronomical Almanac's short formulae."""
    days = time_s / DAY_S - 10957.5
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly))
    obliquity = np.radians(23.44)
    ascension = np.degrees(np.arctan2(np.cos(obliquity) * np.sin(along), np.cos(along)))
    declination = np.degrees(np.arcsin(np.sin(obliquity) * np.sin(along)))
    return direction(declination, ascension - 280.4606 - 360.98564737 * days)


def direction(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.stack(parts, axis=-1)


def dipole_direction(latitude: Floats, longitude: Floats) -> Floats:
    return _to_dipole(direction(latitude, longitude))


def _to_dipole(vectors: Floats) -> Floats:
    return vectors @ _dipole_axes()


@cache
def _dipole_axes() -> Floats:
    pole = direction(np.array(DIPOLE_POLE[0]), np.array(DIPOLE_POLE[1]))
    east = np.array([-pole[1], pole[0], 0.0]) / np.hypot(pole[0], pole[1])
    return np.stack([np.cross(east, pole), east, pole], axis=1)


@cache
def _table() -> tuple[Ints, Floats]:
    """Unit vectors, shaped (years, latitudes, longitudes, 3): angles would jump at the poles."""
    arrays = load_fitted(TABLE_FILENAME).arrays
    return arrays["years"], arrays["directions"].astype(float)
