"""Fast forward shocks at L1: the field and the speed step up together, and stay up.

Each is found in one spacecraft's own minutes, so a switch between two cannot look like one. The
other spacecraft then confirm it or cast doubt on it.
"""

from dataclasses import dataclass, replace

import numpy as np

from dstcast.arrays import NEVER, Bools, Floats, Ints, last_true_index
from dstcast.observations import UNNAMED, Observations
from dstcast.solarwind.fleet import Craft, Fleet, screen_fleet
from dstcast.solarwind.merge import L1Minutes
from dstcast.solarwind.propagate import travel_time_s
from dstcast.solarwind.screen import ASSUMED_SPEED_KM_S, BT, DENSITY, SPEED
from dstcast.times import MINUTE_S

SAME_SHOCK_WITHIN_S = 20 * MINUTE_S
"""Sightings this close together are of one shock."""

_WINDOW_MIN = 5
_RAMP_MIN = 3
_LONGEST_GAP_MIN = 90
_LEAST_SPEED_STEP_KM_S = 25.0
_LEAST_COMPRESSION = 1.4
# Ordinary wind drifts, so a step across a gap must be larger for each minute of the gap.
_SPEED_DRIFT_KM_S = 3.0
_COMPRESSION_DRIFT = 0.01
_FIELD_ALONE_STEP_NT = 20.0
_FIELD_ALONE_COMPRESSION = 2.0
_SHEATH_MIN = 60
_FAINT_COMPRESSION = 1.2
_TILT_MIN = 10
"""How much later a tilted front can reach a spacecraft that lies to one side."""


@dataclass(frozen=True)
class Shock:
    spacecraft: str
    seen_s: int
    """The first minute that the spacecraft measured behind it."""
    confirmed_s: int
    """The last minute that its detection needed."""
    arrives_s: int
    speed_step_km_s: float | None
    """None when only the field shows it: a great storm's particles blind plasma instruments."""
    speed_km_s: float | None
    field_before_nt: float
    field_after_nt: float
    uncertain_s: int = 0
    """It passed during a gap, so up to this much earlier, and arrives that much sooner."""
    doubted: bool = False
    """Another spacecraft should have seen it by now, and has not."""


def find_shocks(observations: Observations, start_s: int, end_s: int) -> list[Shock]:
    """The shocks of a span of an archive that are not in doubt."""
    shocks = shocks_of_fleet(screen_fleet(observations, start_s, end_s + 1), start_s)
    return [shock for shock in shocks if not shock.doubted]


def shocks_of_fleet(fleet: Fleet, since_s: int) -> list[Shock]:
    """One entry for each shock seen since then, oldest first."""
    first = max(int(fleet.time_s.searchsorted(since_s)) - 3 * _LONGEST_GAP_MIN, 0)
    sightings = [(s, craft) for craft in fleet.crafts for s in _sightings(fleet, craft, first)]
    shocks: list[Shock] = []
    for shock, craft in sorted(sightings, key=lambda pair: (pair[0].confirmed_s, pair[0].seen_s)):
        if craft.name == UNNAMED and _is_relayed(shock, fleet):
            continue
        shock = replace(shock, doubted=_is_doubted(shock, craft, fleet))
        known = next((i for i, other in enumerate(shocks) if _are_one(shock, other)), None)
        if known is None:
            shocks.append(shock)
        elif not shock.doubted and _tells_more(shock, shocks[known]):
            shocks[known] = shock
    return sorted((shock for shock in shocks if shock.seen_s >= since_s), key=lambda s: s.seen_s)


def _is_relayed(shock: Shock, fleet: Fleet) -> bool:
    """The unnamed products copy the active spacecraft, which would confirm its own shock."""
    seen = fleet.time_s.searchsorted(shock.seen_s)
    around = slice(max(seen - _WINDOW_MIN, 0), seen + _WINDOW_MIN)
    return any(
        c.name != UNNAMED and (c.field.active[around] == 1).mean() > 0.7 for c in fleet.crafts
    )


def _are_one(a: Shock, b: Shock) -> bool:
    between_s = max(a.seen_s - a.uncertain_s - b.seen_s, b.seen_s - b.uncertain_s - a.seen_s)
    return a.spacecraft != b.spacecraft and between_s <= SAME_SHOCK_WITHIN_S


def _tells_more(shock: Shock, earlier: Shock) -> bool:
    return earlier.doubted or (earlier.speed_km_s is None and shock.speed_km_s is not None)


def _sightings(fleet: Fleet, craft: Craft, first: int) -> list[Shock]:
    time_s, raw_nt = fleet.time_s[first:], craft.field.unrefuted[first:, BT]
    windows_nt = _windows(raw_nt)
    bt_nt = _median(windows_nt)
    before, gap_min = _row_before(~np.isnan(bt_nt))
    least_nt = (_LEAST_COMPRESSION + _COMPRESSION_DRIFT * gap_min) * bt_nt[before]
    if not (bt_nt >= least_nt).any():
        return []
    # With no plasma to back it, the field must stay up for the whole window.
    known = ~np.isnan(windows_nt)
    mean_nt = np.where(known, windows_nt, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    field_alone = (np.fmin.reduce(windows_nt) >= least_nt) & (bt_nt >= least_nt)
    field_alone &= mean_nt >= _FIELD_ALONE_COMPRESSION * bt_nt[before]
    field_alone &= mean_nt - bt_nt[before] >= _FIELD_ALONE_STEP_NT
    # In the sheath behind a shock the field comes and goes, so it must also top its recent past.
    for row in np.flatnonzero(field_alone).tolist():
        recent_nt = bt_nt[max(before[row] - _SHEATH_MIN, 0) : before[row] + 1]
        field_alone[row] = mean_nt[row] >= _LEAST_COMPRESSION * np.fmax.reduce(recent_nt)

    density, speed_km_s = _median(_windows(craft.plasma.unrefuted[first:, [DENSITY, SPEED]].T))
    both_before, gap_min = _row_before(~np.isnan(bt_nt + speed_km_s))
    step_km_s = speed_km_s - speed_km_s[both_before]
    with_plasma = step_km_s >= _LEAST_SPEED_STEP_KM_S + _SPEED_DRIFT_KM_S * gap_min
    with_plasma &= bt_nt >= (_LEAST_COMPRESSION + _COMPRESSION_DRIFT * gap_min) * bt_nt[both_before]
    # Real-time density is too erratic to be required, but a fall in it rules a shock out.
    with_plasma &= ~(density < density[both_before])
    before = np.where(with_plasma, both_before, before)

    shocks = []
    for rows in _runs(np.flatnonzero(with_plasma | field_alone), before):
        start, measured = rows[0], rows[with_plasma[rows]]
        before_nt = float(bt_nt[before[start]])
        seen, last_ahead = _front(raw_nt, before[start], start, before_nt)
        best = measured[step_km_s[measured].argmax()] if len(measured) else None
        speed = ASSUMED_SPEED_KM_S if best is None else float(speed_km_s[best])
        travel_s = travel_time_s(craft.x_km[first + seen], np.array(speed))
        shocks.append(
            Shock(
                craft.name,
                seen_s=int(time_s[seen]),
                confirmed_s=int(time_s[start]),
                arrives_s=int(time_s[seen] + travel_s),
                speed_step_km_s=None if best is None else float(step_km_s[best]),
                speed_km_s=None if best is None else speed,
                field_before_nt=before_nt,
                field_after_nt=float(mean_nt[rows].max()),
                uncertain_s=MINUTE_S * (seen - last_ahead - 1) * (seen - last_ahead > _RAMP_MIN),
            )
        )
    return shocks


def _windows(values: Floats) -> Floats:
    """The minutes that end with each one, along a new first axis."""
    minutes = values.shape[-1]
    padding = np.full((*values.shape[:-1], _WINDOW_MIN - 1), np.nan)
    padded = np.concatenate([padding, values], axis=-1)
    return np.array([padded[..., first : first + minutes] for first in range(_WINDOW_MIN)])


def _median(windows: Floats) -> Floats:
    """Of five minutes. It needs three samples, and of four takes the second lowest."""
    # An insertion sort of all the windows at once. fmin and maximum send NaN to the end.
    ranked = list(windows)
    for end in range(1, _WINDOW_MIN):
        for at in range(end, 0, -1):
            pair = ranked[at - 1], ranked[at]
            ranked[at - 1], ranked[at] = np.fmin(*pair), np.maximum(*pair)
    _, second, third, _, fifth = ranked
    return np.asarray(np.where(np.isnan(fifth) & ~np.isnan(third), second, third))


def _row_before(known: Bools) -> tuple[Ints, Floats]:
    """For each row, the newest known one before its window and a ramp; and the gap between."""
    usual = np.arange(len(known)) - _WINDOW_MIN - _RAMP_MIN
    row = np.where(usual >= 0, last_true_index(known)[np.maximum(usual, 0)], NEVER)
    gap_min = usual - row
    return np.maximum(row, 0), np.where(gap_min <= _LONGEST_GAP_MIN, gap_min, np.nan)


def _runs(rows: Ints, before: Ints) -> list[Ints]:
    """A step shows for several minutes. A new one is measured from a level after the last."""
    starts = np.flatnonzero(before[rows[1:]] > rows[:-1]) + 1
    return np.split(rows, starts) if len(rows) else []


def _front(bt_nt: Floats, before: int, after: int, before_nt: float) -> tuple[int, int]:
    """The first sample behind the shock, and the last one ahead of it."""
    rows = np.arange(max(before - _WINDOW_MIN + 1, 0), after + 1)
    rows = rows[~np.isnan(bt_nt[rows])]
    is_behind = bt_nt[rows] >= _FAINT_COMPRESSION * before_nt
    # The split that puts the fewest samples on the wrong side.
    misplaced = np.cumsum(np.where(is_behind, 1, -1))
    last_ahead = int(misplaced[:-1].argmin())
    return int(rows[last_ahead + 1]), int(rows[last_ahead])


def _is_doubted(shock: Shock, finder: Craft, fleet: Fleet) -> bool:
    seen = int(fleet.time_s.searchsorted(shock.seen_s))
    earliest = seen - (shock.uncertain_s + SAME_SHOCK_WITHIN_S) // MINUTE_S
    # Both instruments of the provider's chosen spacecraft are believed until the others are late.
    credible = shock.speed_km_s is not None and finder.field.active[seen] == 1
    speed_km_s = shock.speed_km_s or ASSUMED_SPEED_KM_S
    overdue = False
    for other in fleet.crafts:
        if other is finder or other.name == UNNAMED:
            continue
        behind_min = max(finder.x_km[seen] - other.x_km[seen], 0) / speed_km_s / MINUTE_S
        due = seen + int(behind_min) + _TILT_MIN * credible
        span = slice(max(earliest - _WINDOW_MIN, 0), due + SAME_SHOCK_WITHIN_S // MINUTE_S)
        bt_nt = other.field.unrefuted[span, BT]
        # A fainter step will do: the same shock differs from place to place.
        least = min(np.sqrt(shock.field_after_nt / shock.field_before_nt), _LEAST_COMPRESSION)
        level_nt = _median(_windows(bt_nt))
        before, _ = _row_before(~np.isnan(level_nt))
        if (level_nt >= least * level_nt[before]).any():
            return False
        watched = ~np.isnan(level_nt)
        if watched[: seen - span.start].any() and watched[due - span.start :].any():
            overdue = True
    return overdue


def with_inferred_plasma(shock: Shock, minutes: L1Minutes) -> Shock:
    """Behind a blinded instrument the speed is unknown, and the inferred wind times the arrival."""
    seen = (shock.seen_s - minutes.start_s) // MINUTE_S
    behind = slice(max(seen, 0), max(seen + 2 * _WINDOW_MIN, 0))
    if not minutes.suspect[behind].any():
        return shock
    # A shock that the field shows by itself is a great one, so the guess for it stays a floor.
    least_km_s = shock.speed_km_s or ASSUMED_SPEED_KM_S
    speed_km_s = np.maximum(minutes.arrivals.speed_km_s[behind].max(), least_km_s)
    arrives_s = shock.seen_s + int(travel_time_s(minutes.field_x_km[behind][0], speed_km_s))
    return replace(shock, arrives_s=arrives_s, speed_km_s=None, speed_step_km_s=None)
