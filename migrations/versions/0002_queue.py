"""The job queue: procrastinate 3.10's schema."""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"

SCHEMA = Path(__file__).parents[1] / "vendor" / "procrastinate-3.10.0.sql"

DROP_FUNCTIONS = """
DO $$
DECLARE name text;
BEGIN
    FOR name IN
        SELECT oid::regprocedure::text FROM pg_proc
        WHERE starts_with(proname, 'procrastinate_')
          AND pronamespace = current_schema()::regnamespace
    LOOP
        EXECUTE 'DROP FUNCTION ' || name || ' CASCADE';
    END LOOP;
END $$
"""


def upgrade() -> None:
    # The file holds percent signs, which the driver reads as placeholders if given parameters.
    op.get_bind().exec_driver_sql(
        SCHEMA.read_text(encoding="utf-8"), execution_options={"no_parameters": True}
    )


def downgrade() -> None:
    op.execute(DROP_FUNCTIONS)
    op.execute(
        "DROP TABLE procrastinate_events, procrastinate_periodic_defers, "
        "procrastinate_jobs, procrastinate_workers"
    )
    op.execute(
        "DROP TYPE procrastinate_job_to_defer_v1, procrastinate_job_event_type, "
        "procrastinate_job_status"
    )
