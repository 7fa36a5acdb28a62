"""The provider's quality flag, withdrawn Dst, bad rows, and what each cycle's screen found."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# A withdrawn hour's newest vintage is null. Earlier releases stored the fill -999 as a value.
LATEST_DST = """
CREATE VIEW latest_dst AS
SELECT measured_at, dst_nt, vintage, first_seen_at, feed,
       NOT part_hour OR measured_at < (SELECT max(measured_at) FROM dst_observation) AS settled
FROM dst_observation AS seen
WHERE vintage = (SELECT max(vintage) FROM dst_observation WHERE measured_at = seen.measured_at)
  AND (dst_nt > -999 OR dst_nt <= -1000)
"""


def upgrade() -> None:
    for table in ("field_observation", "plasma_observation"):
        op.add_column(table, sa.Column("provider_flag", sa.Double))
    op.add_column(
        "feed_status", sa.Column("bad_rows", sa.Integer, nullable=False, server_default="0")
    )
    op.add_column("cycle", sa.Column("picture", sa.JSON))
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP VIEW latest_dst")
        op.execute(LATEST_DST)
    else:
        # Replacing keeps the view's grants, and a centre's own views that rest on it.
        op.execute(LATEST_DST.replace("CREATE", "CREATE OR REPLACE"))
