"""What both pages lead with: the verdict, the present, the next hours and the next days."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from dstcast.days_ahead import DaysAhead, read_days_ahead
from dstcast.kp.evidence import KpEvidence
from dstcast.store.forecasts import LEADING_MODELS, read_newest_issue
from dstcast.store.health import read_last_cycle
from dstcast.store.sql import Row
from dstcast.store.verdicts import leading_rows, read_kp_evidence, read_verdict
from dstcast.times import HOUR_S, floor_to
from dstcast.verdict import FRESH_FOR_S, Verdict
from dstcast.web.page.observed import ObservedDst, read_observed_dst
from dstcast.web.present import exercise_label


@dataclass(frozen=True)
class LeadingForecast:
    issued_s: int
    stale: bool
    stands_in: bool
    """The model that normally leads is turned off, withheld or failing."""
    rows: list[Row]
    lowest: Row


@dataclass(frozen=True)
class Glance:
    exercise: tuple[str, str] | None
    verdict: Verdict
    dst: ObservedDst
    issue: list[list[Row]]
    """The newest cycle's forecasts by model and mode, the leading one first."""
    forecast: LeadingForecast | None
    kp: KpEvidence
    days_ahead: DaysAhead


def read_glance(
    connection: sa.Connection, start_s: int, as_of_s: int, *, past: bool = False
) -> Glance:
    rows = read_newest_issue(connection, as_of_s)
    cycle = read_last_cycle(connection, as_of_s)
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
        )
    return Glance(
        exercise=exercise_label(cycle["origin"] if cycle else None),
        verdict=read_verdict(connection, as_of_s, past=past),
        dst=read_observed_dst(connection, cycle, floor_to(start_s, HOUR_S), as_of_s),
        issue=[list(group) for _, group in groupby(rows, itemgetter("model", "mode"))],
        forecast=forecast,
        kp=read_kp_evidence(connection, as_of_s, past=past),
        days_ahead=read_days_ahead(connection, as_of_s),
    )
