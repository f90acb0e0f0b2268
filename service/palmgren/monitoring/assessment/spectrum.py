"""Compute a zone's spectrum from its stored cycles, a chunk of days at a time."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue import spectrum as counting
from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.curves import equivalent_stress_range_mpa
from palmgren.fatigue.standards import BUILT_IN
from palmgren.fatigue.survival import quantile_days, risk_shares
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.spectrum_schemas import (
    CurvePoint,
    LargestDay,
    Spectrum,
    SpectrumQuery,
)
from palmgren.monitoring.assessment.study import Studies, Study
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.fields import finite
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig, ZoneCase
from palmgren.monitoring.damage import daily
from palmgren.monitoring.service import Service
from palmgren.store import derived, registry

_LARGEST_DAYS = 10
# The standards draw their curves over about these numbers of cycles.
_FEWEST_CYCLES, _MOST_CYCLES = 1e4, 1e10


def of_scenario(
    service: Service, caller: Caller, structure: str, scenario: str, query: SpectrumQuery
) -> tuple[Study, Spectrum]:
    """Study a scenario and compute one zone's spectrum, from the same snapshot."""
    with service.reading(caller, structure) as transaction:
        study = Studies(transaction, query).of(scenario)
        return study, spectrum(transaction.connection, study, query)


def spectrum(connection: Connection, study: Study, query: SpectrumQuery) -> Spectrum:
    """Compute the spectrum of the query's zone. `connection` must be in the study's snapshot."""
    options = query.model_dump(include={"slope", "equivalent_cycles", "years", "truncate_mpa"})
    zone = _chosen_zone(study, query.zone)
    if zone is None:
        return Spectrum(**study.heading(), **options, zone=None, status="no_data")
    case, has_data = zone.case, zone.status != "no_data"
    counted = counting.Spectrum(
        case.curve,
        case.strength_factor,
        slope=query.slope,
        truncate_mpa=query.truncate_mpa,
        fatigue_limit_mpa=_fatigue_limit_mpa(connection, study.config, case.curve_key),
    )
    for source, days in zone.days_used() if has_data else []:
        cycles = _stored_cycles(connection, study, source.rule.sensor_id, days)
        counted.add_all(cycles, source.rule.mpa_per_unit)
    bins = counted.bins()
    answer = Spectrum(
        **study.heading() | {"warnings": list(_warnings(study, zone, counted))},
        **options,
        zone=zone.key,
        status=zone.status,
        days_observed=zone.days_observed,
        edges_mpa=bins.edges_mpa.tolist(),
        cycles=bins.cycles.tolist(),
        damage=bins.damage.tolist(),
        curve=case.curve_key,
        curve_points=_curve_points(case, counted, float(bins.edges_mpa.max(initial=0))),
        cutoff_mpa=case.curve.cutoff_stress_mpa / case.strength_factor or None,
        effective_range_mpa=counted.effective_range_mpa,
        fatigue_limit_mpa=counted.fatigue_limit_mpa,
        sensitivity=counted.sensitivity and finite(counted.sensitivity),
    )
    if has_data:
        repeats = query.years * DAYS_PER_YEAR / zone.days_observed if query.years else 1
        equivalent = counted.equivalent_range_mpa(query.equivalent_cycles, repeats)
        answer.equivalent_range_mpa = finite(equivalent)
        answer.cycles_above_limit = counted.cycles_above_limit
        answer.largest = _largest_days(study, zone)
    return answer


def _chosen_zone(study: Study, key: str | None) -> ZoneHistory | None:
    """Find a zone by its key, or else the one with most risk, or without damage the most stress."""
    if key is not None:
        if key not in study.config.zones:
            raise NotFoundError("zone", key)
        return next(zone for zone in study.zones if zone.key == key)
    damaged = [zone for zone in study.zones if zone.status == "ok"]
    if not damaged:
        return max(
            study.zones,
            key=lambda zone: (zone.status != "no_data", zone.max_stress_range_mpa),
            default=None,
        )
    models = [zone.model for zone in damaged]
    shares = risk_shares(models, quantile_days(models, study.default_probability))
    return damaged[int(shares.argmax())]


def _fatigue_limit_mpa(connection: Connection, config: StructureConfig, key: str) -> float | None:
    if key not in config.custom_curves:
        return BUILT_IN[key].fatigue_limit_mpa
    limit: float | None = registry.read_curves(connection, [key])[0]["fatigue_limit_mpa"]
    return limit


def _stored_cycles(
    connection: Connection, study: Study, sensor_id: int, days: IntArray
) -> Iterator[tuple[Array, Array | None]]:
    """Yield a sensor's ranges and counts on some days of the span. A silent day has none."""
    wanted = set((days + study.span.first).tolist())
    stored = derived.day_sizes(connection, study.config.id, sensor_id)
    sizes = {key: size for key, size in stored.items() if key.day.toordinal() in wanted}
    for chunk in daily.chunks(sizes):
        for day in daily.read_counted_days(connection, study.config, chunk).values():
            yield day.ranges, day.counts
            if len(day.joined_ranges):
                yield day.joined_ranges, day.joined_counts


def _curve_points(
    case: ZoneCase, counted: counting.Spectrum, largest_mpa: float
) -> list[CurvePoint]:
    highest, lowest = (
        equivalent_stress_range_mpa(case.curve, 1 / cycles) / case.strength_factor
        for cycles in (_FEWEST_CYCLES, _MOST_CYCLES)
    )
    points = counted.curve_points(lowest, max(highest, largest_mpa))
    return [CurvePoint(cycles=cycles, stress_range_mpa=stress) for cycles, stress in points]


def _largest_days(study: Study, zone: ZoneHistory) -> list[LargestDay]:
    """List the days with the largest ranges. Of equal ones, the earlier comes first."""
    found = []
    for source, days in zone.days_used():
        ranges = source.sensor.max_range[days] * source.rule.mpa_per_unit
        found += [
            LargestDay(
                day=study.span.day(int(days[index])),
                stress_range_mpa=ranges[index] / zone.case.strength_factor,
                sensor=source.sensor.key,
            )
            for index in np.argsort(-ranges, kind="stable")[:_LARGEST_DAYS]
            if ranges[index]
        ]
    return sorted(found, key=lambda one: (-one.stress_range_mpa, one.day))[:_LARGEST_DAYS]


def _warnings(study: Study, zone: ZoneHistory, counted: counting.Spectrum) -> Iterator[Caveat]:
    """Yield the warnings of the zone and of the structure, and other zones' critical ones."""
    for one in study.warnings:
        if one.zone in (None, zone.key) or one.severity == "critical":
            yield one
    if counted.is_near_cutoff:
        yield zone.warning(
            "near_cutoff",
            f"With 5% more stress, the damage would be {counted.sensitivity:.3g} times as large."
            if counted.sensitivity
            else "No range does damage, but with 5% more stress some would.",
        )
