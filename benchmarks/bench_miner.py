"""Miner's sum beside fatpack, pyLife and py-fatigue, on the curve of detail category 36."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import fatpack
import numpy as np
import pandas as pd
import py_fatigue
from pylife.materiallaws import WoehlerCurve

from benchmarks.measure import Figure, best_seconds
from palmgren.fatigue.arrays import Array
from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.standards import BUILT_IN

RANGES = 10_000_000
CURVE = BUILT_IN["ec3-2005-36"].curve
KNEE_MPA = 36 * (2 / 5) ** (1 / 3)

FATPACK = fatpack.TriLinearEnduranceCurve(36.0)
PYLIFE = WoehlerCurve(pd.Series({"k_1": 3.0, "k_2": 5.0, "SD": KNEE_MPA, "ND": 5e6}))
PY_FATIGUE = py_fatigue.SNCurve(
    [3, 5], [math.log10(2e6 * 36**3), math.log10(5e6 * KNEE_MPA**5)], endurance=1e8
)


def pylife(ranges: Array) -> float:
    """Its curve has no cut-off after a second slope, so that is applied to its lives."""
    cycles = PYLIFE.cycles(ranges)
    return float(np.sum((cycles <= 1e8) / cycles))


OTHERS: dict[str, Callable[[Array], float]] = {
    "fatpack": FATPACK.find_miner_sum,
    "pyLife": pylife,
    "py-fatigue": lambda ranges: float(np.sum(1 / PY_FATIGUE.get_cycles(ranges))),
}


def run() -> Iterator[Figure]:
    # A Rayleigh spectrum with about a third of its ranges on each part of the curve.
    ranges = np.random.default_rng(1).rayleigh(17, RANGES)
    ours = partial(miner_damage, CURVE)
    difference = max(abs(other(ranges) / ours(ranges) - 1) for other in OTHERS.values())
    yield Figure("Miner sum: largest relative difference from the others", difference, at_most=1e-9)

    own, *theirs = best_seconds(*(partial(work, ranges) for work in (ours, *OTHERS.values())))
    times = ", ".join(f"{name} {time:.2f} s" for name, time in zip(OTHERS, theirs, strict=True))
    yield Figure(
        "Miner sum of 10 million ranges: speed over the fastest other",
        min(theirs) / own,
        at_least=8,
        detail=f"Palmgren {own:.3f} s, {times}",
    )
    (day,) = best_seconds(partial(ours, ranges[:2000], np.ones(2000), 0.21), rounds=200)
    yield Figure("Miner sum of 2,000 ranges with counts: microseconds", 1e6 * day)
