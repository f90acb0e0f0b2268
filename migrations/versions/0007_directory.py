"""The directory of structures, through which jobs and API keys now name them."""

from alembic import op

revision = "0007"
down_revision = "0006"

DIRECTORY = """
CREATE TABLE structure_directory (
    structure_id bigint PRIMARY KEY REFERENCES structures ON DELETE CASCADE,
    key text COLLATE "C" NOT NULL UNIQUE
)"""


def upgrade() -> None:
    op.execute(DIRECTORY)
    op.execute("INSERT INTO structure_directory SELECT id, key FROM structures")
    refer_to("structure_directory")


def downgrade() -> None:
    refer_to("structures")
    op.execute("DROP TABLE structure_directory")


def refer_to(owner: str) -> None:
    for table in ("jobs", "key_structures"):
        op.execute(f"ALTER TABLE {table} DROP CONSTRAINT {table}_structure_id_fkey")
        op.execute(
            f"ALTER TABLE {table} ADD FOREIGN KEY (structure_id) REFERENCES {owner} "
            "ON DELETE CASCADE"
        )
