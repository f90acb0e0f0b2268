"""Run one attempt at one job, and store how it ended."""

import logging
import threading
import time
from typing import Any
from uuid import UUID

from palmgren.monitoring.damage.backfill import backfill_rules
from palmgren.monitoring.jobs import montecarlo
from palmgren.monitoring.service import Service
from palmgren.store import jobs
from palmgren.store.database import is_outage, one_line

logger = logging.getLogger(__name__)

_REPORT_SECONDS = 0.25
# A job that kills its worker must not do so for ever.
_MAX_ATTEMPTS = 25


class _InterruptedError(Exception):
    """The worker is stopping, or the job is no longer this attempt's."""


def run_job(service: Service, job_id: UUID, stopping: threading.Event) -> None:
    """Claim a job, run it, and store its result or error. Put it back if `stopping` is set.

    This raises only if the database is out of reach. The job is then taken up again later.
    """
    with service.database.statement() as connection:
        job = jobs.claim(connection, job_id)
    if job is None:
        return
    reported_at = time.monotonic()

    def report(**values: Any) -> bool:
        return service.database.ask(lambda link: jobs.report(link, job_id, job.attempts, **values))

    def on_progress(share: float) -> None:
        nonlocal reported_at
        if stopping.is_set():
            raise _InterruptedError
        if time.monotonic() - reported_at > _REPORT_SECONDS:
            if not report(progress=share):
                raise _InterruptedError
            reported_at = time.monotonic()

    fields = {"job": str(job_id), "kind": job.kind, "attempt": job.attempts}
    logger.info("job started", extra={"fields": fields})
    ending: dict[str, Any] = {"status": "succeeded", "progress": 1.0}
    try:
        if job.attempts > _MAX_ATTEMPTS:
            ending = {"status": "failed", "error": f"It was interrupted {_MAX_ATTEMPTS} times."}
        elif job.kind == jobs.BACKFILL:
            backfill_rules(service, job.structure_id, on_progress)
        else:
            result = montecarlo.run(job.description, job.input, on_progress)
            ending["result"] = result.model_dump(mode="json")
    except _InterruptedError:
        ending = {"status": "queued", "progress": 0.0}
    except Exception as error:
        if is_outage(error):
            raise
        logger.exception("job failed", extra={"fields": fields})
        ending = {"status": "failed", "error": f"{type(error).__name__}: {one_line(error)}"}
    status = ending["status"] if report(**ending) else "abandoned"
    logger.info("job ended", extra={"fields": fields | {"status": status}})
