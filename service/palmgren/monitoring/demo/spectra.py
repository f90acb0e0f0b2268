"""Synthetic daily cycles for the crane: each sensor's spectrum, spread over 912 days."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from importlib.resources import files

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.standards import BUILT_IN
from palmgren.fatigue.units import mpa_per_unit

DAYS = 912

# The paper's shares of days without damage, for category 36 and a safety factor of 1.
_HARMLESS_SHARE = {"OS3-Back-Left": 0.84, "OS5-Support-Right": 0.94, "OS6-Support-Left": 0.92}
_CUTOFF_MPA = BUILT_IN["ec3-2005-36"].curve.cutoff_stress_mpa
_CUTOFF_MICROSTRAIN = _CUTOFF_MPA / mpa_per_unit("microstrain", 210_000)

_WORKLOAD_FROM_MONDAY = (1.0, 1.1, 1.1, 1.0, 0.9, 0.3, 0.1)


def daily_cycles(seed: int) -> Iterator[tuple[str, int, Array, Array]]:
    """Yield each sensor-day's sensor, day (0 is a Monday), ranges in microstrain and counts.

    Each range keeps its total count. Counts are whole, but for the one half cycle of a range whose
    total ends in a half.
    """
    generator = np.random.default_rng(seed)
    workload = _workload(generator)
    for sensor, (ranges, totals) in _spectra().items():
        activity = workload * generator.lognormal(0, 0.25, DAYS)
        # Only the sensors that the paper lists keep their damaging ranges to a few days.
        rare = (ranges >= _CUTOFF_MICROSTRAIN) & (sensor in _HARMLESS_SHARE)
        counts = np.zeros((len(ranges), DAYS))
        counts[~rare] = _spread(totals[~rare], activity, generator)
        if rare.any():
            days = _busy_days(round(DAYS * (1 - _HARMLESS_SHARE[sensor])), activity, generator)
            counts[np.ix_(rare, days)] = _spread_over_all(totals[rare], activity[days], generator)
        for day, column in enumerate(counts.T):
            present = column > 0
            yield sensor, day, ranges[present], column[present]


def _spectra() -> dict[str, Array]:
    """Read each sensor's ranges and their total counts, as two rows."""
    rows: dict[str, list[tuple[float, float]]] = defaultdict(list)
    text = (files("palmgren.monitoring.demo") / "crane_spectra.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines()):
        rows[row["sensor"]].append(
            (float(row["range_microstrain"]), float(row["cycles_in_912_days"]))
        )
    return {sensor: np.array(pairs).T for sensor, pairs in rows.items()}


def _workload(generator: np.random.Generator) -> Array:
    """Draw how busy the whole crane is each day: a working week, and spells of a few days."""
    memory = 0.5 ** np.arange(14)
    spells = np.convolve(generator.normal(0, 0.4, DAYS + len(memory) - 1), memory, "valid")
    workload: Array = np.resize(_WORKLOAD_FROM_MONDAY, DAYS) * np.exp(spells)
    return workload


def _busy_days(count: int, activity: Array, generator: np.random.Generator) -> IntArray:
    """Draw one day from each of `count` equal stretches, most likely a busy one."""
    appeal = 2 * np.log(activity) + generator.gumbel(size=DAYS)
    starts = np.arange(count + 1) * DAYS // count
    return np.array(
        [days[appeal[days].argmax()] for days in np.split(np.arange(DAYS), starts[1:-1])]
    )


def _spread(totals: Array, activity: Array, generator: np.random.Generator) -> Array:
    """Draw counts as ranges × days: each cycle falls on a day in proportion to its activity."""
    shares = activity / activity.sum()
    whole = generator.multinomial(totals.astype(np.int64), shares)
    halves = generator.multinomial((totals % 1 > 0).astype(np.int64), shares)
    return whole + halves / 2


def _spread_over_all(totals: Array, activity: Array, generator: np.random.Generator) -> Array:
    """Draw counts as `_spread` does, but leave no day without a cycle."""
    cycles = np.repeat(np.arange(len(totals)), totals.astype(np.int64))
    counts = np.zeros((len(totals), len(activity)))
    counts[generator.choice(cycles, len(activity), replace=False), np.arange(len(activity))] = 1
    return counts + _spread(totals - counts.sum(axis=1), activity, generator)
