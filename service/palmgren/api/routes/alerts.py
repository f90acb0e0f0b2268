"""Routes that list, read and acknowledge alerts."""

from typing import Annotated

from fastapi import Path, Query, Response
from pydantic import Field

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import TheCaller, TheService
from palmgren.api.queries import PagedTableQuery, identifier
from palmgren.api.rendering import also_as, respond
from palmgren.monitoring.alerts import management
from palmgren.monitoring.alerts.schemas import Acknowledgement, Alert, AlertState
from palmgren.monitoring.common.fields import Key
from palmgren.monitoring.common.paging import Page
from palmgren.web import csv_export

router = authenticated_router("Alerts")

AlertId = Annotated[str, Path(description="The `id` of the alert.")]


class AlertsQuery(PagedTableQuery):
    structure: Key | None = None
    """The key of the structure whose alerts to list. By default all that the API key reaches."""
    state: list[AlertState] = Field([], max_length=10)
    """The state of the alerts to list. It may be repeated. By default any."""


@router.get("/alerts", **needs("read"), **also_as(Page[Alert], "csv"))
def list_alerts(
    service: TheService, caller: TheCaller, query: Annotated[AlertsQuery, Query()]
) -> Response:
    """List the alerts of the caller's structures, the latest to open first.

    A worker opens and resolves them, within seconds of a change.
    """
    page = management.list_all(service, caller, query.structure, query.state, query.paging)
    return respond(page, query.format, lambda: csv_export.alerts(page.items), "alerts")


@router.get("/alerts/{id}", **needs("read"))
def get_alert(service: TheService, caller: TheCaller, id: AlertId) -> Alert:
    """Get one alert, with its zones and its state."""
    return management.get(service, caller, identifier("alert", id))


@router.post("/alerts/{id}/acknowledge", **needs("edit", conflict="The alert is resolved already."))
def acknowledge_alert(
    service: TheService, caller: TheCaller, id: AlertId, given: Acknowledgement | None = None
) -> Alert:
    """Say that someone has seen an alert. It opens again for a further zone or overload."""
    alert_id = identifier("alert", id)
    return management.acknowledge(service, caller, alert_id, given or Acknowledgement())
