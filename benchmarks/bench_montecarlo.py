"""Monte Carlo on the demo's synthetic crane: cost against horizon, and memory at the limits."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Figure, best_seconds
from palmgren.fatigue.arrays import IntArray
from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.montecarlo import Sample, sample_of, simulate
from palmgren.fatigue.standards import BUILT_IN
from palmgren.fatigue.survival import ZoneModel
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.demo.spectra import DAYS, daily_cycles

COPIES = 100
POINTS = 50
ZONE = ZoneModel(0.0, 0.05, 1.5)


def crane() -> Sample:
    curve = BUILT_IN["ec3-2005-36"].curve
    days = [miner_damage(curve, ranges, counts, 0.21) for _, _, ranges, counts in daily_cycles(1)]
    sensors = np.reshape(days, (-1, DAYS))
    zones = np.vstack([sensors[0], sensors])
    return sample_of(zones, np.ones_like(zones))


def grid(years: float, points: int = POINTS) -> IntArray:
    return np.linspace(0, years * DAYS_PER_YEAR, points).astype(np.int64)


def ours(sample: Sample, years: float, copies: int = COPIES, points: int = POINTS) -> None:
    zones = [ZONE] * len(sample.daily_damage)
    simulate(sample, zones, grid(years, points), copies, 1, lambda _: None)


def one_copy_day_by_day(sample: Sample, years: float) -> None:
    """The paper's draws, made as cheap as NumPy allows: the drawn days are only counted."""
    generator = np.random.default_rng(1)
    days = len(sample.weights)
    damage = np.zeros(len(sample.daily_damage))
    for gap in np.diff(grid(years)):
        drawn = generator.integers(days, size=gap)
        damage += sample.daily_damage @ np.bincount(drawn, minlength=days)


def peak_megabytes(zones: int, days: int, copies: int, points: int) -> float:
    """Everything allocated for the sample and the simulation; the record is there already."""
    damage = np.random.default_rng(1).lognormal(-16, 1, (zones, days))
    fraction = np.ones_like(damage)
    tracemalloc.start()
    try:
        ours(sample_of(damage, fraction), 1e4, copies, points)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run() -> Iterator[Figure]:
    sample = crane()
    near, far, paper, direct = best_seconds(
        *(partial(ours, sample, years) for years in (1e4, 1e8, 350_000)),
        partial(one_copy_day_by_day, sample, 350_000),
        rounds=3,
    )
    yield Figure(
        "Monte Carlo: time at 1e8 years over 1e4 years",
        far / near,
        at_most=1.5,
        detail=f"{far:.2f} s for {COPIES} copies and {POINTS} times",
    )
    yield Figure(
        "Monte Carlo at 350,000 years: speed over day-by-day draws",
        COPIES * direct / paper,
        at_least=50,
        detail=f"day by day extrapolated from 1 copy ({direct:.2f} s) to {COPIES}",
    )
    for zones, days, copies, points in (
        (8, 912, 100_000, 2),
        (500, 10, 100_000, 2),
        (500, 10_000, 2, 1000),
        (500, 10_000, 100, 10),
    ):
        yield Figure(
            f"peak MB: {zones} zones, {days:,} days, {copies:,} copies, {points:,} times",
            peak_megabytes(zones, days, copies, points),
            at_most=200,
        )
