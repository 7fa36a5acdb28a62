"""Kp, observed and forecast, and what other providers have issued."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")
# A whole interval's value is SWPC's if there is one. Of part of an interval, the highest counts.
LATEST_KP = """
CREATE VIEW latest_kp AS
SELECT measured_at, kp, source, vintage, first_seen_at, NOT part_interval AS settled
FROM kp_observation AS seen
WHERE (source, vintage) = (
    SELECT source, vintage FROM kp_observation AS rival
    WHERE measured_at = seen.measured_at AND vintage = (
        SELECT max(vintage) FROM kp_observation
        WHERE measured_at = rival.measured_at AND source = rival.source
    )
    ORDER BY part_interval, CASE WHEN part_interval THEN -kp ELSE 0 END,
             CASE source WHEN 'SWPC' THEN 0 WHEN 'SWPC_1m' THEN 1 ELSE 2 END
    LIMIT 1
)
"""


def _required(kind: sa.types.TypeEngine | type, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "kp_observation",
        sa.Column("measured_at", TIME, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("vintage", sa.Integer, primary_key=True),
        sa.Column("kp", sa.Double),
        *_required(sa.Boolean, "part_interval"),
        *_required(TIME, "first_seen_at"),
        *_required(sa.Text, "feed"),
    )
    op.execute(LATEST_KP)
    chances = (f"p_{reach}g{level}" for reach in ("", "reach_") for level in range(1, 6))
    op.create_table(
        "kp_forecast",
        *_required(TIME, "issued_at", "valid_at"),
        *_required(sa.Integer, "horizon"),
        *_required(sa.Boolean, "preliminary"),
        *_required(sa.Text, "model", "mode"),
        *_required(sa.Double, "kp"),
        *(sa.Column(name, sa.Double) for name in ("q05", "q25", "q75", "q95", *chances)),
        sa.Column("l1_lead_time_min", sa.Double),
        *_required(sa.Text, "quality", "model_version"),
        sa.PrimaryKeyConstraint("issued_at", "model", "mode", "horizon"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "kp_forecast_hourly",
        "kp_forecast",
        ["issued_at"],
        sqlite_where=sa.text("preliminary = 0"),
        postgresql_where=sa.text("NOT preliminary"),
    )
    op.create_table(
        "provider_forecast",
        *_required(TIME, "issued_at", "valid_at"),
        *_required(sa.Text, "product", "quantity"),
        *_required(sa.Double, "value"),
        sa.PrimaryKeyConstraint("product", "quantity", "valid_at", "issued_at"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "bulletin",
        *_required(TIME, "issued_at"),
        *_required(sa.Text, "provider", "reference", "kind"),
        *(sa.Column(name, TIME) for name in ("starts_at", "ends_at")),
        sa.Column("g_level", sa.Integer),
        *_required(sa.Text, "text"),
        *_required(sa.JSON, "facts"),
        *_required(TIME, "first_seen_at"),
        sa.PrimaryKeyConstraint("reference", "first_seen_at"),
    )
    op.create_index("bulletin_by_issue", "bulletin", ["issued_at"])
    op.add_column(
        "feed_status", sa.Column("optional", sa.Boolean, nullable=False, server_default=sa.false())
    )
