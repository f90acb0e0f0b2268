"""Routes that start, list, read and cancel jobs."""

from typing import Annotated

from fastapi import Path, Query, Response

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import PathPrefix, ScenarioKey, StructureKey, TheCaller, TheService
from palmgren.api.queries import PageQuery, TableQuery, identifier
from palmgren.api.rendering import also_as, as_json, respond
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.fields import Key
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.jobs import management, montecarlo
from palmgren.monitoring.jobs.schemas import Job, JobStatus, JobSummary, MonteCarloRequest
from palmgren.web import csv_export

router = authenticated_router("Jobs")

JobId = Annotated[str, Path(description="The `id` of the job.")]


class JobsQuery(PageQuery):
    structure: Key | None = None
    """The key of the structure whose jobs to list. By default all that the API key reaches."""
    status: JobStatus | None = None
    """The status of the jobs to list. By default any."""


@router.post(
    "/structures/{structure}/scenarios/{scenario}/monte-carlo",
    status_code=202,
    **needs("edit", conflict="No day has every zone observed."),
)
def start_monte_carlo(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    response: Response,
    prefix: PathPrefix,
    request: MonteCarloRequest | None = None,
) -> Job:
    """Start a job that checks the survival formula against simulated copies of the structure.

    Each copy lives through days drawn at random from the observed ones. Poll the URL in the
    `Location` header until the job has ended.
    """
    job = montecarlo.submit(service, caller, structure, scenario, request or MonteCarloRequest())
    response.headers["Location"] = f"{prefix}/v1/jobs/{job.id}"
    return job


@router.get("/jobs", **needs("read"))
def list_jobs(
    service: TheService, caller: TheCaller, query: Annotated[JobsQuery, Query()]
) -> Page[JobSummary]:
    """List the jobs of the caller's structures, newest first, without their results."""
    return management.list_all(service, caller, query.structure, query.status, query.paging)


@router.get(
    "/jobs/{id}",
    **needs("read", conflict="CSV is asked of a job that has no result."),
    **also_as(Job, "csv"),
)
def get_job(
    service: TheService, caller: TheCaller, id: JobId, query: Annotated[TableQuery, Query()]
) -> Response:
    """Get a job's status and progress and, once a simulation has succeeded, its result."""
    job = management.get(service, caller, identifier("job", id))
    if query.format == "json":
        return as_json(job)
    if (result := job.result) is None:
        raise ConflictError(f"The job has no result to give as CSV: its status is {job.status}.")
    name = (job.structure, result.scenario, "monte-carlo")
    return respond(result, query.format, lambda: csv_export.monte_carlo(result), *name)


@router.post(
    "/jobs/{id}/cancel",
    **needs("edit", conflict="The job has succeeded or failed already, or is a `fill_damage` job."),
)
def cancel_job(service: TheService, caller: TheCaller, id: JobId) -> Job:
    """Cancel a Monte Carlo job. One that is running stops within about a second."""
    return management.cancel(service, caller, identifier("job", id))
