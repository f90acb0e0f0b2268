"""API keys, and the trail of what they did."""

from typing import Annotated

from fastapi import Path, Query, Response

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import StructureKey, TheCaller, TheService
from palmgren.api.queries import Paged, PagedTableQuery, identifier
from palmgren.api.rendering import also_as, respond
from palmgren.monitoring import audit, keys
from palmgren.monitoring.common.paging import Page
from palmgren.web import csv_export

router = authenticated_router("Keys and audit")

KeyId = Annotated[str, Path(description="The key's `id`, never its secret.")]
AuditQuery = Annotated[PagedTableQuery, Query()]
_TRAIL = also_as(Page[audit.AuditEntry], "csv")


@router.post("/keys", status_code=201, **needs("administer"))
def create_key(service: TheService, caller: TheCaller, new: keys.ApiKeyCreate) -> keys.NewApiKey:
    """The answer holds the secret, this once. A key cannot give more structures than it has."""
    return keys.create(service, caller, new)


@router.get("/keys", **needs("administer"))
def list_keys(service: TheService, caller: TheCaller, query: Paged) -> Page[keys.ApiKey]:
    """Those that are not revoked, oldest first."""
    return keys.list_all(service, caller, query.paging)


@router.get("/keys/{id}", **needs("administer"))
def get_key(service: TheService, caller: TheCaller, id: KeyId) -> keys.ApiKey:
    """Its name, role and structures, and never its secret."""
    return keys.get(service, caller, identifier("key", id))


@router.patch("/keys/{id}", **needs("administer"))
def update_key(
    service: TheService, caller: TheCaller, id: KeyId, change: keys.ApiKeyUpdate
) -> keys.ApiKey:
    """It holds from the key's next request."""
    return keys.update(service, caller, identifier("key", id), change)


@router.delete("/keys/{id}", status_code=204, **needs("administer"))
def revoke_key(service: TheService, caller: TheCaller, id: KeyId) -> None:
    """At once, in every process, and for good."""
    keys.revoke(service, caller, identifier("key", id))


@router.get("/me", **needs("read"))
def get_own_key(service: TheService, caller: TheCaller) -> keys.ApiKey:
    """The name, role and structures of the key that asks."""
    return keys.get(service, caller, identifier("key", str(caller.key_id)))


@router.get("/audit", **needs("administer"), **_TRAIL)
def list_audit(service: TheService, caller: TheCaller, query: AuditQuery) -> Response:
    """Newest first. It has keys, curves and deleted structures too."""
    page = audit.list_entries(service, caller, None, query.paging)
    return respond(page, query.format, lambda: csv_export.audit(page.items), "audit")


@router.get("/structures/{structure}/audit", **needs("read"), **_TRAIL)
def list_structure_audit(
    service: TheService, caller: TheCaller, structure: StructureKey, query: AuditQuery
) -> Response:
    """Which key changed a parameter, or replaced or deleted data. Newest first."""
    page = audit.list_entries(service, caller, structure, query.paging)
    return respond(page, query.format, lambda: csv_export.audit(page.items), structure, "audit")
