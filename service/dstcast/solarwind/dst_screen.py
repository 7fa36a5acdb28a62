"""The screen for quick-look Dst (Lundstedt et al. 2002, §3.3). It looks only at the past."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, hold, lagged, trailing_count
from dstcast.solarwind.wind import Wind

LOOK_BACK_H = 16
"""A verdict depends on at most this many earlier hours."""
FROZEN_H = 10
_FROZEN_IN_STORM_H = 6
_JUMP_FLAGGED_H = 6
_ORDINARY_CHANGE_NT = 40.0
_CHANGE_WITHOUT_WIND_NT = 250.0


@dataclass(frozen=True)
class ScreenedDst:
    trusted_nt: Floats
    """NaN where the value is missing, a spike or frozen."""
    spike: Bools
    frozen: Bools
    baseline_jump: Bools
    """An unexplained step that the next hour confirmed. The new level is trusted, and flagged."""


def screen_dst(dst_nt: Floats, wind: Wind) -> ScreenedDst:
    """Judge hourly Dst against the measured hourly wind, in which gaps are NaN."""
    previous_nt = hold(lagged(dst_nt, 1), 2)
    allowed_nt = _explicable_change_nt(previous_nt, wind)
    unexplained = np.abs(dst_nt - previous_nt) > allowed_nt
    after_unexplained = lagged(unexplained.astype(float), 1) == 1
    came_back = after_unexplained & (
        np.abs(dst_nt - lagged(previous_nt, 1)) < np.abs(dst_nt - previous_nt)
    )
    spike = unexplained & ~came_back
    confirmed = after_unexplained & ~came_back & ~spike & ~np.isnan(dst_nt)

    unchanged = dst_nt == lagged(dst_nt, 1)
    frozen = trailing_count(unchanged, FROZEN_H - 1) == FROZEN_H - 1
    frozen |= (dst_nt <= -50) & (
        trailing_count(unchanged, _FROZEN_IN_STORM_H - 1) == _FROZEN_IN_STORM_H - 1
    )
    return ScreenedDst(
        trusted_nt=np.where(spike | frozen, np.nan, dst_nt),
        spike=spike,
        frozen=frozen,
        baseline_jump=trailing_count(confirmed, _JUMP_FLAGGED_H) > 0,
    )


def _explicable_change_nt(previous_nt: Floats, wind: Wind) -> Floats:
    """The largest hourly change that injection, compression and decay could together make.

    The field's magnitude stands in for its southward part, and a strong field lifts the limit
    altogether, so that wrong plasma or a wrong Bz cannot get a real main phase rejected.
    """
    push_nt = 6e-3 * wind.speed_km_s * np.fmax(wind.bt_nt, np.abs(wind.bz_nt))
    push_nt = push_nt + 10.0 * np.sqrt(wind.pressure_npa)
    push_nt = np.where(np.isnan(push_nt) | (wind.bt_nt > 30), _CHANGE_WITHOUT_WIND_NT, push_nt)
    push_nt = np.fmax.reduce([push_nt, lagged(push_nt, 1), lagged(push_nt, 2)])
    return np.asarray(np.maximum(push_nt, _ORDINARY_CHANGE_NT) + 0.3 * np.abs(previous_nt))
