"""S-N curves of power-law segments, and Miner's sum over them (the paper's Section 2)."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.arrays import Array

__all__ = [
    "MAX_DAMAGE",
    "SNCurve",
    "Segment",
    "curve_points",
    "equivalent_stress_range_mpa",
    "miner_damage",
    "power",
    "range_damages",
]

# Far past failure, and far enough below the largest float to be summed over any history.
MAX_DAMAGE = 1e100

# A chunk's temporaries stay in the cache, and BLAS keeps a dot product this long on one thread.
_CHUNK = 10_000
# A coefficient beyond 1e±100 may go with powers that leave the range of floats: sum in logs then.
_MAX_LOG_COEFFICIENT = math.log(1e100)


class Segment(NamedTuple):
    """One straight stretch of an S-N curve on log-log axes: N = cycles · (stress_mpa / S)^slope.

    It holds for the ranges S from `lowest_mpa` up to the segment above.
    """

    slope: float
    stress_mpa: float
    cycles: float
    lowest_mpa: float

    def log_unit_damage(self, mpa_per_unit: float) -> float:
        """Return the log of the damage of one cycle whose range is 1 in a sensor's unit."""
        log_ratio = math.log(mpa_per_unit) - math.log(self.stress_mpa)
        return self.slope * log_ratio - math.log(self.cycles)


@dataclass(frozen=True)
class SNCurve:
    """An S-N curve: the cycles by which the share `probability` of details fail at a stress range.

    This is N_p(S) of the paper's Section 2.1. The reference point lies on the first slope, and each
    later slope starts where the one before reaches its knee. A standard that tabulates the later
    slopes' own intercepts (log10 N at 1 MPa) gives them as `later_log10_intercepts`, which may
    leave a step at a knee. Values that make no such curve raise ValueError.

    On slope 3, eight times the cycles halve the stress, and on slope 5 it takes 32 times:

    >>> curve = SNCurve(100, 1e6, (3, 5), (8e6,), cutoff_cycles=2.56e8, probability=0.05)
    >>> [round(segment.lowest_mpa, 6) for segment in curve.segments]
    [50.0, 25.0]
    """

    reference_stress_mpa: float
    reference_cycles: float
    slopes: tuple[float, ...]
    knee_cycles: tuple[float, ...]
    cutoff_cycles: float | None
    probability: float
    later_log10_intercepts: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for name in ("slopes", "knee_cycles", "later_log10_intercepts"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        cutoff = () if self.cutoff_cycles is None else (self.cutoff_cycles,)
        for name, values in (
            ("reference_stress_mpa", (self.reference_stress_mpa,)),
            ("reference_cycles", (self.reference_cycles,)),
            ("knee_cycles", self.knee_cycles),
            ("cutoff_cycles", cutoff),
        ):
            if not all(0 < value < math.inf for value in values):
                raise ValueError(f"{name} must be finite and above 0.")
        if not self.slopes or not all(1 <= slope < math.inf for slope in self.slopes):
            raise ValueError("slopes must hold at least one slope, and none below 1.")
        if len(self.knee_cycles) != len(self.slopes) - 1:
            raise ValueError("knee_cycles must have one value fewer than slopes.")
        if any(a >= b for a, b in pairwise(self.knee_cycles)):
            raise ValueError("knee_cycles must rise from one knee to the next.")
        if any(a >= b for a, b in pairwise(self.knee_cycles + cutoff)):
            raise ValueError("cutoff_cycles must lie beyond the last knee.")
        if not 0 < self.probability < 1:
            raise ValueError("probability must lie strictly between 0 and 1.")
        if len(self.later_log10_intercepts) not in (0, len(self.knee_cycles)):
            raise ValueError("later_log10_intercepts must have one value for each knee.")
        ends = [segment.lowest_mpa for segment in self.segments][: len(self.knee_cycles + cutoff)]
        if not all(a > b for a, b in pairwise([math.inf, *ends, 0.0])):
            raise ValueError(
                "The knees and the cut-off must fall at finite stress ranges above 0, "
                "each lower than the one before."
            )

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The curve's segments, from the highest ranges down."""
        segments: list[Segment] = []
        stress, cycles = self.reference_stress_mpa, self.reference_cycles
        ends = (*self.knee_cycles, self.cutoff_cycles or math.inf)
        for slope, end in zip(self.slopes, ends, strict=True):
            if segments and self.later_log10_intercepts:
                stress, cycles = 1.0, 10 ** self.later_log10_intercepts[len(segments) - 1]
            lowest = stress * (cycles / end) ** (1 / slope)
            segments.append(Segment(slope, stress, cycles, lowest))
            stress, cycles = lowest, end
        return tuple(segments)

    @property
    def cutoff_stress_mpa(self) -> float:
        """The range below which cycles do no damage, or 0 for a curve without a cut-off."""
        return self.segments[-1].lowest_mpa


def miner_damage(
    curve: SNCurve, ranges: Array, counts: Array | None = None, mpa_per_unit: float = 1.0
) -> float:
    """Sum the damage of cycles by Miner's rule: Σ count / N(range · mpa_per_unit).

    This is the paper's equation (1), and (17) for the cycles of one day. Counts default to ones,
    and the result is at most `MAX_DAMAGE`.

    1,000 cycles of a life of 1e6, and 250 at twice the stress, where the life is 125,000:

    >>> curve = SNCurve(100, 1e6, (3,), knee_cycles=(), cutoff_cycles=None, probability=0.05)
    >>> round(miner_damage(curve, np.array([100.0, 200.0]), np.array([1000.0, 250.0])), 9)
    0.003
    """
    mpa_per_unit = float(mpa_per_unit)
    if mpa_per_unit == 0:
        return 0.0
    ranges = np.asarray(ranges, dtype=np.float64)
    logs = [segment.log_unit_damage(mpa_per_unit) for segment in curve.segments]
    damage = math.nan
    with np.errstate(all="ignore"):
        if all(abs(log) < _MAX_LOG_COEFFICIENT for log in logs):
            moments = _moments(curve, ranges, counts, mpa_per_unit)
            damage = sum(math.exp(log) * moment for log, moment in zip(logs, moments, strict=True))
        if not math.isfinite(damage):
            damage = _damage_in_logs(curve, ranges, counts, mpa_per_unit)
    return min(damage, MAX_DAMAGE)


def range_damages(
    curve: SNCurve, ranges: Array, counts: Array | None = None, mpa_per_unit: float = 1.0
) -> Array:
    """Compute the terms of `miner_damage`, one for each range. Each is at most `MAX_DAMAGE`.

    >>> curve = SNCurve(100, 1e6, (3,), knee_cycles=(), cutoff_cycles=8e6, probability=0.05)
    >>> (1e6 * range_damages(curve, np.array([40.0, 100.0, 200.0]))).round(9).tolist()
    [0.0, 1.0, 8.0]
    """
    damages = np.zeros(len(ranges))
    if mpa_per_unit == 0:
        return damages
    rest = ranges
    with np.errstate(over="ignore"):
        for segment in curve.segments:
            inside = rest
            if segment.lowest_mpa:
                inside = (rest >= segment.lowest_mpa / mpa_per_unit).astype(np.float64)
                inside *= rest
                rest = rest - inside
            # Scaled before the power, which then overflows only if the damage does.
            scale = mpa_per_unit / segment.stress_mpa / segment.cycles ** (1 / segment.slope)
            damages += power(inside * scale, segment.slope)
        if counts is not None:
            damages = np.minimum(damages, sys.float_info.max) * counts
    return damages if damages.max(initial=0) <= MAX_DAMAGE else np.minimum(damages, MAX_DAMAGE)


def curve_points(
    curve: SNCurve, lowest_mpa: float, highest_mpa: float
) -> list[tuple[float, float]]:
    """List the corners of a curve between two ranges above 0, as (cycles, stress range).

    Straight lines join them on log-log axes. They go from the highest range down, and end at the
    cut-off if that comes first. A step at a knee gives two points.

    >>> curve = SNCurve(100, 1e6, (3, 5), (8e6,), cutoff_cycles=2.56e8, probability=0.05)
    >>> [(round(cycles), round(stress)) for cycles, stress in curve_points(curve, 1, 200)]
    [(125000, 200), (8000000, 50), (256000000, 25)]
    """
    points: list[tuple[float, float]] = []
    for segment in curve.segments:
        bottom = max(segment.lowest_mpa, lowest_mpa)
        if bottom >= highest_mpa:
            continue
        for stress in (highest_mpa, bottom):
            log_cycles = -segment.log_unit_damage(stress)
            cycles = math.exp(min(max(log_cycles, -_MAX_LOG_COEFFICIENT), _MAX_LOG_COEFFICIENT))
            if not points or stress != points[-1][1] or not math.isclose(cycles, points[-1][0]):
                points.append((cycles, stress))
        highest_mpa = bottom
    return points


def equivalent_stress_range_mpa(curve: SNCurve, damage_per_cycle: float) -> float:
    """Find the constant range S that does the given damage per cycle, 1 / N(S).

    This is the equivalent severity of the paper's equation (14). Below the cut-off, the last slope
    is extended.

    >>> curve = SNCurve(100, 1e6, (3,), knee_cycles=(), cutoff_cycles=None, probability=0.05)
    >>> round(equivalent_stress_range_mpa(curve, 1 / 125_000), 6)
    200.0
    """
    knee = math.inf
    for slope, stress_mpa, cycles, lowest_mpa in curve.segments:
        stress = stress_mpa * math.pow(cycles, 1 / slope) * math.pow(damage_per_cycle, 1 / slope)
        # A damage that falls within a step belongs to the knee itself.
        stress = min(stress, knee)
        if stress >= lowest_mpa:
            break
        knee = lowest_mpa
    return stress


def power(values: Array, exponent: float) -> Array:
    """Raise to a power, by squaring if it is whole: pow costs as much as dozens of products."""
    if exponent == 1:
        return values
    if exponent == 0 or exponent % 1:
        return values**exponent
    square = np.square(power(values, exponent // 2))
    return square * values if exponent % 2 else square


def _moments(
    curve: SNCurve, ranges: Array, counts: Array | None, mpa_per_unit: float
) -> list[float]:
    """Sum count · range^slope over each segment's ranges.

    Ranges outside a segment are set to zero, which is much cheaper than picking out the others.
    """
    moments = [0.0] * len(curve.segments)
    for start in range(0, len(ranges), _CHUNK):
        rest = ranges[start : start + _CHUNK]
        weights = None if counts is None else counts[start : start + _CHUNK]
        for index, segment in enumerate(curve.segments):
            inside = rest
            if segment.lowest_mpa:
                inside = (rest >= segment.lowest_mpa / mpa_per_unit).astype(np.float64)
                inside *= rest
            moments[index] += _moment(inside, segment.slope, weights)
            if index + 1 < len(moments):
                rest = rest - inside
    return moments


def _moment(values: Array, slope: float, weights: Array | None) -> float:
    weighted = values if weights is None else values * weights
    return float(weighted.dot(power(values, slope - 1)))


def _damage_in_logs(
    curve: SNCurve, ranges: Array, counts: Array | None, mpa_per_unit: float
) -> float:
    """Compute Miner's sum in logs, for when a power on its own would leave the range of floats."""
    counts = np.ones(len(ranges)) if counts is None else counts
    left = (ranges != 0) & (counts != 0)
    damage = 0.0
    for segment in curve.segments:
        inside = left & ~(ranges < segment.lowest_mpa / mpa_per_unit)
        left &= ~inside
        logs = segment.slope * np.log(ranges[inside]) + np.log(counts[inside])
        damage += float(np.exp(logs + segment.log_unit_damage(mpa_per_unit)).sum())
    return damage
