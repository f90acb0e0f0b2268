"""Survival and lifetime of zones, and of the structure as their weakest link.

A zone that has taken damage A, and takes D a day, outlives t more days with probability exp(−H):

    H = −n · log(1 − p) · [(A + t · D)^m − A^m]

H is its cumulative hazard. For one new detail (n = 1, A = 0), this is the paper's equation (21).
Zones fail independently (5), so their hazards add (22). Unlike in the paper, each zone may have its
own p and m.

With m up to 100 and lifetimes from days to 1e12 years, only log H stays within the range of floats.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = [
    "LOG_MAX_FLOAT",
    "Hazards",
    "ZoneModel",
    "log_survival",
    "quantile_days",
    "risk_shares",
    "survival_grid_days",
]

LOG_MAX_FLOAT = math.log(sys.float_info.max)

# Below this log of a ratio x, (1 + x)^m − 1 is m · x to the last digit.
_LOG_NEGLIGIBLE = -50.0
# Newton's method needs only a few steps on a nearly straight line. After these, bisection takes
# over.
_NEWTON_STEPS = 12
# Enough to narrow a bracket as wide as the logs of all floats to the tolerance.
_BISECTIONS = 60
# At a survival of 0.1%, a plotted curve has met its axis.
_GRID_END_PROBABILITY = 0.999
# A curve that never falls still needs an axis: a long design life.
_GRID_YEARS_WITHOUT_DAMAGE = 100


@dataclass(frozen=True)
class ZoneModel:
    """All that a zone's survival depends on.

        daily_damage            D, the equivalent damage per day: the paper's equation (12), by day
        reference_probability   p, the probability of failure that the zone's S-N curve stands for
        weibull_modulus         m, which is higher when strength scatters less
        detail_count            n, the number of like details that the zone stands for
        damage_to_date          A, the Miner damage that it has already survived

    Monte Carlo jobs store these fields as a tuple, so their order is a data format.
    """

    daily_damage: float
    reference_probability: float
    weibull_modulus: float
    detail_count: float = 1
    damage_to_date: float = 0.0

    @property
    def log_unit_hazard(self) -> float:
        """The log of the hazard H from new to a Miner damage of 1."""
        return math.log(self.detail_count) + _log_hazard_at(self.reference_probability)


class Hazards(NamedTuple):
    """The models of several zones as arrays, to compute all their hazards at once.

    Each zone is a row. Columns, where there are several, are separate cases, such as the replicates
    of a bootstrap.
    """

    log_unit_hazard: Array
    modulus: Array
    log_daily_damage: Array
    log_damage_to_date: Array

    @classmethod
    def of(cls, zones: Sequence[ZoneModel]) -> Self:
        """Stack the zones' models as a single case."""
        rows = [
            (z.log_unit_hazard, z.weibull_modulus, _log(z.daily_damage), _log(z.damage_to_date))
            for z in zones
        ]
        return cls(*np.array(rows, dtype=np.float64).reshape(-1, 4).T[:, :, np.newaxis])

    def log_hazard(self, log_days: Array | float) -> Array:
        """Compute each zone's log H over the next exp(`log_days`) days."""
        log_ahead = np.where(np.isneginf(self.log_daily_damage), 0.0, log_days)
        log_ahead = log_ahead + self.log_daily_damage
        return self.log_unit_hazard + _log_rise(self.log_damage_to_date, log_ahead, self.modulus)

    def log_quantile_days(self, probability: float) -> Array:
        """Solve each case for the log of the days at which the total H is −log(1 − probability).

        Newton's method on log H against log t, which is nearly straight, within a bracket: the
        root comes before any zone has the whole hazard, and after one has an equal share of it.
        """
        target = _log_hazard_at(probability)
        high = self._log_days_to_first(target)
        low = self._log_days_to_first(target - math.log(len(self.modulus)))
        guess = high
        with np.errstate(invalid="ignore"):
            for step in range(_NEWTON_STEPS + _BISECTIONS):
                logs = self.log_hazard(guess)
                total = np.logaddexp.reduce(logs)
                low = np.where(total <= target, guess, low)
                high = np.where(total >= target, guess, high)
                slope = (np.exp(logs - total) * self._log_slope(guess)).sum(axis=0)
                newton = guess - (total - target) / slope
                # A case without damage stays at infinity, and its NaN counts as settled.
                settled = ~(np.abs(newton - guess) > 1e-14 * (100 + np.abs(guess)))
                trusted = (step < _NEWTON_STEPS) & (low <= newton) & (newton <= high)
                guess = np.where(trusted, newton, np.where(settled, guess, (low + high) / 2))
                if settled.all():
                    break
        return guess

    def _log_days_to_first(self, log_hazard: float) -> Array:
        """Compute the log of the days until the first zone reaches this hazard on its own."""
        log_ahead = _log_rise(
            self.modulus * self.log_damage_to_date,
            log_hazard - self.log_unit_hazard,
            1 / self.modulus,
        )
        log_days: Array = (log_ahead - self.log_daily_damage).min(axis=0)
        return log_days

    def _log_slope(self, log_days: Array) -> Array:
        """Compute d log H / d log t, which is 1 while the damage to date dominates, m from new."""
        log_ratio = log_days + self.log_daily_damage - self.log_damage_to_date
        growth = np.logaddexp(0, np.fmax(log_ratio, _LOG_NEGLIGIBLE))
        slope: Array = self.modulus * np.expm1(-growth) / np.expm1(-self.modulus * growth)
        return slope


def log_survival(days: Array, zone: ZoneModel) -> Array:
    """Compute the log-probability that a zone outlives `days` more, given that it has not failed.

    From new, this is the log of the paper's equation (21). At a damage of 1 the survival is 1 − p,
    and at a damage of 4 it is (1 − p)^(4^1.5) = 0.95^8:

    >>> zone = ZoneModel(daily_damage=1e-4, reference_probability=0.05, weibull_modulus=1.5)
    >>> np.exp(log_survival(np.array([0.0, 10_000.0, 40_000.0]), zone)).round(4).tolist()
    [1.0, 0.95, 0.6634]
    """
    with np.errstate(divide="ignore", over="ignore"):
        log_hazard = Hazards.of([zone]).log_hazard(np.log(np.ravel(days)))
        return -np.exp(log_hazard).reshape(np.shape(days))


def quantile_days(zones: Sequence[ZoneModel], probability: float) -> float:
    """Compute the structure's lifetime: the days by which a zone has failed with `probability`.

    For new zones with one modulus, at their curves' own probability, this is the paper's equation
    (15). In general it inverts (22). Without damage the result is inf.

    Eight like zones last 8^(−1/1.5), or a quarter, as long as one:

    >>> zone = ZoneModel(daily_damage=1e-4, reference_probability=0.05, weibull_modulus=1.5)
    >>> round(quantile_days([zone], 0.05)), round(quantile_days([zone] * 8, 0.05))
    (10000, 2500)
    """
    zones = [zone for zone in zones if zone.daily_damage]
    if not zones:
        return math.inf
    modulus = zones[0].weibull_modulus
    if all(zone.weibull_modulus == modulus and not zone.damage_to_date for zone in zones):
        logs = [zone.log_unit_hazard + modulus * _log(zone.daily_damage) for zone in zones]
        largest = max(logs)
        total = largest + math.log(sum(math.exp(log - largest) for log in logs))
        log_days = (_log_hazard_at(probability) - total) / modulus
    else:
        log_days = float(Hazards.of(zones).log_quantile_days(probability)[0])
    return math.inf if log_days >= LOG_MAX_FLOAT else math.exp(log_days)


def risk_shares(zones: Sequence[ZoneModel], days: float) -> Array:
    """Compute each zone's share of the structure's hazard at `days`. All are 0 without damage.

    These are the terms of the sum in the paper's equation (22). Four times the damage is 4^1.5, or
    eight, times the hazard:

    >>> zones = [ZoneModel(1e-4, 0.05, 1.5), ZoneModel(4e-4, 0.05, 1.5)]
    >>> risk_shares(zones, days=1000).round(3).tolist()
    [0.111, 0.889]
    """
    if not any(zone.daily_damage for zone in zones):
        return np.zeros(len(zones))
    log_days = max(_log(days), -LOG_MAX_FLOAT)
    logs = Hazards.of(zones).log_hazard(log_days)[:, 0]
    hazards: Array = np.exp(logs - logs.max())
    return hazards / float(hazards.sum())


def survival_grid_days(zones: Sequence[ZoneModel], points: int) -> Array:
    """Space `points` times evenly from 0 until the structure's survival is 0.1%.

    If it never falls so far, they span a century.
    """
    end = quantile_days(zones, _GRID_END_PROBABILITY)
    if end == math.inf:
        end = _GRID_YEARS_WITHOUT_DAMAGE * DAYS_PER_YEAR
    return np.linspace(0.0, 1.0, points) * max(end, sys.float_info.min)


def _log_rise(log_base: Array, log_step: Array, exponent: Array) -> Array:
    """Compute log[(base + step)^exponent − base^exponent], precisely however small the step."""
    if np.isneginf(log_base).all():
        return exponent * log_step
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.where(np.isneginf(log_step), -np.inf, log_step - log_base)
        log_share = np.where(
            log_ratio < _LOG_NEGLIGIBLE,
            np.log(exponent) + log_ratio,
            np.log(-np.expm1(-exponent * np.logaddexp(0, log_ratio))),
        )
    rise: Array = exponent * np.logaddexp(log_base, log_step) + log_share
    return rise


def _log_hazard_at(probability: float) -> float:
    """Convert a probability of failure to log H."""
    return math.log(-math.log1p(-probability))


def _log(value: float) -> float:
    """Take a log, with −inf for 0. A value that overflowed counts as the largest float."""
    return min(math.log(value), LOG_MAX_FLOAT) if value else -math.inf
