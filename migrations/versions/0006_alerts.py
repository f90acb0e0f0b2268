"""The owner's limits."""

from alembic import op

revision = "0006"
down_revision = "0005"

UPGRADE = """
ALTER TABLE structures
    ADD alert_below_years float8, ADD stale_after_days integer NOT NULL DEFAULT 7;
ALTER TABLE zones ADD alert_range_mpa float8;
"""

DOWNGRADE = """
ALTER TABLE zones DROP alert_range_mpa;
ALTER TABLE structures DROP alert_below_years, DROP stale_after_days;
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(UPGRADE)


def downgrade() -> None:
    op.get_bind().exec_driver_sql(DOWNGRADE)
