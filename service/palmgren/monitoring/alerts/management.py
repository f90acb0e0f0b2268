"""Read, list and acknowledge alerts."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from pydantic import TypeAdapter
from sqlalchemy import Connection, RowMapping, func

from palmgren.monitoring import audit
from palmgren.monitoring.alerts.schemas import Acknowledgement, Alert, AlertState
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, NotFoundError
from palmgren.monitoring.common.fields import Moment
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import alerts, registry

_BY_OPENING: TypeAdapter[tuple[datetime, UUID]] = TypeAdapter(tuple[Moment, UUID])


def _find(connection: Connection, caller: Caller, alert_id: UUID) -> RowMapping:
    row = alerts.find(connection, alert_id)
    if row is None or not caller.sees(row["structure_id"]):
        raise NotFoundError("alert", alert_id)
    return row


def get(service: Service, caller: Caller, alert_id: UUID) -> Alert:
    with service.database.statement() as connection:
        return Alert.of(_find(connection, caller, alert_id))


def list_all(
    service: Service,
    caller: Caller,
    structure: str | None,
    states: Collection[AlertState],
    paging: Paging,
) -> Page[Alert]:
    """List the alerts within the caller's scope, the latest to open first."""
    before = paging.after(_BY_OPENING)
    with service.database.statement() as connection:
        rows = alerts.newest(connection, caller.scope, structure, states, before, paging.limit + 1)
    return paging.page(rows, lambda row: (row["opened_at"], row["id"]), Alert.of)


def acknowledge(service: Service, caller: Caller, alert_id: UUID, given: Acknowledgement) -> Alert:
    """Mark an alert as seen. This changes no result, so the structure's revision stays."""
    caller.require("edit")
    with service.database.write() as connection:
        row = _find(connection, caller, alert_id)
        if (state := registry.lock(connection, row["structure_id"])) is None:
            raise NotFoundError("alert", alert_id)
        before = alerts.lock_unresolved(connection, state.id).get(row["code"])
        if before is None or before["id"] != alert_id:
            raise ConflictError("The alert is resolved already.", "resolved")
        note = given.note if "note" in given.model_fields_set else before["note"]
        values = {"state": "acknowledged", "note": note}
        event = audit.update_of(f"alerts/{alert_id}", dict(before), values)
        if event.after:
            signed = {"acknowledged_at": func.now(), "acknowledged_by": caller.name}
            alerts.change(connection, before, values | signed)
            audit.record(connection, caller, service.config(connection, state), [event])
        return Alert.of(_find(connection, caller, alert_id))
