"""Great storms blinded on purpose, the real case of January 2026, and false flags."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Run, Span, storm_peaks_s
from benchmarks.dstcast_skill.steadiness import travel_over_range
from benchmarks.papers.markdown import Figures, table
from benchmarks.papers.page import find
from dstcast.arrays import trailing_count
from dstcast.engine.as_seen import issues_as_seen
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode, Model
from dstcast.observations import Archive
from dstcast.quality import Quality
from dstcast.solarwind.merge import L1Minutes, merge_spacecraft
from dstcast.solarwind.plasma_evidence import field_step
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, parse_iso
from dstcast.training.plasma.blinding import Fault, Way, blind

_SHOWN = [0, 2, 5]
_WARM_UP_S = 5 * DAY_S
_JANUARY_S = parse_iso("2026-01-19T19:00Z")


@dataclass(frozen=True)
class Storm:
    shock_s: int
    """The sharpest rise of the field in the 30 hours before the peak. A few have no true shock."""
    peak_s: int

    @property
    def span_s(self) -> tuple[int, int]:
        return self.shock_s - _WARM_UP_S - DAY_S, self.peak_s + 2 * DAY_S


def great_storms(archive: Archive) -> list[Storm]:
    """Those below −150 nT whose field and speed the minutes cover."""
    storms = []
    for peak_s in storm_peaks_s(archive, -151):
        minutes = merge_spacecraft(archive.observations, peak_s - 30 * HOUR_S, peak_s - HOUR_S)
        wind = minutes.wind
        if np.isnan(wind.bz_nt).mean() < 0.4 and np.isnan(wind.speed_km_s).mean() < 0.7:
            rise = field_step(wind) * np.sqrt(np.nan_to_num(wind.bt_nt))
            storms.append(Storm(int(minutes.time_s[rise.argmax()]) - 4 * MINUTE_S, peak_s))
    return storms


def blinded_figures(
    archive: Archive,
    storms: Sequence[Storm],
    fit_lacking: Callable[[Storm], AbstractContextManager[Model[Any]]],
) -> Figures:
    """Each is blinded from five hours before its shock until six hours after its peak."""
    runs, flagged, speeds = defaultdict(list), defaultdict(list), []
    rng = np.random.default_rng(0)
    for storm in storms:
        whole = replace(archive, observations=archive.observations.between(*storm.span_s))
        first_s, end_s = floor_to(storm.shock_s, HOUR_S) + HOUR_S, storm.peak_s + 6 * HOUR_S
        with fit_lacking(storm) as model:
            for way in (None, *Way):
                faults = [Fault(storm.shock_s - 5 * HOUR_S, end_s, way)] if way else []
                given = blind(whole, faults, rng)
                span = Span.of(given, first_s, end_s, warm_up_s=_WARM_UP_S)
                runs[way].append(span.extrapolate(model))
                minutes = merge_spacecraft(given.observations, storm.shock_s, end_s)
                flagged[way].append(_suspect(minutes)[:16].any())
                if way is None:
                    true_km_s = minutes.measured.speed_km_s
                elif way is Way.SLOW:
                    inferred = minutes.inferred
                    speeds.append([np.log(inferred.speed_km_s / true_km_s), inferred.speed_spread])
    rows = []
    for way, parts in runs.items():
        run = Run.join(parts)
        figures = (run.rmse_nt(storms=True), 100 * run.coverage(storms=True))
        joined = ("/".join(cells(values[_SHOWN], ".0f")) for values in figures)
        rows.append([way or "healthy", sum(flagged[way]), *joined])
    error, spread = np.hstack(speeds)
    known = ~np.isnan(error)
    return {
        "blinded": table(["speed", "flagged within 15 min", "RMSE", "band holds, %"], rows),
        "great_storms": str(len(storms)),
        "speed_error": f"{np.sqrt(np.mean(error[known] ** 2)):.0%}",
        "speed_held": f"{np.mean(np.abs(error[known]) < 1.645 * spread[known]):.0%}",
    }


def false_flags(archive: Archive, hourly: Archive, start_s: int, end_s: int) -> Figures:
    """Spells of flagged minutes, apart from days on which the speed was truly far too low."""
    spells = flagged = heard = 0
    for first_s in range(start_s, end_s, 200 * DAY_S):
        span_s = first_s, min(first_s + 200 * DAY_S, end_s)
        minutes = merge_spacecraft(archive.observations, *span_s)
        read_km_s, true_km_s = (
            next(s for _, s in found.observations if s.kind == "plasma")
            .on_grid(first_s, (span_s[1] - first_s) // step_s, step_s)[:, 1]
            .repeat(step_s // MINUTE_S)
            for found, step_s in ((archive, MINUTE_S), (hourly, HOUR_S))
        )
        slow = (read_km_s < 0.75 * true_km_s).reshape(-1, 1440).sum(axis=1) > 120
        false = _suspect(minutes) & ~slow.repeat(1440)
        spells += int((false & (trailing_count(false, 120) == 1)).sum())
        flagged, heard = flagged + false.sum(), heard + (~np.isnan(read_km_s)).sum()
    return {
        "false_spells": f"{spells / ((end_s - start_s) / (365.25 * DAY_S)):.0f}",
        "false_share": f"{flagged / heard:.3%}",
    }


def january_2026(model: Model[Any], data: Path) -> dict[str, Any]:
    """Every ten minutes from 19:00 to 23:00."""
    files = find(data.parent, "feeds/captures/*-7-day__2026-01-19.json*")
    archive = read_archives([*files, *find(data, "dst_vintages/later_dst.csv")])
    times_s = range(_JANUARY_S, _JANUARY_S + 4 * HOUR_S + 1, 600)
    issues = [
        next(issue for issue in found if issue.mode is Mode.EXTRAPOLATION)
        for found in issues_as_seen(archive, [model], times_s)
    ]
    return {
        "lowest_nt": np.array([issue.prediction.dst_nt.min() for issue in issues]),
        "chance": np.array([issue.prediction.columns["p_reach_100"][0, -1] for issue in issues]),
        "lead_time_min": np.array([issue.inputs.lead_time_min[0] for issue in issues]),
    }


def january_figures(model: Model[Any], data: Path) -> Figures:
    found, blinded = january_2026(model, data), slice(1, 13)
    return {
        "january_chance": f"{found['chance'][blinded].min():.0%}",
        "january_lead": f"{found['lead_time_min'][blinded].max():.0f}",
        "january_travel": f"{travel_over_range(found['lowest_nt']):.1f}",
    }


def _suspect(minutes: L1Minutes) -> Any:
    return minutes.quality & Quality.PLASMA_SUSPECT > 0
