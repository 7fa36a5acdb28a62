"""What an event needs to outlive outages and changes of rule, and messages' own order."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

TIME = sa.DateTime(timezone=True).with_variant(sa.Text, "sqlite")


def upgrade() -> None:
    for column in (
        sa.Column("held_at", TIME),
        sa.Column("outage_ended_at", TIME),
        sa.Column("exercise", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("definition", sa.Text, nullable=False, server_default=""),
        sa.Column("news", sa.Text, nullable=False, server_default=""),
    ):
        op.add_column("open_alert", column)
    op.add_column("alert_message", sa.Column("subject", sa.Text, nullable=False, server_default=""))
    sequence = sa.Column("sequence", sa.Integer, nullable=False, server_default="0")
    op.add_column("alert_message", sequence)
    op.create_index("ix_alert_message_sequence", "alert_message", ["sequence"])
    op.execute(
        """
        UPDATE open_alert SET
            held_at = coalesce(
                (
                    SELECT max(minute_at) FROM cycle
                    WHERE easing_since_at IS NULL OR issued_at < easing_since_at
                ),
                raised_at
            ),
            exercise = EXISTS (
                SELECT 1 FROM alert_message
                WHERE alert_message.event_id = open_alert.event_id AND status = 'Exercise'
            )
        """
    )
