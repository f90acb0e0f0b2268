"""One structure's entry in the fleet: its life and its warnings, under its main scenario."""

from datetime import date
from typing import Literal

from pydantic import BaseModel

from palmgren.fatigue.survival import quantile_days
from palmgren.monitoring.assessment.lifetime import LifetimeQuery, lifetime
from palmgren.monitoring.assessment.remaining import RemainingQuery, remaining_life, service_dates
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.assessment.study import Studies, Study, default_probability
from palmgren.monitoring.assessment.warnings import owner_limits
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.common.fields import Output, Window
from palmgren.monitoring.common.warnings import Caveat, Warnings, gravest_first
from palmgren.monitoring.service import StructureTransaction

_AGE_IGNORED = Caveat(
    code="age_ignored",
    message="The structure has no service date, so this is its life from new, whatever its age.",
)


class FleetEntry(Output):
    """One structure's line in the fleet's ranking, under its main scenario."""

    key: str
    """The key of the structure."""
    name: str | None
    """The structure's name for people. Null if it has none."""
    synthetic: bool
    """Whether the structure's data is made up."""
    scenario: str
    """The key of the scenario that the figures are for: the structure's `main_scenario`."""
    revision: int
    """The structure's revision that the figures were computed from."""
    status: Status
    """Whether the structure has a life: `ok`, `no_damage` if no zone has damage, so that it has no
    end, or `no_data` if there is no zone, a zone has no observed day, or it is `pending`."""
    basis: Literal["remaining_life", "lifetime"]
    """What `years` is: the `remaining_life` from today if every zone has a service date, its own or
    the structure's, or else the `lifetime` from new."""
    probability: float
    """The probability of a failure within `years`: the smallest that the zones' curves stand
    for."""
    years: float | None
    """The life by which the structure is ranked, in years. Null if it is unknown or has no end."""
    miner_remaining_years: float | None
    """The years from today until the first detail's Miner damage is 1, or 0 if it is already. Null
    if `basis` is `lifetime`, or if that is unknown or never happens."""
    governing_zone: str | None
    """The key of the zone with the largest risk share. Null unless `status` is `ok`."""
    inspect_by: date | None = None
    """The day by which the next inspection is due. Null if `basis` is `lifetime`, or if that is
    unknown or never happens."""
    last_day: date | None
    """The last day that any zone observed. Null if there is none."""
    warnings: Warnings
    """The reasons to act, or to trust the figures less, the gravest first."""

    @property
    def is_pending(self) -> bool:
        return any(warning.code == "pending" for warning in self.warnings)


class Evidence(BaseModel):
    """What alerts need to know beside an entry's warnings."""

    zones_with_data: list[str] = []
    zones_without_data: list[str] = []
    # For each day that raises `range_above_limit`: its largest stress range in MPa, and the zone.
    overloads: dict[date, tuple[float, str]] = {}


def assess(transaction: StructureTransaction, window: Window) -> tuple[FleetEntry, Evidence]:
    """Build an entry from the remaining life or, without service dates, the life from new."""
    config = transaction.config
    scenario = config.structure.main_scenario
    dated = service_dates(config) is not None
    entry = FleetEntry(
        key=config.structure.key,
        name=config.structure.name,
        synthetic=config.structure.synthetic,
        scenario=scenario,
        revision=transaction.state.revision,
        status="no_data",
        basis="remaining_life" if dated else "lifetime",
        probability=default_probability(config.scenario_cases(scenario)),
        years=None,
        miner_remaining_years=None,
        governing_zone=None,
        last_day=None,
        warnings=[],
    )
    try:
        study = Studies(transaction, window).of(scenario)
    except NotReadyError as error:
        entry.warnings = [Caveat(code="pending", message=str(error))]
        return entry, Evidence()
    entry.status = study.status
    observed = [int(zone.observed_days[-1]) for zone in study.zones if zone.status != "no_data"]
    entry.last_day = study.span.day(max(observed)) if observed else None
    if dated:
        left = remaining_life(study, RemainingQuery(), zone_figures=False)
        entry.years, entry.warnings = left.structure.remaining_years, left.warnings
        entry.miner_remaining_years = left.structure.miner_remaining_years
        entry.governing_zone = left.structure.governing_zone
        entry.inspect_by = left.structure.inspect_by
    else:
        (quantile,) = lifetime(study, LifetimeQuery()).quantiles
        entry.years, entry.governing_zone = quantile.structure.years, quantile.governing_zone
        entry.warnings = gravest_first([_AGE_IGNORED, *study.warnings, *judge_life_from_new(study)])
    evidence = Evidence(
        zones_with_data=[zone.key for zone in study.zones if zone.status != "no_data"],
        zones_without_data=[zone.key for zone in study.zones if zone.status == "no_data"],
    )
    for zone in study.whole:
        for day, size, *_ in study.checks.overloads(zone):
            evidence.overloads[day] = max((size, zone.key), evidence.overloads.get(day, (0, "")))
    return entry, evidence


def judge_life_from_new(study: Study, probability: float | None = None) -> list[Caveat]:
    """Judge the life by the zones that have data: the others could only shorten it."""
    models = [zone.model for zone in study.zones if zone.status == "ok"]
    if not (models and study.config.structure.alert_below_years):
        return []
    what = "The life from new" + (" of the zones with data" if study.status == "no_data" else "")
    days = quantile_days(models, probability or study.default_probability)
    return list(owner_limits.of_life(study.config, what, days))
