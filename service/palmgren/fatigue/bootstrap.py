"""Confidence intervals on the structure's lifetime, by a circular block bootstrap over days.

Blocks are whole weeks, so that each holds its share of weekends, and the same for all zones, so
that their correlation is kept.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.survival import Hazards, ZoneModel, quantile_days, risk_shares

__all__ = ["MIN_OBSERVED_DAYS", "Intervals", "lifetime_intervals"]

# About thirteen weeks: a shorter history holds too few blocks to show how much the load varies. It
# is also the shortest history for which the interval's coverage was measured.
MIN_OBSERVED_DAYS = 90

# Leaves 100 replicates beyond each end of a 90% interval, so that the seed matters little.
_REPLICATES = 2000
# With fewer blocks in a history, the replicates would mostly repeat the history itself.
_MIN_BLOCKS = 6
_WEEK = 7


@dataclass(frozen=True)
class Intervals:
    """Confidence intervals on a lifetime, and the block length that the bootstrap chose.

    `days` holds the low and the high lifetime for each probability that was asked for.
    """

    block_days: int
    days: list[tuple[float, float]]


def lifetime_intervals(
    damage: Array,
    fraction: Array,
    zones: Sequence[ZoneModel],
    probabilities: Sequence[float],
    confidence: float,
    seed: int,
) -> Intervals | None:
    """Estimate a confidence interval around `quantile_days(zones, q)` for each probability q.

    `damage` and `fraction` are the histories (zones × days) that gave the zones their daily damage.
    The result is None if a zone is observed for less than `MIN_OBSERVED_DAYS`. The high end is inf
    where too many replicates miss every damaging day.

    Days that are all alike leave no doubt about the life, here 1 / 1e-4 days:

    >>> damage, fraction = np.full((1, 91), 1e-4), np.ones((1, 91))
    >>> zones = [ZoneModel(1e-4, 0.05, 1.5)]
    >>> found = lifetime_intervals(damage, fraction, zones, [0.05], confidence=0.9, seed=0)
    >>> [round(days) for days in found.days[0]]
    [10000, 10000]
    """
    if not zones or fraction.sum(axis=1).min() < MIN_OBSERVED_DAYS:
        return None
    damaged = [k for k, zone in enumerate(zones) if zone.daily_damage > 0 and damage[k].any()]
    if not damaged:
        return Intervals(_WEEK, [(quantile_days(zones, q),) * 2 for q in probabilities])
    zones = [zones[k] for k in damaged]
    damage, fraction = _shares_of_history(damage, fraction, damaged)

    # To first order, each day moves the log of the lifetime by this much. The weights do not
    # depend on `probabilities`, so that asking for one more leaves the other intervals alone.
    smallest = min(zone.reference_probability for zone in zones)
    hazards, life = Hazards.of(zones), quantile_days(zones, smallest)
    weights = risk_shares(zones, life) * _local_moduli(hazards, life)
    covariance = _autocovariance(weights @ damage - weights @ fraction, weights @ fraction)
    block_days = _block_days(covariance)
    stretch = _stretch(covariance, block_days, confidence)

    log_ratios = _resampled_log_ratios(damage, fraction, block_days, seed)
    replicates = hazards._replace(log_daily_damage=hazards.log_daily_damage + log_ratios)
    tail = int((1 - confidence) / 2 * _REPLICATES)
    days = []
    for probability in probabilities:
        centre = hazards.log_quantile_days(probability)[0]
        low, high = np.sort(replicates.log_quantile_days(probability))[[tail, -1 - tail]] - centre
        with np.errstate(over="ignore"):
            low, high = np.exp(centre + stretch * np.array([low, high])).tolist()
        estimate = quantile_days(zones, probability)
        days.append((min(low, estimate), max(high, estimate)))
    return Intervals(block_days, days)


def _local_moduli(hazards: Hazards, days: float) -> Array:
    """Compute d log H / d log damage of each new zone after `days`: m under the Weibull law."""
    log_damage = hazards.log_daily_damage + math.log(np.clip(days, 1e-300, 1e300))
    with np.errstate(all="ignore"):
        logs = hazards.law.log_rate(log_damage) + log_damage - hazards.law.log_hazard(log_damage)
    moduli: Array = np.exp(logs[:, 0])
    return moduli


def _shares_of_history(damage: Array, fraction: Array, rows: list[int]) -> tuple[Array, Array]:
    """Scale each zone's damage and observed time to sum to 1, and drop the unobserved weeks."""
    observed = np.flatnonzero(fraction[rows].any(axis=0))
    week = (np.arange(fraction.shape[1]) - observed[0]) // _WEEK
    kept = np.ix_(np.array(rows), np.flatnonzero(np.isin(week, week[observed])))
    damage, fraction = damage[kept], fraction[kept]
    damage /= damage.sum(axis=1, keepdims=True)
    fraction /= fraction.sum(axis=1, keepdims=True)
    return damage, fraction


def _autocovariance(series: Array, exposure: Array) -> Array:
    """Compute each lag's autocovariance, less the weekly pattern, which blocks average out."""
    weekday = np.arange(len(series)) % _WEEK
    observed = np.bincount(weekday, exposure)
    pattern = np.bincount(weekday, series) / np.where(observed > 1e-100, observed, np.inf)
    spectrum = np.fft.rfft(series - pattern[weekday] * exposure, 2 * len(series))
    return np.fft.irfft(np.abs(spectrum) ** 2)[: len(series)]


def _block_days(covariance: Array) -> int:
    """Choose the block length by the rule of Politis and White (2004), rounded up to weeks."""
    days = len(covariance)
    longest = max(1, days // (_MIN_BLOCKS * _WEEK))
    large = (
        np.abs(covariance[1 : days // 4]) > 2 * math.sqrt(math.log10(days) / days) * covariance[0]
    )
    # Dependence ends at the first lag that a week of negligible correlations follows.
    settled = np.flatnonzero(np.convolve(large, np.ones(_WEEK), "valid") == 0)
    if not len(settled):
        return _WEEK * longest
    lags = np.arange(1, 2 * settled[0])
    tapered = covariance[lags] * np.minimum(1, 2 - lags / max(1, settled[0]))
    variance = covariance[0] + 2 * tapered.sum()
    if variance <= 0:
        return _WEEK
    best = (1.5 * days * (2 * (lags @ tapered) / variance) ** 2) ** (1 / 3)
    return _WEEK * min(max(1, math.ceil(best / _WEEK)), longest)


def _stretch(covariance: Array, block_days: int, confidence: float) -> float:
    """Compute the factor on the replicates' spread that keeps the interval at its confidence."""

    def variance_with(block: int) -> float:
        return float(2 * covariance[:block] @ (1 - np.arange(block) / block) - covariance[0])

    # Blocks cut the dependence at their ends. That loss goes as 1 / length, so doubling the
    # length wins back half of it.
    variance = variance_with(block_days)
    uncut = max(1, 2 * variance_with(2 * block_days) / variance - 1) if variance > 0 else 1
    # The spread thus rests on a few double blocks: Student's quantile over the normal one.
    blocks = len(covariance) / block_days
    square = NormalDist().inv_cdf((1 - confidence) / 2) ** 2
    freedom = (blocks - 1) / 2
    student = 1 + (square + 1) / (4 * freedom) + (5 * square**2 + 16 * square + 3) / 96 / freedom**2
    return student * math.sqrt(uncut * round(blocks) / (blocks - 1))


def _resampled_log_ratios(damage: Array, fraction: Array, block_days: int, seed: int) -> Array:
    """Draw the replicates, and return the log of each zone's mean damage over its history's."""
    zones, days = damage.shape
    block_damage, block_time = (_block_sums(values, block_days) for values in (damage, fraction))
    generator = np.random.default_rng(seed)
    drawn_damage, drawn_time = np.zeros((2, _REPLICATES, zones))
    for _ in range(round(days / block_days)):
        starts = generator.integers(days, size=_REPLICATES)
        drawn_damage += block_damage.take(starts, axis=0)
        drawn_time += block_time.take(starts, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A replicate that never observes a zone says nothing new about it.
        return np.where(drawn_time > 0, np.log(drawn_damage) - np.log(drawn_time), 0.0).T


def _block_sums(values: Array, block_days: int) -> Array:
    """Sum the block that starts on each day, wrapping round the end. The result is days × zones.

    Differences of a running sum would lose the ordinary days that follow a huge one.
    """
    sums = np.empty(values.shape[::-1])
    for zone, row in enumerate(values):
        wrapped = np.append(row, row[: block_days - 1])
        sums[:, zone] = np.convolve(wrapped, np.ones(block_days), "valid")
    return sums
