"""Prometheus metrics: those that this service's processes count, and those of the database."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from palmgren.monitoring.health import DatabaseMetrics
from palmgren.monitoring.ingest.schemas import UploadResult

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    """One process's counts of requests and uploads."""

    def __init__(self) -> None:
        self._own = CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"palmgren_{name}", meaning, labels, registry=self._own)

        self._requests = counter("requests", "HTTP requests.", "method", "route", "status")
        self._uploaded = counter("uploaded_items", "Batches and records.", "kind", "outcome")
        self._cycles = counter("uploaded_cycles", "Cycles that uploads stored.", "kind")
        self._seconds = Histogram(
            "palmgren_request_seconds",
            "Time to answer.",
            ("method", "route"),
            registry=self._own,
            buckets=_SECONDS,
        )

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def count_upload(self, kind: str, result: UploadResult) -> None:
        """Count an upload's items by outcome, and the cycles that it stored. Skip a dry run."""
        for item in [] if result.dry_run else result.items:
            self._uploaded.labels(kind, item.outcome).inc()
            if item.outcome != "unchanged":
                self._cycles.labels(kind).inc(item.cycles)

    def render(self, readings: DatabaseMetrics) -> bytes:
        """Write the counts of all processes, and `readings`, in Prometheus's text format."""
        counters = self._own
        # Set by `serve --workers`, whose processes then add up their counts through files.
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            counters = CollectorRegistry()
            MultiProcessCollector(counters)  # type: ignore[no-untyped-call]
        return generate_latest(counters) + generate_latest(_DatabaseMetrics(readings))


class _DatabaseMetrics(Collector):
    """A collector that presents one reading of the database as Prometheus metrics."""

    def __init__(self, readings: DatabaseMetrics) -> None:
        self._readings = readings

    def collect(self) -> Iterator[Metric]:
        readings = self._readings
        yield _gauge("jobs", "Unfinished jobs.", readings.active_jobs, "kind", "status")
        yield GaugeMetricFamily(
            "palmgren_oldest_queued_job_seconds",
            "How long the oldest queued job has waited.",
            readings.oldest_queued_seconds,
        )
        yield GaugeMetricFamily("palmgren_workers", "Workers with a heartbeat.", readings.workers)
        yield _gauge(
            "newest_data_age_days",
            "Days since a structure's last observed day.",
            readings.data_age_days,
            "structure",
        )
        yield _gauge(
            "remaining_life_years",
            "A structure's remaining life under its main scenario.",
            readings.remaining_years,
            "structure",
        )
        yield _gauge(
            "days_until_inspection",
            "Days until a structure's next inspection is due, or 0 if it is.",
            readings.days_until_inspection,
            "structure",
        )
        yield GaugeMetricFamily(
            "palmgren_outdated_structures",
            "Structures whose life is still to be computed again.",
            readings.outdated_structures,
        )
        yield _gauge(
            "open_alerts",
            "Alerts that are neither acknowledged nor resolved.",
            readings.open_alerts,
            "structure",
            "severity",
        )
        yield _gauge(
            "acknowledged_alerts",
            "Alerts that are acknowledged, but not resolved.",
            readings.acknowledged_alerts,
            "structure",
            "severity",
        )
        yield _gauge("subscriptions", "Subscriptions to alerts.", readings.subscriptions, "state")


def _gauge(name: str, meaning: str, values: Mapping[Any, float], *labels: str) -> Metric:
    """Build a metric from `values`, whose keys are a label's value, or a tuple of several."""
    gauge = GaugeMetricFamily(f"palmgren_{name}", meaning, labels=labels)
    for key, value in values.items():
        gauge.add_metric(key if isinstance(key, tuple) else [key], value)
    return gauge
