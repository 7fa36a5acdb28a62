"""Issued forecasts of Kp, and the observed Kp to read beside them."""

from collections.abc import Iterator

import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.kp.columns import (
    HORIZONS,
    LEVEL_CHANCES,
    MODEL,
    QUANTILES,
    REACH_CHANCES,
    REFERENCE,
    SPREAD,
)
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.models.base import Mode
from dstcast.store.declaration import (
    HOURLY_OR_NOT,
    Filter,
    ForecastTable,
    Lengths,
    Route,
    Targets,
    Term,
    TimeSeries,
    hourly_index,
)
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Row, Time, fetch_columns, metadata

kp_forecast = sa.Table(
    "kp_forecast",
    metadata,
    sa.Column("issued_at", Time, nullable=False),
    sa.Column("valid_at", Time, nullable=False),
    sa.Column("horizon", sa.Integer, nullable=False),
    sa.Column("preliminary", sa.Boolean, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("mode", sa.Text, nullable=False),
    sa.Column("kp", sa.Double, nullable=False),
    *(sa.Column(name, sa.Double) for name in (*SPREAD, "l1_lead_time_min")),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("model_version", sa.Text, nullable=False),
    sa.PrimaryKeyConstraint("issued_at", "model", "mode", "horizon"),
    sqlite_with_rowid=False,
)
hourly_index(kp_forecast)

latest_kp = sa.Table(
    "latest_kp",
    sa.MetaData(),  # A view, so it is no part of the schema's tables.
    sa.Column("measured_at", Time, primary_key=True),
    sa.Column("kp", sa.Double, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("vintage", sa.Integer, nullable=False),
    sa.Column("first_seen_at", Time, nullable=False),
    sa.Column("settled", sa.Boolean, nullable=False),
)


def _time_series(connection: sa.Connection) -> Iterator[TimeSeries]:
    if extent := KP_FORECASTS.read_extent(connection):
        parameters = KP_FORECASTS.parameters("kp", *SPREAD, "l1_lead_time_min")
        for mode in Mode:
            title = f"Hourly forecasts of Kp in {mode}, by interval and by hours before its end"
            where = {"model": MODEL, "mode": mode.value}
            yield TimeSeries(where, title, "PT3H", 366, parameters, extent)


KP_FORECASTS = ForecastTable(
    kp_forecast,
    row_name="KpForecast",
    period=Route(
        "/kp/forecast",
        "kp_forecasts",
        "Forecasts of Kp by time of issue (`start`, `end`), by target interval, or both",
    ),
    tag="kp",
    lengths=Lengths(usual_days=1, most_days=92),
    filters=(
        Filter("model", (MODEL, REFERENCE)),
        HOURLY_OR_NOT,
        Filter("mode", Mode),
        Filter("horizon", range(1, HORIZONS + 1)),
    ),
    latest=Route(
        "/kp/latest",
        "latest_kp_forecast",
        "The newest forecasts of Kp. The one to read comes first",
    ),
    targets=Targets(KP_INTERVAL_S, HORIZONS, "issued {} h before the end"),
    time_series=_time_series,
    terms={
        "horizon": Term("1 for the running three hours, 2 for the next"),
        "kp": Term("The expected Kp"),
        **{name: Term(f"The {level:.0%} quantile of Kp") for name, level in QUANTILES.items()},
        "q95": Term("The band's upper edge: the 95% quantile, or higher once a storm is possible"),
        **{
            n: Term(f"The chance that this interval reaches G{g}") for n, g in LEVEL_CHANCES.items()
        },
        **{
            name: Term(f"The chance that this or an earlier horizon reaches G{level}")
            for name, level in REACH_CHANCES.items()
        },
    },
)


_OUR_ISSUE = Prepared(
    kp_forecast.select()
    .where(kp_forecast.c.issued_at == sa.bindparam("issued"), kp_forecast.c.model == MODEL)
    .order_by(kp_forecast.c.mode, kp_forecast.c.horizon)
)


def read_leading_kp(connection: sa.Connection, issued_s: int) -> list[Row]:
    """Our running and next interval of that issue: the extrapolation, if there is one."""
    return _OUR_ISSUE.rows(connection, issued=issued_s)[:HORIZONS]


def read_scored_kp(connection: sa.Connection, start_s: int | None, end_s: int | None) -> Columns:
    """The hourly forecasts issued in a period whose interval has closed, with `observed_kp`."""
    column = kp_forecast.c
    observed = sa.select(latest_kp.c.kp).where(
        latest_kp.c.measured_at == column.valid_at, latest_kp.c.settled
    )
    query = sa.select(kp_forecast, observed.scalar_subquery().label("observed_kp"))
    query = query.where(~column.preliminary)
    if start_s is not None:
        query = query.where(column.issued_at >= start_s)
    if end_s is not None:
        query = query.where(column.issued_at < end_s)
    return fetch_columns(connection, query)
