"""Prometheus metrics: those that this service's processes count, and those of the database."""

import os
from collections.abc import Iterator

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
        jobs = GaugeMetricFamily("palmgren_jobs", "Unfinished jobs.", labels=("kind", "status"))
        for labels, count in readings.active_jobs.items():
            jobs.add_metric(labels, count)
        yield jobs
        yield GaugeMetricFamily(
            "palmgren_oldest_queued_job_seconds",
            "How long the oldest queued job has waited.",
            readings.oldest_queued_seconds,
        )
        yield GaugeMetricFamily("palmgren_workers", "Workers with a heartbeat.", readings.workers)
        age = GaugeMetricFamily(
            "palmgren_newest_data_age_days",
            "Days since a structure's last observed day.",
            labels=("structure",),
        )
        for structure, days in readings.data_age_days.items():
            age.add_metric([structure], days)
        yield age
