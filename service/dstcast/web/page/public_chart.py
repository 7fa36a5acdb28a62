"""A day of Dst and the forecast, as SVG. Only numbers and fixed words go into it."""

import math
from collections.abc import Iterable, Sequence

from dstcast.models.base import STORM_LEVELS_NT
from dstcast.solarwind.inputs import HORIZONS
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, to_datetime
from dstcast.web.page.observed import ObservedDst

_WIDTH, _HEIGHT, _LEFT, _BOTTOM = 560, 260, 44, 236
_LINE_HEIGHT = 16
_BAND_ROOM = 1.5
_RULES_NT = {0: "", **{nt: name for name, nt in STORM_LEVELS_NT.items()}, -500: "", -1000: ""}


def draw_chart(dst: ObservedDst, forecast: Sequence[Row], now_s: int) -> str:
    first_s, hours = dst.first_hour_s, len(dst.trusted_nt) - 1 + HORIZONS
    observed = [(first_s + i * HOUR_S, value) for i, value in enumerate(dst.trusted_nt.tolist())]
    expected, low, high = (
        [(row["valid_at"], row[name]) for row in forecast if row[name] is not None]
        for name in ("dst_nt", "q05_nt", "q95_nt")
    )
    lines_nt = [value for _, value in observed + expected if not math.isnan(value)]
    if not lines_nt:
        return ""
    # In a great storm the band would flatten everything else, so it may run off the chart.
    floor_nt = _BAND_ROOM * min(-100, *lines_nt)
    values_nt = lines_nt + [max(value, floor_nt) for _, value in low + high]
    top_nt, bottom_nt = max(10, *values_nt) + 10, 1.1 * min(-60, *values_nt)

    def x(time_s: float) -> float:
        return round(_LEFT + (_WIDTH - _LEFT) * (time_s - first_s) / (hours * HOUR_S), 1)

    def y(dst_nt: float) -> float:
        depth = min(1, (top_nt - dst_nt) / (top_nt - bottom_nt))
        return round(18 + (_BOTTOM - 18) * depth, 1)

    def path(kind: str, points: Iterable[tuple[int, float]]) -> str:
        steps, pen_down = [], False
        for hour_s, value in points:
            if not math.isnan(value):
                # A line of no length shows as a dot, so an hour between two gaps is not lost.
                place = f"{x(hour_s + HOUR_S / 2)} {y(value)}"
                steps.append(f"L{place}" if pen_down else f"M{place}L{place}")
            pen_down = not math.isnan(value)
        return f'<path class="{kind}" d="{"".join(steps)}"/>'

    parts, taken_y = [], -math.inf
    for level_nt, name in _RULES_NT.items():
        if level_nt > bottom_nt and y(level_nt) - taken_y >= _LINE_HEIGHT:
            taken_y = y(level_nt)
            label = str(level_nt).replace("-", "−")
            parts += [
                f'<path class="rule" d="M{_LEFT} {y(level_nt)}H{_WIDTH}"/>',
                f'<text x="{_LEFT - 6}" y="{y(level_nt) + 4}" text-anchor="end">{label}</text>',
                f'<text x="{_LEFT + 4}" y="{y(level_nt) + 14}">{name}</text>',
            ]
    for hour_s in range(first_s + HOUR_S, first_s + (hours - 1) * HOUR_S, HOUR_S):
        if hour_s % (6 * HOUR_S) == 0:
            place = f'x="{x(hour_s)}" y="{_HEIGHT - 6}" text-anchor="middle"'
            parts.append(f"<text {place}>{to_datetime(hour_s):%H:%M}</text>")
    parts += [
        f'<path class="rule" d="M{x(now_s)} 16V{_BOTTOM}"/>',
        f'<text x="{x(now_s)}" y="12" text-anchor="middle">now</text>',
        path("band", low + high[::-1]),
        path("observed", observed),
        path("expected", expected),
    ]
    return (
        f'<figure><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-labelledby="caption">'
        f'{"".join(parts)}</svg><figcaption id="caption">Dst in nanotesla, against time in UTC. '
        "Lower is stormier. The solid line was measured, and a dashed one is the forecast. "
        "Any shading is meant to hold the true value nine times in ten.</figcaption></figure>"
    )
