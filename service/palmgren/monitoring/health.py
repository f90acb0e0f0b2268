"""The readiness check, and the metrics that are read from the database."""

import math
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from zoneinfo import ZoneInfo

from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.jobs.worker import QUEUES
from palmgren.monitoring.service import Service
from palmgren.store import metrics, migrate, queue
from palmgren.store.database import is_read_only
from palmgren.store.jobs import BACKFILL, MONTE_CARLO


@dataclass(frozen=True)
class DatabaseMetrics:
    """The state of the jobs and workers, and the age of each structure's newest data."""

    # By kind and status.
    active_jobs: dict[tuple[str, str], int]
    oldest_queued_seconds: float
    workers: int
    # By structure, in whole local days.
    data_age_days: dict[str, int]


def check_ready(service: Service) -> None:
    """Raise unless the database answers, has this release's schema, and allows writes."""
    revision, read_only = service.database.ask(
        lambda connection: (migrate.current_revision(connection), is_read_only(connection))
    )
    if revision != migrate.head_revision():
        raise NotReadyError(
            f"The database has schema revision {revision}; this release needs "
            f"{migrate.head_revision()}."
        )
    if read_only:
        raise NotReadyError(
            "The database is read-only, so uploads and edits must wait.", "database_unavailable"
        )


def read_metrics(service: Service, caller: Caller) -> DatabaseMetrics:
    """Read the metrics of the structures within the caller's scope."""
    with service.database.read() as connection:
        jobs = metrics.active_jobs(connection, caller.scope)
        newest = metrics.newest_days(connection, caller.scope)
        queue_workers = queue.live_queue_workers(connection)
    waits = [float(age) for _, status, _, age in jobs if status == "queued"]
    idle = dict.fromkeys(product((MONTE_CARLO, BACKFILL), ("queued", "running")), 0)
    return DatabaseMetrics(
        active_jobs=idle | {(kind, status): count for kind, status, count, _ in jobs},
        oldest_queued_seconds=max(waits, default=0),
        # Each of our workers runs one of procrastinate's for every queue.
        workers=math.ceil(queue_workers / len(QUEUES)),
        data_age_days={
            key: (datetime.now(ZoneInfo(zone)).date() - day).days
            for key, zone, day in newest
            if day
        },
    )
