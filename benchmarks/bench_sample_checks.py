"""How often the checks on samples find a fault, how often they cry wolf, and what they cost.

The thresholds were set on synthetic seeds below 10,000 and on Waterloo's odd runs. These figures
use other seeds, and the even runs. One exception: two false alarms on even runs in steps of 5 µε
led to the rule of three cut tops, so that figure is no independent test.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import synthetic_signals as synthetic
from benchmarks.measure import Figure, best_seconds
from palmgren.fatigue.arrays import Array
from palmgren.fatigue.rainflow import close_cycles
from palmgren.fatigue.sample_checks import check_samples, largest_event
from tests.shared_data import SHARED

FIRST_SEED = 1_000_000
HEALTHY_TRIALS = 500
FAULTY_TRIALS = 200
# These often have just one or two cut peaks, which a dropout or a coarse converter can make too.
LOWER_TARGETS = {
    "traffic cut at 0.8, steps of 5 µε": 50,
    "traffic cut at 0.6, steps of 5 µε": 85,
    "traffic over range at 0.8": 70,
    "traffic over range at 0.6, with dropouts": 70,
}

# Each fault's name, flag, target in %, and how it is put in.
WATERLOO_FAULTS: list[tuple[str, str, float, Callable[[Array], Array]]] = [
    ("cut at 0.8", "clipped", 80, lambda v: synthetic.clipped(v, 0.8)),
    ("cut at 0.6", "clipped", 90, lambda v: synthetic.clipped(v, 0.6)),
    (
        "cut at 0.8, steps of 5 µε",
        "clipped",
        35,
        lambda v: synthetic.quantised(synthetic.clipped(v, 0.8)),
    ),
    (
        "cut at 0.6, steps of 5 µε",
        "clipped",
        75,
        lambda v: synthetic.quantised(synthetic.clipped(v, 0.6)),
    ),
    ("over range at 0.8", "lost_peaks", 80, lambda v: synthetic.over_range(v, 0.8)),
    ("over range at 0.6", "lost_peaks", 90, lambda v: synthetic.over_range(v, 0.6)),
    ("at 5 Hz", "low_sample_rate", 90, lambda v: v[::20]),
    ("at 1 Hz", "low_sample_rate", 80, lambda v: v[::100]),
    # Averaging leaves most gauges a span under 30 µε, where nothing is checked.
    ("in 1 s averages", "low_sample_rate", 25, lambda v: synthetic.averaged(v, 100)),
]


def flags(values: Array) -> list[str]:
    return check_samples(values, 1.0, close_cycles(values)[0])


def seeded(signal: synthetic.Signal, trials: int) -> Iterator[Array]:
    return (signal(np.random.default_rng(FIRST_SEED + trial)) for trial in range(trials))


def false_alarms(name: str, records: Iterable[Array]) -> Figure:
    found = [flags(values) for values in records]
    names = Counter(flag for some in found for flag in some)
    detail = ", ".join([f"of {len(found)}", *(f"{flag}: {n}" for flag, n in names.items())])
    return Figure(f"false alarms, {name}", sum(map(bool, found)), at_most=0, detail=detail)


def detection(name: str, flag: str, records: Iterable[Array], target: float) -> Figure:
    found = [flags(values) for values in records]
    hits = sum(flag in some for some in found)
    others = sum(bool(set(some) - {flag}) for some in found)
    detail = f"{hits} of {len(found)}; with another flag: {others}"
    return Figure(f"{flag} in %, {name}", 100 * hits / len(found), at_least=target, detail=detail)


def waterloo() -> Iterator[Figure]:
    tables = (pd.read_csv(SHARED / f"waterloo/R{run}.csv") for run in range(30, 53, 2))
    runs = [table.filter(regex="^B").to_numpy().T for table in tables]
    single, joined = [gauge for run in runs for gauge in run], np.hstack(runs)
    clean = [*single, *joined]
    random = np.random.default_rng(FIRST_SEED)
    yield false_alarms("Waterloo", clean)
    yield false_alarms("Waterloo in steps of 5 µε", map(synthetic.quantised, clean))
    yield false_alarms(
        "Waterloo with dropouts", (synthetic.with_dropouts(v, random) for v in clean)
    )
    yield false_alarms("Waterloo joined, at 20 Hz", joined[:, ::5])
    loaded = joined[np.ptp(joined, axis=1) > 50]
    for name, flag, target, fault in WATERLOO_FAULTS:
        yield detection(f"Waterloo {name}", flag, map(fault, loaded), target)
    spiked = (synthetic.with_spike(values, random) for values in single)
    yield detection("1,000 µε in Waterloo", "spikes", spiked, 98)


def fbgs() -> Iterator[Figure]:
    clean, spiked = [], []
    for name in ("fbgs-1300.txt.gz", "fbgs-1310.txt.gz"):
        table = pd.read_csv(SHARED / "loggers" / name, sep="\t", index_col=False)
        flagged = table["Error status"].str.contains("[1-9]").to_numpy()
        gauges = table.iloc[:, 4:].to_numpy(float).T
        clean += list(np.where(flagged, np.nan, gauges))
        spiked += list(gauges[np.ptp(gauges, axis=1) > 1000])
    yield false_alarms("FBGS without its flagged rows", clean)
    yield detection("FBGS with its flagged rows", "spikes", spiked, 100)


def cost(name: str, values: Array, **bounds: float) -> Figure:
    ranges = close_cycles(values)[0]
    checking, counting = best_seconds(
        lambda: (check_samples(values, 1.0, ranges), largest_event(values)),
        partial(close_cycles, values),
        rounds=200,
    )
    detail = f"{1e3 * checking:.2f} ms against {1e3 * counting:.2f} ms"
    return Figure(f"time over counting's, {name}", checking / counting, detail=detail, **bounds)


def run() -> Iterator[Figure]:
    for name, signal in synthetic.HEALTHY.items():
        yield false_alarms(f"synthetic: {name}", seeded(signal, HEALTHY_TRIALS))
    day = partial(synthetic.noise, size=144 * synthetic.TEN_MINUTES)
    yield false_alarms("synthetic: a day of noise", seeded(day, 3))
    for name, (flag, signal) in synthetic.FAULTY.items():
        target = LOWER_TARGETS.get(name, 90)
        yield detection(f"synthetic: {name}", flag, seeded(signal, FAULTY_TRIALS), target)
    if SHARED.is_dir():
        yield from waterloo()
        yield from fbgs()

    random = np.random.default_rng(FIRST_SEED)
    yield cost("ten minutes of 1 µε noise", random.normal(0, 1, synthetic.TEN_MINUTES), at_most=0.3)
    yield cost("ten minutes of traffic", synthetic.traffic(random), at_most=0.8)
    yield cost("ten minutes of 10 µε noise", random.normal(0, 10, synthetic.TEN_MINUTES))
