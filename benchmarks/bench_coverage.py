"""How often the 90% interval holds the true lifetime, and how often a warning is a false alarm."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Figure, best_seconds
from palmgren.fatigue.arrays import Array
from palmgren.fatigue.bootstrap import lifetime_intervals
from palmgren.fatigue.statistics import heaviest_days, quiet_days, trend
from palmgren.fatigue.survival import ZoneModel
from tests.fatigue.loads import with_heavy_days, with_seasons, working_days

TRIALS = 1000
# At the curve's own probability, one zone's lifetime is 1 over its mean damage, which is 1.
TRUE_LIFETIME_DAYS = 1.0

Load = Callable[[np.random.Generator, int], Array]

ORDINARY: dict[str, Load] = {
    "independent days": partial(working_days, correlation=0),
    "correlation 0.5": working_days,
    "correlation 0.8": partial(working_days, correlation=0.8),
}
HARD: dict[str, Load] = {
    "correlation 0.95": partial(working_days, correlation=0.95),
    "skewed days": partial(working_days, spread=1.5),
    "seasons": with_seasons,
    "12 heavy days a year": partial(with_heavy_days, per_year=12),
    "3 heavy days a year": partial(with_heavy_days, per_year=3),
    "1 heavy day a year": partial(with_heavy_days, per_year=1),
    "1 heavy day in 5 years": partial(with_heavy_days, per_year=0.2),
}


def records(load: Load, days: int) -> Iterator[Array]:
    generator = np.random.default_rng(days)
    return (load(generator, days) for _ in range(TRIALS))


def interval(damage: Array, seed: int) -> tuple[float, float]:
    zones = [ZoneModel(row.mean(), 0.05, 1.5) for row in damage]
    intervals = lifetime_intervals(damage, np.ones_like(damage), zones, [0.05], 0.9, seed)
    return intervals.days[0] if intervals else (math.nan, math.nan)


def coverage(name: str, load: Load, days: int, **bounds: float) -> Figure:
    ends = [interval(record[np.newaxis], seed) for seed, record in enumerate(records(load, days))]
    low, high = np.transpose(ends)
    covered = np.mean((low <= TRUE_LIFETIME_DAYS) & (high >= TRUE_LIFETIME_DAYS))
    detail = f"true life below the interval: {np.mean(low > TRUE_LIFETIME_DAYS):.1%}"
    return Figure(f"coverage in %, {days} days, {name}", 100 * covered, detail=detail, **bounds)


def false_alarms(name: str, load: Load, days: int, **bounds: float) -> Figure:
    whole = np.ones(days)
    rising, heavy, quiet = np.mean(
        [
            (
                trend(record, whole).rising,
                bool(heaviest_days(record, whole)),
                quiet_days(record, whole) > 0,
            )
            for record in records(load, days)
        ],
        axis=0,
    )
    detail = f"quiet: {quiet:.1%}, heavy days: {heavy:.1%}"
    return Figure(
        f"false rising trends in %, {days} days, {name}", 100 * rising, detail=detail, **bounds
    )


def run() -> Iterator[Figure]:
    for name, load in ORDINARY.items():
        yield coverage(name, load, 365, at_least=85, at_most=95)
    for name, load in HARD.items():
        yield coverage(name, load, 365)
    for days in (91, 912):
        yield coverage("correlation 0.5", working_days, days)
    for days in (182, 912):
        for name, load in ORDINARY.items():
            yield false_alarms(name, load, days, at_most=1)
        for name, load in HARD.items():
            yield false_alarms(name, load, days)

    generator = np.random.default_rng(0)
    damage = np.array([working_days(generator, 912) for _ in range(8)])
    (elapsed,) = best_seconds(partial(interval, damage, 0))
    yield Figure("an interval on 8 zones and 912 days: milliseconds", 1e3 * elapsed)
    for check in (trend, heaviest_days, quiet_days):
        (elapsed,) = best_seconds(partial(check, damage[0], np.ones(912)), rounds=200)
        yield Figure(f"{check.__name__} on 912 days: microseconds", 1e6 * elapsed)
