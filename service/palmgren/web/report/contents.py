"""All that the report says, from the studies of one snapshot."""

from dataclasses import dataclass, replace
from datetime import date

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN
from palmgren.monitoring.assessment import damage, lifetime, remaining, schemas
from palmgren.monitoring.assessment.study import Studies, Study
from palmgren.monitoring.common.warnings import Caveat, WarningKind, gravest_first, kind_of
from palmgren.monitoring.config.schemas import Exclusion
from palmgren.web.figures import wording

_CONFIDENCE = 0.9
_MAX_EXCLUSIONS = 500
_ALL_SENSORS = "(all sensors)"


@dataclass(frozen=True)
class WarningGroup:
    """All the warnings of one code, with the catalogue's entry for it."""

    kind: WarningKind
    # Each message, and the zones that it is about.
    messages: dict[str, list[str]]


@dataclass(frozen=True)
class Outcome:
    """One scenario's lives, for the table that compares the scenarios."""

    scenario: str
    quantile: schemas.Quantile
    remaining: schemas.StructureRemaining | None
    # Titles of the warnings that the report's own scenario lacks, for some zone.
    more_warnings: list[str]


@dataclass(frozen=True)
class Contents:
    """The values that the report's templates read, each under its field's name."""

    study: Study
    today: date
    # The first and last calendar day that the study covers, and their number.
    span: tuple[date, date, int] | None
    heading: schemas.Answer
    warning_groups: list[WarningGroup]
    life: schemas.Lifetime
    scenarios: list[Outcome]
    remaining: schemas.RemainingLife | None
    equivalent: schemas.EquivalentDamage
    statistics: list[schemas.ZoneStatistics]
    missing_days: dict[str, int]
    exclusions: list[tuple[str, Exclusion]]
    exclusion_count: int
    # By key: the standard's name if it is built in, and the curve.
    curves: dict[str, tuple[str | None, SNCurve]]


def gather(studies: Studies, scenario: str) -> Contents:
    """Compute what the report says of `scenario`, and the lives of the others beside it."""
    study = studies.of(scenario)
    config = study.config
    today = config.today()
    # The bootstrap is by far the dearest step, so the other scenarios go without.
    life = lifetime.lifetime(study, lifetime.LifetimeQuery(confidence=_CONFIDENCE))
    left = _remaining(study, today, zone_figures=True)
    warnings = gravest_first([*life.warnings, *(left.warnings if left else [])])
    first = min((zone.days.start for zone in study.zones), default=0)
    count = max((zone.days.stop for zone in study.zones), default=0) - first
    excluded = [(_ALL_SENSORS, period) for period in config.structure.excluded]
    excluded += [(key, period) for key, one in config.sensors.items() for period in one.excluded]
    return Contents(
        study=study,
        today=today,
        span=(study.span.day(first), study.span.day(first + count - 1), count) if count else None,
        heading=schemas.Answer(**study.heading() | {"warnings": warnings}),
        warning_groups=_grouped(warnings),
        life=life,
        scenarios=[_outcome(one, today, warnings) for one in studies],
        remaining=left,
        equivalent=damage.equivalent_damage(study),
        # Zone by zone, which spares the correlation of every pair.
        statistics=[
            damage.damage_statistics(replace(study, zones=[zone])).zones[0] for zone in study.zones
        ],
        missing_days={zone.key: count - len(zone.observed_days) for zone in study.zones},
        exclusions=excluded[:_MAX_EXCLUSIONS],
        exclusion_count=len(excluded),
        curves={
            key: (None if key in config.custom_curves else BUILT_IN[key].name, config.curve(key))
            for key in sorted({case.curve_key for cases in config.cases.values() for case in cases})
        },
    )


def _remaining(study: Study, today: date, *, zone_figures: bool) -> schemas.RemainingLife | None:
    """Compute the remaining life as of today, or return None if a zone has no service date."""
    if remaining.service_dates(study.config) is None:
        return None
    query = remaining.RemainingQuery(as_of=today)
    return remaining.remaining_life(study, query, zone_figures=zone_figures)


def _outcome(study: Study, today: date, shown: list[Caveat]) -> Outcome:
    """Sum up a scenario, with those of its warnings that are not among the `shown`."""
    left = _remaining(study, today, zone_figures=False)
    known = {(warning.code, warning.zone) for warning in shown}
    more = (one for one in (left or study).warnings if (one.code, one.zone) not in known)
    return Outcome(
        study.scenario,
        lifetime.lifetime(study, lifetime.LifetimeQuery()).quantiles[0],
        left.structure if left else None,
        list(wording.warning_titles(more).values()),
    )


def _grouped(warnings: list[Caveat]) -> list[WarningGroup]:
    """Group warnings by code and then by message, keeping their order."""
    groups: dict[str, WarningGroup] = {}
    for warning in warnings:
        group = groups.setdefault(warning.code, WarningGroup(kind_of(warning.code), {}))
        zones = group.messages.setdefault(warning.message, [])
        zones += [warning.zone] if warning.zone else []
    return list(groups.values())
