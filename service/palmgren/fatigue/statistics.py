"""What a record of daily damage looks like, and whether its days are independent and alike.

Arrays hold one value for each calendar day, with fraction 0 and damage 0 on a missing day. A
partly observed day enters as damage / fraction.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.units import DAYS_PER_YEAR

_MAX_BINS = 40
_BINS_PER_DECADE = (20, 10, 5, 4, 2, 1, 1 / 2, 1 / 5, 1 / 10, 1 / 20)
_MAX_RATE = 1e280
_MIN_SHARED_DAYS = 3
# A relative spread below this is rounding.
_ROUNDING = 1e-12

_TREND_PERIODS = 12
_TREND_MIN_SCORE = 3.6
_TREND_MAX_CORRELATION = 0.35
_TREND_MIN_RISE = 0.25
_TREND_MIN_STEP = 1.5

_HEAVY_MIN_RECORD_DAYS = 90
_HEAVY_MAX_DAYS = 10
_HEAVY_MAX_SHARE_OF_DAYS = 0.025

_QUIET_LEVEL = 0.1
_QUIET_MIN_DAYS = 7
_QUIET_MIN_ACTIVE_DAYS = 14


@dataclass(frozen=True)
class Trend:
    """The slope of daily damage, as a share of its mean, and whether it is a real rise."""

    relative_change_per_year: float
    rising: bool


def zero_damage_share(damage: Array, fraction: Array) -> float | None:
    """The share of observed days without damage; None without an observed day."""
    observed = damage[fraction > 0]
    return float(np.mean(observed == 0)) if len(observed) else None


def histogram(damage: Array, fraction: Array) -> tuple[Array, Array]:
    """Logarithmic bin edges, and each bin's share of all observed days. Empty without damage."""
    rates = _rates(damage, fraction)[fraction > 0]
    logs = np.log10(np.maximum(rates[rates > 0], 1e-300))
    if not len(logs):
        return np.empty(0), np.empty(0)
    per_decade = next(n for n in _BINS_PER_DECADE if np.ptp(logs) * n <= _MAX_BINS - 2)
    bins = np.floor(logs * per_decade).astype(np.int64)
    edges = 10.0 ** (np.arange(bins.min(), bins.max() + 2) / per_decade)
    return edges, np.bincount(bins - bins.min()) / len(rates)


def correlation(damage: Array, fraction: Array) -> Array:
    """Pearson's coefficient for each pair of zones (rows), over the days that both observed.

    A day weighs as the product of its two fractions. NaN where a zone is constant on those days,
    or there are fewer than three.
    """
    observed = fraction > 0
    rates = _rates(damage, fraction)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates /= rates.max(axis=1, keepdims=True, initial=0)
        rates -= rates.min(axis=1, keepdims=True, where=observed, initial=1)
        rates[~observed | ~(rates.max(axis=1, keepdims=True, initial=0) > _ROUNDING)] = 0
        weighted = rates * fraction
        weight = fraction @ fraction.T
        mean = weighted @ fraction.T / weight
        square = (weighted * rates) @ fraction.T / weight
        variance = square - mean**2
        deviation = np.sqrt(np.where(variance > _ROUNDING * square, variance, np.nan))
        matrix: Array = (weighted @ weighted.T / weight - mean * mean.T) / (deviation * deviation.T)
    present = observed.astype(np.float64)
    matrix[present @ present.T < _MIN_SHARED_DAYS] = np.nan
    np.fill_diagonal(matrix, np.where(np.isnan(matrix.diagonal()), np.nan, 1.0))
    return np.clip(matrix, -1, 1)


def autocorrelation(damage: Array, fraction: Array, lag: int) -> float | None:
    """The correlation between observed days `lag` calendar days apart; None where it has none."""
    pairs = max(0, len(damage) - lag)
    shifted = (np.stack([values[:pairs], values[lag:]]) for values in (damage, fraction))
    value = float(correlation(*shifted)[0, 1])
    return None if math.isnan(value) else value


def trend(damage: Array, fraction: Array) -> Trend | None:
    """A line through the mean damage of twelve periods; None under twelve weeks or without damage.

    Periods of whole weeks remove the weekly pattern and most of the autocorrelation.
    """
    skipped = len(damage) % 7
    observed_weeks = np.flatnonzero(fraction[skipped:].reshape(-1, 7) @ np.ones(7))
    total = damage[skipped:].sum()
    if len(observed_weeks) < _TREND_PERIODS or not total:
        return None
    starts = observed_weeks[np.arange(_TREND_PERIODS) * len(observed_weeks) // _TREND_PERIODS]
    starts = skipped + 7 * starts
    observed = np.add.reduceat(fraction, starts)
    day = np.add.reduceat(fraction * np.arange(len(fraction)), starts) / observed
    weights = np.maximum(observed / observed.sum(), _ROUNDING)
    level = np.add.reduceat(damage, starts) / total / weights
    day -= weights @ day
    spread = float(weights @ day**2)
    slope = float(weights @ (day * level)) / spread
    # Evenly spread days have a variance of their span squared over 12.
    material = slope * math.sqrt(12 * spread) >= _TREND_MIN_RISE
    rising = material and (_climbs(level, day, weights) or _steps_up(level))
    return Trend(slope * DAYS_PER_YEAR, rising)


def heaviest_days(damage: Array, fraction: Array) -> tuple[int, float] | None:
    """The fewest days that hold over half the damage, and their share, if they are only a few."""
    observed_days = np.count_nonzero(fraction)
    total = float(damage.sum())
    if observed_days < _HEAVY_MIN_RECORD_DAYS or not total:
        return None
    few = min(_HEAVY_MAX_DAYS, int(_HEAVY_MAX_SHARE_OF_DAYS * observed_days))
    shares = np.sort(np.partition(damage, -few)[-few:])[::-1].cumsum() / total
    last = int(np.searchsorted(shares, 0.5, side="right"))
    return (last + 1, min(1.0, float(shares[last]))) if last < few else None


def quiet_days(activity: Array, fraction: Array) -> int:
    """How many observed days the record ends quietly for, if that is unusual for it, else 0.

    A quiet day has at most a tenth of the usual activity. A run is unusual when it lasts a week
    and more than twice as long as any before it.
    """
    rates = _rates(activity, fraction)[fraction > 0]
    if len(rates) < _QUIET_MIN_ACTIVE_DAYS + _QUIET_MIN_DAYS:
        return 0
    # A few extreme days may lift the mean above every ordinary day.
    busy = np.partition(rates, -_QUIET_MIN_ACTIVE_DAYS)[-_QUIET_MIN_ACTIVE_DAYS]
    active = np.flatnonzero(rates > _QUIET_LEVEL * min(rates.mean(), busy))
    if len(active) < _QUIET_MIN_ACTIVE_DAYS:
        return 0
    run = len(rates) - 1 - int(active[-1])
    if run < _QUIET_MIN_DAYS:
        return 0
    longest_before = int(np.diff(active).max()) - 1
    return run if run > 2 * longest_before else 0


def _climbs(level: Array, day: Array, weights: Array) -> bool:
    """A t test of the slope against `day`, which is centred, allowing for serial correlation.

    Square roots tame heavy days. The correlation is capped because a real rise that is not
    straight also leaves correlated residuals.
    """
    root = np.sqrt(level)
    spread = float(weights @ day**2)
    slope = float(weights @ (day * root)) / spread
    residuals = (root - weights @ root - slope * day) * np.sqrt(weights)
    scatter = float(residuals @ residuals) + sys.float_info.min
    serial = min(max(float(residuals[1:] @ residuals[:-1]) / scatter, 0), _TREND_MAX_CORRELATION)
    error = math.sqrt(scatter / (len(level) - 2) / spread * (1 + serial) / (1 - serial))
    return slope > _TREND_MIN_SCORE * error


def _steps_up(level: Array) -> bool:
    """Whether the last two to six periods all stand well above every one before them."""
    levels = level.tolist()
    return any(
        min(levels[-recent:]) > _TREND_MIN_STEP * max(levels[:-recent]) for recent in range(2, 7)
    )


def _rates(values: Array, fraction: Array) -> Array:
    """Per whole day, and 0 on a missing day."""
    with np.errstate(over="ignore"):
        rates: Array = values / np.where(fraction > 0, fraction, np.inf)
    return np.minimum(rates, _MAX_RATE, out=rates)
