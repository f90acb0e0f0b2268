"""Who changed a parameter, or replaced or deleted data: when, and from what to what."""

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
    id: int
    at: datetime
    key_id: UUID | None
    """Null for the command line."""
    key_name: str
    structure: str | None
    action: Action
    target: str
    """Such as `zones/weld` or `sensors/S1/days/2024-03-01`."""
    before: State | None
    after: State | None


class Event(NamedTuple):
    action: Action
    target: str
    before: State | None = None
    after: State | None = None


def update_of(target: str, before: State, after: State) -> Event:
    """With only the fields that differ."""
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
    """Newest first: one structure's, or all that the caller's scope holds."""
    scope = caller.scope
    if structure is not None:
        with service.reading(caller, structure) as transaction:
            scope = frozenset([transaction.config.id])
    with service.database.read() as connection:
        rows = audit.newest(connection, scope, paging.after(BY_SERIAL), paging.limit + 1)
    return paging.page(rows, lambda row: row["id"], lambda row: from_row(AuditEntry, row))
