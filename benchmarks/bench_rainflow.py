"""Rainflow counting beside pyLife, `rainflow` and fatpack, and on signals that nest deeply."""

from collections.abc import Callable, Iterator
from functools import partial

import fatpack
import numpy as np
import rainflow
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from benchmarks.measure import Figure, best_seconds, seconds
from palmgren.fatigue.arrays import Array
from palmgren.fatigue.rainflow import close_cycles, half_cycles

SAMPLES = 10_000_000

ENVELOPES: dict[str, Callable[[int], Array]] = {
    "decaying": lambda size: np.linspace(2, 1, size),
    "decaying, then a shock": lambda size: np.append(np.linspace(2, 1, size - 2), [3, 3]),
    "growing": lambda size: np.linspace(1, 2, size),
    "beating": lambda size: 1.1 + np.sin(np.arange(size) / 997),
    "constant-amplitude": np.ones,
}


def ours(signal: Array) -> None:
    half_cycles(close_cycles(signal)[1])


def pylife(signal: Array) -> None:
    FourPointDetector(recorder=LoopValueRecorder()).process(signal)


def against_others(name: str, signal: Array) -> Iterator[Figure]:
    own, theirs = best_seconds(partial(ours, signal), partial(pylife, signal))
    detail = f"{len(signal) / own / 1e6:.0f} million samples/s"
    yield Figure(f"rainflow, {name}: speed over pyLife", theirs / own, at_least=1, detail=detail)
    for other, count in (
        ("rainflow", lambda: sum(1 for _ in rainflow.extract_cycles(signal))),
        ("fatpack", lambda: fatpack.find_rainflow_ranges(signal)),
    ):
        yield Figure(f"rainflow, {name}: speed over {other}", seconds(count) / own, at_least=10)


def run() -> Iterator[Figure]:
    noise = np.random.default_rng(1).normal(size=SAMPLES)
    yield from against_others("white noise", noise)
    yield from against_others("smooth signal", np.convolve(noise, np.hanning(21), "same"))
    for name, envelope in ENVELOPES.items():
        short, long = (
            envelope(size) * np.resize([1.0, -1.0], size) for size in (SAMPLES // 10, SAMPLES)
        )
        quick, slow = best_seconds(partial(ours, short), partial(ours, long), rounds=3)
        yield Figure(
            f"rainflow, {name}: time per sample at 10 million over 1 million",
            slow / quick / 10,
            at_most=3,
            detail=f"{slow:.2f} s; quadratic time would give 10",
        )
    own, theirs = best_seconds(
        partial(ours, noise[:3000]), partial(pylife, noise[:3000]), rounds=200
    )
    yield Figure("rainflow, 3,000 samples: speed over pyLife", theirs / own, detail=f"{own:.1e} s")
