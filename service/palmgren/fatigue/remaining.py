"""What is left of a structure in service: damage to date, Miner's reserve and reliability.

The paper gives lifetimes from new. Here its law is conditioned on survival until today.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from palmgren.fatigue.arrays import Array, Mask
from palmgren.fatigue.growth import STEADY, Paces
from palmgren.fatigue.observation import steady_start
from palmgren.fatigue.survival import LOG_MAX_FLOAT, Hazards, ZoneInService, ZoneModel
from palmgren.fatigue.units import DAYS_PER_YEAR

__all__ = [
    "damage_to_date",
    "days_until_index",
    "failure_probability",
    "miner_remaining_days",
    "reliability_index",
]

# Log days: steps of 10% up to 1e14 years, then coarser ones to the end of floats.
_SCAN = np.concatenate([np.arange(-4, 38, 0.1), np.linspace(38, LOG_MAX_FLOAT - 1, 64)])
# Each refinement cuts the bracket into 64, and 64^9 = 2^54 exhausts the digits of a float.
_REFINEMENTS = 9
_REFINEMENT_POINTS = 65


def damage_to_date(
    damage: Array,
    fraction: Array,
    service_start: int,
    as_of: int,
    past_usage: float,
    daily_damage: float | None = None,
) -> float:
    """Estimate a zone's damage from the start of day `service_start` to the start of day `as_of`.

    The arrays are the zone's whole history, and both days are indices that may lie outside them.
    Unobserved time counts at `daily_damage`, by default the history's mean, times `past_usage`
    before the history begins. A few stray days do not begin it, if that would lower the damage.

    Here 0.04 is measured, and a missing day and ten earlier days at half usage are estimated:

    >>> damage, fraction = np.array([0.01, 0.0, 0.03]), np.array([1.0, 0.0, 1.0])
    >>> round(damage_to_date(damage, fraction, service_start=-10, as_of=3, past_usage=0.5), 9)
    0.16
    """
    observed = np.flatnonzero(fraction)
    if not len(observed):
        raise ValueError("A zone without an observed day has no damage to date.")
    if daily_damage is None:
        daily_damage = float(damage.sum()) / float(fraction.sum())
    end = max(service_start, as_of)

    def unobserved_days(start: int, stop: int) -> float:
        return stop - start - float(fraction[max(0, start) : max(0, stop)].sum())

    def estimated_days(first: int) -> float:
        first = min(max(first, service_start), end)
        return past_usage * unobserved_days(service_start, first) + unobserved_days(first, end)

    first = int(observed[0])
    estimated = max(estimated_days(first), estimated_days(steady_start(observed) or first))
    return float(damage[max(0, service_start) : max(0, end)].sum()) + estimated * daily_damage


def miner_remaining_days(zone: ZoneModel) -> float:
    """Compute the days until one detail's damage reaches 1: 0 if it has, inf if it never will.

    From new, this is Miner's life 1 / D of the paper's equation (2) and Section 4.2.

    >>> round(miner_remaining_days(ZoneModel(1e-4, 0.05, 1.5, damage_to_date=0.25)))
    7500
    """
    reserve = 1 - float(zone.damage_to_date)
    if reserve <= 0:
        return 0.0
    days = reserve / float(zone.daily_damage) if zone.daily_damage else math.inf
    if not isinstance(zone, ZoneInService) or zone.pace == STEADY:
        return days
    with np.errstate(all="ignore"):
        return float(np.exp(Paces.of(np.array([zone.pace])).log_days(np.log([days]))[0]))


def failure_probability(zones: Sequence[ZoneModel], days: float) -> float:
    """Compute the probability that one of the zones fails within `days`, given that none has yet.

    From new, this is 1 less the paper's equation (22). Two zones at a damage of 1 give 1 − 0.95²:

    >>> round(failure_probability([ZoneModel(1e-4, 0.05, 1.5)] * 2, 10_000), 6)
    0.0975
    """
    with np.errstate(divide="ignore", over="ignore"):
        hazard = np.exp(Hazards.of(zones).log_hazard(np.log(days))).sum()
    return -math.expm1(-hazard)


def reliability_index(probability: float) -> float:
    """Convert a probability of failure to the reliability index β = −Φ⁻¹(probability).

    >>> round(reliability_index(0.025), 2)
    1.96
    """
    if probability in (0, 1):
        return -math.inf if probability else math.inf
    return -NormalDist().inv_cdf(probability)


def days_until_index(zones: Sequence[ZoneModel], target: float) -> float:
    """Find the days until the next year's reliability index, given survival, falls to `target`.

    The result is 0 if it already has, and inf if it never will. A modulus below 1 makes a zone
    safer with age, and so does the lognormal law past a damage of about 4. So the index need not
    fall steadily: a scan finds the first crossing, then narrows it down.

    With a modulus of 1 a zone does not age. This one keeps a risk of 2.5% a year, or β = 1.96:

    >>> zones = [ZoneModel(1 / 365.25, 0.025, 1.0)]
    >>> days_until_index(zones, 2.0), days_until_index(zones, 1.9)
    (0.0, inf)
    """
    hazards = Hazards.of([zone for zone in zones if zone.daily_damage > 0])
    if not len(hazards.modulus):
        return math.inf
    log_limit = _log_annual_hazard_at(target)

    def reached(days: Array) -> Mask:
        log_annual: Array = np.logaddexp.reduce(
            hazards.after(days).log_hazard(math.log(DAYS_PER_YEAR))
        )
        return log_annual >= log_limit

    days = np.append(0.0, np.exp(_SCAN))
    if hazards.paces is not None:
        # The risk peaks in the last year before the traffic falls.
        days = np.union1d(days, np.maximum(hazards.paces.delay_days - DAYS_PER_YEAR, 0))
    crossed = reached(days)
    if not crossed.any():
        return math.inf
    for _ in range(_REFINEMENTS):
        first = int(crossed.argmax())
        if first == 0:
            break
        days = np.linspace(days[first - 1], days[first], _REFINEMENT_POINTS)
        crossed = np.append(reached(days[:-1]), True)
    return float(days[crossed.argmax()])


def _log_annual_hazard_at(index: float) -> float:
    """Compute log(−log Φ(index)), from whichever tail keeps its digits."""
    tail = math.erfc(abs(index) / math.sqrt(2)) / 2
    with np.errstate(divide="ignore"):
        return float(np.log(-np.log1p(-tail) if index > 0 else -np.log(tail)))
