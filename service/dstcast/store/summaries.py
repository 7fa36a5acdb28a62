"""Small read-only answers about large tables, each found through an index."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.store.alerts import DeliveryState, alert_message, outbox
from dstcast.store.forecasts import FORECASTS, IS_HOURLY, forecast
from dstcast.store.health import cycle
from dstcast.store.listings import latest_dst
from dstcast.store.sql import Row, fetch_columns, fetch_rows
from dstcast.times import DAY_S, HOUR_S


def read_forecasts_to_score(connection: sa.Connection, start_s: int, end_s: int) -> Columns:
    """Hourly forecasts of the settled hours in a period, in the columns that running scores need.

    It reads a day at a time and shares the names, so that a month of every model stays small.
    """
    names = ("valid_at", "horizon_h", "model", "mode", "dst_nt", "q05_nt", "q95_nt")
    hour = latest_dst.c.measured_at
    settled = sa.select(hour, latest_dst.c.dst_nt).where(hour >= start_s, hour < end_s)
    observed_nt = {
        row[0]: row[1] for row in connection.execute(settled.where(latest_dst.c.settled))
    }
    first_s, last_s = FORECASTS.issue_period(start_s, end_s)
    days = []
    for day_s in range(first_s, last_s, DAY_S):
        issued = forecast.c.issued_at >= day_s, forecast.c.issued_at < min(day_s + DAY_S, last_s)
        query = sa.select(*(forecast.c[name] for name in names)).where(IS_HOURLY, *issued)
        day = fetch_columns(connection, query)
        for name in ("model", "mode"):
            distinct, index = np.unique(day[name], return_inverse=True)
            day[name] = distinct.astype(object)[index]
        days.append(day)
    columns: dict[str, Any] = {name: np.concatenate([day[name] for day in days]) for name in names}
    valid_s = columns["valid_at"].tolist()
    columns["observed_nt"] = np.array([observed_nt.get(time_s) for time_s in valid_s], dtype=float)
    # The hour of issue is as good as its second here, and reading a time is what costs most.
    columns["issued_at"] = columns["valid_at"] - (columns["horizon_h"] - 1) * HOUR_S
    columns["preliminary"] = np.zeros(len(valid_s), dtype=bool)
    return columns


def count_cycles(connection: sa.Connection, start_s: int, end_s: int) -> int:
    minute = cycle.c.minute_at
    return (
        connection.scalar(sa.select(sa.func.count()).where(minute >= start_s, minute < end_s)) or 0
    )


def read_undelivered(connection: sa.Connection) -> list[Row]:
    """For each subscriber and state but `delivered`: the count, and the oldest and newest time."""
    sent = alert_message.c.sent_at
    in_order = (DeliveryState.DELIVERED, DeliveryState.HELD)
    states = [state.value for state in DeliveryState if state not in in_order]
    query = sa.select(
        outbox.c.subscriber,
        outbox.c.state,
        sa.func.count().label("messages"),
        sa.func.min(sent).label("oldest_at"),
        sa.func.max(sent).label("newest_at"),
    )
    query = query.join_from(outbox, alert_message).where(outbox.c.state.in_(states))
    return fetch_rows(connection, query.group_by(outbox.c.subscriber, outbox.c.state))
