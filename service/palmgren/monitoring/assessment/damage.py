"""Compute the results about damage: day by day, as a mean per day, and as statistics."""

from dataclasses import asdict

import numpy as np

from palmgren.fatigue import statistics
from palmgren.fatigue.curves import equivalent_stress_range_mpa
from palmgren.fatigue.observation import is_live
from palmgren.monitoring.assessment import schemas
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.fields import finite
from palmgren.monitoring.config.structure import ZoneCase


def daily_damage(study: Study) -> schemas.DailyDamage:
    """List each zone's damage and observed fraction for every day of the study's window."""
    days = study.span.slice_of(study.window)
    zones = [
        schemas.ZoneDailyDamage(
            zone=zone.key,
            status=zone.status,
            damage=np.where(zone.fraction > 0, zone.damage, np.array(None)).tolist(),
            observed_fraction=zone.fraction.tolist(),
        )
        for zone in study.windowed
    ]
    dates = [study.span.day(index) for index in range(days.start, days.stop)]
    return schemas.DailyDamage(**study.heading(), days=dates, zones=zones)


def equivalent_damage(study: Study) -> schemas.EquivalentDamage:
    """Compute each zone's totals and means per observed day, beside its parameters."""
    return schemas.EquivalentDamage(
        **study.heading(),
        zones=[_equivalent(study, zone) for zone in study.zones],
        parameters=[_parameters(zone.case) for zone in study.zones],
    )


def damage_statistics(study: Study) -> schemas.Statistics:
    """Compute each zone's histogram, autocorrelation and trend, and the zones' correlation."""
    damage, fraction = study.matrices()
    live = is_live(fraction)
    matrix = statistics.correlation(damage * live, fraction * live).tolist() if study.zones else []
    return schemas.Statistics(
        **study.heading(),
        zones=[_statistics(zone) for zone in study.zones],
        correlation=[[finite(value) for value in row] for row in matrix],
    )


def _equivalent(study: Study, zone: ZoneHistory) -> schemas.ZoneEquivalentDamage:
    answer = schemas.ZoneEquivalentDamage(
        zone=zone.key,
        status=zone.status,
        days_observed=zone.days_observed,
        days_from_fallback=zone.days_from_fallback,
    )
    if zone.status == "no_data":
        return answer
    observed = zone.observed_days
    answer.first_day, answer.last_day = (study.span.day(int(observed[end])) for end in (0, -1))
    answer.total_damage = zone.total_damage
    answer.equivalent_daily_damage = zone.model.daily_damage
    answer.cycles_per_day = zone.total_cycles / zone.days_observed
    answer.max_stress_range_mpa = zone.max_stress_range_mpa
    answer.multi_day_damage = zone.multi_day_damage
    if zone.total_damage:
        per_cycle = zone.total_damage / zone.total_cycles
        stress = equivalent_stress_range_mpa(zone.case.curve, per_cycle)
        answer.equivalent_stress_range_mpa = finite(stress / zone.case.strength_factor)
    return answer


def _parameters(case: ZoneCase) -> schemas.ZoneParameters:
    zone = case.zone
    return schemas.ZoneParameters(
        zone=zone.key,
        sensor=zone.sensor,
        fallback_sensor=zone.fallback_sensor,
        earlier_sensors=zone.earlier_sensors,
        curve=case.curve_key,
        reference_probability=case.curve.probability,
        safety_factor=case.safety_factor,
        stress_factor=zone.stress_factor,
        partial_factor=case.partial_factor,
        thickness_factor=case.strength_factor / case.partial_factor,
        young_modulus_mpa=zone.young_modulus_mpa,
        weibull_modulus=case.weibull_modulus,
        scatter=case.scatter,
        log10_sd=case.log10_sd,
        count_multi_day=zone.count_multi_day,
        detail_count=zone.detail_count,
    )


def _statistics(zone: ZoneHistory) -> schemas.ZoneStatistics:
    history = zone.live
    edges, shares = statistics.histogram(*history)
    trend = statistics.trend(*history)
    return schemas.ZoneStatistics(
        zone=zone.key,
        status=zone.status,
        zero_damage_share=statistics.zero_damage_share(*history),
        histogram=schemas.Histogram(edges=edges.tolist(), shares=shares.tolist()),
        autocorrelation_1_day=statistics.autocorrelation(*history, 1),
        autocorrelation_7_days=statistics.autocorrelation(*history, 7),
        trend=None if trend is None else schemas.DamageTrend(**asdict(trend)),
    )
