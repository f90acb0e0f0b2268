"""Uploads over HTTP, each committed to disk: counted cycles, and a day of ten-minute records."""

import json
import socket
import statistics
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta
from functools import partial

import numpy as np

from benchmarks import stand
from benchmarks.measure import Figure, seconds
from palmgren.monitoring.service import Service

GATEWAYS, UPLOADS, ROUNDS = 4, 40, 40
RECORDS, RATE_HZ = 144, 100


@contextmanager
def bare_server(database_url: str) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = database_url.replace("+psycopg", "")
        command = [sys.executable, "-m", "benchmarks.bare", url, str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as process:
            try:
                yield f"http://127.0.0.1:{listener.getsockname()[1]}"
            finally:
                process.terminate()


def uploads_per_second(url: str, paths: list[str], bodies: list[bytes]) -> float:
    def gateway(path: str) -> None:
        link = stand.Link(url)
        for body in bodies:
            link.ask(path, body)

    with ThreadPoolExecutor(len(paths)) as pool:
        return len(paths) * len(bodies) / seconds(lambda: list(pool.map(gateway, paths)))


def throughput(url: str, bare_url: str, sites: list[str]) -> Iterator[Figure]:
    ranges = json.dumps(stand.ranges_of(0, 0).tolist())
    routes = [
        (url, [f"{site}/cycles" for site in sites]),
        (bare_url, [f"/plain/a{n}" for n in range(GATEWAYS)]),
        (bare_url, [f"/tuned/b{n}" for n in range(GATEWAYS)]),
    ]
    # Short rounds in turn, so that a busy moment slows the three alike.
    rates = []
    for first in range(0, ROUNDS * UPLOADS, UPLOADS):
        bodies = [
            stand.cycles_body(n % stand.SENSORS, stand.days_ago(n // stand.SENSORS), ranges)
            for n in range(first, first + UPLOADS)
        ]
        rates.append([uploads_per_second(*route, bodies) for route in routes])
    ours, plain, tuned = np.median(rates, axis=0)
    yield Figure(
        "Uploads per second over a bare FastAPI route's",
        ours / plain,
        at_least=0.5,
        detail=f"{ours:.0f} and {plain:.0f} a second, from {GATEWAYS} gateways",
    )
    yield Figure(
        "The same, where the bare route parses with model_validate_json",
        ours / tuned,
        detail=f"{tuned:.0f} a second",
    )


def more_gateways(url: str, service: Service) -> Iterator[Figure]:
    """The rate with 16 gateways, each on a structure of its own."""
    ranges = json.dumps(stand.ranges_of(0, 0).tolist())
    bodies = [
        stand.cycles_body(n % stand.SENSORS, stand.days_ago(n // stand.SENSORS), ranges)
        for n in range(160)
    ]
    for workers in (1, 2):
        paths = [f"{stand.build(service, f'w{workers}-{n}', 0)}/cycles" for n in range(16)]
        with stand.server(url, "--workers", str(workers)) as server:
            rates = [uploads_per_second(server.url, paths, bodies[n::8]) for n in range(8)]
        name = f"Uploads per second from 16 gateways, with --workers {workers}"
        yield Figure(name, statistics.median(rates))


def last_record(link: stand.Link, site: str) -> Figure:
    """Each day's last record is timed right after the first of another day."""
    noise = np.random.default_rng(1)
    samples = [json.dumps(noise.normal(0, 40, 600 * RATE_HZ).round(2).tolist()) for _ in range(13)]

    def body(sensor: int, day: int, number: int) -> bytes:
        midnight = datetime.combine(stand.days_ago(day), time(), UTC)
        start = (midnight + timedelta(minutes=10 * number)).isoformat()
        return (
            f'{{"signals":[{{"sensor":"s{sensor}","start":"{start}","sample_rate_hz":{RATE_HZ},'
            f'"values":{samples[number % len(samples)]}}}]}}'
        ).encode()

    send = partial(link.ask, f"{site}/signals")
    times = []
    for sensor in range(stand.SENSORS):
        for number in range(RECORDS - 1):
            send(body(sensor, 1, number))
        pair = (body(sensor, 10, 0), body(sensor, 1, RECORDS - 1))
        times.append([seconds(partial(send, one)) for one in pair])
    first, last = (statistics.median(column) for column in zip(*times, strict=True))
    return Figure(
        "A day's 144th ten-minute record: time over its first's",
        last / first,
        at_most=1.5,
        detail=f"{1000 * last:.1f} and {1000 * first:.1f} ms, at {RATE_HZ} Hz",
    )


def run() -> Iterator[Figure]:
    with stand.database() as (url, service):
        yield from more_gateways(url, service)
    with stand.database() as (url, service), stand.server(url) as server:
        sites = [stand.build(service, f"site-{n}", 0) for n in range(GATEWAYS)]
        with bare_server(url) as bare_url:
            yield from throughput(server.url, bare_url, sites)
        yield last_record(stand.Link(server.url), stand.build(service, "signals", 0))
