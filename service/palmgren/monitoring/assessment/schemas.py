"""The results, as users get them. An unknown or infinite figure is null: `status` says which."""

from datetime import date
from typing import Literal

from pydantic import Field

from palmgren.monitoring.common.fields import Output
from palmgren.monitoring.common.warnings import Warnings
from palmgren.monitoring.config.schemas import Scatter

Status = Literal["ok", "no_damage", "no_data"]


class Answer(Output):
    """The fields that every result has: what it was computed from, and its warnings."""

    scenario: str
    """The key of the scenario that the result is for, or `what-if` for one that is not stored."""
    revision: int
    """The structure's revision that the result was computed from. It rises with every change of the
    structure, its resources or its data."""
    first: date | None = Field(alias="from")
    """The first day to use, as the request gave it. Null if it set no such limit."""
    last: date | None = Field(alias="to")
    """The last day to use, as the request gave it. Null if it set no such limit."""
    synthetic: bool
    """Whether the structure's data is made up."""
    warnings: Warnings
    """The reasons to act, or to trust the result less, the gravest first."""


class ZoneAnswer(Output):
    """The fields that every zone's entry in a result has."""

    zone: str
    """The key of the zone."""
    status: Status
    """Whether the zone has figures: `ok`, `no_damage` if its observed days did no damage, so that
    its life has no end, or `no_data` if none of the days used is observed."""


class ZoneParameters(Output):
    """The values in force for a zone under a scenario."""

    zone: str
    """The key of the zone."""
    sensor: str
    """The key of the sensor whose cycles load the zone."""
    fallback_sensor: str | None
    """The key of the sensor that stands in on missing days. Null if there is none."""
    earlier_sensors: list[str]
    """The keys of the sensors that watched the zone before its present one, the latest first."""
    curve: str
    """The key of the S-N curve in force."""
    reference_probability: float
    """The probability, between 0 and 1, that a detail has failed when it reaches that curve."""
    safety_factor: float
    """The factor on every stress range, 1 or more."""
    stress_factor: float
    """The ratio of the stress at the detail to the stress at the gauge."""
    partial_factor: float
    """The partial factor that divides the curve's stresses, 1 or more."""
    thickness_factor: float
    """The correction for thickness, which also divides the curve's stresses. 1 is no correction."""
    young_modulus_mpa: float
    """Young's modulus in MPa, which turns strain into stress."""
    weibull_modulus: float
    """The Weibull shape parameter of the detail's life, without unit. Higher means less scatter."""
    scatter: Scatter
    """The law of strength: `weibull` uses `weibull_modulus`, `lognormal` uses `log10_sd`."""
    log10_sd: float
    """The standard deviation of log10 of the cycles to failure, under the lognormal law."""
    count_multi_day: bool
    """Whether the zone's damage includes the cycles that span days."""
    detail_count: int
    """The number of like details that the gauge stands for."""


class ZoneDailyDamage(ZoneAnswer):
    """One zone's damage and observed time, with one value for each of the result's `days`."""

    damage: list[float | None]
    """The Miner damage of each day, where 1 is the curve's whole life. A partly observed day has
    only the damage that was measured. Null on a missing day."""
    observed_fraction: list[float]
    """The share of each day that was observed, from 0 on a missing day to 1."""


class DailyDamage(Answer):
    """Each zone's Miner damage, day by day."""

    days: list[date]
    """Every calendar day from the first to the last stored one, within `from` and `to`."""
    zones: list[ZoneDailyDamage]
    """The daily values of each zone, in the order of the zones' creation."""


class ZoneEquivalentDamage(ZoneAnswer):
    """One zone's totals and means over its observed days."""

    days_observed: float
    """The observed time in days: the sum of the days' observed fractions."""
    days_from_fallback: int
    """The number of days that were taken from the fallback sensor."""
    first_day: date | None = None
    """The first observed day among those used. Null without data."""
    last_day: date | None = None
    """The last observed day among those used. Null without data."""
    total_damage: float | None = None
    """The Miner damage of all observed days, where 1 is the curve's whole life. Null without
    data."""
    equivalent_daily_damage: float | None = None
    """The mean Miner damage per observed day, on which lifetimes rest. Null without data."""
    cycles_per_day: float | None = None
    """The mean number of cycles per observed day, harmless ones included. Null without data."""
    equivalent_stress_range_mpa: float | None = None
    """The constant stress range in MPa that does the mean damage per cycle, with the safety and
    stress factors applied. Null without damage."""
    max_stress_range_mpa: float | None = None
    """The largest stress range in MPa, with the safety and stress factors applied. Null without
    data."""
    multi_day_damage: float | None = None
    """The Miner damage that cycles slower than a day add. `total_damage` and lifetimes leave it
    out, unless the zone has `count_multi_day`. It is 0 for data uploaded as counted cycles, and
    null without data."""


class EquivalentDamage(Answer):
    """Each zone's mean damage per day, and the parameters that it was computed with."""

    zones: list[ZoneEquivalentDamage]
    """The totals and means of each zone, in the order of the zones' creation."""
    parameters: list[ZoneParameters]
    """The curve and factors in force for each zone, in the same order."""


class StructureLifetime(Output):
    """The time from new by which the structure's first zone has failed, at one probability."""

    status: Status
    """Whether the structure has a life: `ok`, `no_damage` if no zone has damage, so that it has no
    end, or `no_data` if there is no zone, or some zone has no observed day."""
    days: float | None = None
    """The structure's life from new, in days. Null if it is unknown or has no end."""
    years: float | None = None
    """The structure's life from new, in years. Null if it is unknown or has no end."""
    years_low: float | None = None
    """The lower end of the confidence interval on `years`, in years. It covers the sampling of the
    load alone. Null without `confidence`, without damage, or if a zone has under 90 observed
    days."""
    years_high: float | None = None
    """The upper end of that interval, in years. Null if there is no interval or, beside a
    `years_low`, if the interval has no upper end."""


class ZoneLifetime(ZoneAnswer):
    """The time from new by which one zone has failed, at one probability."""

    days: float | None = None
    """The life from new of the zone on its own, in days. Null without data or damage."""
    years: float | None = None
    """The life from new of the zone on its own, in years. Null without data or damage."""
    miner_years: float | None = None
    """The years from new until one detail's Miner damage is 1. Null without data or damage."""
    risk_share: float | None = None
    """The zone's share of the structure's risk at the structure's lifetime, from 0 to 1. Null
    unless the structure's status is `ok`."""


class Quantile(Output):
    """The lifetimes of the structure and of its zones at one probability of failure."""

    probability: float
    """The probability, between 0 and 1, of a failure within each lifetime given here."""
    structure: StructureLifetime
    """The life of the whole structure, which fails with its first zone."""
    min_zone_years: float | None = None
    """The shortest of the zones' own lives, in years: the figure that a check of the worst detail
    alone gives. Null unless the structure's status is `ok`."""
    overestimation_factor: float | None = None
    """The factor by which `min_zone_years` overstates the structure's life, 1 or more. Null unless
    the structure's status is `ok`."""
    governing_zone: str | None = None
    """The key of the zone with the largest risk share. Null unless the structure's status is
    `ok`."""
    zones: list[ZoneLifetime]
    """The life of each zone on its own, in the order of the zones' creation."""


class Lifetime(Answer):
    """The life from new of a structure and its zones, under one scenario. A year is 365.25 days."""

    quantiles: list[Quantile]
    """The lifetimes at each probability of failure, in the order of the request."""
    confidence: float | None
    """The confidence level of the intervals, as the request gave it. Null if it asked for none."""
    block_days: int | None
    """The length in days of the blocks that the interval's bootstrap drew. Null if none was run."""


class Lifetimes(Output):
    """The life from new under every scenario of a structure, from one revision of its data."""

    revision: int
    """The structure's revision that all the results were computed from."""
    synthetic: bool
    """Whether the structure's data is made up."""
    warnings: Warnings
    """The warnings that every scenario has, the gravest first."""
    scenarios: list[Lifetime]
    """The result of each scenario, in the order of the scenarios' creation."""


class ZoneSurvival(ZoneAnswer):
    """The survival curve of one zone on its own."""

    survival: list[float] | None
    """The probability that the zone has not failed by each of `years`. Null without data."""


class Survival(Answer):
    """The probability of no failure against time from new, for a structure and its zones."""

    status: Status
    """Whether the structure has a curve: `ok`, `no_damage` if no zone has damage, so that survival
    stays 1, or `no_data` if there is no zone, or some zone has no observed day."""
    years: list[float]
    """The times from new at which survival is given, in years."""
    structure: list[float] | None
    """The probability that no zone has failed by each of `years`. Null if `status` is `no_data`."""
    zones: list[ZoneSurvival]
    """The curve of each zone on its own, in the order of the zones' creation."""


class Histogram(Output):
    """The distribution of a zone's damage per day, over the days that have any."""

    edges: list[float]
    """The edges of the bins, in Miner damage per day and in logarithmic steps: one more than
    `shares`. Empty without damage."""
    shares: list[float]
    """Each bin's share of all observed days. With `zero_damage_share` they sum to 1."""


class DamageTrend(Output):
    """A straight line through a zone's mean daily damage in twelve periods of whole weeks."""

    relative_change_per_year: float
    """The change of daily damage per year, as a share of its mean: 0.1 is a rise of 10% a year."""
    rising: bool
    """Whether the rise is both statistically significant and at least 25% over the days used."""


class ZoneStatistics(ZoneAnswer):
    """The distribution of one zone's daily damage, and its dependence from day to day."""

    zero_damage_share: float | None
    """The share of observed days without damage, from 0 to 1. Null without data."""
    histogram: Histogram
    """The distribution of damage per day. A partly observed day is scaled to a whole one."""
    autocorrelation_1_day: float | None
    """The correlation, from -1 to 1, between the damage of consecutive days. Null if damage is
    constant, or under three such pairs are observed."""
    autocorrelation_7_days: float | None
    """The correlation, from -1 to 1, between the damage of days a week apart. Null if damage is
    constant, or under three such pairs are observed."""
    trend: DamageTrend | None
    """The trend of daily damage. Null with data in under twelve weeks, or without damage."""


class Statistics(Answer):
    """The statistics of daily damage, for each zone and between zones."""

    zones: list[ZoneStatistics]
    """The statistics of each zone, in the order of the zones' creation."""
    correlation: list[list[float | None]]
    """The matrix of Pearson's correlation, from -1 to 1, between the zones' daily damage, in the
    order of `zones`. Null where a zone is constant, or two share under three observed days."""


class Remaining(Output):
    """The figures of remaining life that a structure and a zone both have."""

    status: Status
    """Whether there are figures: `ok`, `no_damage` if the observed days did no damage, so that the
    life has no end, or `no_data` without an observed day (for a structure, in any one zone)."""
    remaining_years: float | None = None
    """The years from `as_of` until failure has `probability`, given no failure so far. Null if that
    is unknown, or never happens. It is 0 while a crack is open."""
    miner_remaining_years: float | None = None
    """The years from `as_of` until one detail's Miner damage is 1, or 0 if it is already. For a
    structure, the least of its zones'. Null if that is unknown, or never happens."""
    failure_probability_next_year: float | None = None
    """The probability of failure in the year from `as_of`, given none so far. Null without data,
    or while a crack is open."""
    reliability_index: float | None = None
    """The annual reliability index β = −Φ⁻¹(`failure_probability_next_year`): higher is safer. Null
    without data, or if that probability is 0 or 1."""
    target_index_years: float | None = None
    """The years from `as_of` until the annual index falls to `target_reliability_index`, or 0 if it
    has. Null without a target or data, or if it never will."""
    target_index_date: date | None = None
    """The day on which `target_index_years` ends. Null if that is null, or past the year 9999."""
    remaining_until: date | None = None
    """The day on which `remaining_years` ends. Null if that is null, or past the year 9999."""
    lognormal_remaining_years: float | None = None
    """What `remaining_years` would be, in years, if every zone had the standards' lognormal
    scatter. Null where that is null."""
    uninspected_remaining_years: float | None = None
    """What `remaining_years` would be, in years, without the clean inspections. Null where that is
    null."""
    risk_since_inspection: float | None = None
    """The probability of a failure between the last clean inspection, or the start of service, and
    `as_of`. Null without data, or while a crack is open."""
    inspect_by: date | None = None
    """The day on which `risk_since_inspection` reaches `probability`: `as_of` if it has, or a crack
    is open. Null if that is unknown, never happens, or is past the year 9999."""


class StructureRemaining(Remaining):
    """The remaining life of the whole structure, which fails with its first zone."""

    governing_zone: str | None = None
    """The key of the zone with the largest risk share. Null unless `status` is `ok`."""


class ZoneRemaining(Remaining, ZoneAnswer):
    """The damage to date and the remaining life of one zone on its own."""

    in_service_since: date
    """The day from which the zone's damage counts: its own date, or else the structure's."""
    damage_to_date: float | None = None
    """The Miner damage from `in_service_since` to the start of `as_of`, measured or estimated,
    where 1 is the curve's whole life. Null if the zone has never been observed."""
    exhausted: bool | None = None
    """Whether `damage_to_date` has reached 1. Null if the zone has never been observed."""
    risk_share: float | None = None
    """The zone's share of the structure's risk over the structure's remaining life, from 0 to 1.
    Null unless the structure's status is `ok`."""


class RemainingLife(Answer):
    """The life that a structure and its zones have left, given their age and no failure so far."""

    as_of: date
    """The day from whose start the remaining life counts."""
    probability: float
    """The probability, between 0 and 1, of a failure within each `remaining_years`."""
    future_usage: float
    """The future's damage per day that was assumed, as a multiple of the measured mean."""
    future_usage_from: date | None
    """The structure's day from which its stored usage and growth act. Null if it has none."""
    growth_per_year: float
    """The yearly growth of damage per day that was assumed, as a share: 0.03 is 3%."""
    target_reliability_index: float | None
    """The annual reliability index that the request gave as its target. Null if it gave none."""
    structure: StructureRemaining
    """The figures of the whole structure, which fails with its first zone."""
    zones: list[ZoneRemaining]
    """The figures of each zone on its own, in the order of the zones' creation."""


class WhatIfResult(Lifetime):
    """The life from new of a scenario that is not stored, and its remaining life."""

    remaining: RemainingLife | None
    """The remaining life, at the first `probability`. Null unless all zones have a service date."""
