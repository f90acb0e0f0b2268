"""Queries on jobs: what was asked, how far it has come, and its result."""

from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Connection, Row, RowMapping, delete, func, insert, select, update

from palmgren.store import queue
from palmgren.store.tables import damage_rules, jobs, structure_directory

MONTE_CARLO = "monte_carlo"
BACKFILL = "fill_damage"

_MAINTENANCE_LOCK = 0x6A6F6273
_job = jobs.c
_ACTIVE = _job.status.in_(("queued", "running"))
_SUMMARY = select(
    *(column for column in jobs.c if column.name not in ("input", "result")),
    structure_directory.c.key.label("structure"),
).join(structure_directory)


def create(
    connection: Connection,
    structure_id: int,
    kind: str,
    description: Mapping[str, Any],
    given: bytes | None = None,
) -> UUID:
    """Insert a job and queue it, in the caller's transaction. `given` is its packed input."""
    job_id = uuid4()
    values = {"kind": kind, "status": "queued", "description": description, "input": given}
    connection.execute(insert(jobs).values(structure_id=structure_id, id=job_id, **values))
    queue.enqueue(connection, job_id, kind)
    return job_id


def ensure_backfill(connection: Connection, structure_id: int) -> None:
    """Queue a backfill job unless one is waiting. Call it under the structure's lock.

    A running backfill will not do, since it has read its rules already.
    """
    queued = select(_job.id).filter_by(structure_id=structure_id, kind=BACKFILL, status="queued")
    if connection.scalar(queued) is None:
        create(connection, structure_id, BACKFILL, {})


def count_active(connection: Connection, structure_id: int, kind: str) -> int:
    """Count a structure's queued and running jobs of one kind."""
    query = select(func.count()).where(
        _ACTIVE, _job.structure_id == structure_id, _job.kind == kind
    )
    return connection.scalar(query) or 0


def find(connection: Connection, job_id: UUID) -> RowMapping | None:
    query = _SUMMARY.add_columns(_job.result).where(_job.id == job_id)
    return connection.execute(query).mappings().first()


def newest(
    connection: Connection,
    scope: Collection[int] | None,
    structure: str | None,
    status: str | None,
    before: int | None,
    limit: int,
) -> Sequence[RowMapping]:
    """List jobs without their results, newest first, from below the serial number `before`."""
    query = _SUMMARY.order_by(_job.number.desc()).limit(limit)
    if scope is not None:
        query = query.where(_job.structure_id.in_(scope))
    if structure is not None:
        query = query.where(structure_directory.c.key == structure)
    if status is not None:
        query = query.where(_job.status == status)
    if before is not None:
        query = query.where(_job.number < before)
    return connection.execute(query).mappings().all()


def claim(connection: Connection, job_id: UUID) -> Row[Any] | None:
    """Start the job's next attempt and return its row, or None if it has ended or is gone."""
    started = update(jobs).where(_job.id == job_id, _ACTIVE)
    started = started.values(
        status="running", attempts=_job.attempts + 1, progress=0, started_at=func.now()
    )
    return connection.execute(started.returning(jobs)).first()


def report(connection: Connection, job_id: UUID, attempt: int, **values: Any) -> bool:
    """Write an attempt's progress or ending to the job's row.

    Return False, and write nothing, if the job was cancelled or deleted, or another attempt has
    taken over.
    """
    if values.get("status") in ("succeeded", "failed"):
        values |= {"finished_at": func.now(), "input": None}
    ours = update(jobs).filter_by(id=job_id, attempts=attempt, status="running")
    return connection.execute(ours.values(**values)).rowcount > 0


def cancel(connection: Connection, job_id: UUID) -> None:
    """Mark a job as cancelled, unless it has ended."""
    active = update(jobs).where(_job.id == job_id, _ACTIVE)
    connection.execute(active.values(status="cancelled", finished_at=func.now(), input=None))


def delete_finished(connection: Connection, older_than: timedelta, limit: int) -> int:
    """Delete up to `limit` jobs that ended longer ago than `older_than`, and count them."""
    old = select(_job.id).where(~_ACTIVE, _job.finished_at < func.now() - older_than)
    old = old.limit(limit).with_for_update(skip_locked=True)
    return connection.execute(
        delete(jobs).where(_job.id == func.any(func.array(old.scalar_subquery())))
    ).rowcount


def try_maintenance_lock(connection: Connection) -> bool:
    """Lock the queue's maintenance for this transaction. Return False if another worker has it."""
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(_MAINTENANCE_LOCK))))


def awaiting_backfill(
    connection: Connection, scope: Collection[int] | None, retry_after: timedelta
) -> set[int]:
    """Find the ids of structures with a rule that is not ready, and no job to backfill it.

    A backfill job that ended within `retry_after` still counts, so that a failing one is not
    repeated at once.
    """
    waiting = select(damage_rules.c.structure_id).where(~damage_rules.c.ready).distinct()
    if scope is not None:
        waiting = waiting.where(damage_rules.c.structure_id.in_(scope))
    if not (ids := set(connection.scalars(waiting))):
        return ids
    tended = select(_job.structure_id).where(
        _job.structure_id.in_(ids),
        _job.kind == BACKFILL,
        _ACTIVE | (_job.finished_at > func.now() - retry_after),
    )
    return ids.difference(connection.scalars(tended))
