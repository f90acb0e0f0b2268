"""All that the report says, from the studies of one snapshot."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

import numpy as np

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN
from palmgren.monitoring.assessment import answers, damage, lifetime, remaining
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.errors import NotFoundError
from palmgren.monitoring.fields import Caveat
from palmgren.monitoring.registry.models import Exclusion

_CONFIDENCE = 0.9
_MAX_EXCLUSIONS = 500
# The gravest first. Any other code follows, under its own name.
_WARNING_TITLES = {
    "exhausted": "Miner's life is used up",
    "no_zones": "No zones",
    "no_data": "No data",
    "refused_day": "A day was refused",
    "tiny_ranges": "Tiny stress ranges",
    "no_damage": "No damage counted",
    "quiet_sensor": "A sensor has gone quiet",
    "rising_trend": "Damage is rising",
    "multi_day_damage": "Cycles that span days",
    "stale_data": "No recent data",
    "short_record": "A short record",
    "low_coverage": "Much time is unobserved",
    "few_heavy_days": "A few days do most of the damage",
    "fallback_used": "A fallback sensor stood in",
    "not_in_service": "Not yet in service",
    "no_interval": "No confidence interval",
}


@dataclass(frozen=True)
class WarningGroup:
    code: str
    title: str
    # Each message, and the zones that it is about.
    messages: dict[str, list[str]]


@dataclass(frozen=True)
class Contents:
    study: Study
    today: date
    # The first and last calendar day that the study covers, and their number.
    span: tuple[date, date, int] | None
    heading: answers.Answer
    warning_groups: list[WarningGroup]
    life: answers.Lifetime
    scenarios: list[answers.Lifetime]
    remaining: answers.RemainingLife | None
    equivalent: answers.EquivalentDamage
    statistics: list[answers.ZoneStatistics]
    missing_days: dict[str, int]
    exclusions: list[tuple[str, Exclusion]]
    exclusion_count: int
    # By key: the standard's name if it is built in, and the curve.
    curves: dict[str, tuple[str | None, SNCurve]]


def gather(studies: list[Study], scenario: str) -> Contents:
    keys = [study.scenario for study in studies]
    if scenario not in keys:
        raise NotFoundError("scenario", scenario)
    study = studies[keys.index(scenario)]
    layout = study.layout
    scenarios = lifetime.lifetimes(
        studies, lifetime.LifetimeQuery(confidence=_CONFIDENCE)
    ).scenarios
    life = scenarios[keys.index(scenario)]
    left = None
    if remaining.service_dates(layout) is not None:
        left = remaining.remaining_life(study, remaining.RemainingQuery())
    warnings = _distinct([*life.warnings, *(left.warnings if left else [])])
    days = study.span.slice_of(study.window)
    count = days.stop - days.start
    excluded = ((key, period) for key, one in layout.sensors.items() for period in one.excluded)
    return Contents(
        study=study,
        today=left.as_of if left else layout.today(),
        span=(study.span.day(days.start), study.span.day(days.stop - 1), count) if count else None,
        heading=answers.Answer(**study.heading() | {"warnings": warnings}),
        warning_groups=_grouped(warnings),
        life=life,
        scenarios=scenarios,
        remaining=left,
        equivalent=damage.equivalent_damage(study),
        # Zone by zone, which spares the correlation of every pair.
        statistics=[
            damage.damage_statistics(replace(study, zones=[zone])).zones[0] for zone in study.zones
        ],
        missing_days={zone.key: int(np.count_nonzero(zone.fraction == 0)) for zone in study.zones},
        exclusions=list(islice(excluded, _MAX_EXCLUSIONS)),
        exclusion_count=sum(len(sensor.excluded) for sensor in layout.sensors.values()),
        curves={
            key: (None if key in layout.custom_curves else BUILT_IN[key].name, layout.curve(key))
            for key in sorted({zone.case.curve_key for one in studies for zone in one.zones})
        },
    )


def _distinct(warnings: Iterable[Caveat]) -> list[Caveat]:
    return list({(one.code, one.zone, one.message): one for one in warnings}.values())


def _grouped(warnings: Iterable[Caveat]) -> list[WarningGroup]:
    by_code: dict[str, dict[str, list[str]]] = {code: {} for code in _WARNING_TITLES}
    for warning in warnings:
        zones = by_code.setdefault(warning.code, {}).setdefault(warning.message, [])
        zones += [warning.zone] if warning.zone else []
    return [
        WarningGroup(code, _WARNING_TITLES.get(code, code.replace("_", " ").capitalize()), messages)
        for code, messages in by_code.items()
        if messages
    ]
