"""The figures of a remaining life, for a structure and its zones, and the next inspection.

A remaining life recedes with each day survived, so it cannot set a date. The next inspection is due
when the risk since each zone was last known sound reaches the probability. That is the hazard up to
now plus the hazard from now on, so its day stays put as time passes.

All the lives are solved together, which costs little more than one of them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.inspections import last_sound_damage
from palmgren.fatigue.scatter import STANDARD_LOG10_SD
from palmgren.fatigue.survival import Hazards, ZoneInService
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = ["Outlook", "structure_outlook", "whole_days", "zone_outlooks"]

# The laws never quite agree. Below this share, the choice of law could change a decision.
_GENEROUS_BELOW_SHARE = 2 / 3
# A tenth of a second, in days: more than the solver's error, so that a day does not flicker.
_ROUNDING_DAYS = 1e-6


class Outlook(NamedTuple):
    """What is left of a zone or a structure. Days count from now, and are inf without damage.

    remaining_days                  until a failure has the probability that was asked for
    uninspected_days                the same, had there been no inspection
    lognormal_days                  the same, with the inspections, if every zone is lognormal
    inspection_days                 until the next inspection: 0 if it is due
    risk_since_inspection           the probability of a failure since last known sound
    failure_probability_next_year   the probability of a failure within a year from now
    """

    remaining_days: float
    uninspected_days: float
    lognormal_days: float
    inspection_days: float
    risk_since_inspection: float
    failure_probability_next_year: float

    @property
    def is_due(self) -> bool:
        """Whether the risk since the last inspection has reached the probability."""
        return self.inspection_days == 0

    @property
    def has_generous_scatter(self) -> bool:
        """Whether the lognormal law leaves under two thirds of the remaining life."""
        return self.lognormal_days < _GENEROUS_BELOW_SHARE * self.remaining_days


def structure_outlook(
    zones: Sequence[ZoneInService], probability: float, log10_sds: Sequence[float] | None = None
) -> Outlook:
    """Compute the outlook of a structure of one or more zones.

    `log10_sds` is each zone's scatter for the lognormal figure, by default the standards' 0.2. A
    zone that is lognormal keeps its own.

    Without an inspection, one is due at the end of the life from new, 4,000 days from now:

    >>> zone = ZoneInService(1e-4, 0.05, 1.5, damage_to_date=0.6)
    >>> outlook = structure_outlook([zone], 0.05)
    >>> round(outlook.remaining_days), whole_days(outlook.inspection_days)
    (6898, 4000)
    """
    return _outlooks(zones, probability, log10_sds, cases=1)[0]


def zone_outlooks(
    zones: Sequence[ZoneInService], probability: float, log10_sds: Sequence[float] | None = None
) -> list[Outlook]:
    """Compute each zone's outlook on its own, as `structure_outlook` would."""
    return _outlooks(zones, probability, log10_sds, cases=len(zones)) if zones else []


def whole_days(days: float) -> int:
    """Count the days from now to the day on which a finite time ends.

    >>> whole_days(2.9), whole_days(3 - 1e-12)
    (2, 3)
    """
    return math.floor(days + _ROUNDING_DAYS)


def _outlooks(
    zones: Sequence[ZoneInService],
    probability: float,
    log10_sds: Sequence[float] | None,
    cases: int,
) -> list[Outlook]:
    """Compute the outlooks of the zones as one case, or as a case each."""
    sds = [STANDARD_LOG10_SD] * len(zones) if log10_sds is None else log10_sds
    variants = [one for zone, sd in zip(zones, sds, strict=True) for one in _variants(zone, sd)]
    since, next_year = _hazards_around_now(zones, cases)
    allowed = -math.log1p(-probability)
    targets = np.full((cases, 4), allowed)
    due = since >= allowed
    targets[:, -1] -= np.where(due, 0, since)
    with np.errstate(over="ignore"):
        log_days = Hazards.of(variants, targets.size).log_days_until(np.log(targets.ravel()))
        left, uninspected, lognormal, until = np.exp(log_days).reshape(targets.shape).T
    # Rounding must not let an inspection shorten the life.
    left = np.maximum(left, uninspected)
    until = np.where(due, 0, np.minimum(until, left))
    columns = (left, uninspected, lognormal, until, -np.expm1(-since), -np.expm1(-next_year))
    return [Outlook(*row) for row in np.transpose(columns).tolist()]


def _variants(zone: ZoneInService, log10_sd: float) -> tuple[ZoneInService, ...]:
    """Give the zone as each of an outlook's four times takes it."""
    uninspected = replace(zone, inspections=()) if zone.inspections else zone
    return zone, uninspected, zone if zone.log10_sd else replace(zone, log10_sd=log10_sd), zone


def _hazards_around_now(zones: Sequence[ZoneInService], cases: int) -> tuple[Array, Array]:
    """Compute each case's hazard since its zones were last known sound, and in the next year."""
    hazards = Hazards.of(zones, cases)
    sound = np.reshape([last_sound_damage(zone.inspections) for zone in zones], (-1, cases))
    now = np.reshape([zone.damage_to_date for zone in zones], sound.shape)
    with np.errstate(all="ignore"):
        then = hazards._replace(log_damage_to_date=np.log(sound))
        since = then.log_hazard_of(np.log(np.nan_to_num(np.maximum(now - sound, 0))))
        next_year = hazards.log_hazard(math.log(DAYS_PER_YEAR))
        return np.exp(since).sum(axis=0), np.exp(next_year).sum(axis=0)
