"""Where places are, on the globe and in the geomagnetic field."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Floats

_EARTH_RADIUS_KM = 6371.2
_DIPOLE_POLE = (80.65, -72.68)
"""IGRF, epoch 2020. Its drift shifts a whole region alike, which interpolation does not feel."""


@dataclass(frozen=True)
class Position:
    """Degrees north and east."""

    latitude: float
    longitude: float


OBSERVATORIES = {
    "BEL": Position(51.84, 20.79),
    "BFE": Position(55.63, 11.67),
    "DOB": Position(62.07, 9.11),
    "ESK": Position(55.31, -3.21),
    "FRD": Position(38.20, -77.37),
    "FUR": Position(48.17, 11.28),
    "HAR": Position(60.21, 10.71),
    "HLP": Position(54.61, 18.82),
    "KAR": Position(59.21, 5.24),
    "LER": Position(60.14, -1.18),
    "NUR": Position(60.50, 24.65),
    "ROE": Position(55.17, 8.55),
    "SOL": Position(61.08, 4.84),
    "TAR": Position(58.26, 26.46),
    "UPS": Position(59.90, 17.35),
    "WNG": Position(53.74, 9.07),
}


def distance_km(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> Floats:
    a, b = np.radians(latitude), np.radians(to_latitude)
    apart = np.radians(np.subtract(longitude, to_longitude))
    cosine = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(apart)
    return np.asarray(_EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)))


def geomagnetic_latitude(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """In the centred dipole, in degrees."""
    from_pole = distance_km(latitude, longitude, *_DIPOLE_POLE) / _EARTH_RADIUS_KM
    return np.asarray(90 - np.degrees(from_pole))


def eastward_degrees(from_longitude: Floats, to_longitude: Floats) -> Floats:
    return (to_longitude - from_longitude + 180) % 360 - 180


def north_and_east_km(start: Floats, end: Floats) -> Floats:
    """For rows of (latitude, longitude), on the WGS84 ellipsoid (Horton et al. 2012)."""
    middle = np.radians(start[:, 0] + end[:, 0]) / 2
    north_km = (111.133 - 0.56 * np.cos(2 * middle)) * (end[:, 0] - start[:, 0])
    km_per_degree_east = (111.5065 - 0.1872 * np.cos(2 * middle)) * np.cos(middle)
    return np.stack([north_km, km_per_degree_east * eastward_degrees(start[:, 1], end[:, 1])], 1)
