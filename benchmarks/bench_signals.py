"""Raw strain at full rate: its disk, what-ifs on it, and a logger's file from HTTP to damage."""

import io
import statistics
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

import fatpack
import numpy as np
import pandas as pd
from pylife.stress import rainflow

from benchmarks import stand
from benchmarks.measure import Figure, best_seconds, seconds
from palmgren.fatigue.arrays import Array
from palmgren.monitoring.service import Service

RATE_HZ, RECORD_SECONDS, RECORDS = 100, 600, 144
GAUGE_DAYS, CHANNELS = 24, 8


def strain(seed: int) -> Array:
    """Ten minutes in microstrain: 1 µε of noise, and about one lorry a minute."""
    draw, time = np.random.default_rng(seed), np.arange(RATE_HZ * RECORD_SECONDS) / RATE_HZ
    values = draw.normal(0, 1, len(time))
    for at in draw.uniform(5, RECORD_SECONDS - 5, 10):
        near = slice(int((at - 3) * RATE_HZ), int((at + 3) * RATE_HZ))
        values[near] += draw.uniform(30, 250) * np.exp(-(((time[near] - at) / 0.6) ** 2))
    return values.round(2)


def csv_file(seed: int) -> bytes:
    columns = {f"s{n}": strain(CHANNELS * seed + n) for n in range(CHANNELS)}
    table = pd.DataFrame({"time [s]": np.arange(RATE_HZ * RECORD_SECONDS) / RATE_HZ, **columns})
    return table.to_csv(index=False, float_format="%.2f").encode()


def bridge(link: stand.Link, key: str, **fields: float) -> str:
    sensors = [{"key": f"s{n}", "unit": "microstrain", **fields} for n in range(CHANNELS)]
    zones = [{"key": f"z{n}", "sensor": f"s{n}", "curve": "ec3-2005-36"} for n in range(CHANNELS)]
    link.ask("/v1/structures", {"key": key, "synthetic": True, "sensors": sensors, "zones": zones})
    return f"/v1/structures/{key}"


def send(link: stand.Link, site: str, files: list[bytes], number: int) -> None:
    """Post the day's `number`th file. Later numbers fall on later days."""
    start = datetime.combine(stand.days_ago(30), datetime.min.time(), UTC)
    start += timedelta(seconds=RECORD_SECONDS * number)
    link.ask(f"{site}/signals?start={start:%Y-%m-%dT%H:%M:%SZ}", files[number % len(files)])


def load(service: Service, link: stand.Link, site: str, files: list[bytes]) -> float:
    """Send whole days for all channels. Returns the bytes of disk for a gauge-day."""
    before = stand.database_bytes(service)
    for number in range(RECORDS * GAUGE_DAYS // CHANNELS):
        send(link, site, files, number)
    return (stand.database_bytes(service) - before) / GAUGE_DAYS


def script(file: bytes) -> list[float]:
    """What an engineer would write: it checks nothing, and stores nothing."""
    table = pd.read_csv(io.BytesIO(file))
    curve, damages = fatpack.TriLinearEnduranceCurve(36.0), []
    for name in table.columns[1:]:
        recorder = rainflow.LoopValueRecorder()
        detector = rainflow.FourPointDetector(recorder=recorder).process(table[name].to_numpy())
        closed = 0.21 * np.abs(np.subtract(recorder.values_from, recorder.values_to))
        halves = 0.21 * np.abs(np.diff(detector.residuals))
        damages.append(curve.find_miner_sum(closed) + curve.find_miner_sum(halves) / 2)
    return damages


def file_to_damage(link: stand.Link, files: list[bytes]) -> Figure:
    site = bridge(link, "files")
    times = [
        (
            seconds(partial(send, link, site, files, number)),
            seconds(partial(script, files[number % len(files)])),
        )
        for number in range(RECORDS)
    ]
    ours, theirs = (statistics.median(column) for column in zip(*times, strict=True))
    return Figure(
        "A ten-minute CSV of 8 channels, to durable damage: speed over a script",
        theirs / ours,
        at_least=0.5,
        detail=f"{1000 * ours:.0f} and {1000 * theirs:.0f} ms",
    )


def new_scenario(link: stand.Link, site: str, factors: Iterator[int]) -> None:
    key = f"sf{(factor := next(factors))}"
    link.ask(f"{site}/scenarios", {"key": key, "safety_factor": factor})
    while link.send(f"{site}/scenarios/{key}/lifetime")[0] == 503:
        time.sleep(0.01)


def run() -> Iterator[Figure]:
    files = [csv_file(seed) for seed in range(13)]
    with stand.database() as (url, service), stand.server(url) as server:
        link = stand.Link(server.url)
        yield file_to_damage(link, files)
        sites = bridge(link, "merged"), bridge(link, "exact", exact_above=0)
        merged, exact = (load(service, link, site, files) for site in sites)
        yield Figure(
            "Disk for a gauge-day at 100 Hz: times less than with exact_above 0",
            exact / merged,
            at_least=100,
            detail=f"{merged / 1e3:.0f} kB and {exact / 1e6:.1f} MB",
        )
        factors = iter(range(2, 100))
        for name, work in (
            ("A what-if", lambda site: link.ask(f"{site}/what-if", {"safety_factor": 1.5})),
            ("A new scenario", lambda site: new_scenario(link, site, factors)),
        ):
            merged, exact = best_seconds(*(partial(work, site) for site in sites), rounds=3)
            yield Figure(
                f"{name} on {GAUGE_DAYS} such gauge-days: speed over exact_above 0",
                exact / merged,
                at_least=50,
                detail=f"{1000 * merged:.0f} and {1000 * exact:.0f} ms",
            )
