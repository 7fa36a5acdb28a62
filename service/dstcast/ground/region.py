"""From the stations to any place near them, along geomagnetic latitude."""

from collections.abc import Iterable

import numpy as np

from dstcast.arrays import Floats
from dstcast.ground.geography import Position, distance_km, geomagnetic_latitude

SOUTHERN_SWEDEN = tuple(
    Position(55 + row / 2, float(longitude)) for row in range(11) for longitude in range(11, 19)
)
"""The 88 points of Wintoft §2.3."""
REACH_KM = 1500
"""No station speaks for a place farther away."""


def coordinates(positions: Iterable[Position]) -> Floats:
    return np.array([(p.latitude, p.longitude) for p in positions], dtype=float).reshape(-1, 2)


def latitude_weights(stations: Floats, places: Floats) -> Floats:
    """(places, stations), for rows of (latitude, longitude); NaN for a place out of reach.

    Beyond the outermost station the value is held.
    """
    known, wanted = (geomagnetic_latitude(*rows.T) for rows in (stations, places))
    near = distance_km(places[:, :1], places[:, 1:], *stations.T) <= REACH_KM
    weights = np.zeros(near.shape)
    for neighbours in np.unique(near, axis=0):
        rows = (near == neighbours).all(axis=1)
        order = np.flatnonzero(neighbours)[np.argsort(known[neighbours])]
        for station in order:
            weights[rows, station] = np.interp(wanted[rows], known[order], order == station)
    return np.where(near.any(axis=1, keepdims=True), weights, np.nan)


def interpolate_rms(weights: Floats, rms: Floats) -> Floats:
    """Linear in the logarithm. Axis 0 is the station on the way in and the place on the way out."""
    return np.exp(np.tensordot(weights, np.log(np.maximum(rms, 1e-6)), axes=1))
