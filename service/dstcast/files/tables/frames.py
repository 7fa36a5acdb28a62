"""GSE to GSM: a turn about the Sun–Earth line, until the dipole lies in the X–Z plane.

The Sun's place and sidereal time are those of Hapgood (1992), doi:10.1016/0032-0633(92)90012-D.
"""

import numpy as np

from dstcast.arrays import Floats, Ints
from dstcast.times import DAY_S

_J2000_S = 946_728_000
# The dipole terms g10, g11 and h11 of the International Geomagnetic Reference Field, in nT.
_DIPOLE_NT = {
    1960: (-30421, -2169, 5791),
    1970: (-30220, -2068, 5737),
    1980: (-29992, -1956, 5604),
    1990: (-29775, -1848, 5406),
    2000: (-29619, -1728, 5186),
    2010: (-29497, -1586, 4944),
    2020: (-29403, -1451, 4653),
    2030: (-29287, -1360, 4438),
}


def gsm_angle(time_s: Ints) -> Floats:
    """ψ in radians, where By(GSM) = By cos ψ − Bz sin ψ and Bz(GSM) = By sin ψ + Bz cos ψ."""
    days = (time_s - _J2000_S) / DAY_S
    g10, g11, h11 = (
        np.interp(2000 + days / 365.25, list(_DIPOLE_NT), term)
        for term in zip(*_DIPOLE_NT.values(), strict=True)
    )
    sidereal = np.radians(280.46062 + 360.98564737 * days)
    # The northern pole lies against the dipole's moment. This is it in equatorial coordinates.
    equatorial = -(g11 + 1j * h11) * np.exp(1j * sidereal)
    obliquity = np.radians(23.439 - 3.6e-7 * days)
    ecliptic_y = equatorial.imag * np.cos(obliquity) - g10 * np.sin(obliquity)
    ecliptic_z = -equatorial.imag * np.sin(obliquity) - g10 * np.cos(obliquity)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    sun = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly)
    )
    gse_y = ecliptic_y * np.cos(sun) - equatorial.real * np.sin(sun)
    return np.asarray(np.arctan2(gse_y, ecliptic_z))


def to_gsm(
    time_s: Ints, by_nt: Floats, bz_nt: Floats, by_frame: str = "gse", bz_frame: str = "gse"
) -> tuple[Floats, Floats]:
    """By and Bz in GSM. One of the two may be in GSM already."""
    angle = gsm_angle(time_s)
    cos, sin = np.cos(angle), np.sin(angle)
    if bz_frame == "gsm":
        return (by_nt - sin * bz_nt) / cos, bz_nt
    if by_frame == "gsm":
        return by_nt, (bz_nt + sin * by_nt) / cos
    return cos * by_nt - sin * bz_nt, sin * by_nt + cos * bz_nt
