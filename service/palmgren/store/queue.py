"""Entries in procrastinate's queue. They only wake a worker: the rows of jobs and deliveries are
the truth.
"""

from collections.abc import Collection
from functools import cache
from typing import Any
from uuid import UUID

import psycopg
from procrastinate import App, PsycopgConnector, SyncPsycopgConnector
from procrastinate.manager import JobManager
from sqlalchemy import Connection, text

from palmgren.store.database import SESSION_SETUP, Database

TASK = "palmgren.run_job"
# A job that was interrupted must not wait behind one that started since.
RESUME_QUEUE = "resume"
DELIVERY_TASK = "palmgren.deliver"
DELIVERY_QUEUE = "deliveries"
STALLED_SECONDS = 10


class _RevivingManager(JobManager):
    """procrastinate's manager, with a heartbeat that also puts a worker's row back.

    A worker that starts deletes the rows of those whose heartbeat is late, though they may only
    have been paused.
    """

    async def update_heartbeat(self, worker_id: int) -> None:
        await self.connector.execute_query_async(
            """
            INSERT INTO procrastinate_workers (id) OVERRIDING SYSTEM VALUE VALUES (%(id)s)
            ON CONFLICT (id) DO UPDATE SET last_heartbeat = now()""",
            id=worker_id,
        )


async def _configure_session(connection: psycopg.AsyncConnection[Any]) -> None:
    await connection.execute(SESSION_SETUP)
    await connection.commit()


def worker_app(database: Database) -> App:
    """Make the app that a worker serves its queues with, on a small pool of its own."""
    connector = PsycopgConnector(
        kwargs=database.driver_arguments,
        configure=_configure_session,
        min_size=1,
        max_size=3,
        timeout=5,
    )
    app = App(connector=connector)
    app.job_manager = _RevivingManager(connector)
    return app


@cache
def _app() -> App:
    """Return an app that is never opened: entries are written through the caller's connection."""
    return App(connector=SyncPsycopgConnector())


def enqueue(connection: Connection, job_id: UUID, queue: str) -> None:
    """Queue a job in the caller's transaction, so that its row and its entry commit together."""
    raw = connection.connection.driver_connection
    entry = _app().configure_task(TASK, queue=queue, lock=str(job_id), connection=raw)
    entry.defer(job_id=str(job_id))


def wake_subscriptions(connection: Connection, subscription_ids: Collection[int]) -> None:
    """Queue the sending of these subscriptions' due messages, unless that is waiting already.

    The entries of a subscription share a lock, so only one worker at a time sends to it.
    """
    if not subscription_ids:
        return
    query = "SELECT lock FROM procrastinate_jobs WHERE queue_name = :queue AND status = 'todo'"
    waiting = set(connection.scalars(text(query), {"queue": DELIVERY_QUEUE}))
    raw = connection.connection.driver_connection
    for subscription_id in subscription_ids:
        if (lock := f"subscription {subscription_id}") not in waiting:
            entry = _app().configure_task(
                DELIVERY_TASK, queue=DELIVERY_QUEUE, lock=lock, connection=raw
            )
            entry.defer(subscription_id=subscription_id)


def drop_stalled(connection: Connection) -> None:
    """Delete the entries held by a worker that has stopped, or whose heartbeat has."""
    query = """
        DELETE FROM procrastinate_jobs AS entry WHERE status = 'doing' AND NOT EXISTS (
            SELECT FROM procrastinate_workers WHERE id = entry.worker_id
                AND last_heartbeat > now() - make_interval(secs => :seconds))"""
    connection.execute(text(query), {"seconds": STALLED_SECONDS})


def requeue_unfinished(connection: Connection, scope: Collection[int] | None) -> None:
    """Queue every unfinished job that has no entry, as after a crash, a shutdown or a restore."""
    query = """
        SELECT structure_id, id, kind, attempts FROM jobs
        WHERE status IN ('queued', 'running') AND NOT EXISTS (
            SELECT 1 FROM procrastinate_jobs
            WHERE lock = jobs.id::text AND status IN ('todo', 'doing'))
        ORDER BY number"""
    for job in connection.execute(text(query)).all():
        if scope is None or job.structure_id in scope:
            enqueue(connection, job.id, RESUME_QUEUE if job.attempts else job.kind)


def live_queue_workers(connection: Connection) -> int:
    """Count procrastinate's workers with a recent heartbeat. Each serves one queue."""
    query = """
        SELECT count(*) FROM procrastinate_workers
        WHERE last_heartbeat > now() - make_interval(secs => :seconds)"""
    return int(connection.scalar(text(query), {"seconds": STALLED_SECONDS}))
