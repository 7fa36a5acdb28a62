"""Issued forecasts and storm outlooks. Rows are added, and never changed."""

from collections.abc import Iterable

import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.models.base import OPTIONAL_COLUMNS, StormOutlook
from dstcast.store.observations import latest_dst
from dstcast.store.sql import Row, Time, columns_to_rows, fetch_columns, fetch_rows, metadata
from dstcast.times import HOUR_S, floor_to

LEADING_MODELS = ("dstcast", "obrien_mcpherron", "valdivia", "ukf", "burton", "persistence")
"""Whose forecast an operator reads first, and who stands in when it is missing. The Lund network
is left out because it saturates."""

forecast = sa.Table(
    "forecast",
    metadata,
    sa.Column("issued_at", Time, nullable=False),
    sa.Column("valid_at", Time, nullable=False),
    sa.Column("horizon_h", sa.Integer, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("mode", sa.Text, nullable=False),
    sa.Column("preliminary", sa.Boolean, nullable=False),
    sa.Column("dst_nt", sa.Double, nullable=False),
    *(sa.Column(name, sa.Double) for name in OPTIONAL_COLUMNS),
    sa.Column("l1_lead_time_min", sa.Double),
    sa.Column("spacecraft", sa.Text),
    sa.Column("dst_age_h", sa.Integer),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("model_version", sa.Text, nullable=False),
    sa.PrimaryKeyConstraint("issued_at", "model", "mode", "valid_at"),
    sa.Index("forecast_by_model", "model", "mode", "issued_at"),
    sa.Index("forecast_by_target", "valid_at"),
)
sa.Index(
    "forecast_hourly",
    forecast.c.issued_at,
    sqlite_where=sa.text("preliminary = 0"),
    postgresql_where=sa.text("NOT preliminary"),
)
IS_HOURLY = ~forecast.c.preliminary
"""Written so that both databases can use the partial index."""

storm_outlook = sa.Table(
    "storm_outlook",
    metadata,
    sa.Column("issued_at", Time, primary_key=True),
    sa.Column("model", sa.Text, primary_key=True),
    sa.Column("preliminary", sa.Boolean, nullable=False),
    sa.Column("path_starts_at", Time, nullable=False),
    sa.Column("path_nt", sa.JSON, nullable=False),
    sa.Column("error_nt", sa.JSON, nullable=False),
    sa.Column("peak_nt", sa.Double, nullable=False),
    sa.Column("peak_at", Time, nullable=False),
    sa.Column("recovery_at", Time),
    sa.Column("convergence_nt", sa.Double),
    sa.Column("severe_warning", sa.Boolean, nullable=False),
)


def write_forecasts(connection: sa.Connection, blocks: Iterable[Columns]) -> None:
    if rows := [row for block in blocks for row in columns_to_rows(block)]:
        connection.execute(forecast.insert(), rows)


def write_outlook(
    connection: sa.Connection, model: str, outlook: StormOutlook, now_s: int, *, preliminary: bool
) -> None:
    closed_s = floor_to(now_s, HOUR_S) - HOUR_S
    recovery_h = outlook.recovery_h
    row = {
        "issued_at": now_s,
        "model": model,
        "preliminary": preliminary,
        "path_starts_at": closed_s + HOUR_S,
        "path_nt": outlook.path_nt.round(1).tolist(),
        "error_nt": outlook.error_nt.round(1).tolist(),
        "peak_nt": float(outlook.peak_nt),
        "peak_at": closed_s + HOUR_S * int(outlook.peak_h),
        "recovery_at": None if recovery_h is None else closed_s + HOUR_S * int(recovery_h),
        "convergence_nt": outlook.convergence_nt,
        "severe_warning": bool(outlook.severe_warning),
    }
    connection.execute(storm_outlook.insert(), row)


def read_newest_issue_time(connection: sa.Connection, as_of_s: int) -> int | None:
    query = sa.select(sa.func.max(forecast.c.issued_at)).where(forecast.c.issued_at <= as_of_s)
    issued_s: int | None = connection.scalar(query)
    return issued_s


def read_newest_issue(connection: sa.Connection, as_of_s: int) -> list[Row]:
    """The newest cycle's forecasts, the leading one first. A model it withheld is absent."""
    issued_s = read_newest_issue_time(connection, as_of_s)
    if issued_s is None:
        return []
    query = forecast.select().where(forecast.c.issued_at == issued_s)
    return sorted(fetch_rows(connection, query), key=_reading_order)


def read_outlooks(connection: sa.Connection, issued_s: int) -> list[Row]:
    query = storm_outlook.select().where(storm_outlook.c.issued_at == issued_s)
    return fetch_rows(connection, query.order_by(storm_outlook.c.model))


def read_scored(
    connection: sa.Connection, start_s: int | None = None, end_s: int | None = None
) -> Columns:
    """Hourly forecasts issued in the period whose target hour has settled, with `observed_nt`."""
    query = (
        sa.select(forecast, latest_dst.c.dst_nt.label("observed_nt"))
        .join(latest_dst, latest_dst.c.measured_at == forecast.c.valid_at)
        .where(IS_HOURLY, latest_dst.c.settled)
    )
    if start_s is not None:
        query = query.where(forecast.c.issued_at >= start_s)
    if end_s is not None:
        query = query.where(forecast.c.issued_at < end_s)
    return fetch_columns(connection, query)


def reading_rank(model: str, mode: str) -> tuple[int, str, str]:
    """Sorts the forecast that operators read to the front, extrapolation before simulation."""
    rank = LEADING_MODELS.index(model) if model in LEADING_MODELS else len(LEADING_MODELS)
    return rank, model, mode


def _reading_order(row: Row) -> tuple[tuple[int, str, str], int]:
    return reading_rank(row["model"], row["mode"]), row["horizon_h"]
