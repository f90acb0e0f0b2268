"""Routes for a structure's inspections."""

from typing import Annotated

from fastapi import Path

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import StructureKey, TheCaller, TheService
from palmgren.api.queries import Paged
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.config.inspections import Inspection, InspectionCreate, InspectionUpdate
from palmgren.monitoring.registry.resources import inspections

router = authenticated_router("Inspections", "/v1/structures/{structure}")

InspectionKey = Annotated[str, Path(description="The key of the inspection.", examples=["2024"])]
_ONE = "/inspections/{inspection}"


@router.post(
    "/inspections",
    status_code=201,
    **needs("edit", conflict="The structure has an inspection with this key already."),
)
def create_inspection(
    service: TheService, caller: TheCaller, structure: StructureKey, new: InspectionCreate
) -> Inspection:
    """Record an inspection. A clean one lengthens the remaining life, and a crack ends it."""
    return inspections.create(service, caller, structure, new)


@router.get("/inspections", **needs("read"))
def list_inspections(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[Inspection]:
    """List a structure's inspections, in the order in which they were recorded."""
    return inspections.list_all(service, caller, structure, query.paging)


@router.get(_ONE, **needs("read"))
def get_inspection(
    service: TheService, caller: TheCaller, structure: StructureKey, inspection: InspectionKey
) -> Inspection:
    """Get one inspection, with its zones and what it found."""
    return inspections.get(service, caller, structure, inspection)


@router.patch(_ONE, **needs("edit"))
def update_inspection(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    inspection: InspectionKey,
    change: InspectionUpdate,
) -> Inspection:
    """Correct an inspection. The audit trail keeps what it said before."""
    return inspections.update(service, caller, structure, inspection, change)


@router.delete(_ONE, status_code=204, **needs("edit"))
def delete_inspection(
    service: TheService, caller: TheCaller, structure: StructureKey, inspection: InspectionKey
) -> None:
    """Delete an inspection that was recorded by mistake. The audit trail keeps what it said."""
    inspections.delete(service, caller, structure, inspection)
