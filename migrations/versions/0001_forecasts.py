"""Observations, forecasts, checkpoints and the service's own health."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")

# The recursion hops along the index from one model to the next, so the view stays fast however
# many rows there are. CROSS JOIN keeps SQLite from reordering the join. Rows from a clock that
# was ahead must not hide the present's, so they count only when there are no others.
SOON = {"sqlite": "datetime('now', '+5 minutes')", "postgresql": "now() + interval '5 minutes'"}
LATEST_FORECAST = """
CREATE VIEW latest_forecast AS
WITH RECURSIVE models (model) AS (
    SELECT min(model) FROM forecast
    UNION ALL
    SELECT (SELECT min(model) FROM forecast WHERE model > models.model)
    FROM models WHERE model IS NOT NULL
), modes (mode) AS (
    VALUES ('simulation'), ('extrapolation')
), newest AS MATERIALIZED (
    SELECT model, mode, coalesce(
        (SELECT max(issued_at) FROM forecast
         WHERE model = models.model AND mode = modes.mode AND issued_at <= {soon}),
        (SELECT max(issued_at) FROM forecast WHERE model = models.model AND mode = modes.mode)
    ) AS issued_at
    FROM models CROSS JOIN modes
)
SELECT forecast.* FROM newest CROSS JOIN forecast
WHERE forecast.issued_at = newest.issued_at
  AND forecast.model = newest.model
  AND forecast.mode = newest.mode
"""

LATEST_DST = """
CREATE VIEW latest_dst AS
SELECT measured_at, dst_nt, vintage, first_seen_at, feed,
       NOT part_hour OR measured_at < (SELECT max(measured_at) FROM dst_observation) AS settled
FROM dst_observation AS seen
WHERE vintage = (SELECT max(vintage) FROM dst_observation WHERE measured_at = seen.measured_at)
"""


def _required(name: str, kind: sa.types.TypeEngine | type) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def _numbers(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Double) for name in names]


def upgrade() -> None:
    _create_observations()
    _create_forecasts()
    _create_bookkeeping()
    op.execute(LATEST_FORECAST.format(soon=SOON[op.get_bind().dialect.name]))
    op.execute(LATEST_DST)


def _create_observations() -> None:
    measurements = {
        "field": [*_numbers("bx_nt", "by_nt", "bz_nt", "bt_nt"), _required("active", sa.Boolean)],
        "plasma": [
            *_numbers("density_cm3", "speed_km_s", "temperature_k"),
            _required("active", sa.Boolean),
        ],
        "position": _numbers("x_km"),
        "ground": _numbers("x_nt", "y_nt"),
    }
    for kind, columns in measurements.items():
        op.create_table(
            f"{kind}_observation",
            sa.Column("measured_at", TIME, primary_key=True),
            sa.Column("source", sa.Text, primary_key=True),
            *columns,
            _required("received_at", TIME),
            _required("feed", sa.Text),
            sqlite_with_rowid=False,
        )
    op.create_table(
        "dst_observation",
        sa.Column("measured_at", TIME, primary_key=True),
        sa.Column("vintage", sa.Integer, primary_key=True),
        *_numbers("dst_nt"),
        _required("part_hour", sa.Boolean),
        _required("first_seen_at", TIME),
        _required("feed", sa.Text),
    )


def _create_forecasts() -> None:
    op.create_table(
        "forecast",
        _required("issued_at", TIME),
        _required("valid_at", TIME),
        _required("horizon_h", sa.Integer),
        _required("model", sa.Text),
        _required("mode", sa.Text),
        _required("preliminary", sa.Boolean),
        _required("dst_nt", sa.Double),
        *_numbers("q05_nt", "q25_nt", "q75_nt", "q95_nt"),
        *_numbers("p_below_50", "p_below_100", "p_below_250"),
        *_numbers("p_reach_50", "p_reach_100", "p_reach_250"),
        *_numbers("aleatoric_sd_nt", "epistemic_sd_nt", "l1_lead_time_min"),
        sa.Column("spacecraft", sa.Text),
        sa.Column("dst_age_h", sa.Integer),
        _required("quality", sa.Text),
        _required("model_version", sa.Text),
        sa.PrimaryKeyConstraint("issued_at", "model", "mode", "valid_at"),
    )
    op.create_index("forecast_by_model", "forecast", ["model", "mode", "issued_at"])
    op.create_index("forecast_by_target", "forecast", ["valid_at"])
    op.create_index(
        "forecast_hourly",
        "forecast",
        ["issued_at"],
        sqlite_where=sa.text("preliminary = 0"),
        postgresql_where=sa.text("NOT preliminary"),
    )
    op.create_table(
        "storm_outlook",
        sa.Column("issued_at", TIME, primary_key=True),
        sa.Column("model", sa.Text, primary_key=True),
        _required("preliminary", sa.Boolean),
        _required("path_starts_at", TIME),
        _required("path_nt", sa.JSON),
        _required("error_nt", sa.JSON),
        _required("peak_nt", sa.Double),
        _required("peak_at", TIME),
        sa.Column("recovery_at", TIME),
        *_numbers("convergence_nt"),
        _required("severe_warning", sa.Boolean),
    )


def _create_bookkeeping() -> None:
    op.create_table(
        "checkpoint",
        sa.Column("hour_at", TIME, primary_key=True),
        sa.Column("model", sa.Text, primary_key=True),
        _required("model_version", sa.Text),
        _required("state", sa.Text),
        _required("crc32", sa.BigInteger),
    )
    op.create_table(
        "cycle",
        sa.Column("minute_at", TIME, primary_key=True),
        _required("issued_at", TIME),
        _required("preliminary", sa.Boolean),
        _required("origin", sa.Text),
        _required("quality", sa.Text),
    )
    op.create_index(
        "cycle_preliminary",
        "cycle",
        ["minute_at"],
        sqlite_where=sa.text("preliminary = 1"),
        postgresql_where=sa.text("preliminary"),
    )
    op.create_table(
        "feed_status",
        sa.Column("feed", sa.Text, primary_key=True),
        _required("state", sa.Text),
        _required("detail", sa.Text),
        _required("failures", sa.Integer),
        _required("polled_at", TIME),
        _required("retry_at", TIME),
        sa.Column("newest_at", TIME),
    )
    op.create_table(
        "part_status",
        sa.Column("part", sa.Text, primary_key=True),
        _required("kind", sa.Text),
        _required("state", sa.Text),
        _required("detail", sa.Text),
    )
