"""Do a worker's part in this process."""

import threading
from uuid import UUID

from palmgren.monitoring.jobs.running import run_job
from tests.sites import ok


def finished(service, api, job):
    run_job(service, UUID(job["id"]), threading.Event())
    return ok(api.get(f"/v1/jobs/{job['id']}"))


def jobs_of(site, **params):
    return ok(site.client.get("/v1/jobs", params={"structure": site.key, **params}))["items"]


def work_off(service, site):
    return [finished(service, site.client, job) for job in jobs_of(site, status="queued")]
