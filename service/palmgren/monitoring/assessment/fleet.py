"""Rank structures by life. An entry is cached until its structure or its local day changes."""

import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from operator import itemgetter
from typing import Annotated, Literal

from pydantic import Field, FiniteFloat, TypeAdapter

from palmgren import __version__
from palmgren.monitoring.assessment.lifetime import LifetimeQuery, lifetime
from palmgren.monitoring.assessment.remaining import RemainingQuery, remaining_life, service_dates
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.assessment.study import Studies, default_probability
from palmgren.monitoring.common.access import OPERATOR, Caller
from palmgren.monitoring.common.errors import InvalidError, NotFoundError, NotReadyError
from palmgren.monitoring.common.fields import Output, Window
from palmgren.monitoring.common.paging import Page, Paging, Serial
from palmgren.monitoring.common.warnings import Caveat, Warnings, gravest_first
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import fleet, registry

_RANKS: dict[Status, int] = {"no_data": 0, "ok": 1, "no_damage": 2}
_BY_PLACE: TypeAdapter[tuple[int, float, int]] = TypeAdapter(
    tuple[Annotated[int, Field(ge=0, le=2)], FiniteFloat, Serial]
)
_MAX_SECONDS_PER_REQUEST = 25
_ENTRIES_PER_REFRESH = 25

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


def ranking(service: Service, caller: Caller, window: Window, paging: Paging) -> Page[FleetEntry]:
    """Return a page of the ranking, after renewing the cached entries that are out of date."""
    if window.first or window.last:
        return _ranking_within(service, caller, window, paging)
    after = paging.after(_BY_PLACE)
    with service.database.statement() as connection:
        outdated = fleet.outdated(connection, caller.scope, __version__)
    deadline = time.monotonic() + _MAX_SECONDS_PER_REQUEST
    for done, key in enumerate(outdated):
        if time.monotonic() > deadline:
            raise NotReadyError(f"{len(outdated) - done:,} structures are still to be ranked.")
        _refresh(service, key)
    with service.database.statement() as connection:
        rows = fleet.ranked(connection, caller.scope, after, paging.limit + 1)
    return paging.page(rows, lambda row: row[:3], lambda row: FleetEntry.model_validate(row.entry))


def _ranking_within(
    service: Service, caller: Caller, window: Window, paging: Paging
) -> Page[FleetEntry]:
    """Rank over a window of days. Only whole histories are cached, so this computes all."""
    after = paging.after(_BY_PLACE) or (-1, 0.0, 0)
    with service.database.read() as connection:
        structures = registry.list_structures(connection, caller.scope)
    deadline = time.monotonic() + _MAX_SECONDS_PER_REQUEST
    rows = []
    for structure in structures:
        if time.monotonic() > deadline:
            message = "from, to: There are too many structures to rank over a window of days."
            raise InvalidError(message, "past_limit")
        with suppress(NotFoundError), service.reading(caller, structure["key"]) as transaction:
            entry = _entry(transaction, window)
            rows.append(((_rank(entry), entry.years or 0.0, transaction.config.id), entry))
    rows = sorted((row for row in rows if row[0] > after), key=itemgetter(0))
    return paging.page(rows, itemgetter(0), itemgetter(1))


def refresh_some(service: Service) -> None:
    """Renew a few outdated entries. Workers call it, so that a request finds little to do."""
    with service.database.statement() as connection:
        outdated = fleet.outdated(connection, None, __version__, _ENTRIES_PER_REFRESH)
    for key in outdated:
        _refresh(service, key)


def _refresh(service: Service, key: str) -> None:
    """Compute and cache one structure's entry, unless the structure has been deleted."""
    with suppress(NotFoundError):
        with service.reading(OPERATOR, key) as transaction:
            config = transaction.config
            tomorrow = config.midnight(config.today() + timedelta(days=1))
            entry = _entry(transaction, Window())
        # The end of a backfill changes no revision, so a pending entry is never trusted again.
        is_pending = any(warning.code == "pending" for warning in entry.warnings)
        values = {
            "revision": transaction.state.revision,
            "refusals": transaction.state.refusals,
            "version": __version__,
            "valid_until": datetime.fromtimestamp(time.time() - 1 if is_pending else tomorrow, UTC),
            "rank": _rank(entry),
            "years": entry.years or 0.0,
            "entry": entry.model_dump(mode="json"),
        }
        with service.database.statement() as connection:
            fleet.save(connection, config.id, values)


def _rank(entry: FleetEntry) -> int:
    """Return the group that an entry sorts in, before its years: unknown, finite or endless."""
    # A life past the range of floats ranks with those that have no end.
    if entry.status == "no_data":
        return _RANKS["no_data"]
    return _RANKS["no_damage" if entry.years is None else "ok"]


def _entry(transaction: StructureTransaction, window: Window) -> FleetEntry:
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
        return entry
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
        entry.warnings = gravest_first([_AGE_IGNORED, *study.warnings])
    return entry
