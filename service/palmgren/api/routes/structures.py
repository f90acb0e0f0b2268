"""Routes for structures, and for the fleet's ranking."""

from typing import Annotated

from fastapi import Query, Response

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import StructureKey, TheCaller, TheService
from palmgren.api.queries import Confirmed, Paged, PagedTableQuery
from palmgren.api.rendering import also_as, respond
from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.config.schemas import (
    Structure,
    StructureCreate,
    StructureDetail,
    StructureUpdate,
)
from palmgren.monitoring.registry import structures
from palmgren.web import csv_export

router = authenticated_router("Structures")
_ONE = "/structures/{structure}"


class FleetPageQuery(fleet.FleetQuery, PagedTableQuery):
    """The structures, order, page and format of the fleet's ranking."""


@router.post(
    "/structures",
    status_code=201,
    **needs(
        "administer",
        conflict="A structure has this key already, or the scenario `default` has overrides.",
    ),
)
def create_structure(
    service: TheService, caller: TheCaller, new: StructureCreate
) -> StructureDetail:
    """Create a structure with its sensors, zones and scenarios: all of them, or none.

    It needs an API key that reaches all structures.
    """
    return structures.create(service, caller, new)


@router.get("/structures", **needs("read"))
def list_structures(service: TheService, caller: TheCaller, query: Paged) -> Page[Structure]:
    """List the structures that the API key reaches, in the order of their keys."""
    return structures.list_all(service, caller, query.paging)


@router.get(_ONE, **needs("read"))
def get_structure(
    service: TheService, caller: TheCaller, structure: StructureKey
) -> StructureDetail:
    """Get a structure with its sensors, zones and scenarios."""
    return structures.get(service, caller, structure)


@router.patch(
    _ONE, **needs("edit", conflict="The structure holds data, so its time zone is fixed.")
)
def update_structure(
    service: TheService, caller: TheCaller, structure: StructureKey, change: StructureUpdate
) -> StructureDetail:
    """Change a structure's own fields. Those that are left out keep their value."""
    return structures.update(service, caller, structure, change)


@router.delete(
    _ONE,
    status_code=204,
    **needs("edit", conflict="The structure holds data, and `confirm` is not its key."),
)
def delete_structure(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Confirmed
) -> None:
    """Delete a structure with its sensors, zones, scenarios, data, jobs and alerts.

    Its entries in the audit trail stay.
    """
    structures.delete(service, caller, structure, query.confirm)


@router.get("/fleet", **needs("read", lane="heavy_reads"), **also_as(Page[fleet.FleetEntry], "csv"))
def get_fleet(
    service: TheService, caller: TheCaller, query: Annotated[FleetPageQuery, Query()]
) -> Response:
    """Rank the structures that the API key reaches by their life in years, shortest first.

    Structures with `no_data` come before all others, and those with `no_damage` last.
    With `sort=attention`, that order holds among those whose gravest warning is equally grave.
    """
    page = fleet.ranking(service, caller, query, query.paging)
    return respond(page, query.format, lambda: csv_export.fleet(page.items), "fleet")
