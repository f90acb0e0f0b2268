"""Tickets in procrastinate's queue. A ticket only wakes a worker: the job's row is the truth."""

from functools import cache
from uuid import UUID

from procrastinate import App, SyncPsycopgConnector
from sqlalchemy import Connection, text

TASK = "palmgren.run_job"
# A job that was interrupted must not wait behind one that started since.
RESUME_QUEUE = "resume"
STALLED_SECONDS = 10


@cache
def _app() -> App:
    """Never opened: each ticket is written through the caller's connection."""
    return App(connector=SyncPsycopgConnector())


def enqueue(connection: Connection, job_id: UUID, lane: str) -> None:
    """In the caller's transaction, so that a job and its ticket exist together or not at all."""
    raw = connection.connection.driver_connection
    ticket = _app().configure_task(TASK, queue=lane, lock=str(job_id), connection=raw)
    ticket.defer(job_id=str(job_id))


def drop_stalled(connection: Connection) -> None:
    """Those held by a worker that has stopped, or whose heartbeat has."""
    query = """
        DELETE FROM procrastinate_jobs AS ticket WHERE status = 'doing' AND NOT EXISTS (
            SELECT FROM procrastinate_workers WHERE id = ticket.worker_id
                AND last_heartbeat > now() - make_interval(secs => :seconds))"""
    connection.execute(text(query), {"seconds": STALLED_SECONDS})


def requeue_unfinished(connection: Connection) -> None:
    """For every unfinished job without one: after a crash, a shutdown or a restore."""
    query = """
        SELECT id, kind, attempts FROM jobs WHERE status IN ('queued', 'running') AND NOT EXISTS (
            SELECT FROM procrastinate_jobs
            WHERE lock = jobs.id::text AND status IN ('todo', 'doing'))
        ORDER BY number"""
    for job in connection.execute(text(query)).all():
        enqueue(connection, job.id, RESUME_QUEUE if job.attempts else job.kind)


def live_queue_workers(connection: Connection) -> int:
    query = """
        SELECT count(*) FROM procrastinate_workers
        WHERE last_heartbeat > now() - make_interval(secs => :seconds)"""
    return int(connection.scalar(text(query), {"seconds": STALLED_SECONDS}))
