"""Growing traffic: how many days at a fixed rate of damage a stretch of the future is worth.

With a growth of g a year, t years do the damage of ((1 + g)^t − 1) / ln(1 + g) years at the rate
with which they begin.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from palmgren.fatigue.arrays import Array, log_excess
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = ["STEADY", "Pace", "Paces", "growth_per_day"]

# Growth by a factor of e^3000 takes any float past every other, so no answer lies beyond it.
_MAX_LOG_GROWTH = 3000.0
# Below this, expm1(x) / x and log1p(x) / x are 1 to the last digit.
_NEGLIGIBLE = 1e-20


class Pace(NamedTuple):
    """How a zone's rate of damage goes on from now.

    It is the zone's daily damage after `delay_days`, and grows by `growth_per_year` from then on.
    Until then it starts at `early_share` of that, and grows by `early_growth_per_year`.
    """

    growth_per_year: float = 0.0
    delay_days: float = 0.0
    early_share: float = 1.0
    early_growth_per_year: float = 0.0


STEADY = Pace()


class Paces(NamedTuple):
    """The paces of several zones as arrays, with growth by day. Callers turn NumPy's warnings off.

    A zone's *worth* of some time is its damage in that time, over its daily damage.
    """

    growth: Array
    delay_days: Array
    log_early_share: Array
    early_growth: Array

    @classmethod
    def of(cls, paces: Array) -> Self:
        """Convert an array whose last axis holds the fields of a `Pace`."""
        growth, delay_days, early_share, early_growth = np.moveaxis(paces, -1, 0)
        with np.errstate(divide="ignore"):
            log_share = np.log(early_share)
        per_day = np.log1p([growth, early_growth]) / DAYS_PER_YEAR
        return cls(per_day[0], delay_days, log_share, per_day[1])

    def log_worth(self, log_days: Array | float) -> Array:
        """Compute the log of the worth of the next exp(`log_days`) days."""
        if not self.delay_days.any():
            return _log_grown(log_days, self.growth)
        log_delay = np.log(self.delay_days)
        early = _log_grown(np.minimum(log_days, log_delay), self.early_growth)
        late = _log_grown(log_excess(log_days, log_delay), self.growth)
        worth: Array = np.logaddexp(self.log_early_share + early, late)
        return worth

    def log_days(self, log_worth: Array) -> Array:
        """Compute the log of the days that have this worth: the inverse of `log_worth`."""
        if not self.delay_days.any():
            return _log_ungrown(log_worth, self.growth)
        log_delay = np.log(self.delay_days)
        turn = self.log_worth(log_delay)
        early = _log_ungrown(log_worth - self.log_early_share, self.early_growth)
        late = _log_ungrown(log_excess(log_worth, turn), self.growth)
        return np.where(log_worth < turn, early, np.logaddexp(log_delay, late))

    def log_rate(self, days: Array) -> Array:
        """Compute the log of the rate after `days`, over the daily damage."""
        early = self.log_early_share + self.early_growth * days
        late = self.growth * (days - self.delay_days)
        return np.minimum(np.where(days < self.delay_days, early, late), _MAX_LOG_GROWTH)

    def after(self, days: Array) -> tuple[Array, Self]:
        """Move on by `days`. Return the log of the daily damage's factor, and the new paces."""
        waited = np.minimum(days, self.delay_days)
        log_factor = np.minimum(self.growth * (days - waited), _MAX_LOG_GROWTH)
        log_share = self.log_early_share + np.minimum(self.early_growth * waited, _MAX_LOG_GROWTH)
        paces = self._replace(delay_days=self.delay_days - waited, log_early_share=log_share)
        return log_factor, paces


def growth_per_day(growth_per_year: float) -> float:
    """Convert a yearly growth to the log of a day's factor.

    >>> round(math.exp(365.25 * growth_per_day(0.03)), 9)
    1.03
    """
    return math.log1p(growth_per_year) / DAYS_PER_YEAR


def _log_grown(log_days: Array | float, growth: Array) -> Array:
    """Compute log[expm1(growth · days) / growth], which is log days without growth."""
    exponent = np.fmin(np.fmax(np.exp(log_days + np.log(growth)), _NEGLIGIBLE), _MAX_LOG_GROWTH)
    grown: Array = log_days + exponent + np.log(-np.expm1(-exponent) / exponent)
    return grown


def _log_ungrown(log_worth: Array, growth: Array) -> Array:
    """Invert `_log_grown`."""
    log_product = log_worth + np.log(growth)
    log_days = np.log(np.logaddexp(0, log_product) / growth)
    return np.where(log_product > math.log(_NEGLIGIBLE), log_days, log_worth)
