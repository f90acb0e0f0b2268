"""The answers' shapes. A figure that is unknown or infinite is null, and `status` says which."""

from datetime import date
from typing import Literal

from pydantic import Field

from palmgren.monitoring.common.fields import Output
from palmgren.monitoring.common.warnings import Warnings

Status = Literal["ok", "no_damage", "no_data"]


class Answer(Output):
    scenario: str
    revision: int
    """Of the structure's data and parts."""
    first: date | None = Field(alias="from")
    last: date | None = Field(alias="to")
    synthetic: bool
    """Whether the structure's data is made up."""
    warnings: Warnings


class ZoneAnswer(Output):
    zone: str
    status: Status


class ZoneParameters(Output):
    """The values in force for a zone under a scenario."""

    zone: str
    sensor: str
    fallback_sensor: str | None
    curve: str
    reference_probability: float
    safety_factor: float
    stress_factor: float
    partial_factor: float
    thickness_factor: float
    young_modulus_mpa: float
    weibull_modulus: float
    detail_count: int


class ZoneDailyDamage(ZoneAnswer):
    damage: list[float | None]
    """Miner damage of each day. Null on a missing day."""
    observed_fraction: list[float]
    """0 on a missing day."""


class DailyDamage(Answer):
    days: list[date]
    """Every day from the first to the last stored one, within `from` and `to`."""
    zones: list[ZoneDailyDamage]


class ZoneEquivalentDamage(ZoneAnswer):
    days_observed: float
    """The sum of the days' observed fractions."""
    days_from_fallback: int
    first_day: date | None = None
    last_day: date | None = None
    total_damage: float | None = None
    equivalent_daily_damage: float | None = None
    """Miner damage per observed day."""
    cycles_per_day: float | None = None
    equivalent_stress_range_mpa: float | None = None
    """The constant range that does the mean damage per cycle. Null without damage."""
    max_stress_range_mpa: float | None = None
    multi_day_damage: float | None = None
    """What joining the days' signals would add to the total. 0 for counted cycles."""


class EquivalentDamage(Answer):
    zones: list[ZoneEquivalentDamage]
    parameters: list[ZoneParameters]


class StructureLifetime(Output):
    status: Status
    days: float | None = None
    years: float | None = None
    years_low: float | None = None
    """With `confidence`: the interval for the sampling of the load alone."""
    years_high: float | None = None
    """Null beside a `years_low` if the interval has no upper end."""


class ZoneLifetime(ZoneAnswer):
    days: float | None = None
    years: float | None = None
    miner_years: float | None = None
    """Until one detail's Miner damage is 1."""
    risk_share: float | None = None
    """Its part of the structure's risk at the structure's quantile, from 0 to 1."""


class Quantile(Output):
    probability: float
    """Of failure by then."""
    structure: StructureLifetime
    min_zone_years: float | None = None
    """The usual figure: the life of the worst zone."""
    overestimation_factor: float | None = None
    """`min_zone_years` over the structure's years."""
    governing_zone: str | None = None
    """The one with the largest risk share."""
    zones: list[ZoneLifetime]


class Lifetime(Answer):
    """From new. A year is 365.25 days."""

    quantiles: list[Quantile]
    confidence: float | None
    block_days: int | None
    """The bootstrap's block length."""


class Lifetimes(Output):
    revision: int
    synthetic: bool
    warnings: Warnings
    """Those that all scenarios have."""
    scenarios: list[Lifetime]


class ZoneSurvival(ZoneAnswer):
    survival: list[float] | None


class Survival(Answer):
    """The probability of no failure by each of `years`, from new."""

    status: Status
    years: list[float]
    structure: list[float] | None
    zones: list[ZoneSurvival]


class Histogram(Output):
    edges: list[float]
    """Damage per day, in logarithmic steps: one more than shares. Empty without damage."""
    shares: list[float]
    """Of all observed days. With `zero_damage_share` they sum to 1."""


class DamageTrend(Output):
    relative_change_per_year: float
    """The slope of daily damage, as a share of its mean."""
    rising: bool
    """Whether the rise is both significant and material."""


class ZoneStatistics(ZoneAnswer):
    zero_damage_share: float | None
    histogram: Histogram
    autocorrelation_1_day: float | None
    autocorrelation_7_days: float | None
    trend: DamageTrend | None
    """Null under twelve weeks, or without damage."""


class Statistics(Answer):
    zones: list[ZoneStatistics]
    correlation: list[list[float | None]]
    """Of daily damage, in zone order. Null where a zone is constant."""


class Remaining(Output):
    status: Status
    remaining_years: float | None = None
    """Until failure has `probability`, given none so far."""
    miner_remaining_years: float | None = None
    """Until a detail's Miner damage is 1. For the structure, the least of its zones'."""
    failure_probability_next_year: float | None = None
    reliability_index: float | None = None
    """Of that probability. Null if it is 0 or 1."""
    target_index_years: float | None = None
    """Until the index falls to the target: 0 if it has, null if it never will."""
    target_index_date: date | None = None
    """The same as a day. Null past the year 9999."""


class StructureRemaining(Remaining):
    governing_zone: str | None = None


class ZoneRemaining(Remaining, ZoneAnswer):
    in_service_since: date
    damage_to_date: float | None = None
    exhausted: bool | None = None
    """Whether Miner's sum has reached 1."""
    risk_share: float | None = None


class RemainingLife(Answer):
    as_of: date
    probability: float
    future_usage: float
    target_reliability_index: float | None
    structure: StructureRemaining
    zones: list[ZoneRemaining]
