"""Issued forecasts and storm outlooks. Rows are added, and never changed."""

from collections.abc import Iterable, Iterator

import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.models.base import (
    HOUR_PROBABILITIES,
    OPTIONAL_COLUMNS,
    QUANTILES,
    REACH_PROBABILITIES,
    Mode,
    StormOutlook,
)
from dstcast.solarwind.inputs import HORIZONS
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
from dstcast.store.observations import latest_dst
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Row, Time, fetch_columns, fetch_rows, metadata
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
hourly_index(forecast)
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


def reading_rank(model: str, mode: str) -> tuple[int, str, str]:
    """Sorts the forecast that operators read to the front, extrapolation before simulation."""
    rank = LEADING_MODELS.index(model) if model in LEADING_MODELS else len(LEADING_MODELS)
    return rank, model, mode


def _reading_order(row: Row) -> tuple[tuple[int, str, str], int]:
    return reading_rank(row["model"], row["mode"]), row["horizon_h"]


def _time_series(connection: sa.Connection) -> Iterator[TimeSeries]:
    parameters = FORECASTS.parameters("dst_nt", *OPTIONAL_COLUMNS, "l1_lead_time_min")
    entrants = FORECASTS.read_distinct(connection, "model", "mode")
    for model, mode in sorted(entrants, key=lambda pair: reading_rank(*pair)):
        where = {"model": model, "mode": mode}
        if extent := FORECASTS.read_extent(connection, **where):
            title = f"Hourly forecasts of Dst by {model} in {mode}, by target hour and horizon"
            yield TimeSeries(where, title, "PT1H", 366, parameters, extent)


FORECASTS = ForecastTable(
    forecast,
    row_name="Forecast",
    period=Route(
        "/forecast",
        "forecasts",
        "Forecasts by time of issue (`start`, `end`), by target hour, or both",
    ),
    lengths=Lengths(usual_days=1, most_days=92),
    filters=(
        Filter("model"),
        HOURLY_OR_NOT,
        Filter("mode", Mode, indexed_after="model"),
        Filter("horizon_h", range(1, HORIZONS + 1)),
    ),
    latest=Route(
        "/forecast/latest",
        "latest_forecast",
        "The newest cycle's forecasts. The one to read comes first; a withheld model is absent",
    ),
    reading_order=_reading_order,
    targets=Targets(HOUR_S, HORIZONS, "horizon {} h"),
    time_series=_time_series,
    terms={
        "horizon_h": Term("1 for the hour of issue, 2 for the next, and so on", "h"),
        "dst_nt": Term("Hourly mean Dst", "nT"),
        **{
            name: Term(f"The {level:.0%} quantile of Dst", "nT")
            for name, level in QUANTILES.items()
        },
        **{
            name: Term(f"The probability that this hour's Dst is {level} nT or lower")
            for name, level in HOUR_PROBABILITIES.items()
        },
        **{
            name: Term(f"The probability of {level} nT or lower in some hour up to this one")
            for name, level in REACH_PROBABILITIES.items()
        },
        "aleatoric_sd_nt": Term("The standard deviation that comes from noise in the data", "nT"),
        "epistemic_sd_nt": Term("The standard deviation that comes from the model's weights", "nT"),
        "dst_age_h": Term("Closed hours since the Dst that the forecast starts from", "h"),
    },
)
OUTLOOKS = ForecastTable(
    storm_outlook,
    row_name="Outlook",
    period=Route(
        "/outlook", "storm_outlooks", "The expected course of storms in progress, by time of issue"
    ),
    lengths=Lengths(usual_days=1, most_days=92),
    filters=(Filter("model"), HOURLY_OR_NOT),
    terms={
        "path_starts_at": Term("The first hour of the path"),
        "path_nt": Term("The storm's expected course, hour by hour", "nT"),
        "error_nt": Term("The expected absolute error of each hour of the path", "nT"),
        "peak_nt": Term("The storm's lowest Dst, past or expected", "nT"),
        "recovery_at": Term("The first hour back above -50 nT"),
        "convergence_nt": Term("How far this path lies from the one before", "nT"),
        "severe_warning": Term("Successive paths do not converge, as in the greatest storms"),
    },
)


def write_forecasts(connection: sa.Connection, blocks: Iterable[Columns]) -> None:
    FORECASTS.write(connection, blocks)


_NEW_OUTLOOK = Prepared(storm_outlook.insert())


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
    _NEW_OUTLOOK.execute(connection, row)


def read_newest_issue_time(connection: sa.Connection, as_of_s: int) -> int | None:
    return FORECASTS.read_newest_issue_time(connection, as_of_s)


def read_newest_issue(connection: sa.Connection, as_of_s: int) -> list[Row]:
    """The newest cycle's forecasts, the leading one first. A model it withheld is absent."""
    return FORECASTS.read_newest_issue(connection, as_of_s)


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
