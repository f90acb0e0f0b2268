"""Seeded synthetic daily histories: healthy structures, and mishaps of their gauges."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from palmgren.fatigue.arrays import Array, Mask
from palmgren.fatigue.findings import GaugeDays
from palmgren.monitoring.demo.spectra import daily_cycles

Generator = np.random.Generator
# Takes a generator, a healthy gauge and the days that go wrong.
Mishap = Callable[[Generator, GaugeDays, slice], GaugeDays]

WEEKS = {
    "seven days": (1, 1, 1, 1, 1, 1, 1),
    "light weekends": (1, 1.1, 1.1, 1, 0.9, 0.3, 0.15),
    "dead weekends": (1, 1, 1, 1, 1, 0, 0),
    "three days": (1, 1, 1, 0, 0, 0, 0),
}
# How a day's largest range comes about.
MAXIMA = ("constant", "scattered", "heavy-tailed", "binned")
# An ordinary day has 2,000, 600, 200 and 40 cycles of 100, 200, 300 and 400 µε.
ORDINARY_CYCLES, ORDINARY_RANGE, ORDINARY_CUBES = 2840, 400, 1.476e10
ORDINARY_DAMAGE = 1 / (19 * 365.25)


@dataclass(frozen=True)
class Traits:
    """What kind of healthy structure a seed gives."""

    week: str
    maxima: str
    seasons: str
    shutdown: str
    sparse: bool
    storms: bool
    drift: bool
    correlation: float


def traits(seed: int) -> Traits:
    draw = np.random.default_rng([seed, 0])
    sparse = draw.random() < 0.1
    return Traits(
        week="seven days" if sparse else str(draw.choice(list(WEEKS), p=(0.3, 0.4, 0.2, 0.1))),
        maxima=str(draw.choice(MAXIMA)),
        seasons=str(draw.choice(("none", "cycles", "ranges"))),
        shutdown=str(draw.choice(("none", "once", "yearly"), p=(0.5, 0.25, 0.25))),
        sparse=sparse,
        storms=draw.random() < 0.25,
        drift=draw.random() < 0.5,
        correlation=draw.uniform(0, 0.8),
    )


def healthy_structure(
    seed: int, days: int = 730, gauges: int = 4
) -> tuple[list[GaugeDays], list[Array]]:
    """Draw a healthy structure's gauges, and each one's daily damage.

    Damage is Σ count · range³, scaled so that ordinary days last 19 years. Storms are over
    90 days old, and a shutdown that is not yearly has ended: the checks are meant to name the rest.
    """
    drawn = _gauges(seed, days, gauges)
    return [one[0] for one in drawn], [one[1] for one in drawn]


def true_rises(seed: int, days: int = 730, gauges: int = 4) -> list[float]:
    """Give how far the drifting mix raises each gauge's expected damage, as a share of its mean.

    It is the rise over the history of a line through the drift, which has no noise.
    """
    time = np.linspace(0, 1, days)
    drifts = (drift for _, _, drift in _gauges(seed, days, gauges))
    return [float(np.polyfit(time, drift / drift.mean(), 1)[0]) for drift in drifts]


def _gauges(seed: int, days: int, gauges: int) -> list[tuple[GaugeDays, Array, Array]]:
    kind, draw = traits(seed), np.random.default_rng([seed, 1])
    traffic, size = _load(draw, kind, days)
    return [_gauge(draw, kind, traffic, size) for _ in range(gauges)]


def crane(seed: int = 0) -> list[GaugeDays]:
    """Give the gauges of the demo's crane."""
    rows = defaultdict(list)
    for sensor, _, ranges, counts in daily_cycles(seed):
        rows[sensor].append((ranges.max(initial=0), counts.sum(), 1.0))
    return [GaugeDays(*np.array(days).T.copy()) for days in rows.values()]


def dead(draw: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    """Leave some 20 µε of thermal swing."""
    count = len(gauge.fraction)
    return _with(gauge, days, draw.uniform(14, 26, count), draw.integers(1, 4, count))


def dead_with_noise(draw: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    """Leave the thermal swing, and as many cycles of noise as there were of load."""
    return _with(gauge, days, draw.uniform(14, 26, len(gauge.fraction)), gauge.cycles + 1)


def dead_with_a_glitch(draw: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    gauge = dead(draw, gauge, days)
    day = draw.integers(days.start, days.stop)
    return _with(gauge, slice(day, day + 1), gauge.max_range + 900, gauge.cycles + 5000)


def quarter_of_cycles(_: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    return _with(gauge, days, gauge.max_range, gauge.cycles / 4)


def heartbeats(_: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    return _with(gauge, days, 0 * gauge.max_range, 0 * gauge.cycles)


def few_cycles(_: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    """Keep the ranges, and one cycle in a hundred."""
    return _with(gauge, days, gauge.max_range, np.ceil(gauge.cycles / 100))


def weekly_gateway(draw: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
    up = np.arange(len(gauge.fraction)) % 7 == draw.integers(7)
    return _with(gauge, days, gauge.max_range * up, gauge.cycles * up)


def gain(factor: float) -> Mishap:
    return lambda _, gauge, days: _with(gauge, days, gauge.max_range * factor, gauge.cycles)


def slide(factor: float) -> Mishap:
    """Let the gain go evenly from 1 to `factor`."""

    def mishap(_: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
        gains = np.interp(np.arange(len(gauge.fraction)), (days.start, days.stop), (1, factor))
        return _with(gauge, days, gauge.max_range * gains, gauge.cycles)

    return mishap


def record(factor: float) -> Mishap:
    """Give the last observed one of the days `factor` times the largest range of all."""

    def mishap(_: Generator, gauge: GaugeDays, days: slice) -> GaugeDays:
        day = gauge.days[gauge.days < days.stop][-1]
        peak = np.full(len(gauge.fraction), factor * gauge.max_range.max())
        return _with(gauge, slice(day, day + 1), peak, gauge.cycles + 1)

    return mishap


def reading(gauge: GaugeDays, source: GaugeDays, days: slice) -> GaugeDays:
    """Let a gauge's channel carry another gauge on these days, as in a swap or a copy."""
    fraction = gauge.fraction.copy()
    fraction[days] = source.fraction[days]
    mixed = _with(gauge, days, source.max_range, source.cycles)
    return GaugeDays(mixed.max_range, mixed.cycles, fraction)


def clocked_shares(seed: int, days: int = 90) -> Array:
    """Draw the daily shares of a logger that runs by the clock, and loses some records and days."""
    draw = np.random.default_rng(seed)
    records = draw.binomial(24, 0.99, days) * (draw.random(days) > 0.03)
    shares: Array = records * draw.choice((1, 5, 10, 20, 30)) / 1440
    return shares


def triggered_shares(seed: int, days: int = 90) -> Array:
    """Draw the daily shares of a logger that records a fixed time for each event."""
    draw = np.random.default_rng(seed)
    week = np.resize(WEEKS[draw.choice(list(WEEKS))], days)
    events = draw.poisson(10 ** draw.uniform(-1, 2.5) * week * draw.lognormal(0, 0.15, days))
    shares: Array = np.minimum(events * draw.choice((10, 60, 600)) / 86400, 1)
    return shares


def _with(gauge: GaugeDays, days: slice, ranges: Array, cycles: Array) -> GaugeDays:
    new = GaugeDays(gauge.max_range.copy(), gauge.cycles.copy(), gauge.fraction)
    new.max_range[days], new.cycles[days] = ranges[days], cycles[days]
    return new


def _noise(draw: Generator, days: int, correlation: float) -> Array:
    """Draw standard normal days with this lag-one correlation."""
    shocks = draw.normal(size=days)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return np.asarray(lfilter([1], [1, -correlation], shocks))


def _load(draw: Generator, kind: Traits, days: int) -> tuple[Array, Array]:
    """Draw what all gauges share: each day's traffic and the size of its ranges, both near 1."""
    week = np.resize(np.roll(WEEKS[kind.week], draw.integers(7)), days)
    traffic = week * np.exp(draw.uniform(0.05, 0.5) * _noise(draw, days, kind.correlation))
    size = np.ones(days)
    season = 1 + 0.5 * np.sin(2 * np.pi * (np.arange(days) / 365.25 + draw.random()))
    if kind.maxima != "constant":
        size *= np.exp(draw.uniform(0.02, 0.12) * _noise(draw, days, kind.correlation))
    if kind.seasons == "ranges" and kind.maxima != "constant":
        size *= np.cbrt(season)
    elif kind.seasons != "none":
        traffic *= season
    if kind.sparse:
        traffic *= draw.random(days) < 0.2
    if kind.storms and days > 120:
        for start in draw.integers(0, days - 95, draw.integers(1, 6)):
            storm = slice(start, start + draw.integers(1, 5))
            traffic[storm], size[storm] = 7, draw.uniform(2, 4)
    traffic[_shutdown(draw, kind.shutdown, days)] = 0
    return traffic, size


def _shutdown(draw: Generator, kind: str, days: int) -> Mask:
    """Mark the days of a shutdown of one to eight weeks."""
    day, length = np.arange(days), 7 * draw.integers(1, 9)
    if kind == "yearly" and days > 365 + length:
        return np.asarray((day + draw.integers(365)) % 364 < length)
    if kind == "none" or days < 3 * length:
        return np.zeros(days, dtype=bool)
    start = draw.integers(0, days - length - 7)
    return (day >= start) & (day < start + length)


def _gauge(
    draw: Generator, kind: Traits, traffic: Array, size: Array
) -> tuple[GaugeDays, Array, Array]:
    """Draw one gauge under the shared load, its daily damage, and the drift's factor on that."""
    days = len(traffic)
    drift = np.ones(days)
    usual_range, usual_cycles = draw.uniform(120, 600), 10 ** draw.uniform(2, 3.7)
    if kind.drift:
        # The mix of traffic moves a gauge's cycles by up to ±40%, and its ranges by up to ±10%.
        mix = np.sin(2 * np.pi * (np.arange(days) / draw.uniform(300, 1500) + draw.random()))
        more = 1 + draw.uniform(0, 0.4) * mix
        larger = 1 + draw.uniform(0, 0.1) * mix * (kind.maxima != "constant")
        traffic, size, drift = traffic * more, size * larger, more * larger**3
    fraction = np.ones(days) if kind.sparse else _observed(draw, days)
    cycles = draw.poisson(usual_cycles * traffic * fraction * draw.lognormal(0, 0.1, days))
    ranges = _maxima(draw, kind.maxima, usual_range, size, cycles / usual_cycles)
    cubes = ORDINARY_CUBES / ORDINARY_CYCLES * (usual_range * size / ORDINARY_RANGE) ** 3
    damage = (np.maximum(cycles - 1, 0) * cubes + ranges**3) * ORDINARY_DAMAGE / ORDINARY_CUBES
    if not kind.sparse:
        idle = (cycles == 0) & (fraction > 0)
        ranges, cycles = np.where(idle, draw.uniform(10, 25, days), ranges), cycles + idle
    return GaugeDays(ranges, cycles.astype(np.float64), fraction), damage, drift


def _maxima(draw: Generator, kind: str, usual: float, size: Array, traffic: Array) -> Array:
    """Draw each day's largest range. But for a constant one, it grows with the day's cycles."""
    if kind == "constant":
        return np.asarray(usual * size * (traffic > 0))
    if kind == "heavy-tailed":
        tail = draw.uniform(4, 8)
        return np.round(usual * size * (traffic / draw.exponential(size=len(size))) ** (1 / tail))
    ranges = usual * size * traffic**0.08 * np.exp(0.06 * draw.gumbel(size=len(size)))
    step = usual / draw.uniform(4, 10) if kind == "binned" else 1
    return np.asarray(np.ceil(ranges / step) * step)


def _observed(draw: Generator, days: int) -> Array:
    """Draw observed shares, with missing and partial days, and at times an outage or duty cycle."""
    fraction = np.where(draw.random(days) < 0.03, draw.random(days), 1.0)
    fraction[draw.random(days) < draw.choice((0, 0.02, 0.2), p=(0.4, 0.5, 0.1))] = 0
    if draw.random() < 0.3:
        start = draw.integers(days)
        fraction[start : start + draw.integers(1, days // 8 + 2)] = 0
    return fraction / 6 if draw.random() < 0.1 else fraction
