"""Compute lifetime quantiles and survival curves, from new."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.bootstrap import MIN_OBSERVED_DAYS, lifetime_intervals
from palmgren.fatigue.survival import log_survival, quantile_days, risk_shares, survival_grid_days
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment import schemas
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.fields import Probability, Window, finite
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.common.warnings import Caveat

DEFAULT_POINTS = 101

Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]

_NO_INTERVAL = Caveat(
    code="no_interval",
    message=f"An interval needs {MIN_OBSERVED_DAYS} observed days of every zone, so none is given.",
)


class LifetimeQuery(Window):
    """The options of a lifetime: its probabilities of failure, and its confidence interval."""

    probability: list[Probability] = Field([], max_length=50)
    """The probability of failure, between 0 and 1, at which the life ends. Raising it lengthens the
    life. Repeat it for several. By default the smallest that the zones' curves stand for."""
    confidence: float | None = Field(None, ge=0.5, le=0.999)
    """The confidence level, such as 0.9, of an interval to add to the structure's years. Raising it
    widens the interval. By default there is none."""
    seed: Seed = 0
    """The seed of the interval's random bootstrap. The same seed gives the same interval."""


class SurvivalQuery(Window):
    """The times of a survival curve: either a list, or an even grid."""

    years: list[Annotated[float, Field(ge=0)]] = Field([])
    """A time from new, in years, at which to give survival. Repeat it for several. It excludes
    `horizon_years` and `points`, which give an even grid instead."""
    horizon_years: float | None = Field(None, gt=0)
    """The end, in years, of an even grid of times from 0. By default the time at which the
    structure's survival is 0.1%, or a century without damage."""
    points: int | None = Field(None, ge=2)
    """The number of times in the even grid, both ends included. By default 101."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.years and (self.horizon_years or self.points):
            raise ValueError("Give either `years`, or `horizon_years` and `points`")
        return self


def years_of(days: float) -> float | None:
    """Convert days to years, or to None if they are not finite."""
    return finite(days / DAYS_PER_YEAR)


def lifetime(study: Study, query: LifetimeQuery) -> schemas.Lifetime:
    """Compute the life of the structure and its zones at each probability, with any interval."""
    probabilities = query.probability or [study.default_probability]
    quantiles = [_quantile(study, probability) for probability in probabilities]
    intervals, warnings = None, []
    if query.confidence is not None:
        intervals = lifetime_intervals(
            *study.matrices(), study.models, probabilities, query.confidence, query.seed
        )
        if intervals is None:
            warnings.append(_NO_INTERVAL)
        else:
            for quantile, ends in zip(quantiles, intervals.days, strict=True):
                quantile.structure.years_low, quantile.structure.years_high = map(years_of, ends)
    return schemas.Lifetime(
        **study.heading(*warnings),
        quantiles=quantiles,
        confidence=query.confidence,
        block_days=None if intervals is None else intervals.block_days,
    )


def lifetimes(studies: Iterable[Study], query: LifetimeQuery) -> schemas.Lifetimes:
    """Compute each scenario's lifetime, and find the warnings that all of them have."""
    scenarios = [lifetime(study, query) for study in studies]
    first = scenarios[0]
    shared = set.intersection(*({(w.zone, w.message) for w in one.warnings} for one in scenarios))
    return schemas.Lifetimes(
        revision=first.revision,
        synthetic=first.synthetic,
        warnings=[one for one in first.warnings if (one.zone, one.message) in shared],
        scenarios=scenarios,
    )


def grid_years(study: Study, query: SurvivalQuery, limits: Limits) -> Array:
    """Choose the times of a survival curve, in years, and refuse a grid past the limits."""
    points = len(query.years) or query.points or min(DEFAULT_POINTS, limits.max_grid_points)
    check_count(points, limits.max_grid_points, "Grid points")
    horizon = max(query.years, default=query.horizon_years or 0)
    check_count(horizon, limits.max_horizon_years, "The horizon in years")
    if query.years:
        return np.array(query.years, dtype=np.float64)
    if not horizon:
        horizon = survival_grid_days(study.models, 2)[-1] / DAYS_PER_YEAR
    return np.linspace(0, min(horizon, limits.max_horizon_years), points)


def survival(study: Study, query: SurvivalQuery, limits: Limits) -> schemas.Survival:
    """Compute the survival curve of each zone, and the structure's as their product."""
    years = grid_years(study, query, limits)
    logs = [log_survival(years * DAYS_PER_YEAR, zone.model) for zone in study.zones]
    zones = [
        schemas.ZoneSurvival(
            zone=zone.key,
            status=zone.status,
            survival=None if zone.status == "no_data" else np.exp(log).tolist(),
        )
        for zone, log in zip(study.zones, logs, strict=True)
    ]
    with np.errstate(over="ignore"):
        whole = None if study.status == "no_data" else np.exp(np.sum(logs, axis=0)).tolist()
    return schemas.Survival(
        **study.heading(), status=study.status, years=years.tolist(), structure=whole, zones=zones
    )


def _zone_lifetime(zone: ZoneHistory, probability: float) -> schemas.ZoneLifetime:
    answer = schemas.ZoneLifetime(zone=zone.key, status=zone.status)
    if zone.model.daily_damage:
        days = quantile_days([zone.model], probability)
        answer.days, answer.years = finite(days), years_of(days)
        answer.miner_years = years_of(1 / zone.model.daily_damage)
    return answer


def _quantile(study: Study, probability: float) -> schemas.Quantile:
    zones = [_zone_lifetime(zone, probability) for zone in study.zones]
    structure = schemas.StructureLifetime(status=study.status)
    answer = schemas.Quantile(probability=probability, structure=structure, zones=zones)
    if study.status != "ok":
        return answer
    worst_zone = min((zone.days for zone in zones if zone.days is not None), default=np.inf)
    # Rounding must not put the structure above its weakest zone.
    days = min(quantile_days(study.models, probability), worst_zone)
    shares = risk_shares(study.models, days)
    for zone, share in zip(zones, shares.tolist(), strict=True):
        zone.risk_share = finite(share)
    structure.days, structure.years = finite(days), years_of(days)
    answer.min_zone_years = years_of(worst_zone)
    answer.overestimation_factor = finite(worst_zone / days) if days else None
    answer.governing_zone = zones[int(shares.argmax())].zone
    return answer
