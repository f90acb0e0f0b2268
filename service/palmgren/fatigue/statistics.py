"""Statistics of daily damage, and tests of whether a history's days are independent and alike.

The paper's Section 3.3 assumes that they are, and its Appendix A shows the histograms and
correlations. Arrays hold one value for each calendar day, with fraction 0 and damage 0 on a missing
day. A partly observed day enters as damage / fraction.

`python -m benchmarks coverage` measures how often the tests raise a false alarm. Run it after
changing one of their thresholds.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = [
    "Trend",
    "autocorrelation",
    "correlation",
    "heaviest_days",
    "histogram",
    "quiet_days",
    "trend",
    "unseen_days_of_year",
    "zero_damage_share",
]

# More bars than this cannot be told apart in a small chart.
_MAX_BINS = 40
# The finest that fits is used. With each, bin edges fall on powers of ten at regular steps.
_BINS_PER_DECADE = (20, 10, 5, 4, 2, 1, 1 / 2, 1 / 5, 1 / 10, 1 / 20)
# Keeps damage over a tiny fraction finite, with room for the widest bin's upper edge.
_MAX_RATE = 1e280
# Two days always lie on a line, so their correlation is ±1 whatever the load.
_MIN_SHARED_DAYS = 3
# A relative spread below this is rounding.
_ROUNDING = 1e-12

# Enough points to test a slope, and few enough that each averages out much of the daily noise.
_TREND_PERIODS = 12
# In standard errors. Student's t with 12 − 2 degrees of freedom exceeds this once in 400 times.
_TREND_MIN_SCORE = 3.6
# A real rise that is not straight leaves correlated residuals too. The cap keeps them from hiding
# it, by letting the standard error grow at most 1.44 times.
_TREND_MAX_CORRELATION = 0.35
# As a share of the mean, over the whole history. A smaller rise, however certain, leaves the latest
# rate within an eighth of the mean that lifetimes use.
_TREND_MIN_RISE = 0.25
# A step fits a line badly and can fail the t test, so it has a test of its own. The margin keeps
# periods that are the highest by chance from passing it.
_TREND_MIN_STEP = 1.5

# In a shorter history, a few days hold much of the damage merely because there are few.
_HEAVY_MIN_OBSERVED_DAYS = 90
# Chance moves a count of ten by about a third. With more heavy days, their rate is fairly known.
_HEAVY_MAX_DAYS = 10
# Under one day a month, so that a weekly or monthly routine is not taken for rare events.
_HEAVY_MAX_SHARE_OF_DAYS = 0.025

# As a share of the usual activity. Not 0, since a loose gauge still gives noise.
_QUIET_LEVEL = 0.1
# Longer than a weekend with holidays around it.
_QUIET_MIN_DAYS = 7
# Two weeks of activity, to show what level and what pauses are usual.
_QUIET_MIN_ACTIVE_DAYS = 14


@dataclass(frozen=True)
class Trend:
    """The slope of daily damage, as a share of its mean, and whether it is a real rise."""

    relative_change_per_year: float
    rising: bool


def zero_damage_share(damage: Array, fraction: Array) -> float | None:
    """Compute the share of observed days without damage, or None if no day is observed.

    >>> zero_damage_share(np.array([0.0, 0.0, 1e-6]), np.array([1.0, 0.0, 1.0]))
    0.5
    """
    observed = damage[fraction > 0]
    return float(np.mean(observed == 0)) if len(observed) else None


def histogram(damage: Array, fraction: Array) -> tuple[Array, Array]:
    """Bin daily damage on a logarithmic scale, as in the paper's Appendix A.

    Returns the bin edges and each bin's share of all observed days. Days without damage are in no
    bin, and both arrays are empty if no day has any.

    >>> edges, shares = histogram(np.array([0.0, 1.0, 1.1, 1.2]), np.ones(4))
    >>> edges.round(2).tolist(), shares.tolist()  # Edges at 10^0, 10^0.05 and 10^0.1
    ([1.0, 1.12, 1.26], [0.5, 0.25])
    """
    rates = _rates(damage, fraction)[fraction > 0]
    logs = np.log10(np.maximum(rates[rates > 0], 1e-300))
    if not len(logs):
        return np.empty(0), np.empty(0)
    per_decade = next(n for n in _BINS_PER_DECADE if np.ptp(logs) * n <= _MAX_BINS - 2)
    bins = np.floor(logs * per_decade).astype(np.int64)
    edges = 10.0 ** (np.arange(bins.min(), bins.max() + 2) / per_decade)
    return edges, np.bincount(bins - bins.min()) / len(rates)


def correlation(damage: Array, fraction: Array) -> Array:
    """Compute Pearson's coefficient for each pair of zones, over the days that both observed.

    This is the matrix of the paper's Appendix A. A day weighs as the product of its two fractions.
    A pair gets NaN if a zone is constant on those days, or there are fewer than three.

    >>> correlation(np.array([[1.0, 2.0, 3.0], [1.0, 3.0, 2.0]]), np.ones((2, 3))).round(6).tolist()
    [[1.0, 0.5], [0.5, 1.0]]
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
    """Correlate a zone's observed days that lie `lag` calendar days apart. None if undefined.

    >>> round(autocorrelation(np.array([1.0, 2.0, 1.0, 2.0, 1.0]), np.ones(5), lag=1), 6)
    -1.0
    """
    pairs = max(0, len(damage) - lag)
    shifted = (np.stack([values[:pairs], values[lag:]]) for values in (damage, fraction))
    value = float(correlation(*shifted)[0, 1])
    return None if math.isnan(value) else value


def trend(damage: Array, fraction: Array) -> Trend | None:
    """Fit a line through the mean damage of twelve periods, and test whether it really rises.

    Periods of whole weeks remove the weekly pattern and most of the autocorrelation. The result is
    None with data in under twelve weeks, or without damage.

    A damage of 1, 2, … 84 has a mean of 42.5, and gains 365.25 / 42.5 of that in a year:

    >>> found = trend(np.arange(1.0, 85.0), np.ones(84))
    >>> round(found.relative_change_per_year, 2), found.rising
    (8.59, True)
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
    """Find whether a few days hold over half of the damage.

    Returns the fewest days that do, and their share of it. The result is None if it takes more than
    a few, or if the history is too short to tell.

    >>> heaviest_days(np.array([297.0] + [1.0] * 99), np.ones(100))
    (1, 0.75)
    """
    observed_days = np.count_nonzero(fraction)
    total = float(damage.sum())
    if observed_days < _HEAVY_MIN_OBSERVED_DAYS or not total:
        return None
    few = min(_HEAVY_MAX_DAYS, int(_HEAVY_MAX_SHARE_OF_DAYS * observed_days))
    shares = np.sort(np.partition(damage, -few)[-few:])[::-1].cumsum() / total
    last = int(np.searchsorted(shares, 0.5, side="right"))
    return (last + 1, min(1.0, float(shares[last]))) if last < few else None


def quiet_days(activity: Array, fraction: Array) -> int:
    """Count the quiet observed days at the end of a history, or give 0 if that run is usual.

    A quiet day has at most a tenth of the usual activity. A run is unusual when it lasts a week
    and more than twice as long as any before it.

    >>> quiet_days(np.array([100.0] * 20 + [1.0] * 8), np.ones(28))
    8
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


def unseen_days_of_year(days: IntArray) -> int:
    """Find the longest stretch of the year on which none of the days falls, in any year.

    >>> unseen_days_of_year(np.arange(100)), unseen_days_of_year(np.arange(0, 730, 5))
    (265, 4)
    """
    seen = np.flatnonzero(np.bincount(days % 365))
    return int(np.diff(seen, append=seen[0] + 365).max()) - 1 if len(seen) else 365


def _climbs(level: Array, day: Array, weights: Array) -> bool:
    """Test the slope against `day`, which is centred, by a t test that allows for correlation.

    Square roots tame heavy days.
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
    """Tell whether the last two to six periods all stand well above every one before them."""
    levels = level.tolist()
    return any(
        min(levels[-recent:]) > _TREND_MIN_STEP * max(levels[:-recent]) for recent in range(2, 7)
    )


def _rates(values: Array, fraction: Array) -> Array:
    """Scale each day's value to a whole day. A missing day gets 0."""
    with np.errstate(over="ignore"):
        rates: Array = values / np.where(fraction > 0, fraction, np.inf)
    return np.minimum(rates, _MAX_RATE, out=rates)
