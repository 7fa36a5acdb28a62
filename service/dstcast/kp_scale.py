"""The Kp index, which counts in thirds from 0 to 9 for each three hours, and NOAA's G scale."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dstcast.arrays import Floats
from dstcast.errors import FormatError

KP_INTERVAL_S = 3 * 3600
KP_RANGE = (0.0, 9.0)
HIGHEST_THIRD = 27
G_THIRDS = {1: 14, 2: 17, 3: 20, 4: 23, 5: 27}
"""The lowest Kp of each G level, in thirds: 5−, 6−, 7−, 8− and 9."""
G_NAMES = {1: "minor", 2: "moderate", 3: "strong", 4: "severe", 5: "extreme"}

_SIGNED = re.compile(r"(\d)\s*([-−–moz+p])", re.IGNORECASE)
_SIGN_THIRDS = {"-": -1, "−": -1, "–": -1, "m": -1, "o": 0, "z": 0, "+": 1, "p": 1}


class ObservedKp(NamedTuple):
    kp: float
    start_s: int
    so_far: bool
    """The value is of part of the interval."""


def to_thirds(kp: ArrayLike) -> Floats:
    """The nearest true value, so that 4.7, 4.67 and 4.667 are one Kp. It is kept to two places."""
    return np.asarray((np.round(3 * np.asarray(kp, dtype=float)) / 3).round(2))


def parse_kp(text: str) -> float:
    """A number, or a digit with its third: `5-`, `5o`, `5+`, or SWPC's `5M`, `5Z`, `5P`."""
    if signed := _SIGNED.fullmatch(text.strip()):
        return float(to_thirds(int(signed[1]) + _SIGN_THIRDS[signed[2].lower()] / 3))
    try:
        return float(text)
    except ValueError:
        raise FormatError(f"{text!r:.40} is not a Kp like 4.67 or 5-") from None


def g_level(kp: float) -> int:
    """0 below G1. A forecast's mean counts as the third that is nearest to it."""
    return sum(round(3 * kp) >= third for third in G_THIRDS.values())


def describe_kp(kp: float) -> str:
    """Like `5−`, `5` and `5+`."""
    whole, third = divmod(round(3 * kp) + 1, 3)
    return f"{whole}{('−', '', '+')[third]}"


def describe_interval(start_s: int) -> str:
    hour = start_s % 86400 // 3600
    return f"{hour:02}–{hour + 3:02} UTC"


def g_storm_name(level: int) -> str:
    return f"G{level} ({G_NAMES[level]}) geomagnetic storm"
