"""All that the report says, from the studies of one snapshot."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN
from palmgren.monitoring.assessment import lifetime, remaining, schemas, spectrum
from palmgren.monitoring.assessment.fleet_entry import judge_life_from_new
from palmgren.monitoring.assessment.spectrum_schemas import Spectrum, SpectrumQuery
from palmgren.monitoring.assessment.study import Studies, Study
from palmgren.monitoring.common.warnings import Caveat, gravest_first
from palmgren.monitoring.config.inspections import Inspection
from palmgren.monitoring.config.schemas import Exclusion, Sensor, Zone
from palmgren.web.figures import wording
from palmgren.web.report import traffic, zones
from palmgren.web.report.query import ReportQuery
from palmgren.web.report.warning_groups import WarningGroup, grouped

Item = TypeVar("Item")

_CONFIDENCE = 0.9
_MAX_EXCLUSIONS = 500
# Four weeks: histograms and correlations of fewer days show chance, not the load.
MIN_DAYS_FOR_STATISTICS = 28
_ALL_SENSORS = "(all sensors)"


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
    query: ReportQuery
    today: date
    as_of: date
    # The first and last calendar day that the study covers, and their number.
    span: tuple[date, date, int] | None
    heading: schemas.Answer
    warning_groups: list[WarningGroup]
    life: schemas.Lifetime
    remaining: schemas.RemainingLife | None
    # The shortest life of one detail by Miner's rule, unless that is the worst zone's life too.
    other_miner_years: float | None
    traffic: list[str]
    scatter: str
    scenarios: list[Outcome]
    rows: list[zones.ZoneRow]
    governing: list[zones.ZoneRow]
    spectra: list[Spectrum]
    # The zones, and the sensors, in groups that share a line of their table.
    coverage: list[list[zones.ZoneRow]]
    zone_inputs: list[list[zones.ZoneRow]]
    sensors: list[list[Sensor]]
    has_statistics: bool
    # The latest first, each with the zones for which it counts as clean.
    inspections: list[tuple[Inspection, list[str]]]
    exclusions: list[tuple[str, Exclusion]]
    exclusion_count: int
    # By key: the standard's name if it is built in, and the curve.
    curves: dict[str, tuple[str | None, SNCurve]]


def gather(studies: Studies, query: ReportQuery) -> Contents:
    """Compute what the report says of the query's scenario, and the others' lives beside it."""
    connection, config = studies.transaction.connection, studies.transaction.config
    study = studies.of(query.scenario or config.structure.main_scenario)
    today = config.today()
    as_of = query.as_of or today
    query = query.model_copy(update={"as_of": as_of})
    # The bootstrap is by far the dearest step, so the other scenarios go without.
    life = _lifetime(study, query, _CONFIDENCE)
    left = _remaining(study, query, zone_figures=True)
    warnings = _warnings(study, life, left)
    cracked = {one.zone for one in warnings if one.code == "cracked" and one.zone}
    rows = zones.by_risk(study, life.quantiles[0], left, cracked)
    governing = zones.governing(rows)
    spectra = [
        spectrum.spectrum(connection, study, SpectrumQuery(zone=row.key))
        for row in governing
        if row.life.status != "no_data"
    ]
    warnings += [one for answer in spectra for one in answer.warnings]
    places = {row.key: place for place, row in enumerate(rows)}
    warnings = gravest_first(sorted(warnings, key=lambda one: places.get(one.zone or "", -1)))
    first = min((zone.days.start for zone in study.zones), default=0)
    count = max((zone.days.stop for zone in study.zones), default=0) - first
    excluded = [(_ALL_SENSORS, period) for period in config.structure.excluded]
    excluded += [(key, period) for key, one in config.sensors.items() for period in one.excluded]
    return Contents(
        study=study,
        query=query,
        today=today,
        as_of=as_of,
        span=(study.span.day(first), study.span.day(first + count - 1), count) if count else None,
        heading=schemas.Answer(**study.heading() | {"warnings": warnings}),
        warning_groups=grouped(warnings),
        life=life,
        remaining=left,
        other_miner_years=_other_miner_years(life.quantiles[0]),
        traffic=list(traffic.sentences(study, query, as_of)),
        scatter=wording.scatter([zone.case for zone in study.zones]),
        scenarios=[_outcome(one, query, warnings) for one in studies],
        rows=rows,
        governing=governing,
        spectra=spectra,
        coverage=_alike(rows, lambda row: row.coverage),
        zone_inputs=_alike(rows, lambda row: _zone_line(config.zones[row.key], row.parameters)),
        sensors=_alike(config.sensors.values(), _sensor_line),
        has_statistics=any(row.days_with_data >= MIN_DAYS_FOR_STATISTICS for row in rows),
        inspections=_inspections(study, as_of),
        exclusions=excluded[:_MAX_EXCLUSIONS],
        exclusion_count=len(excluded),
        curves={
            key: (None if key in config.custom_curves else BUILT_IN[key].name, config.curve(key))
            for key in sorted({case.curve_key for cases in config.cases.values() for case in cases})
        },
    )


def _lifetime(study: Study, query: ReportQuery, confidence: float | None) -> schemas.Lifetime:
    probability = query.probability or study.default_probability
    asked = lifetime.LifetimeQuery(probability=[probability], confidence=confidence)
    return lifetime.lifetime(study, asked)


def _remaining(
    study: Study, query: ReportQuery, *, zone_figures: bool
) -> schemas.RemainingLife | None:
    """Compute the remaining life, or return None if a zone has no service date."""
    if remaining.service_dates(study.config) is None:
        return None
    return remaining.remaining_life(study, query, zone_figures=zone_figures)


def _warnings(
    study: Study, life: schemas.Lifetime, left: schemas.RemainingLife | None
) -> list[Caveat]:
    """Join both lives' warnings. Without a remaining life, the owner's limit is on the other."""
    more = left.warnings if left else judge_life_from_new(study, life.quantiles[0].probability)
    return [*life.warnings, *more]


def _other_miner_years(quantile: schemas.Quantile) -> float | None:
    """Find Miner's life, if like details or the probability make the worst zone's another."""
    miner = min((one.miner_years for one in quantile.zones if one.miner_years), default=None)
    worst = quantile.min_zone_years
    return None if miner and worst and math.isclose(miner, worst, rel_tol=1e-6) else miner


def _inspections(study: Study, as_of: date) -> list[tuple[Inspection, list[str]]]:
    config, dates = study.config, remaining.service_dates(study.config) or {}
    return [
        (one, [key for key in one.zones if key in dates and one.earns_life(dates[key], as_of)])
        for one in sorted(config.inspections.values(), key=lambda one: one.day, reverse=True)
    ]


def _alike(items: Iterable[Item], line: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Group the items for which a table would have the same line, keeping their order."""
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(line(item), []).append(item)
    return list(groups.values())


def _zone_line(zone: Zone, parameters: schemas.ZoneParameters) -> str:
    """Describe a zone's inputs without its key, unless its sensor has another."""
    keys = {"key", "zone", "sensor"} if zone.sensor == zone.key else None
    return zone.model_dump_json(exclude=keys) + parameters.model_dump_json(exclude=keys)


def _sensor_line(sensor: Sensor) -> str:
    """Describe a sensor without its key, unless it has a name or a channel of its own."""
    is_plain = sensor.name is None and sensor.channel == sensor.key
    return sensor.model_dump_json(exclude={"key", "channel", "excluded"} if is_plain else None)


def _outcome(study: Study, query: ReportQuery, shown: list[Caveat]) -> Outcome:
    """Sum up a scenario, with those of its warnings that are not among the `shown`."""
    life, left = _lifetime(study, query, None), _remaining(study, query, zone_figures=False)
    known = {(warning.code, warning.zone) for warning in shown}
    more = (one for one in _warnings(study, life, left) if (one.code, one.zone) not in known)
    return Outcome(
        study.scenario,
        life.quantiles[0],
        left.structure if left else None,
        list(wording.warning_titles(more).values()),
    )
