"""The paper's size beside ten times its days: uploads, reads, a new scenario, memory and disk."""

import json
import statistics
import time
from collections.abc import Iterator
from functools import partial

import fatpack
import numpy as np
import psutil

from benchmarks import stand
from benchmarks.measure import Figure, best_seconds, seconds
from palmgren.fatigue.arrays import Array
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.ingest import signals
from palmgren.monitoring.ingest.schemas import SignalUploadOptions
from palmgren.monitoring.service import Service

READS = (
    "lifetimes",
    *(
        f"scenarios/default/{name}"
        for name in (
            "daily-damage",
            "equivalent-damage",
            "survival",
            "statistics",
            "remaining-life",
        )
    ),
)
# The days that are left free for the uploads that are timed.
FREE_DAYS = 30


def fatpack_years(ranges: list[Array], days: int) -> list[float]:
    """The structure's 5% quantile in each scenario, from one Miner sum per sensor."""
    years = []
    for category, factor in stand.SCENARIOS.values():
        curve = fatpack.TriLinearEnduranceCurve(float(category))
        daily = np.array([curve.find_miner_sum(0.21 * factor * one) / days for one in ranges])
        years.append(float(np.sum(daily**1.5)) ** (-1 / 1.5) / 365.25)
    return years


def paper_ranges() -> list[Array]:
    return [
        np.concatenate([stand.ranges_of(sensor, day + 1) for day in range(stand.DAYS)])
        for sensor in range(stand.SENSORS)
    ]


def agreement(link: stand.Link, site: str) -> Figure:
    table = json.loads(link.ask(f"{site}/lifetimes"))["scenarios"]
    ours = {one["scenario"]: one["quantiles"][0]["structure"]["years"] for one in table}
    theirs = dict(zip(stand.SCENARIOS, fatpack_years(paper_ranges(), stand.DAYS), strict=True))
    difference = max(abs(ours[name] / theirs[name] - 1) for name in theirs)
    name = "Lifetime table: largest relative difference from fatpack"
    return Figure(name, difference, at_most=1e-9)


def as_signals(service: Service, key: str) -> str:
    """The paper's sensors and days, each day a record whose residue is that of a long signal."""
    # `end` gives it the same service date as the history of cycles.
    site = stand.build(service, key, 0, end=FREE_DAYS + stand.DAYS)
    draw = np.random.default_rng(0)
    for first in range(stand.DAYS, 0, -100):
        records = [
            {
                "sensor": f"s{sensor}",
                "start": f"{stand.days_ago(FREE_DAYS + day)}T00:00:00Z",
                "sample_rate_hz": 400 / 86_400,
                "values": draw.normal(0, 60, 400).round(1).tolist(),
            }
            for day in range(first, max(first - 100, 0), -1)
            for sensor in range(stand.SENSORS)
        ]
        body = json.dumps({"signals": records}).encode()
        signals.upload(service, OPERATOR, key, partial(bytes, body), SignalUploadOptions())
    return site


def signal_history(link: stand.Link, of_cycles: str, of_signals: str) -> Figure:
    """Each read follows an upload, so that one sensor's residues must be joined again."""
    times = []
    for number in range(FREE_DAYS - 1):
        record = {"sensor": "s0", "start": f"{stand.days_ago(number + 1)}T00:00:00Z"}
        record |= {"sample_rate_hz": 1, "values": [0, 100 + number, -50, 0]}
        link.ask(f"{of_signals}/signals", {"signals": [record]})
        sites = (of_cycles, of_signals)
        times.append([seconds(partial(link.ask, f"{site}/lifetimes")) for site in sites])
    counted, sampled = np.median(times, axis=0)
    return Figure(
        "Lifetime table of a history of signals: time over one of cycles",
        sampled / counted,
        at_most=1.3,
        detail=f"{1000 * sampled:.0f} and {1000 * counted:.0f} ms",
    )


def without_vacuum() -> Iterator[Figure]:
    with stand.database() as (url, service), stand.server(url) as server:
        with service.database.statement() as connection:
            for table in ("sensor_days", "daily_damage"):
                connection.exec_driver_sql(f"ALTER TABLE {table} SET (autovacuum_enabled = off)")
        site = stand.build(service, "paper", stand.DAYS, end=FREE_DAYS)
        link = stand.Link(server.url)
        yield from lifetime_table(link, site, "straight after loading, unvacuumed")
        yield signal_history(link, site, as_signals(service, "signals"))


def lifetime_table(link: stand.Link, site: str, when: str) -> Iterator[Figure]:
    ranges = paper_ranges()
    own, script = [], []
    for number in range(15):
        body = stand.cycles_body(0, stand.days_ago(number), json.dumps(ranges[0][:2000].tolist()))
        link.ask(f"{site}/cycles", body)
        own.append(seconds(partial(link.ask, f"{site}/lifetimes")))
        if number % 5 == 0:
            script.append(seconds(partial(fatpack_years, ranges, stand.DAYS)))
    ours_took, script_took = statistics.median(own), statistics.median(script)
    yield Figure(
        f"Lifetime table {when}: speed over a fatpack script",
        script_took / ours_took,
        at_least=50,
        detail=f"{1000 * ours_took:.0f} ms and {script_took:.1f} s",
    )


def upload(link: stand.Link, new: str, old: str) -> Figure:
    ranges = json.dumps(stand.ranges_of(0, 0).tolist())
    bodies = [
        stand.cycles_body(sensor, stand.days_ago(day), ranges)
        for day in range(FREE_DAYS)
        for sensor in range(stand.SENSORS)
    ]
    times = [
        [seconds(partial(link.ask, f"{site}/cycles", body)) for site in (new, old)]
        for body in bodies
    ]
    to_new, to_old = np.median(times, axis=0)
    return Figure(
        "An upload at ten times the history: time over one to a new structure",
        to_old / to_new,
        at_most=1.2,
        detail=f"{1000 * to_old:.1f} and {1000 * to_new:.1f} ms",
    )


def reads(link: stand.Link, small: str, large: str) -> Iterator[Figure]:
    for path in READS:
        short, long = best_seconds(
            *(partial(link.ask, f"{site}/{path}") for site in (small, large))
        )
        yield Figure(
            f"{path.rpartition('/')[2]} at ten times the size: time ratio",
            long / short,
            at_most=12,
            detail=f"{1000 * long:.0f} and {1000 * short:.0f} ms",
        )


def new_scenario(url: str, site: str) -> tuple[float, float]:
    """Seconds until it answers, and the peak memory of a new service's two processes."""
    with stand.server(url) as server:
        link = stand.Link(server.url)
        while b"\npalmgren_workers 1" not in link.ask("/metrics"):
            time.sleep(0.1)

        def add(factor: int) -> None:
            link.ask(f"{site}/scenarios", {"key": f"sf{factor}", "safety_factor": factor})
            while link.send(f"{site}/scenarios/sf{factor}/lifetime")[0] == 503:
                time.sleep(0.1)

        took = min(seconds(partial(add, factor)) for factor in (4, 5, 6))
        for path in (*READS, "scenarios/sf4/lifetime"):
            link.ask(f"{site}/{path}")
        api = psutil.Process(server.popen.pid)
        return took, sum(stand.peak_megabytes(one.pid) for one in (api, *api.children()))


def run() -> Iterator[Figure]:
    yield from without_vacuum()
    with stand.database() as (url, service):
        empty = stand.database_bytes(service)
        small = stand.build(service, "paper", stand.DAYS, end=FREE_DAYS)
        used = stand.database_bytes(service) - empty
        per_day = used / (stand.SENSORS * stand.DAYS)
        yield Figure(
            "Disk, with indexes and damage: bytes per cycle over 8",
            per_day / (8 * stand.CYCLES),
            at_most=1.25,
            detail=f"{used / 1e6:.0f} MB, or {per_day:,.0f} bytes a sensor-day",
        )
        large = stand.build(service, "tenfold", 10 * stand.DAYS, end=FREE_DAYS)
        stand.settle(service)
        with stand.server(url) as server:
            link = stand.Link(server.url)
            yield agreement(link, small)
            yield from lifetime_table(link, small, "just after an upload")
            yield upload(link, stand.build(service, "new", 0), large)
            yield from reads(link, small, large)
        (short, less), (long, more) = new_scenario(url, small), new_scenario(url, large)
        yield Figure(
            "A new scenario at ten times the size: time ratio",
            long / short,
            at_most=12,
            detail=f"{long:.1f} and {short:.2f} s",
        )
        yield Figure(
            "Reads and a new scenario at ten times the size: memory ratio",
            more / less,
            at_most=1.25,
            detail=f"{more:.0f} and {less:.0f} MB, API and worker together",
        )
