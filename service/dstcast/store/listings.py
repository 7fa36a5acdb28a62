"""The listings of observations and alerts. A table of forecasts has its own."""

from collections.abc import Sequence

import sqlalchemy as sa

from dstcast.observations import Kind
from dstcast.store.alerts import alert_message
from dstcast.store.forecasts import FORECASTS
from dstcast.store.observations import TABLES
from dstcast.store.paging import Listing, list_table
from dstcast.store.sql import Time

latest_dst = sa.Table(
    "latest_dst",
    sa.MetaData(),  # A view, so not among the tables.
    sa.Column("measured_at", Time, primary_key=True),
    sa.Column("dst_nt", sa.Double),
    sa.Column("settled", sa.Boolean, nullable=False),
    sa.Column("vintage", sa.Integer, nullable=False),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.Column("feed", sa.Text, nullable=False),
)


def list_dst() -> Listing:
    """Each hour's newest vintage."""
    return list_table(latest_dst)


def list_observations(kind: Kind, sources: Sequence[str] = ()) -> Listing:
    return list_table(TABLES[kind], source=sources)


def list_alerts(*, rules: Sequence[str] = (), events: Sequence[str] = ()) -> Listing:
    key = alert_message.c.sent_at, alert_message.c.id
    return list_table(alert_message, key=key, rule=rules, event_id=events)


def list_forecasts(*, horizons_h: Sequence[int], preliminary: bool) -> Listing:
    return FORECASTS.listing(horizon_h=horizons_h, preliminary=preliminary)
