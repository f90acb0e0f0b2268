"""The readiness check, and the metrics that are read from the database."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from itertools import product
from zoneinfo import ZoneInfo

from palmgren.monitoring.alerts import subscriptions
from palmgren.monitoring.alerts.judging import ALERT_SEVERITIES
from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.common.warnings import kind_of
from palmgren.monitoring.jobs.worker import QUEUES
from palmgren.monitoring.service import Service
from palmgren.store import cluster, metrics, migrate, queue
from palmgren.store.database import is_read_only
from palmgren.store.jobs import BACKFILL, MONTE_CARLO

# Prometheus gives a scrape 10 s by default.
_MAX_RENEWAL_SECONDS = 1


@dataclass(frozen=True)
class DatabaseMetrics:
    """The state of the jobs, the workers, the subscriptions and each structure."""

    # By kind and status.
    active_jobs: dict[tuple[str, str], int]
    oldest_queued_seconds: float
    workers: int
    # By structure, in whole local days.
    data_age_days: dict[str, int]
    days_until_inspection: dict[str, int]
    remaining_years: dict[str, float]
    # How many structures' figures are from before their latest change or their midnight.
    outdated_structures: int
    # By structure and severity.
    open_alerts: dict[tuple[str, str], int]
    acknowledged_alerts: dict[tuple[str, str], int]
    # By state.
    subscriptions: dict[str, int]


def check_ready(service: Service) -> None:
    """Raise unless the whole database answers, has this release's schema, and allows writes."""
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
    if lost := service.database.ask(cluster.lost_nodes):
        raise NotReadyError(
            f"Nodes of the cluster that do not answer: {len(lost)}. Their structures must wait.",
            "database_unavailable",
        )


def read_metrics(service: Service, caller: Caller) -> DatabaseMetrics:
    """Read the metrics of the structures within the caller's scope."""
    renewal = fleet.renew_outdated(service, caller.scope, _MAX_RENEWAL_SECONDS)
    with service.database.read() as connection:
        stored = metrics.lives(connection, caller.scope)
        alerts = metrics.unresolved_alerts(connection, caller.scope)
        subscription_states = subscriptions.count_states(connection, caller)
        jobs = metrics.active_jobs(connection, caller.scope)
        newest = metrics.newest_days(connection, caller.scope)
        queue_workers = queue.live_queue_workers(connection)
    waits = [float(age) for _, status, _, age in jobs if status == "queued"]
    idle = dict.fromkeys(product((MONTE_CARLO, BACKFILL), ("queued", "running")), 0)
    unsaved = {line.structure_id: line for line in renewal.unsaved}
    lives = [(row.key, row.timezone, unsaved.get(row.id, row)) for row in stored]

    def count_alerts(wanted: str) -> dict[tuple[str, str], int]:
        none = dict.fromkeys(product((row.key for row in stored), ALERT_SEVERITIES), 0)
        return none | Counter(
            (key, kind_of(code).severity) for key, code, state in alerts if state == wanted
        )

    return DatabaseMetrics(
        active_jobs=idle | {(kind, status): count for kind, status, count, _ in jobs},
        oldest_queued_seconds=max(waits, default=0),
        # Each of our workers runs one of procrastinate's for every queue.
        workers=math.ceil(queue_workers / len(QUEUES)),
        data_age_days={key: -_days_until(day, zone) for key, zone, day in newest if day},
        days_until_inspection={
            key: _days_until(life.inspect_by, zone) for key, zone, life in lives if life.inspect_by
        },
        remaining_years={
            key: life.remaining_years for key, _, life in lives if life.remaining_years is not None
        },
        outdated_structures=renewal.left,
        open_alerts=count_alerts("open"),
        acknowledged_alerts=count_alerts("acknowledged"),
        subscriptions=subscription_states,
    )


def _days_until(day: date, timezone: str) -> int:
    return (day - datetime.now(ZoneInfo(timezone)).date()).days
