"""Forecasts of peaks and their places, and the minutes and calibration of GIC meters."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")


def upgrade() -> None:
    op.create_table(
        "peak_forecast",
        sa.Column("issued_at", TIME, primary_key=True),
        sa.Column("place", sa.Text, primary_key=True),
        sa.Column("quantity", sa.Text, primary_key=True),
        sa.Column("within_min", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        *(sa.Column(n, sa.Double, nullable=False) for n in ("q05", "q25", "median", "q75", "q95")),
        *(sa.Column(f"{name}{n}", sa.Double) for name in ("level", "p_level") for n in range(1, 5)),
        sa.Column("exposure_rank", sa.Integer),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("l1_lead_time_min", sa.Double),
        sa.Column("quality", sa.Text, nullable=False),
        sa.Column("model_version", sa.Text, nullable=False),
        sa.Column("expires", sa.Boolean, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "peak_forecast_expiring",
        "peak_forecast",
        ["issued_at"],
        sqlite_where=sa.text("expires = 1"),
        postgresql_where=sa.text("expires"),
    )
    op.create_table(
        "peak_place",
        sa.Column("place", sa.Text, primary_key=True),
        sa.Column("quantity", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("latitude", sa.Double, nullable=False),
        sa.Column("longitude", sa.Double, nullable=False),
        sa.Column("substation", sa.Text),
        sa.Column("model_version", sa.Text, nullable=False),
    )
    op.create_table(
        "gic_meter",
        sa.Column("place", sa.Text, primary_key=True),
        sa.Column("amperes_per_nt_min", sa.Double, nullable=False),
        sa.Column("weight", sa.Double, nullable=False),
        sa.Column("calibrated_through_at", TIME, nullable=False),
        sa.Column("newest_at", TIME),
        sa.Column("offset_a", sa.Double),
        sa.Column("remarks", sa.Text, nullable=False),
    )
    op.create_table(
        "gic_observation",
        sa.Column("measured_at", TIME, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("gic_a", sa.Double),
        sa.Column("received_at", TIME, nullable=False),
        sa.Column("feed", sa.Text, nullable=False),
    )
