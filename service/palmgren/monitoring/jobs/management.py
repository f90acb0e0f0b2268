"""Read, list and cancel jobs."""

from uuid import UUID

from sqlalchemy import Connection, RowMapping

from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, NotFoundError
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.jobs.schemas import Job, JobStatus, JobSummary
from palmgren.monitoring.service import Service
from palmgren.store import jobs


def _fields(row: RowMapping) -> dict[str, object]:
    """Flatten a job's row: its `description` column holds the scenario and the request."""
    return {**row, **row["description"]}


def read(connection: Connection, caller: Caller, job_id: UUID) -> Job:
    """Read a job within the caller's scope, on a connection that is open already."""
    row = jobs.find(connection, job_id)
    if row is None or not caller.sees(row["structure_id"]):
        raise NotFoundError("job", job_id)
    return Job.model_validate(_fields(row))


def get(service: Service, caller: Caller, job_id: UUID) -> Job:
    with service.database.statement() as connection:
        return read(connection, caller, job_id)


def list_all(
    service: Service,
    caller: Caller,
    structure: str | None,
    status: JobStatus | None,
    paging: Paging,
) -> Page[JobSummary]:
    """List the jobs within the caller's scope, newest first, without their results."""
    before = paging.after(BY_SERIAL)
    with service.database.statement() as connection:
        rows = jobs.newest(connection, caller.scope, structure, status, before, paging.limit + 1)
    return paging.page(
        rows, lambda row: row["number"], lambda row: JobSummary.model_validate(_fields(row))
    )


def cancel(service: Service, caller: Caller, job_id: UUID) -> Job:
    """Cancel a Monte Carlo job. Its worker stops at its next report of progress."""
    with service.database.write() as connection:
        if read(connection, caller, job_id).kind == jobs.BACKFILL:
            raise ConflictError("Reads wait for this job, so it cannot be cancelled.")
        jobs.cancel(connection, job_id)
        job = read(connection, caller, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"The job has {job.status} already.", "finished")
    return job
