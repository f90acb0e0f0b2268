"""What is left of a structure in service: damage to date, Miner's reserve and reliability."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from palmgren.fatigue.arrays import Array, Mask
from palmgren.fatigue.survival import LOG_MAX_FLOAT, Hazards, ZoneModel
from palmgren.fatigue.units import DAYS_PER_YEAR

# Log days: steps of 10% up to 1e14 years, then coarser ones to the end of floats.
_SCAN = np.concatenate([np.arange(-4, 38, 0.1), np.linspace(38, LOG_MAX_FLOAT - 1, 64)])
_REFINEMENTS = 9
_REFINEMENT_POINTS = 65


def damage_to_date(
    damage: Array, fraction: Array, service_start: int, as_of: int, past_usage: float
) -> float:
    """A zone's damage from the start of day `service_start` to the start of day `as_of`.

    The arrays are the zone's whole record, and both days are indices that may lie outside them.
    Unobserved time counts at the record's mean rate, times `past_usage` before the record begins.
    """
    observed = np.flatnonzero(fraction)
    if not len(observed):
        raise ValueError("A zone without an observed day has no damage to date.")
    first = int(observed[0])
    days_before_record = max(0, min(first, as_of) - service_start)
    start = max(first, service_start)
    end = max(start, as_of)
    unobserved_days = end - start - float(fraction[start:end].sum())
    estimated_days = past_usage * days_before_record + unobserved_days
    estimated = estimated_days * float(damage.sum()) / float(fraction.sum())
    return float(damage[start:end].sum()) + estimated


def miner_remaining_days(zone: ZoneModel) -> float:
    """Until the Miner damage of one detail reaches 1: 0 if it has, inf if it never will."""
    reserve = 1 - float(zone.damage_to_date)
    if reserve <= 0:
        return 0.0
    return reserve / float(zone.daily_damage) if zone.daily_damage else math.inf


def failure_probability(zones: Sequence[ZoneModel], days: float) -> float:
    """That one of the zones fails within `days`, given that none has yet."""
    with np.errstate(divide="ignore", over="ignore"):
        hazard = np.exp(Hazards.of(zones).log_hazard(np.log(days))).sum()
    return -math.expm1(-hazard)


def reliability_index(probability: float) -> float:
    """β = −Φ⁻¹(probability of failure)."""
    if probability in (0, 1):
        return -math.inf if probability else math.inf
    return -NormalDist().inv_cdf(probability)


def days_until_index(zones: Sequence[ZoneModel], target: float) -> float:
    """The first time at which the next year's index, given survival so far, is at most `target`.

    0 if it already is, inf if it never will be. A modulus below 1 makes a zone safer with age, so
    the index need not fall steadily: a scan finds the first crossing, then narrows it down.
    """
    hazards = Hazards.of([zone for zone in zones if zone.daily_damage > 0])
    if not len(hazards.modulus):
        return math.inf
    log_limit = _log_annual_hazard_at(target)

    def reached(days: Array) -> Mask:
        with np.errstate(divide="ignore"):
            log_added = hazards.log_daily_damage + np.log(days)
        aged = hazards._replace(
            log_damage_to_date=np.logaddexp(hazards.log_damage_to_date, log_added)
        )
        log_annual: Array = np.logaddexp.reduce(aged.log_hazard(math.log(DAYS_PER_YEAR)))
        return log_annual >= log_limit

    days = np.append(0.0, np.exp(_SCAN))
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
    """log(−log Φ(index)), from whichever tail keeps its digits."""
    tail = math.erfc(abs(index) / math.sqrt(2)) / 2
    with np.errstate(divide="ignore"):
        return float(np.log(-np.log1p(-tail) if index > 0 else -np.log(tail)))
