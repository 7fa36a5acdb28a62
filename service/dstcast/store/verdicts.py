"""The verdict on what the database held at a given time."""

import sqlalchemy as sa

from dstcast.store import alerts, forecasts, health
from dstcast.store.sql import Row
from dstcast.times import HOUR_S
from dstcast.verdict import FRESH_FOR_S, Evidence, Verdict, judge


def read_verdict(connection: sa.Connection, as_of_s: int, *, past: bool = False) -> Verdict:
    """In the `past` the minutes' cycles may have been pruned, so the hour's own one speaks."""
    cycle = health.read_last_cycle(connection, as_of_s)
    if past and cycle and as_of_s - cycle["issued_at"] <= FRESH_FOR_S + HOUR_S:
        as_of_s = cycle["issued_at"]
    # Only the alerts on Dst state one among their facts.
    current = alerts.read_current_messages(connection, as_of_s)
    evidence = Evidence(
        as_of_s,
        health.picture_of(cycle),
        cycle["quality"] if cycle else "ok",
        leading_rows(forecasts.read_newest_issue(connection, as_of_s)),
        warned=any("dst_nt" in message["facts"] for message in current),
    )
    return judge(evidence)


def leading_rows(issue: list[Row]) -> list[Row]:
    """Of an issue in reading order, the horizons of the forecast that an operator reads."""
    return [r for r in issue if (r["model"], r["mode"]) == (issue[0]["model"], issue[0]["mode"])]
