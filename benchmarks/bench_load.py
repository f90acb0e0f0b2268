"""The API process under load: its memory, and the latency of reads among 50 gateways and a job."""

import gzip
import io
import itertools
import json
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks import stand
from benchmarks.measure import Figure, seconds
from palmgren.monitoring.common.limits import Limits

GATEWAYS, SECONDS = 50, 20
AT_ONCE = 2


def latency(url: str, crane: str, sites: list[str], pause: float) -> Figure:
    """Each gateway waits `pause` seconds between its uploads."""
    ranges = json.dumps(stand.ranges_of(0, 0).tolist())
    link, stop = stand.Link(url), threading.Event()
    job = json.loads(link.ask(f"{crane}/scenarios/default/monte-carlo", {"copies": 100_000}))["id"]

    def status() -> str:
        return str(json.loads(link.ask(f"/v1/jobs/{job}"))["status"])

    def gateway(number: int) -> int:
        own = stand.Link(url)
        stop.wait(pause * number / GATEWAYS)
        for sent in itertools.count(1):
            day = stand.days_ago(sent // stand.SENSORS)
            own.ask(f"{sites[number]}/cycles", stand.cycles_body(sent % stand.SENSORS, day, ranges))
            if stop.wait(pause):
                break
        return sent

    while status() == "queued":
        time.sleep(0.1)
    times: list[float] = []
    with ThreadPoolExecutor(GATEWAYS) as pool:
        uploads = pool.map(gateway, range(GATEWAYS))
        try:
            while sum(times) < SECONDS:
                times.append(seconds(partial(link.ask, f"{crane}/scenarios/default/lifetime")))
        finally:
            stop.set()
    if status() != "running":
        raise RuntimeError("The job did not outlast the measurement.")
    link.ask(f"/v1/jobs/{job}/cancel", b"")
    median, worst = 1000 * np.percentile(times, [50, 99])
    return Figure(
        f"A lifetime among 50 gateways ({pause:g} s pauses) and a job: median ms",
        median,
        detail=f"99th percentile {worst:.0f} ms, of {len(times)} reads; "
        f"{sum(uploads) / SECONDS:.0f} uploads a second",
    )


def ordinary_use(link: stand.Link, crane: str, site: str) -> None:
    """All that loads a library or holds a history."""
    text = io.StringIO()
    samples = np.random.default_rng(1).normal(0, 40, (60_000, stand.SENSORS))
    header = ",".join(f"s{n}" for n in range(stand.SENSORS))
    np.savetxt(text, samples, "%.3f", ",", header=header, comments="")
    for hour in range(10):
        start = f"{stand.days_ago(1)}T0{hour}:00:00Z"
        link.ask(f"{site}/signals?sample_rate_hz=100&start={start}", text.getvalue().encode())
    link.ask(f"{crane}/what-if", {"safety_factor": 2})
    for path in ("lifetimes?confidence=0.9", "report", "scenarios/default/remaining-life"):
        link.ask(f"{crane}/{path}")
    for name, format in itertools.product(
        ("survival", "daily-damage", "statistics"), ("svg", "png")
    ):
        link.ask(f"{crane}/scenarios/default/{name}?format={format}")
    link.ask("/v1/fleet")


def largest_uploads(limits: Limits) -> list[tuple[str, bytes]]:
    """Each with the most values allowed, in close to the most bytes allowed once unpacked."""
    digits = limits.max_unpacked_bytes // limits.max_values - 5
    block = [f"{value:.{digits}f}" for value in np.random.default_rng(1).uniform(100, 999, 1_000)]
    values, day = block * (limits.max_values // len(block)), stand.days_ago(3)
    joined = ",".join(values)
    record = f'"sensor":"s1","start":"{day}T00:00:00Z","sample_rate_hz":200,"values":[{joined}]'
    uploads = [
        ("cycles", stand.cycles_body(0, day, f"[{joined}]")),
        ("signals", f'{{"signals":[{{{record}}}]}}'.encode()),
        (
            f"signals?sample_rate_hz=200&start={day}T00:00:00Z",
            "\n".join(["s2", *values]).encode(),
        ),
        (f"cycles?sensor=s3&day={day}", "\n".join(["range", *values]).encode()),
    ]
    return [(path, gzip.compress(body, 1)) for path, body in uploads]


def run() -> Iterator[Figure]:
    with stand.database() as (url, service), stand.server(url) as server:
        crane = stand.build(service, "paper", stand.DAYS)
        for pause in (1, 0):
            sites = [stand.build(service, f"site-{pause}-{n}", 0) for n in range(GATEWAYS)]
            stand.settle(service)
            yield latency(server.url, crane, sites, pause)
        ordinary_use(stand.Link(server.url), crane, stand.build(service, "files", 0))
        peak = partial(stand.peak_megabytes, server.popen.pid)
        yield Figure("Peak memory of the API in ordinary use: MB", peak(), at_most=300)

        sites = [stand.build(service, f"large-{n}", 0) for n in range(AT_ONCE)]
        uploads = [
            (f"{site}/{path}", body)
            for path, body in largest_uploads(service.limits)
            for site in sites
        ]
        with ThreadPoolExecutor(len(uploads)) as pool:
            took = seconds(
                lambda: list(pool.map(lambda one: stand.Link(server.url).ask(*one), uploads))
            )
        yield Figure(
            f"Peak memory with {len(uploads)} of the largest bodies at once: MB",
            peak(),
            at_most=1_000,
            detail=f"{service.limits.max_values:,} values each, {took:.0f} s in all",
        )
