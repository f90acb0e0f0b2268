"""How often the checks of a gauge's history find a mishap, and how often they raise a false alarm.

All histories are synthetic. The thresholds were set on seeds under `FIRST_SEED`: keep it so.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks import synthetic_histories as synthetic
from benchmarks.measure import Figure, best_seconds
from benchmarks.synthetic_histories import Mishap, gain, healthy_structure, reading, record, slide
from palmgren.fatigue.findings import Finding, GaugeDays
from palmgren.fatigue.neighbours import (
    copies,
    fallen_against_others,
    level_ratio,
    without_shutdowns,
)
from palmgren.fatigue.own_past import (
    fallen_level,
    fewer_cycles,
    is_duty_cycle,
    quiet_spells,
    recent_rise,
    record_range,
)
from palmgren.fatigue.statistics import trend

FIRST_SEED = 1_000_000
HEALTHY_TRIALS = 2000
TRIALS = 200
# A drift that raises a gauge's damage by this share of its mean is what `rising_trend` is for.
TRUE_RISE = 0.25

Gauges = Sequence[GaugeDays]
Check = Callable[[Gauges], list[list[Finding]]]


def quiet(gauges: Gauges) -> list[list[Finding]]:
    return without_shutdowns([quiet_spells(gauge) for gauge in gauges], gauges)


def each(check: Callable[[GaugeDays], Finding | None]) -> Check:
    return together(lambda gauges: [check(gauge) for gauge in gauges])


def together(check: Callable[[Gauges], list[Finding | None]]) -> Check:
    return lambda gauges: [[found] if found else [] for found in check(gauges)]


CHECKS: dict[str, Check] = {
    "quiet": quiet,
    "fallen": each(fallen_level),
    "fewer": each(fewer_cycles),
    "rise": each(recent_rise),
    "record": each(record_range),
    "others": together(fallen_against_others),
    "copies": together(copies),
}

# The check, the mishap's name and kind, the history's days, its first bad day and the day after
# its last, and the least detection rate in %. A row without one shows where a check gives out.
MISHAPS: list[tuple[str, str, Mishap, int, int, int, float | None]] = [
    ("quiet", "dead", synthetic.dead, 730, 330, 730, 98),
    ("quiet", "dead", synthetic.dead, 730, 30, 730, 70),
    ("quiet", "dead", synthetic.dead, 730, 0, 400, 98),
    ("quiet", "dead", synthetic.dead, 730, 200, 565, 98),
    ("quiet", "dead", synthetic.dead, 730, 300, 330, None),
    ("quiet", "dead", synthetic.dead, 730, 720, 730, None),
    ("quiet", "dead", synthetic.dead, 60, 35, 60, 70),
    ("quiet", "dead but noisy", synthetic.dead_with_noise, 730, 180, 730, 95),
    ("quiet", "dead with a glitch", synthetic.dead_with_a_glitch, 730, 180, 730, 95),
    ("quiet", "heartbeats only", synthetic.heartbeats, 730, 180, 730, 95),
    ("quiet", "1% of the cycles", synthetic.few_cycles, 730, 200, 565, 85),
    ("quiet", "gateway up 1 day in 7", synthetic.weekly_gateway, 365, 100, 365, 85),
    ("fallen", "gain 0.5", gain(0.5), 730, 365, 730, 95),
    ("fallen", "gain 0.5", gain(0.5), 730, 60, 730, 80),
    ("fallen", "gain 0.5", gain(0.5), 730, 300, 450, 85),
    ("fallen", "gain 0.5", gain(0.5), 730, 700, 730, None),
    ("fallen", "gain 0.5", gain(0.5), 60, 30, 60, None),
    ("fallen", "gain 0.6", gain(0.6), 730, 365, 730, None),
    ("fallen", "gain 0.7", gain(0.7), 730, 365, 730, None),
    ("fallen", "gain slides to 0.2", slide(0.2), 730, 0, 730, 90),
    ("fallen", "gain slides to 0.5", slide(0.5), 730, 0, 730, None),
    ("fewer", "a quarter of the cycles", synthetic.quarter_of_cycles, 730, 365, 730, None),
    ("others", "gain 0.5", gain(0.5), 730, 365, 730, 95),
    ("others", "gain 0.5", gain(0.5), 730, 0, 200, 90),
    ("others", "gain 0.5", gain(0.5), 730, 700, 730, None),
    ("others", "gain 0.7", gain(0.7), 730, 365, 730, None),
    ("others", "gain 0.85", gain(0.85), 730, 365, 730, None),
    ("rise", "gain 1.6", gain(1.6), 730, 724, 730, 50),
    ("rise", "gain 1.6", gain(1.6), 730, 727, 730, None),
    ("rise", "gain 1.6", gain(1.6), 730, 685, 730, 60),
    ("rise", "gain 1.6", gain(1.6), 60, 54, 60, None),
    ("rise", "gain 1.4", gain(1.4), 730, 716, 730, None),
    ("rise", "gain 2.5", gain(2.5), 730, 716, 730, 75),
    ("record", "3 times the record", record(3), 730, 0, 728, 98),
    ("record", "3 times the record", record(3), 60, 0, 58, 80),
]


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


@cache
def structures(days: int) -> list[list[GaugeDays]]:
    return [healthy_structure(seed, days)[0] for seed in seeds(TRIALS)]


def alarms(gauges: Gauges) -> list[str]:
    """Name the checks that find something on any gauge."""
    return [name for name, check in CHECKS.items() if any(check(gauges))]


def names(found: list[Finding], days: slice) -> bool:
    """Tell whether a finding lies mostly on these days."""
    return any(
        2 * (min(one.last + 1, days.stop) - max(one.first, days.start)) > one.last - one.first
        for one in found
    )


def detection(check: str, mishap: Mishap, days: int, wrong: slice) -> tuple[float, float]:
    """Give how often in % this check, and any check, finds a mishap of one gauge of four."""
    draw = np.random.default_rng(FIRST_SEED)
    own = either = 0
    for first, *rest in structures(days):
        gauges = [mishap(draw, first, wrong), *rest]
        found = names(CHECKS[check](gauges)[0], wrong)
        own += found
        either += found or any(names(other(gauges)[0], wrong) for other in CHECKS.values())
    return 100 * own / TRIALS, 100 * either / TRIALS


def false_alarms(days: int, gauges: int, trials: int, **bounds: float) -> Iterator[Figure]:
    counts: Counter[str] = Counter()
    for seed in seeds(trials):
        histories, damages = healthy_structure(seed, days, gauges)
        found = alarms(histories)
        trends = (trend(d, gauge.fraction) for d, gauge in zip(damages, histories, strict=True))
        risen = [n for n, one in enumerate(trends) if one and one.rising]
        wrongly = bool(risen) and any(
            synthetic.true_rises(seed, days, gauges)[n] < TRUE_RISE for n in risen
        )
        counts.update(
            found, checks=bool(found), false=bool(found) or wrongly, all=bool(found or risen)
        )
    name = f"false alarms in %, {days} days, {gauges} gauges"
    detail = ", ".join(f"{check}: {counts[check] / trials:.2%}" for check in CHECKS)
    yield Figure(name, 100 * counts["checks"] / trials, detail=detail, **bounds)
    if bounds:
        yield Figure(f"{name}, with false rising trends", 100 * counts["false"] / trials, at_most=3)
        yield Figure(f"{name}, with true rising trends too", 100 * counts["all"] / trials)


def crossed_channels() -> Iterator[Figure]:
    for days, bounds in ((slice(365, 730), {"at_least": 95}), (slice(724, 730), {})):
        found = [
            CHECKS["copies"]([reading(one, other, days), other, *rest])
            for one, other, *rest in structures(730)
        ]
        rate = 100 * np.mean([names(one, days) and names(other, days) for one, other, *_ in found])
        yield Figure(f"copies finds in %: a copy, days {days.start}-729 of 730", rate, **bounds)
    days, found = slice(365, 730), []
    for one, other, *rest in structures(730):
        if not 2 / 3 < (ratio := level_ratio(one, other) or 1) < 3 / 2:
            gauges = [reading(one, other, days), reading(other, one, days), *rest]
            found.append(CHECKS["others"](gauges)[0 if ratio > 1 else 1])
    rate = 100 * np.mean([names(one, days) for one in found])
    yield Figure("others finds in %: gauges 1.5 times apart are swapped", rate, at_least=85)


def level_ratios() -> Iterator[Figure]:
    """Compare a gauge's second year, halved, with its first: the ratio should be 0.5."""
    late = np.arange(730) >= 365
    ratios = [
        level_ratio(
            GaugeDays(gauge.max_range / 2, gauge.cycles, gauge.fraction * late),
            replace(gauge, fraction=gauge.fraction * ~late),
        )
        for gauge, *_ in structures(730)
    ]
    rate = 100 * np.mean([0.4 < (ratio or 0) < 0.625 for ratio in ratios])
    yield Figure("level ratios within 25% in %, without shared days", rate, at_least=95)


def duty_cycles() -> Iterator[Figure]:
    clocked, triggered = (
        100 * np.mean([is_duty_cycle(shares(seed)) is not None for seed in seeds(1000)])
        for shares in (synthetic.clocked_shares, synthetic.triggered_shares)
    )
    yield Figure("duty cycles found in %", clocked, at_least=98)
    yield Figure("triggered loggers taken for a duty cycle in %", triggered, at_most=1)


def milliseconds(days: int, gauges: int, trials: int) -> float:
    """Time all checks on gauges that have nothing cached, and give the median of the structures."""

    def check(histories: Gauges) -> None:
        alarms([replace(gauge) for gauge in histories])

    works = [partial(check, healthy_structure(seed, days, gauges)[0]) for seed in seeds(trials)]
    return 1e3 * float(np.median(best_seconds(*works)))


def run() -> Iterator[Figure]:
    yield from false_alarms(730, 4, HEALTHY_TRIALS, at_most=1.5)
    for days, gauges in ((60, 4), (180, 4), (730, 1), (730, 2), (3650, 4)):
        yield from false_alarms(days, gauges, HEALTHY_TRIALS // 4)
    yield Figure(
        "checks that find something on the crane", len(alarms(synthetic.crane())), at_most=0
    )
    for check, name, mishap, days, start, stop, least in MISHAPS:
        own, either = detection(check, mishap, days, slice(start, stop))
        title = f"{check} finds in %: {name}, days {start}-{stop - 1} of {days}"
        yield Figure(title, own, at_least=least, detail=f"any check: {either:.1f}%")
    yield from crossed_channels()
    yield from level_ratios()
    yield from duty_cycles()
    yield Figure("all checks, 8 gauges and 912 days: milliseconds", milliseconds(912, 8, 21))
    yield Figure("all checks, 8 gauges and 20,000 days: milliseconds", milliseconds(20_000, 8, 5))
    yield Figure("all checks, 500 gauges and 912 days: milliseconds", milliseconds(912, 500, 3))
