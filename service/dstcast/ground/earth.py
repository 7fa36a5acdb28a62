"""The geoelectric field over a layered earth, for a plane wave.

    Ex = K By,  Ey = −K Bx,  K = Z / μ0

Z follows from the layer recursion; see Boteler, Pirjola and Marti (2019), IEEE Access 7, 147029.
"""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats
from dstcast.times import MINUTE_S

MEMORY_MIN = 240
"""The electric field of a minute rests on this many steps of the magnetic field before it."""

_MU_0 = 4e-7 * np.pi
_POWER_BY_OCTAVE = np.array(
    [[0.32, 0.25, 0.18, 0.13, 0.065, 0.035, 0.02], [0.26, 0.20, 0.19, 0.18, 0.09, 0.05, 0.03]]
)
"""Shares of the power of ΔX and ΔY from the period of 2 minutes up. Wintoft §3.3 gives the first
four; the rest is made to halve, roughly, with each octave."""
_KERNEL_POINTS = 2**13


@dataclass(frozen=True)
class LayeredEarth:
    """Layers from the surface down. The last resistivity is the half-space's."""

    thickness_km: Sequence[float]
    resistivity_ohm_m: Sequence[float]

    def transfer_mv_km_nt(self, frequency_hz: Floats) -> NDArray[np.complex128]:
        """K, for positive frequencies."""
        induction = 2j * np.pi * frequency_hz * _MU_0
        impedance = np.sqrt(induction * self.resistivity_ohm_m[-1])
        layers = zip(self.thickness_km, self.resistivity_ohm_m[:-1], strict=True)
        for thickness_km, resistivity_ohm_m in reversed(list(layers)):
            own = np.sqrt(induction * resistivity_ohm_m)
            damping = np.tanh(np.sqrt(induction / resistivity_ohm_m) * thickness_km * 1e3)
            impedance = own * (impedance + own * damping) / (own + impedance * damping)
        return np.asarray(impedance / _MU_0 * 1e-3)

    def field_rms_v_km(self, rms_nt_min: Floats) -> Floats:
        """North and east on the last axis, from the RMS of ΔX and ΔY with a typical spectrum."""
        return np.asarray((rms_nt_min * self._rms_gain)[..., ::-1])

    @property
    def gain_v_km_per_nt_min(self) -> float:
        """With a storm's typical spectrum, whatever the direction."""
        return float(self._rms_gain.mean())

    def field_v_km(self, steps_nt: Floats) -> Floats:
        """North and east at the end of each step (ΔX, ΔY), from that row and earlier ones.

        A missing step gives a missing field, and counts as no change for later minutes.
        """
        known = np.nan_to_num(steps_nt)
        from_x, from_y = (np.convolve(steps, self._kernel)[: len(known)] for steps in known.T)
        field_v_km = np.stack([from_y, -from_x], axis=1)
        return np.where(np.isnan(steps_nt).any(axis=1, keepdims=True), np.nan, field_v_km)

    @cached_property
    def _rms_gain(self) -> Floats:
        octaves = np.arange(_POWER_BY_OCTAVE.shape[1])[:, None] + np.linspace(1.025, 1.975, 20)
        frequency_hz = 2.0**-octaves / MINUTE_S
        step_per_nt = 2 * np.sin(np.pi * frequency_hz * MINUTE_S)
        gain = 1e-3 * np.abs(self.transfer_mv_km_nt(frequency_hz)) / step_per_nt
        return np.asarray(np.sqrt(_POWER_BY_OCTAVE @ (gain**2).mean(axis=1)))

    @cached_property
    def _kernel(self) -> Floats:
        """The field at the end of each minute, from a step of 1 nT spread evenly over the first."""
        per_minute = 32
        step_s, points = MINUTE_S / per_minute, _KERNEL_POINTS * per_minute
        frequency_hz = np.fft.rfftfreq(points, step_s).astype(float)
        frequency_hz[0] = frequency_hz[1] / 4
        response = 1e-3 * self.transfer_mv_km_nt(frequency_hz) / (2j * np.pi * frequency_hz)
        # Over a resistive crust the field jumps as the step ends: smooth it, and read just before.
        response *= np.sinc(frequency_hz * MINUTE_S) * np.cos(np.pi * frequency_hz * step_s) ** 2
        minute_ends = per_minute // 2 - 2 + per_minute * np.arange(MEMORY_MIN)
        return np.fft.irfft(response, points)[minute_ends] / step_s


EARTH_MODELS = {
    "quebec": LayeredEarth((15, 10, 125, 200), (20000, 200, 1000, 100, 3)),
    "nordic_block24": LayeredEarth((200,), (5000, 200)),
    "nordic_block25": LayeredEarth((30,), (5000, 20)),
    "nordic_block26": LayeredEarth((30,), (5000, 200)),
    "nordic_block48": LayeredEarth((5, 7, 190), (10, 30, 100, 20)),
}
"""NERC's reference model, and Table 1 of Viljanen and Pirjola (2017), JSWSC 7, A22."""


@cache
def named_earths() -> dict[str, LayeredEarth]:
    """`EARTH_MODELS`, and the published models of the United States and Canada."""
    tables = tomllib.loads(Path(__file__).with_name("earth_models.toml").read_text("utf-8"))
    published = {
        name: LayeredEarth(tuple(table["thickness_km"]), tuple(table["resistivity_ohm_m"]))
        for name, table in tables.items()
    }
    return EARTH_MODELS | published


def earth_name(written: str) -> str | None:
    """The model meant by a name in any case, with or without hyphens: `ap-1` is AP1."""

    def bare(name: str) -> str:
        return re.sub(r"[\s_-]", "", name.lower())

    return next((name for name in named_earths() if bare(name) == bare(written)), None)
