"""Alert events, their messages and the outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")


def _texts(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "open_alert",
        sa.Column("rule", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        *_texts("event_id", "severity"),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("expires_at", TIME, nullable=False),
        sa.Column("easing_since_at", TIME),
    )
    op.create_table(
        "alert_message",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("event_id", sa.Text, nullable=False, index=True),
        *_texts("rule", "change", "severity", "certainty", "status"),
        sa.Column("sent_at", TIME, nullable=False, index=True),
        sa.Column("onset_at", TIME),
        sa.Column("expires_at", TIME, nullable=False, index=True),
        *_texts("headline", "text"),
        sa.Column("facts", sa.JSON, nullable=False),
    )
    op.create_table(
        "outbox",
        sa.Column("message_id", sa.Text, sa.ForeignKey("alert_message.id"), primary_key=True),
        sa.Column("subscriber", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False, index=True),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("attempted_at", TIME),
        sa.Column("retry_at", TIME, nullable=False),
        sa.Column("asked_to_wait", sa.Boolean, nullable=False),
        *_texts("detail"),
    )
