"""The equations of Temerin and Li (2006), which belong to a step of exactly ten minutes.

Three currents (slow, medium and fast) grow with southward field and decay by power laws. With a
pressure term and a term in Bz they add up to Dst, but for an offset. Every term is modulated by
the tilt of the dipole and by the season. The coefficients are those of the public ports of the
authors' program (helioforecast/Predstorm), with the ports' slips put right.

Arrays have a first axis of independent paths and a last axis of steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats, Ints, along_last_axis, fill_gaps
from dstcast.last_result import remembering
from dstcast.observations import POSSIBLE
from dstcast.solarwind.wind import Wind
from dstcast.times import DAY_S, parse_iso

STEP_S = 600
MEMORY_STEPS = 40
_STEP_DAYS = STEP_S / DAY_S
_EPOCH_S = parse_iso("1995-01-01T00:00Z")
_START_NT = (-10.0, -5.0, -10.0)
_DEEPEST_NT = float(POSSIBLE["dst_nt"][0])
# The 2002 version's delays of the five terms; none are on record for 2006.
_DELAYS_MIN = (7.1, 21.0, 43.4, 2.0, 23.1)
# A delay falls between two steps, and each of them gets its share.
_WHOLE_STEPS, _PART_STEP = np.divmod(60 * np.array(_DELAYS_MIN) / STEP_S, 1)
_DELAYED_TERMS = np.tile(np.arange(len(_DELAYS_MIN)), 2)[:, None]
_DELAY_STEPS = np.concatenate([_WHOLE_STEPS, _WHOLE_STEPS + 1]).astype(int)[:, None]
_DELAY_SHARES = np.concatenate([1 - _PART_STEP, _PART_STEP])
_SIN_POLE = math.sin(math.radians(10.27))
_COS_OBLIQUITY = math.cos(math.radians(23.5))


@dataclass(frozen=True)
class Trace:
    """The steps so far, of which the next one needs the last `MEMORY_STEPS`."""

    bz_nt: Floats
    """(paths, steps). NaN before the first step."""
    currents_nt: Floats
    """(paths, 3, steps): the currents after each step."""
    terms_nt: Floats
    """(paths, 5, steps): the three currents' terms, pressure and Bz. NaN before the first step."""

    @classmethod
    def start(cls) -> "Trace":
        return cls(
            np.full((1, MEMORY_STEPS), np.nan),
            np.array(_START_NT)[None, :, None].repeat(MEMORY_STEPS, axis=-1),
            np.full((1, len(_DELAYS_MIN), MEMORY_STEPS), np.nan),
        )

    def branched(self, after_steps: Ints) -> "Trace":
        """A single path's memory after each number of new steps, as paths of their own."""
        window = after_steps[:, None] + np.arange(MEMORY_STEPS)
        return Trace(
            self.bz_nt[0, window],
            self.currents_nt[0][:, window].swapaxes(0, 1),
            self.terms_nt[0][:, window].swapaxes(0, 1),
        )

    @property
    def sum_nt(self) -> Floats:
        """(paths, new steps): the delayed terms added up, which is Dst less the offset."""
        new_steps = np.arange(MEMORY_STEPS, self.terms_nt.shape[-1])
        delayed_nt = self.terms_nt[:, _DELAYED_TERMS, new_steps - _DELAY_STEPS]
        return np.asarray(_DELAY_SHARES @ delayed_nt)


def advance(memory: Trace, wind: Wind, time_s: Ints) -> Trace:
    """The memory followed by one new step for each wind sample, centred on `time_s`."""
    angles = _angles_at(time_s)
    bz_nt = _joined(memory.bz_nt, wind.bz_nt)
    rates = _STEP_DAYS * along_last_axis(_decays(wind.bz_nt) + _injections(wind, bz_nt, angles))
    currents_nt = np.array(list(map(_integrate, memory.currents_nt, rates)))
    terms_nt = _terms_nt(_lag(currents_nt, 1), wind, angles)
    return Trace(bz_nt, currents_nt, _joined(memory.terms_nt, terms_nt))


class _Angles:
    """The phases of the year and the day, and the tilt of the dipole that follows from them."""

    def __init__(self, time_s: Ints) -> None:
        self.day = 2 * np.pi * (time_s % DAY_S) / DAY_S
        self.year = 2 * np.pi * (time_s - _EPOCH_S) / (365.24 * DAY_S)
        self._sin_season = np.sin(self.year + 0.0449)
        self._cos_season = np.cos(self.year + 0.0449)
        self._sin_turn = np.sin(self.day - self.year)
        self._cos_turn = np.cos(self.day - self.year)
        self._tilts: dict[tuple[float, float], Floats] = {}

    def tilt(self, phase: float, power: float) -> Floats:
        """The sine of the angle between the dipole and the Sun, over its mean, to a power."""
        if (phase, power) not in self._tilts:
            self._tilts[phase, power] = self._tilt(phase) ** power
        return self._tilts[phase, power]

    def _tilt(self, phase: float) -> Floats:
        sin_turn = self._sin_turn * math.cos(phase) - self._cos_turn * math.sin(phase)
        cos_turn = self._cos_turn * math.cos(phase) + self._sin_turn * math.sin(phase)
        cosine = _SIN_POLE * _COS_OBLIQUITY * self._sin_season * sin_turn
        cosine += self._cos_season * (0.39 + _SIN_POLE * cos_turn)
        return np.asarray(np.sqrt(1 - cosine**2) / 0.95097)

    def season(self, amplitude: float, phase: float) -> Floats:
        return np.asarray(1 + amplitude * np.sin(self.year + phase))


_angles_at = remembering(_Angles)
"""An hour's cycles all step through the same times."""


def _gate(x: Floats) -> Floats:
    """1 + erf(x). NumPy has no error function, and SciPy is too heavy for the daemon."""
    erf: Floats = np.fromiter(map(math.erf, x.ravel().tolist()), float, x.size)
    return 1 + erf.reshape(x.shape)


def _lag(remembered_and_new: Floats, steps: int) -> Floats:
    return remembered_and_new[..., MEMORY_STEPS - steps : remembered_and_new.shape[-1] - steps]


def _joined(remembered: Floats, new: Floats) -> Floats:
    """A lag that reaches before the first step reads the first step."""
    return np.concatenate([fill_gaps(remembered, new[..., :1]), new], axis=-1)


def _decays(bz_nt: Floats) -> list[Floats]:
    slow, medium, fast = _gate(np.multiply.outer([-0.010, -0.014, -0.027], bz_nt))
    return [0.005041 * slow, 0.00955 * medium, 5.10 * fast]


def _injections(wind: Wind, bz_nt: Floats, angles: _Angles) -> list[Floats]:
    """In nT a day, before the currents' feedback on them."""
    n, v = wind.density_cm3, wind.speed_km_s
    bt = np.maximum(np.hypot(wind.by_nt, wind.bz_nt), 1e-4)
    s = np.sqrt(np.maximum(1 - wind.bz_nt / bt, 0) / 2)
    sector = wind.by_nt * math.cos(0.015) + wind.bx_nt * math.sin(0.015)
    sector *= 0.0435 * np.cos(angles.year + 0.168) - 0.0208 * np.sin(angles.day - 1.589)

    field, threshold = v * bt**0.993 * s**7.29, angles.tilt(1.632, -6.54)
    excess = np.maximum(field - 1231.2 * threshold, 0) + np.maximum(field - 3942 * threshold, 0)
    slow = -1.703e-6 * 2 * _gate(-0.09 * sector) * angles.tilt(1.632, -0.13)
    slow *= excess * v**1.307 * n**0.548
    g2 = 5.172e-8 * n**0.493 * v**2.955 * bt**1.105 * s**5.24 * _gate(0.418 * sector)
    medium = -1440 * angles.tilt(0.79, 2.84) * g2 / (g2 + 922.1)
    g3 = 0.0412 * n**0.397 * v**0.576 * bt**1.413 * s**8.56 * _gate(1.721 * sector)
    fast = -272.9 * angles.tilt(2.81, 2.49) * g3 / (g3 + 60.5)

    def bz(steps_ago: int) -> Floats:
        return _lag(bz_nt, steps_ago)

    return [
        slow * _gate(-0.0094 * bz(7) - 0.0118 * bz(26) + 0.0138 * bz(39)),
        medium * _gate(-0.0656 * bz(9) + 0.0627 * bz(15)),
        fast * _gate(-0.0471 * bz(4) + 0.0184 * bz(20)),
    ]


def _integrate(remembered_nt: Floats, rates: Floats) -> Floats:
    """Forward Euler along one path, in plain floats, which are faster than arrays of three."""
    slow, medium, fast = remembered_nt.tolist()
    d1, d2, d3 = slow[-1], medium[-1], fast[-1]
    for decay1, decay2, decay3, push1, push2, push3 in rates.tolist():
        # The lists end with the present step, so index −20 is a lag of 19.
        feedback = math.exp(0.00313 * slow[-20] + 0.01872 * medium[-14])
        d1 += decay1 * (-d1) ** 2.017 + push1 * feedback
        d2 += decay2 * (-d2) ** 2.269 + push2 * math.exp(0.01482 * slow[-39])
        d3 += decay3 * (-d3) ** 0.952 + push3
        # Only the slow current's driver has no ceiling of its own.
        slow.append(d1 := 0.0 if d1 > 0 else _DEEPEST_NT if d1 < _DEEPEST_NT else d1)
        medium.append(d2 := 0.0 if d2 > 0 else d2)
        fast.append(d3 := 0.0 if d3 > 0 else d3)
    return np.array([slow, medium, fast])


def _terms_nt(currents_nt: Floats, wind: Wind, angles: _Angles) -> Floats:
    slow = currents_nt[:, 0] * angles.season(0.0807, 1.886)
    medium = currents_nt[:, 1] * angles.season(0.0251, 3.18)
    fast = currents_nt[:, 2] * angles.season(0.0901, 5.31) * (1 - 0.00007 * slow)
    n = wind.density_cm3
    magnetic = 0.330 * (wind.bx_nt**2 + wind.by_nt**2 + wind.bz_nt**2) * (1 + 0.100 * n)
    dynamic = n * (1.621e-4 * angles.tilt(0.21, -2.44) * wind.speed_km_s**2 + 18.70)
    pressure = np.sqrt(magnetic + dynamic) * angles.season(0.0986, -1.383) * (1 + 0.00184 * slow)
    direct = 0.574 * angles.tilt(-0.27, 5.13) * wind.bz_nt * angles.season(0.293, 3.19)
    return np.array([slow, medium, fast, pressure, direct]).swapaxes(0, 1)
