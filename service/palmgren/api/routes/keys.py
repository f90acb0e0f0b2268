"""Routes for API keys and the audit trail."""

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

KeyId = Annotated[str, Path(description="The `id` of the API key, never its secret.")]
AuditQuery = Annotated[PagedTableQuery, Query()]
_TRAIL = also_as(Page[audit.AuditEntry], "csv")


@router.post("/keys", status_code=201, **needs("administer"))
def create_key(service: TheService, caller: TheCaller, new: keys.ApiKeyCreate) -> keys.NewApiKey:
    """Create an API key, and show its secret this once.

    The new key can reach no structure that the caller's own cannot, and cannot expire later.
    """
    return keys.create(service, caller, new)


@router.get("/keys", **needs("administer"))
def list_keys(service: TheService, caller: TheCaller, query: Paged) -> Page[keys.ApiKey]:
    """List the API keys that are not revoked, oldest first. Expired ones are among them.

    A caller that is limited to some structures sees only the keys that are limited to those.
    """
    return keys.list_all(service, caller, query.paging)


@router.get("/keys/{id}", **needs("administer"))
def get_key(service: TheService, caller: TheCaller, id: KeyId) -> keys.ApiKey:
    """Get an API key's name, role, structures and expiry. Its secret is never shown again."""
    return keys.get(service, caller, identifier("key", id))


@router.patch("/keys/{id}", **needs("administer"))
def update_key(
    service: TheService, caller: TheCaller, id: KeyId, change: keys.ApiKeyUpdate
) -> keys.ApiKey:
    """Change an API key's name, role, structures or expiry, with effect from its next request."""
    return keys.update(service, caller, identifier("key", id), change)


@router.delete("/keys/{id}", status_code=204, **needs("administer"))
def revoke_key(service: TheService, caller: TheCaller, id: KeyId) -> None:
    """Revoke an API key at once, in every process of the service, and for good.

    The subscriptions that it owns are suspended until another admin takes them over.
    """
    keys.revoke(service, caller, identifier("key", id))


@router.get("/me", **needs("read"))
def get_own_key(service: TheService, caller: TheCaller) -> keys.ApiKey:
    """Get the name, role, structures and expiry of the API key that makes this request."""
    return keys.get(service, caller, identifier("key", str(caller.key_id)))


@router.get("/audit", **needs("administer"), **_TRAIL)
def list_audit(service: TheService, caller: TheCaller, query: AuditQuery) -> Response:
    """List the audit trail of all the caller's structures, newest first.

    A caller that reaches all structures also sees the entries of API keys, curves and deleted
    structures.
    """
    page = audit.list_entries(service, caller, None, query.paging)
    return respond(page, query.format, lambda: csv_export.audit(page.items), "audit")


@router.get("/structures/{structure}/audit", **needs("read"), **_TRAIL)
def list_structure_audit(
    service: TheService, caller: TheCaller, structure: StructureKey, query: AuditQuery
) -> Response:
    """List who changed a structure's parameters, or replaced or deleted its data, newest first."""
    page = audit.list_entries(service, caller, structure, query.paging)
    return respond(page, query.format, lambda: csv_export.audit(page.items), structure, "audit")
