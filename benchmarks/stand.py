"""A real service to measure: embedded PostgreSQL, `palmgren serve`, and synthetic structures."""

import http.client
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from palmgren.cli.database import opened
from palmgren.fatigue.arrays import Array
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.config.schemas import StructureCreate
from palmgren.monitoring.ingest import cycles
from palmgren.monitoring.ingest.schemas import UploadOptions
from palmgren.monitoring.registry import structures
from palmgren.monitoring.service import Service
from palmgren.store.embedded import serving
from tests.processes import ADMIN_KEY, Server

# The paper's size.
SENSORS, DAYS, CYCLES = 8, 912, 2_000
# Detail category and safety factor.
SCENARIOS = {"default": (36, 1), "cat36-sf3": (36, 3), "cat80-sf3": (80, 3), "cat80-sf1": (80, 1)}


class Link:
    """One connection, lighter than httpx, which would take a core from the service."""

    def __init__(self, url: str) -> None:
        self._connection = http.client.HTTPConnection(url.removeprefix("http://"), timeout=600)
        self._headers = {"Authorization": f"Bearer {ADMIN_KEY}", "Content-Type": "application/json"}

    def send(self, path: str, body: bytes | None = None) -> tuple[int, bytes]:
        self._connection.request("GET" if body is None else "POST", path, body, self._headers)
        response = self._connection.getresponse()
        return response.status, response.read()

    def ask(self, path: str, body: bytes | dict[str, Any] | None = None) -> bytes:
        status, answer = self.send(
            path, json.dumps(body).encode() if isinstance(body, dict) else body
        )
        if status >= 300:
            raise RuntimeError(f"{path} answered {status}: {answer[:300]!r}")
        return answer


@contextmanager
def database() -> Iterator[tuple[str, Service]]:
    with (
        tempfile.TemporaryDirectory(prefix="palmgren-bench-") as folder,
        serving(Path(folder)) as url,
        opened(url, upgrade=True) as service,
    ):
        yield url, service


def server(url: str, *arguments: str, **environment: str) -> Server:
    """With the default settings, but no limit on the one key's requests."""
    return Server(
        "--database-url",
        url,
        *arguments,
        PALMGREN_MAX_REQUESTS_PER_MINUTE=str(10**9),
        **environment,
    )


def peak_megabytes(pid: int) -> float:
    """The most that a process has held in memory, as Linux counts it."""
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def days_ago(number: int) -> date:
    return datetime.now(UTC).date() - timedelta(days=number)


def ranges_of(sensor: int, day: int, size: int = CYCLES) -> Array:
    """In microstrain, on all three parts of the curves, with busy and quiet days."""
    activity = np.random.default_rng(day).uniform(0.7, 1.3)
    return np.random.default_rng([sensor, day]).rayleigh((60 + 5 * sensor) * activity, size)


def cycles_body(sensor: int, day: date, ranges_json: str) -> bytes:
    return f'{{"batches":[{{"sensor":"s{sensor}","day":"{day}","ranges":{ranges_json}}}]}}'.encode()


def build(
    service: Service, key: str, days: int, sensors: int = SENSORS, size: int = CYCLES, end: int = 0
) -> str:
    """A structure with that many days, up to `end` days ago. Returns its path."""
    definition = {
        "key": key,
        "synthetic": True,
        "in_service_since": days_ago(days + end + 365),
        "sensors": [{"key": f"s{n}", "unit": "microstrain"} for n in range(sensors)],
        "zones": [
            {"key": f"z{n}", "sensor": f"s{n}", "curve": "ec3-2005-36"} for n in range(sensors)
        ],
        "scenarios": [
            {"key": name, "curve": f"ec3-2005-{category}", "safety_factor": factor}
            for name, (category, factor) in SCENARIOS.items()
            if name != "default"
        ],
    }
    structures.create(service, OPERATOR, StructureCreate.model_validate(definition))
    # Day by day, as gateways would fill the tables.
    for first in range(days, 0, -100):
        batches = [
            cycles.SentBatch("", f"s{n}", days_ago(end + day), ranges_of(n, day, size))
            for day in range(first, max(first - 100, 0), -1)
            for n in range(sensors)
        ]
        cycles.store(service, OPERATOR, key, batches, UploadOptions())
    return f"/v1/structures/{key}"


def settle(service: Service) -> None:
    """Do now what PostgreSQL would do in the background during a measurement."""
    with service.database.statement() as connection:
        connection.exec_driver_sql("VACUUM ANALYZE")
        connection.exec_driver_sql("CHECKPOINT")


def database_bytes(service: Service) -> int:
    settle(service)
    with service.database.statement() as connection:
        query = "SELECT pg_database_size(current_database())"
        return int(connection.exec_driver_sql(query).scalar_one())
