"""Fast forward shocks at L1, found in one spacecraft's own minutes.

Spacecraft are never compared with each other here, so a switch between two cannot look like one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Floats, lagged, trailing_count
from dstcast.observations import Kind, Observations
from dstcast.solarwind.merge import position_x_km
from dstcast.solarwind.propagate import travel_time_s
from dstcast.solarwind.screen import ASSUMED_SPEED_KM_S, STRONG_FIELD_NT
from dstcast.times import MINUTE_S

_WINDOW_MIN = 5
_RAMP_MIN = 3
_LEAST_SPEED_STEP_KM_S = 25.0
_LEAST_COMPRESSION = 1.4
_FIELD_ALONE_STEP_NT = 25.0


@dataclass(frozen=True)
class Shock:
    spacecraft: str
    seen_s: int
    """When it passed the spacecraft."""
    confirmed_s: int
    """The last minute that its detection needed."""
    arrives_s: int
    speed_step_km_s: float | None
    """None when only the field shows it: a great storm's particles blind plasma instruments."""
    speed_km_s: float | None
    field_before_nt: float
    field_after_nt: float


def find_shocks(observations: Observations, start_s: int, end_s: int) -> list[Shock]:
    """One entry for each minute at which the last few minutes stand well above those before."""
    n = (end_s - start_s) // MINUTE_S + 1
    shocks = []
    for name, field in observations.sources(Kind.FIELD).items():
        bt_nt = field.on_grid(start_s, n)[:, 3]
        bt_before, bt = _before_and_after(bt_nt)
        if not (bt >= _LEAST_COMPRESSION * bt_before).any():
            continue
        plasma = observations.get(Kind.PLASMA, name).on_grid(start_s, n)
        density_before, density = _before_and_after(plasma[:, 0])
        speed_before, speed = _before_and_after(plasma[:, 1])
        step = speed - speed_before
        # Real-time density is too erratic to be required, but a fall in it rules a shock out.
        with_plasma = (step >= _LEAST_SPEED_STEP_KM_S) & ~(density < density_before)
        with_plasma &= bt >= _LEAST_COMPRESSION * bt_before
        field_alone = (bt - bt_before >= _FIELD_ALONE_STEP_NT) & (bt >= 2 * bt_before)
        # The greatest shocks overshoot for two minutes, which a median would hide.
        overshoot = trailing_count(bt_nt > STRONG_FIELD_NT, _WINDOW_MIN) >= 2
        field_alone |= overshoot & (bt >= 2 * bt_before)
        for minute in np.flatnonzero(with_plasma | field_alone).tolist():
            confirmed_s = start_s + minute * MINUTE_S
            seen_s = confirmed_s - _RAMP_MIN * MINUTE_S
            known = with_plasma[minute]
            x_km = position_x_km(observations.get(Kind.POSITION, name), np.array([seen_s]))
            travel_s = travel_time_s(x_km, speed[minute] if known else np.array(ASSUMED_SPEED_KM_S))
            shocks.append(
                Shock(
                    name,
                    seen_s,
                    confirmed_s,
                    arrives_s=seen_s + int(travel_s[0]),
                    speed_step_km_s=float(step[minute]) if known else None,
                    speed_km_s=float(speed[minute]) if known else None,
                    field_before_nt=float(bt_before[minute]),
                    field_after_nt=float(bt[minute]),
                )
            )
    return shocks


def _before_and_after(values: Floats) -> tuple[Floats, Floats]:
    """Medians of the last five minutes and of five before the ramp; each needs three samples."""
    padded = np.append(np.full(_WINDOW_MIN - 1, np.nan), values)
    windows = np.sort(sliding_window_view(padded, _WINDOW_MIN), axis=1)
    count = (~np.isnan(windows)).sum(axis=1)
    median = np.where(count >= 3, windows[np.arange(len(values)), (count - 1) // 2], np.nan)
    return lagged(median, _WINDOW_MIN + _RAMP_MIN), median
