"""Reading a clean, synthetic CSV, with every check, beside a bare `pandas.read_csv`."""

import io
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from timeit import timeit
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from benchmarks.measure import Figure
from palmgren.formats.cycles import read_cycles
from palmgren.formats.model import SignalOptions, SizeLimits, TableOptions
from palmgren.formats.signals import read_signals

LIMITS = SizeLimits(unpacked_bytes=128 << 20, values=10_000_000)
OPTIONS = SignalOptions(ZoneInfo("Europe/Paris"), start=datetime(2024, 3, 1, tzinfo=UTC))
SENSORS = {f"G{n}": f"G{n}" for n in range(32)}


def signal_csv(rows: int, channels: int, *, stamped: bool = False) -> bytes:
    values = np.random.default_rng(1).normal(0, 50, (rows, channels)).round(4)
    frame = pd.DataFrame(values, columns=list(SENSORS)[:channels])
    stamps = np.datetime64("2024-03-01T10:00:00.000") + 10 * np.arange(rows)
    frame.insert(0, "time", stamps.astype(str) if stamped else np.arange(rows) / 100)
    return frame.to_csv(index=False).encode()


def cycle_csv(rows: int) -> bytes:
    rng = np.random.default_rng(1)
    columns = {
        "sensor": np.resize(list(SENSORS)[:8], rows),
        "day": (np.datetime64("2024-01-01") + np.arange(rows) * 100 // rows).astype(str),
        "range": rng.exponential(30, rows).round(4),
        "count": rng.choice([0.5, 1], rows),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def beside_pandas(name: str, data: bytes, read: Callable[[bytes], object]) -> Figure:
    works = (partial(read, data), lambda: pd.read_csv(io.BytesIO(data)))
    # Both run on one thread, so that CPU time compares them fairly on a busy machine.
    rounds = [[timeit(work, timer=time.process_time, number=1) for work in works] for _ in range(9)]
    own, theirs = np.min(rounds, axis=0).tolist()
    detail = f"{len(data) / own / 1e6:.0f} MB/s"
    return Figure(f"CSV, {name}: CPU over pandas.read_csv", own / theirs, at_most=2, detail=detail)


def run() -> Iterator[Figure]:
    signals = partial(read_signals, sensors=SENSORS, options=OPTIONS, limits=LIMITS)
    cycles = partial(read_cycles, sensors=SENSORS, options=TableOptions(), limits=LIMITS)
    yield beside_pandas("1 million rows of 8 channels", signal_csv(1_000_000, 8), signals)
    yield beside_pandas("2 million rows of 1 channel", signal_csv(2_000_000, 1), signals)
    yield beside_pandas("10,000 rows of 32 channels", signal_csv(10_000, 32), signals)
    yield beside_pandas("1 million time stamps", signal_csv(1_000_000, 2, stamped=True), signals)
    yield beside_pandas("1 million cycles", cycle_csv(1_000_000), cycles)
