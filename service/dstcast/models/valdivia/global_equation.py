"""The global model (§2, Eq. 2): a ring current whose decay speeds up as the storm deepens.

    Dst*      = Dst − 10.5 √P + 22
    dDst*/dt  = −0.08 Dst* (1 − 0.0012 Dst*) − 0.26 Ew,    Ew = E · 44 / 3.7

Ew is the electric field scaled to the spread of Dst*. The paper's is negative, hence its plus sign.
"""

from pathlib import Path

from dstcast.arrays import Floats
from dstcast.models.ring_current import RingCurrent
from dstcast.solarwind.wind import Wind

_COMPRESSION_NT = 10.5
_QUIET_OFFSET_NT = 22.0
_COUPLING_PER_H = -0.26
_DECAY_TIME_H = 12.5
_FASTER_DECAY_PER_NT = 0.0012


def scaled_field_nt(wind: Wind) -> Floats:
    return wind.electric_field_mv_m * (44 / 3.7)


def correction_nt(wind: Wind) -> Floats:
    """Dst − Dst*."""
    return _COMPRESSION_NT * wind.pressure_npa**0.5 - _QUIET_OFFSET_NT


def global_change_nt(ring_nt: Floats, field_nt: Floats) -> Floats:
    decay_nt = ring_nt * (1 - _FASTER_DECAY_PER_NT * ring_nt) / _DECAY_TIME_H
    return _COUPLING_PER_H * field_nt - decay_nt


def load_global(_parameters: Path | None) -> RingCurrent:
    return RingCurrent(
        "valdivia_global",
        injection_nt_h=lambda wind: _COUPLING_PER_H * scaled_field_nt(wind),
        decay_time_h=lambda _: _DECAY_TIME_H,
        compression_nt=_COMPRESSION_NT,
        quiet_offset_nt=_QUIET_OFFSET_NT,
        faster_decay_per_nt=_FASTER_DECAY_PER_NT,
    )
