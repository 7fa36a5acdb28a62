"""Forecasts and nowcasts of ground disturbance and currents, and the places that they are for."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")


def upgrade() -> None:
    op.create_table(
        "ground_forecast",
        sa.Column("issued_at", TIME, nullable=False),
        sa.Column("valid_at", TIME, nullable=False),
        *(sa.Column(n, sa.Text, nullable=False) for n in ("kind", "place", "model", "quantity")),
        sa.Column("rms", sa.Double, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("low95", "low68", "high68", "high95", "peak")),
        sa.Column("exposure_rank", sa.Integer),
        sa.Column("lead_time_min", sa.Double),
        sa.Column("l1_lead_time_min", sa.Double),
        sa.Column("spacecraft", sa.Text),
        sa.Column("quality", sa.Text, nullable=False),
        sa.Column("model_version", sa.Text, nullable=False),
        sa.Column("expires", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("kind", "model", "valid_at", "place", "quantity"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "ground_place",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("place", sa.Text, primary_key=True),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("substation", sa.Text),
        sa.Column("model_version", sa.Text, nullable=False),
    )
    op.create_index(
        "ground_forecast_expiring",
        "ground_forecast",
        ["valid_at"],
        sqlite_where=sa.text("expires = 1"),
        postgresql_where=sa.text("expires"),
    )
