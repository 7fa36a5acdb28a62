"""Where places are, on the globe and in the geomagnetic field."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Floats

_EARTH_RADIUS_KM = 6371.2
DIPOLE_POLE = (80.65, -72.68)
"""IGRF, epoch 2020. Its drift shifts a whole region alike, which interpolation does not feel."""


@dataclass(frozen=True)
class Position:
    """Degrees north and east."""

    latitude: float
    longitude: float


OBSERVATORIES = {
    "ABK": Position(68.35, 18.82),
    "ARM": Position(54.35, -6.65),
    "BEL": Position(51.84, 20.79),
    "BFE": Position(55.63, 11.67),
    "BIR": Position(53.09, -7.92),
    "BOU": Position(40.14, -105.24),
    "BRW": Position(71.32, -156.62),
    "BSL": Position(30.35, -89.64),
    "CLF": Position(48.03, 2.26),
    "CMO": Position(64.87, -147.86),
    "DED": Position(70.36, -148.79),
    "DOB": Position(62.07, 9.11),
    "DOU": Position(50.10, 4.60),
    "ESK": Position(55.31, -3.21),
    "FRD": Position(38.20, -77.37),
    "FRN": Position(37.09, -119.72),
    "FUR": Position(48.17, 11.28),
    "GUA": Position(13.59, 144.87),
    "HAD": Position(51.00, -4.48),
    "HAN": Position(62.25, 26.60),
    "HAR": Position(60.21, 10.71),
    "HLP": Position(54.61, 18.82),
    "HON": Position(21.32, -158.00),
    "IVA": Position(68.56, 27.29),
    "KAR": Position(59.21, 5.24),
    "KEV": Position(69.76, 27.01),
    "KIL": Position(69.06, 20.77),
    "LEI": Position(54.19, -8.00),
    "LER": Position(60.14, -1.18),
    "MAS": Position(69.46, 23.70),
    "MEK": Position(62.77, 30.97),
    "MUO": Position(68.02, 23.53),
    "NEW": Position(48.27, -117.12),
    "NUR": Position(60.50, 24.65),
    "OTT": Position(45.40, -75.55),
    "OUJ": Position(64.52, 27.23),
    "PEL": Position(66.90, 24.08),
    "RAN": Position(65.90, 26.41),
    "ROE": Position(55.17, 8.55),
    "SHU": Position(55.35, -160.46),
    "SIT": Position(57.06, -135.33),
    "SJG": Position(18.11, -66.15),
    "SOL": Position(61.08, 4.84),
    "STJ": Position(47.60, -52.68),
    "TAR": Position(58.26, 26.46),
    "TUC": Position(32.17, -110.73),
    "UPS": Position(59.90, 17.35),
    "VAL": Position(51.93, -10.25),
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
    from_pole = distance_km(latitude, longitude, *DIPOLE_POLE) / _EARTH_RADIUS_KM
    return np.asarray(90 - np.degrees(from_pole))


def eastward_degrees(from_longitude: Floats, to_longitude: Floats) -> Floats:
    return (to_longitude - from_longitude + 180) % 360 - 180


def north_and_east_km(start: Floats, end: Floats) -> Floats:
    """For rows of (latitude, longitude), on the WGS84 ellipsoid (Horton et al. 2012)."""
    middle = np.radians(start[:, 0] + end[:, 0]) / 2
    north_km = (111.133 - 0.56 * np.cos(2 * middle)) * (end[:, 0] - start[:, 0])
    km_per_degree_east = (111.5065 - 0.1872 * np.cos(2 * middle)) * np.cos(middle)
    return np.stack([north_km, km_per_degree_east * eastward_degrees(start[:, 1], end[:, 1])], 1)
