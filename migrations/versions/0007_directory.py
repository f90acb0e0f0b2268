"""The directory of structures, through which jobs and API keys now name them."""

from alembic import op

revision = "0007"
down_revision = "0006"

UPGRADE = """
CREATE TABLE structure_directory (
    structure_id bigint PRIMARY KEY REFERENCES structures ON DELETE CASCADE,
    key text COLLATE "C" NOT NULL UNIQUE
);
INSERT INTO structure_directory SELECT id, key FROM structures;

ALTER TABLE jobs DROP CONSTRAINT jobs_structure_id_fkey,
    ADD FOREIGN KEY (structure_id) REFERENCES structure_directory ON DELETE CASCADE;
ALTER TABLE key_structures DROP CONSTRAINT key_structures_structure_id_fkey,
    ADD FOREIGN KEY (structure_id) REFERENCES structure_directory ON DELETE CASCADE;
"""

DOWNGRADE = """
ALTER TABLE key_structures DROP CONSTRAINT key_structures_structure_id_fkey,
    ADD FOREIGN KEY (structure_id) REFERENCES structures ON DELETE CASCADE;
ALTER TABLE jobs DROP CONSTRAINT jobs_structure_id_fkey,
    ADD FOREIGN KEY (structure_id) REFERENCES structures ON DELETE CASCADE;
DROP TABLE structure_directory;
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(UPGRADE)


def downgrade() -> None:
    op.get_bind().exec_driver_sql(DOWNGRADE)
