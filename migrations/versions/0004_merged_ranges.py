"""Merged ranges of signals, and keys that expire."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("ALTER TABLE sensors ADD exact_above float8")
    op.execute(
        "ALTER TABLE pieces ADD merged bytea, ADD merged_cycles bigint NOT NULL DEFAULT 0, "
        "ADD merged_below float8 NOT NULL DEFAULT 0"
    )
    _index_samples("octet_length(ranges) + merged_cycles > 0")
    op.execute("ALTER TABLE sensor_days ADD merged_below float8 NOT NULL DEFAULT 0")
    op.execute("ALTER TABLE api_keys ADD expires_at timestamptz, ADD last_used_at timestamptz")


def downgrade() -> None:
    # Without their merged ranges, days would lose damage in silence.
    op.execute("ALTER TABLE pieces ADD CONSTRAINT nothing_is_merged CHECK (merged_cycles = 0)")
    op.execute("ALTER TABLE api_keys DROP expires_at, DROP last_used_at")
    op.execute("ALTER TABLE sensor_days DROP merged_below")
    _index_samples("octet_length(ranges) > 0")
    op.execute("ALTER TABLE pieces DROP merged, DROP merged_cycles, DROP merged_below")
    op.execute("ALTER TABLE sensors DROP exact_above")


def _index_samples(has_cycles: str) -> None:
    op.execute("DROP INDEX pieces_samples_idx")
    op.execute(
        "CREATE INDEX pieces_samples_idx ON pieces "
        f"(structure_id, sensor_id, substr(digest, 13, 4), day) WHERE {has_cycles}"
    )
