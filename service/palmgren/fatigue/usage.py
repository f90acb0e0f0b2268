"""A zone's damage as a function of time, when its traffic changes on some day or grows.

Measured days count as measured. All other time counts at

    the rate before the change × the usage at that time × the growth until that time

Days are indices into the zone's history, and may lie outside it. The stored usage never counts from
today, so the same record gives the same damage on a given day, whenever it is asked for.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.growth import Pace, growth_per_day
from palmgren.fatigue.inspections import Detection, Inspection
from palmgren.fatigue.remaining import damage_to_date
from palmgren.fatigue.survival import ZoneInService, ZoneModel

__all__ = ["MIN_DAYS_SINCE_CHANGE", "Override", "Rates", "Timeline", "Usage"]

# Four weeks and a little: fewer days say more about the weekday and the weather than the traffic.
MIN_DAYS_SINCE_CHANGE = 30

# A month's mean scatters, so a smaller excess is used without a warning.
_OUTDATED_ABOVE = 1.1
# Growth stops at this factor, so that a date thousands of years away leaves every sum finite.
_MAX_LOG_GROWTH = math.log(1e50)


class Usage(NamedTuple):
    """The stored traffic: from `first_day` on, `future_usage` times the earlier damage, growing."""

    first_day: int
    future_usage: float = 1.0
    growth_per_year: float = 0.0


class Override(NamedTuple):
    """A query's usage and growth, which replace the stored ones from `first_day` on.

    None leaves the stored value to act. Growth that came before `first_day` stays.
    """

    first_day: int
    future_usage: float | None = None
    growth_per_year: float | None = None


class Rates(NamedTuple):
    """A zone's damage per day on both sides of the change of traffic.

    before      the rate that stands for unobserved time before the change, and that usage scales
    days        the observed days that `before` rests on
    observed    the rate measured since the change, or 0 until 30 days of it are observed
    growth      the mean factor of the stored growth on those days
    expected    the rate that the stored usage and growth give for those days
    """

    before: float
    days: float
    observed: float
    growth: float
    expected: float

    @property
    def is_outdated(self) -> bool:
        """Whether the traffic since the change does over 10% more damage than was stored."""
        return self.observed > _OUTDATED_ABOVE * self.expected


@dataclass(frozen=True)
class Timeline:
    """A zone's whole history, with all that fills the time which it did not observe.

    `rated` is the days that give rates, and must hold an observed one. `window` is those that give
    the future's rates, if they are others. Both are slices with a start and a stop.

    Two days are measured, and then the traffic doubles:

    >>> timeline = Timeline(np.array([0.01, 0.03]), np.ones(2), -3, 1.0, Usage(2, future_usage=2))
    >>> [round(timeline.damage_to(day), 9) for day in (0, 2, 7)]
    [0.06, 0.1, 0.3]
    """

    damage: Array
    fraction: Array
    service_start: int
    past_usage: float
    usage: Usage
    override: Override | None = None
    rated: slice | None = None
    window: slice | None = None

    @cached_property
    def rates(self) -> Rates:
        """The rates for unobserved time up to the day that is asked about."""
        return self._rates_in(self._rated)

    @cached_property
    def future_rates(self) -> Rates:
        """The rates for the time after it."""
        window, usage = self.window, self.usage
        if window is None or window == self._rated:
            return self.rates
        rates = self._rates_in(window)
        if self._days_before(self._rated) and not self._days_before(window):
            # The window has measured the new traffic, so usage must not scale it again.
            expected = rates.before
            return rates._replace(
                before=expected / rates.growth / usage.future_usage, expected=expected
            )
        return rates

    def damage_to(self, day: int) -> float:
        """Estimate the damage from the start of service to the start of `day`."""
        start, end = self.service_start, max(self.service_start, day)
        turns = [min(max(turn, start), end) for turn in self._turns]
        damage = damage_to_date(
            self.damage, self.fraction, start, turns[0], self.past_usage, self.rates.before
        )
        for first, stop in pairwise([*turns, end]):
            if first < stop:
                damage += float(self.damage[max(0, first) : max(0, stop)].sum())
                damage += self._rate_on(first, self.rates) * self._unobserved_worth(first, stop)
        return damage

    def zone_on(
        self, as_of: int, model: ZoneModel, inspections: Iterable[tuple[int, Detection]] = ()
    ) -> ZoneInService:
        """Describe the zone at the start of `as_of`, which must not be before the override's day.

        `model` gives the strength. `inspections` are the days and methods of the clean ones: those
        count that came after the start of service, and not after `as_of`.
        """
        daily_damage, pace = self._future(as_of)
        counted = tuple(
            Inspection(self.damage_to(day), detection)
            for day, detection in inspections
            if self.service_start < day <= as_of
        )
        return ZoneInService(
            daily_damage,
            model.reference_probability,
            model.weibull_modulus,
            model.detail_count,
            self.damage_to(as_of),
            model.log10_sd,
            pace,
            counted,
        )

    @property
    def _rated(self) -> slice:
        return self.rated or slice(0, len(self.damage))

    @property
    def _turns(self) -> list[int]:
        """The days on which the usage or the growth changes, in order."""
        override = self.override
        if override is None or (override.future_usage is None and override.growth_per_year is None):
            return [self.usage.first_day]
        return sorted([self.usage.first_day, override.first_day])

    def _split(self, days: slice) -> tuple[slice, slice]:
        """Cut some days of the history at the change of traffic."""
        turn = min(max(self.usage.first_day, days.start), days.stop)
        return slice(days.start, turn), slice(turn, days.stop)

    def _days_before(self, days: slice) -> float:
        return float(self.fraction[self._split(days)[0]].sum())

    def _mean(self, days: slice) -> tuple[float, float]:
        """Return the damage per observed day, and the number of those."""
        observed = float(self.fraction[days].sum())
        return float(self.damage[days].sum()) / observed if observed else 0.0, observed

    def _rates_in(self, days: slice) -> Rates:
        earlier, later = self._split(days)
        usage = self.usage.future_usage
        before, count = self._mean(earlier if usage != 1 and self._days_before(days) else days)
        observed, days_since = self._mean(later)
        growth = 1.0
        if days_since and self.usage.growth_per_year:
            ages = np.arange(later.start, later.stop) - self.usage.first_day
            factors = _day_factors(ages, growth_per_day(self.usage.growth_per_year))
            growth = float(factors @ self.fraction[later]) / days_since
        observed = observed if days_since >= MIN_DAYS_SINCE_CHANGE else 0.0
        return Rates(before, count, observed, growth, before * usage * growth)

    def _overridden(self, day: int) -> Override:
        """Return the override as it acts on `day`."""
        acts = self.override is not None and day >= self.override.first_day
        return self.override if self.override and acts else Override(day)

    def _growth_on(self, day: int) -> float:
        stored = self.usage.growth_per_year if day >= self.usage.first_day else 0.0
        asked = self._overridden(day).growth_per_year
        return stored if asked is None else asked

    def _rate_on(self, day: int, rates: Rates) -> float:
        """Compute the damage per day at the start of `day`."""
        changed = day >= self.usage.first_day
        stored = self.usage.future_usage if changed else 1.0
        asked = self._overridden(day).future_usage
        usage = stored if asked is None else asked
        rate = usage * rates.before
        # A query for less than the stored usage asks about a cut, which no measurement refutes.
        if changed and usage >= stored:
            rate = max(rate, rates.observed / rates.growth)
        turns = pairwise([*(turn for turn in self._turns if turn < day), day])
        log_growth = sum(growth_per_day(self._growth_on(a)) * (b - a) for a, b in turns)
        return rate * math.exp(min(log_growth, _MAX_LOG_GROWTH))

    def _unobserved_worth(self, first: int, stop: int) -> float:
        """Sum the unobserved time between two turns, in days at the rate of `first`."""
        growth = growth_per_day(self._growth_on(first))
        start, end = (min(max(day, first), stop) for day in (0, len(self.fraction)))
        missed = 1 - self.fraction[max(0, start) : max(0, end)]
        within = float(missed @ _day_factors(np.arange(start, end) - first, growth))
        around = _worth(0, start - first, growth) + _worth(end - first, stop - end, growth)
        return within + around

    def _future(self, as_of: int) -> tuple[float, Pace]:
        """Find the daily damage and its pace. At most the stored change is still to come."""
        turn = max(as_of, self.usage.first_day)
        early, late = (self._rate_on(day, self.future_rates) for day in (as_of, turn))
        growth, early_growth = self._growth_on(turn), self._growth_on(as_of)
        if turn == as_of or not late or (early == late and not growth and not early_growth):
            return late, Pace(growth)
        return late, Pace(growth, turn - as_of, early / late, early_growth)


def _worth(age: int, days: int, growth: float) -> float:
    """Sum the factor of growth over `days` days, from `age` days after it began."""
    if not growth:
        return days
    start, length = (min(growth * time, _MAX_LOG_GROWTH) for time in (age, days))
    return math.exp(min(start, _MAX_LOG_GROWTH - length)) * math.expm1(length) / growth


def _day_factors(ages: IntArray, growth: float) -> Array:
    """Compute the mean factor of growth on each of the days that begin at these ages."""
    factors: Array = np.exp(np.minimum(growth * ages, _MAX_LOG_GROWTH)) * _worth(0, 1, growth)
    return factors
