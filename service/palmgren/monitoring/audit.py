"""The audit trail: who changed parameters or data, when, and from what to what."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal, NamedTuple
from uuid import UUID

from sqlalchemy import Connection

from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.fields import Output
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.config.structure import StructureConfig, from_row
from palmgren.monitoring.service import Service
from palmgren.store import audit

Action = Literal["create", "update", "replace", "delete", "repair"]
State = dict[str, Any]


class AuditEntry(Output):
    """One change in the audit trail: who made it, when, and from what to what."""

    id: int
    """The entry's serial number. Later entries have higher ones."""
    at: datetime
    """The instant at which the change was made."""
    key_id: UUID | None
    """The id of the API key that made the change. Null for the command line."""
    key_name: str
    """The name that the API key had at the time, or `command line`."""
    structure: str | None
    """The key of the structure that was changed. Null for a change of an API key, a curve or a
    subscription."""
    action: Action
    """What was done to the target. `replace` is an upload over stored data, and `repair` is the
    work of `palmgren verify --repair`."""
    target: str
    """The path of what was changed, such as `zones/weld` or `sensors/S1/days/2024-03-01`."""
    before: State | None
    """The target's values before the change: for an update, only those that changed, and for a
    repair, the fault. Null for a creation."""
    after: State | None
    """The target's values after the change: for an update, only those that changed. Null for a
    deletion or a repair."""


class Event(NamedTuple):
    """A change to write to the trail. `record` adds who made it, and to which structure."""

    action: Action
    target: str
    before: State | None = None
    after: State | None = None


def update_of(target: str, before: State, after: State) -> Event:
    """Describe an update by only the fields that differ between `before` and `after`."""
    changed = [name for name in after if before[name] != after[name]]
    return Event(
        "update",
        target,
        {name: before[name] for name in changed},
        {name: after[name] for name in changed},
    )


def record(
    connection: Connection, caller: Caller, config: StructureConfig | None, events: Iterable[Event]
) -> None:
    """Write `events` to the trail, in the transaction that makes the changes.

    `config` is None for changes that belong to no structure, such as those of keys and curves.
    """
    origin = {
        "key_id": caller.key_id,
        "key_name": caller.name,
        "structure_id": config and config.id,
        "structure": config and config.structure.key,
    }
    audit.append(connection, [origin | event._asdict() for event in events])


def list_entries(
    service: Service, caller: Caller, structure: str | None, paging: Paging
) -> Page[AuditEntry]:
    """List one structure's entries, or all within the caller's scope, newest first."""
    scope = caller.scope
    if structure is not None:
        with service.reading(caller, structure) as transaction:
            scope = frozenset([transaction.config.id])
    with service.database.read() as connection:
        rows = audit.newest(connection, scope, paging.after(BY_SERIAL), paging.limit + 1)
    return paging.page(rows, lambda row: row["id"], lambda row: from_row(AuditEntry, row))
