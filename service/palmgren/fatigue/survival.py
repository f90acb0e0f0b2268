"""Survival and lifetime of zones, and of the structure as their weakest link.

A zone that has taken damage A, and takes D a day, outlives t more days with probability exp(−H):

    H = −n · log(1 − p) · [(A + t · D)^m − A^m]

H is its cumulative hazard. For one new detail (n = 1, A = 0), this is the paper's equation (21).
Zones fail independently (5), so their hazards add (22). Unlike in the paper, each zone may have its
own p and m, or the lognormal law in place of x^m: see `scatter`. A zone in service may also have
growing traffic, which changes t · D, and inspections, which change the law.

With m up to 100 and lifetimes from days to 1e12 years, only log H stays within the range of floats.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.growth import STEADY, Pace, Paces
from palmgren.fatigue.inspections import Inspected, Inspection
from palmgren.fatigue.scatter import Law, Lognormal, Mixed, Weibull
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = [
    "LOG_MAX_FLOAT",
    "Hazards",
    "ZoneInService",
    "ZoneModel",
    "log_survival",
    "quantile_days",
    "risk_shares",
    "survival_grid_days",
]

LOG_MAX_FLOAT = math.log(sys.float_info.max)

# Newton's method needs only a few steps on a nearly straight line, and some more around the kinks
# that inspections leave. After these, bisection takes over.
_NEWTON_STEPS = 20
# A Newton step of this size in log days leaves an error of about its square. A smaller one could
# drown in the rounding of the lognormal law.
_LAST_STEP = 1e-9
# A bracket this narrow holds only a few floats, where log days are in the hundreds.
_LAST_BRACKET = 1e-12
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
        log10_sd                the standard deviation of log10 N of a lognormal law, which then
                                replaces m; 0 for the Weibull law

    Monte Carlo jobs store these fields as a tuple, so their order is a data format.
    """

    daily_damage: float
    reference_probability: float
    weibull_modulus: float
    detail_count: float = 1
    damage_to_date: float = 0.0
    log10_sd: float = 0.0

    @property
    def log_unit_hazard(self) -> float:
        """The log of the hazard H from new to a Miner damage of 1."""
        return math.log(self.detail_count) + _log_hazard_at(self.reference_probability)


@dataclass(frozen=True)
class ZoneInService(ZoneModel):
    """A zone with the pace of its future damage, and its inspections that found nothing.

    It can stand for a `ZoneModel` in every figure that counts from the damage to date. It is never
    stored.
    """

    pace: Pace = STEADY
    inspections: tuple[Inspection, ...] = ()


class Hazards(NamedTuple):
    """The models of several zones as arrays, to compute all their hazards at once.

    Each zone is a row. Columns, where there are several, are separate cases, such as the replicates
    of a bootstrap. The last three fields are None for Weibull zones, at a steady pace, and without
    inspections.
    """

    log_unit_hazard: Array
    modulus: Array
    log_daily_damage: Array
    log_damage_to_date: Array
    scatter: Law | None = None
    paces: Paces | None = None
    inspected: Inspected | None = None

    @classmethod
    def of(cls, zones: Sequence[ZoneModel], cases: int = 1) -> Self:
        """Stack the zones' models as a single case, or as several: then they come row by row."""
        rows = [
            (z.log_unit_hazard, z.weibull_modulus, _log(z.daily_damage), _log(z.damage_to_date))
            for z in zones
        ]
        arrays = np.array(rows, dtype=np.float64).T.reshape(4, -1, cases)
        if all(type(zone) is ZoneModel and not zone.log10_sd for zone in zones):
            return cls(*arrays)
        unit, modulus, daily, to_date = arrays
        probability = np.reshape([zone.reference_probability for zone in zones], modulus.shape)
        law = _law_of(zones, probability, modulus)
        paces, inspected = _paces_of(zones, cases), _inspected_of(zones, law, probability)
        return cls(unit, modulus, daily, to_date, law, paces, inspected)

    @property
    def law(self) -> Law:
        """The zones' laws of scatter, without their inspections."""
        return self.scatter or Weibull(self.modulus)

    def log_hazard(self, log_days: Array | float) -> Array:
        """Compute each zone's log H over the next exp(`log_days`) days."""
        with np.errstate(all="ignore"):
            return self.log_hazard_of(self._log_ahead(log_days))

    def log_hazard_of(self, log_damage: Array) -> Array:
        """Compute each zone's log H over the next exp(`log_damage`) of damage. NumPy may warn."""
        law = self.inspected or self.law
        return self.log_unit_hazard + law.log_rise(self.log_damage_to_date, log_damage)

    def after(self, days: Array) -> Self:
        """Age the zones, given that they survive. Each of the `days` makes a case."""
        with np.errstate(all="ignore"):
            log_damage = np.logaddexp(self.log_damage_to_date, self._log_ahead(np.log(days)))
        aged = self._replace(log_damage_to_date=log_damage)
        if self.paces is None:
            return aged
        log_factor, paces = self.paces.after(days)
        return aged._replace(log_daily_damage=self.log_daily_damage + log_factor, paces=paces)

    def log_quantile_days(self, probability: float) -> Array:
        """Solve each case for the log of the days at which the total H is −log(1 − probability)."""
        return self.log_days_until(_log_hazard_at(probability))

    def log_days_until(self, log_hazard: Array | float) -> Array:
        """Solve each case for the log of the days at which its total log H is `log_hazard`.

        Newton's method on log H against log t, which is nearly straight, within a bracket: the
        root comes before any zone has the whole hazard, and after one would have an equal share of
        it without inspections. This needs H to rise with time, but not its rate.
        """
        with np.errstate(all="ignore"):
            high = self._log_days_to_first(self.inspected or self.law, log_hazard)
            low = self._log_days_to_first(self.law, log_hazard - math.log(len(self.modulus)))
            guess = high
            for step in range(_NEWTON_STEPS + _BISECTIONS):
                # A case without damage stays at infinity, and its NaN counts as closed.
                closed = ~(high - low > _LAST_BRACKET)
                if closed.all():
                    break
                total, slope = self._total_and_slope(guess)
                low = np.where(total <= log_hazard, guess, low)
                high = np.where(total >= log_hazard, guess, high)
                newton = guess - (total - log_hazard) / slope
                settled = closed | (np.abs(newton - guess) < _LAST_STEP)
                trusted = (settled | (step < _NEWTON_STEPS)) & (low <= newton) & (newton <= high)
                guess = np.where(trusted, newton, np.where(settled, guess, (low + high) / 2))
                if settled.all():
                    break
        return guess

    def _log_ahead(self, log_days: Array | float) -> Array:
        """Compute the log of each zone's damage in the next exp(`log_days`) days."""
        log_worth = log_days if self.paces is None else self.paces.log_worth(log_days)
        return np.where(self.log_daily_damage == -np.inf, 0.0, log_worth) + self.log_daily_damage

    def _log_days_to_first(self, law: Law | Inspected, log_hazard: Array | float) -> Array:
        """Compute the log of the days until the first zone reaches this hazard on its own."""
        log_ahead = law.log_step(self.log_damage_to_date, log_hazard - self.log_unit_hazard)
        log_worth = log_ahead - self.log_daily_damage
        log_days = log_worth if self.paces is None else self.paces.log_days(log_worth)
        first: Array = log_days.min(axis=0)
        return first

    def _total_and_slope(self, log_days: Array) -> tuple[Array, Array]:
        """Compute each case's total log H, and its slope against log t."""
        log_ahead = self._log_ahead(log_days)
        total = np.logaddexp.reduce(self.log_hazard_of(log_ahead))
        log_damage = np.logaddexp(self.log_damage_to_date, log_ahead)
        log_rates = (self.inspected or self.law).log_rate(log_damage) + self.log_daily_damage
        if self.paces is not None:
            log_rates += self.paces.log_rate(np.exp(log_days))
        # A zone without any damage has no rate, which `fmax` turns from NaN to 0.
        slopes = np.fmax(np.exp(log_rates + self.log_unit_hazard + (log_days - total)), 0)
        return total, slopes.sum(axis=0)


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
    if all(zone.weibull_modulus == modulus and _is_the_papers(zone) for zone in zones):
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
    if logs.max() == -np.inf:
        # No zone can fail yet, so those with damage share alike.
        logs = np.array([0.0 if zone.daily_damage else -np.inf for zone in zones])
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


def _is_the_papers(zone: ZoneModel) -> bool:
    """Tell whether a zone is new, Weibull and steady, so that its lifetime has a closed form."""
    return type(zone) is ZoneModel and not zone.damage_to_date and not zone.log10_sd


def _law_of(zones: Sequence[ZoneModel], probability: Array, modulus: Array) -> Law:
    log10_sd = np.reshape([zone.log10_sd for zone in zones], modulus.shape)
    chosen = log10_sd > 0
    if not chosen.any():
        return Weibull(modulus)
    lognormal = Lognormal.of(probability, np.where(chosen, log10_sd, 1.0))
    return lognormal if chosen.all() else Mixed(chosen, lognormal, Weibull(modulus))


def _paces_of(zones: Sequence[ZoneModel], cases: int) -> Paces | None:
    paces = [zone.pace if isinstance(zone, ZoneInService) else STEADY for zone in zones]
    if all(pace == STEADY for pace in paces):
        return None
    return Paces.of(np.array(paces, dtype=np.float64).reshape(-1, cases, len(STEADY)))


def _inspected_of(zones: Sequence[ZoneModel], law: Law, probability: Array) -> Inspected | None:
    inspections = [zone.inspections if isinstance(zone, ZoneInService) else () for zone in zones]
    return Inspected.of(law, probability, inspections) if any(inspections) else None


def _log_hazard_at(probability: float) -> float:
    """Convert a probability of failure to log H."""
    return math.log(-math.log1p(-probability))


def _log(value: float) -> float:
    """Take a log, with −inf for 0. A value that overflowed counts as the largest float."""
    return min(math.log(value), LOG_MAX_FLOAT) if value else -math.inf
