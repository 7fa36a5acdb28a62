"""What both pages lead with: present Dst, the forecast, and whether to believe them."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from dstcast.observations import Archive
from dstcast.quality import ROUTINE, explain
from dstcast.status import FRESH_FOR_S
from dstcast.store.forecasts import LEADING_MODELS, read_newest_issue
from dstcast.store.health import read_last_cycle
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, floor_to
from dstcast.web.page.observed import ObservedDst, observed_dst, read_known
from dstcast.web.present import exercise_label, leading_rows, storm_level


@dataclass(frozen=True)
class LeadingForecast:
    issued_s: int
    stale: bool
    stands_in: bool
    """The model that normally leads is turned off, withheld or failing."""
    rows: list[Row]
    lowest: Row
    level: str
    doubts: list[str]


@dataclass(frozen=True)
class Glance:
    exercise: tuple[str, str] | None
    archive: Archive
    dst: ObservedDst
    issue: list[list[Row]]
    """The newest cycle's forecasts by model and mode, the leading one first."""
    forecast: LeadingForecast | None


def read_glance(
    connection: sa.Connection, start_s: int, wind_start_s: int, as_of_s: int, *, past: bool = False
) -> Glance:
    rows = read_newest_issue(connection, as_of_s)
    cycle = read_last_cycle(connection, as_of_s)
    # Wind from a spacecraft that takes no time to arrive is a replay of an archive timed at Earth.
    at_earth = any(row["spacecraft"] and row["l1_lead_time_min"] is None for row in rows)
    archive = Archive(read_known(connection, start_s, wind_start_s, as_of_s), at_earth)
    forecast = None
    if leading := leading_rows(rows):
        first, lowest = leading[0], min(leading, key=itemgetter("dst_nt"))
        forecast = LeadingForecast(
            issued_s=first["issued_at"],
            # In the past, the minutes' forecasts may have been pruned.
            stale=as_of_s - first["issued_at"] > FRESH_FOR_S + past * HOUR_S,
            stands_in=first["model"] != LEADING_MODELS[0],
            rows=leading,
            lowest=lowest,
            level=storm_level(lowest["dst_nt"]),
            doubts=explain(first["quality"], without=ROUTINE),
        )
    return Glance(
        exercise=exercise_label(cycle["origin"] if cycle else None),
        archive=archive,
        dst=observed_dst(archive, floor_to(start_s, HOUR_S), as_of_s),
        issue=[list(group) for _, group in groupby(rows, itemgetter("model", "mode"))],
        forecast=forecast,
    )
