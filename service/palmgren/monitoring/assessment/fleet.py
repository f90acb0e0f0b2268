"""Rank structures by life. An entry is cached until its structure or its local day changes."""

import math
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, FiniteFloat, TypeAdapter
from sqlalchemy import exc

from palmgren import __version__
from palmgren.monitoring.assessment.fleet_entry import FleetEntry as FleetEntry
from palmgren.monitoring.assessment.fleet_entry import assess
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.common.access import OPERATOR, Caller
from palmgren.monitoring.common.errors import InvalidError, NotFoundError, NotReadyError
from palmgren.monitoring.common.fields import Text, Window
from palmgren.monitoring.common.paging import Page, Paging, Serial
from palmgren.monitoring.common.warnings import SEVERITIES, Severity
from palmgren.monitoring.service import Service
from palmgren.store import fleet, registry
from palmgren.store.database import is_outage
from palmgren.store.fleet import Line, Selection

_RANKS: dict[Status, int] = {"no_data": 0, "ok": 1, "no_damage": 2}
_Rank = Annotated[int, Field(ge=0, le=2)]
_SeverityPlace = Annotated[int, Field(ge=0, le=len(SEVERITIES))]
# Each order's fields of a `Line`, and the type of its cursor.
_ORDERS: dict[str, tuple[tuple[str, ...], TypeAdapter[Any]]] = {
    "life": (("rank", "years", "structure_id"), TypeAdapter(tuple[_Rank, FiniteFloat, Serial])),
    "attention": (
        ("severity", "rank", "years", "structure_id"),
        TypeAdapter(tuple[_SeverityPlace, _Rank, FiniteFloat, Serial]),
    ),
}
_MAX_SECONDS_PER_REQUEST = 25


class FleetQuery(Window):
    """Which structures of the fleet to list, and in which order."""

    q: Text = ""
    """A part of the key or the name of the structures to list, in upper or lower case."""
    severity: Severity | None = None
    """List only the structures that have a warning at least this grave. By default all."""
    sort: Literal["life", "attention"] = "life"
    """The order: by `life`, the shortest first, or by `attention`, which is the gravest warning
    first and then the shortest life."""


class Renewal(NamedTuple):
    """The renewed lines that the database would not store, and how many are still outdated."""

    unsaved: list[Line]
    left: int


def ranking(
    service: Service, caller: Caller, query: FleetQuery, paging: Paging
) -> Page[FleetEntry]:
    """Return a page of the ranking, after renewing the cached entries that are out of date."""
    order, cursor = _ORDERS[query.sort]
    selection = Selection(
        order,
        paging.after(cursor),
        query.q.strip().casefold(),
        None if query.severity is None else SEVERITIES.index(query.severity),
    )
    if query.first or query.last:
        lines = _lines_within(service, caller, query)
    else:
        lines, left = renew_outdated(service, caller.scope, _MAX_SECONDS_PER_REQUEST)
        if left:
            raise NotReadyError(f"{left:,} structures are still to be ranked.")
        unsaved = [line.structure_id for line in lines]
        with service.database.statement() as connection:
            lines += fleet.ranked(connection, caller.scope, selection, paging.limit + 1, unsaved)
    lines = sorted(filter(selection.admits, lines), key=selection.place)
    return paging.page(lines, selection.place, lambda line: FleetEntry.model_validate(line.entry))


def _lines_within(service: Service, caller: Caller, window: Window) -> list[Line]:
    """Assess a window of days. Only whole histories are cached, so this computes all."""
    with service.database.read() as connection:
        structures = registry.list_structures(connection, caller.scope)
    deadline = time.monotonic() + _MAX_SECONDS_PER_REQUEST
    lines = []
    for structure in structures:
        if time.monotonic() > deadline:
            message = "from, to: There are too many structures to rank over a window of days."
            raise InvalidError(message, "past_limit")
        with suppress(NotFoundError), service.reading(caller, structure["key"]) as transaction:
            lines.append(_line(transaction.config.id, assess(transaction, window)[0]))
    return lines


def outdated(
    service: Service, scope: Collection[int] | None, limit: int | None = None
) -> Sequence[str]:
    """List the keys of the structures whose entries need renewing."""
    with service.database.statement() as connection:
        return fleet.outdated(connection, scope, __version__, limit)


def renew_outdated(service: Service, scope: Collection[int] | None, seconds: float) -> Renewal:
    """Renew entries for up to `seconds`. A read must work while the database takes no writes."""
    keys, deadline = outdated(service, scope), time.monotonic() + seconds
    unsaved: list[Line] = []
    for done, key in enumerate(keys):
        if time.monotonic() > deadline:
            return Renewal(unsaved, len(keys) - done)
        computed = _compute(service, key)
        # After one refusal, the rest are not offered.
        if computed and (unsaved or not _try_saving(service, *computed)):
            unsaved.append(computed[0])
    return Renewal(unsaved, 0)


def renew(service: Service, key: str) -> int | None:
    """Compute and cache a structure's entry. Return its id, or None if it is pending or deleted."""
    if not (computed := _compute(service, key)):
        return None
    line, more = computed
    with service.database.statement() as connection:
        fleet.save(connection, line, more)
    return None if FleetEntry.model_validate(line.entry).is_pending else line.structure_id


def _try_saving(service: Service, line: Line, more: dict[str, Any]) -> bool:
    try:
        with service.database.statement() as connection:
            fleet.save(connection, line, more)
    except exc.DBAPIError as error:
        if not is_outage(error):
            raise
        return False
    return True


def _compute(service: Service, key: str) -> tuple[Line, dict[str, Any]] | None:
    """Compute a structure's line and the rest of its row in the cache, unless it has gone."""
    try:
        with service.reading(OPERATOR, key) as transaction:
            config = transaction.config
            tomorrow = config.midnight(config.today() + timedelta(days=1))
            entry, evidence = assess(transaction, Window())
    except NotFoundError:
        return None
    # The end of a backfill changes no revision, so a pending entry is never trusted again.
    until = time.time() - 1 if entry.is_pending else tomorrow
    return _line(config.id, entry), {
        "revision": transaction.state.revision,
        "refusals": transaction.state.refusals,
        "version": __version__,
        "valid_until": datetime.fromtimestamp(until, UTC),
        "evidence": evidence.model_dump(mode="json"),
    }


def _line(structure_id: int, entry: FleetEntry) -> Line:
    severities = (SEVERITIES.index(warning.severity) for warning in entry.warnings)
    return Line(
        severity=min(severities, default=len(SEVERITIES)),
        rank=_rank(entry),
        years=entry.years or 0.0,
        structure_id=structure_id,
        search=f"{entry.key}\n{entry.name or ''}".casefold(),
        entry=entry.model_dump(mode="json"),
        remaining_years=_remaining_years(entry),
        inspect_by=entry.inspect_by,
    )


def _remaining_years(entry: FleetEntry) -> float | None:
    if entry.basis == "lifetime":
        return None
    return math.inf if _rank(entry) == _RANKS["no_damage"] else entry.years


def _rank(entry: FleetEntry) -> int:
    """Return the group that an entry sorts in, before its years: unknown, finite or endless."""
    # A life past the range of floats ranks with those that have no end.
    if entry.status == "no_data":
        return _RANKS["no_data"]
    return _RANKS["no_damage" if entry.years is None else "ok"]
