"""API keys: make, list, change, revoke and recognise them."""

import hashlib
import secrets
from datetime import datetime
from typing import Annotated, Any
from uuid import UUID, uuid4

from pydantic import Field
from sqlalchemy import Connection, Row

from palmgren.formats.errors import listed
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import OPERATOR, Caller, Permission, Role
from palmgren.monitoring.common.errors import (
    ConflictError,
    InvalidError,
    NotFoundError,
    UnauthenticatedError,
)
from palmgren.monitoring.common.fields import Change, Input, Key, Output, Text, is_key
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import keys, registry

KeyName = Annotated[Text, Field(min_length=1)]
Scope = Annotated[list[Key], Field(min_length=1, max_length=10_000, fail_fast=True)]


class ApiKeyCreate(Input):
    """A new API key: its name, its role and the structures that it may reach."""

    name: KeyName
    """The key's name for people, which the audit trail shows."""
    role: Role
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves and keys."""
    structures: Scope | None = None
    """The keys of the structures that the API key may reach. Null is all, later ones too."""


class ApiKeyUpdate(Change):
    """The fields of an API key to change. Those left out keep their value, as does the secret."""

    name: KeyName = ""
    """The key's name for people, which the audit trail shows."""
    role: Role = "viewer"
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves and keys."""
    structures: Scope | None = None
    """The keys of the structures that the API key may reach, in place of the present list. Null is
    all, later ones too."""


class ApiKey(Output):
    """An API key, without its secret."""

    id: UUID
    """The key's identifier in URLs and in the audit trail. It grants no access."""
    name: str
    """The key's name for people, which the audit trail shows."""
    role: Role
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves and keys."""
    structures: list[str] | None
    """The keys of the structures that the API key may reach. Null is all, later ones too."""
    created_at: datetime
    """The instant at which the key was created."""


class NewApiKey(ApiKey):
    """An API key that was just created, with its secret."""

    secret: str
    """The secret to send as `Authorization: Bearer SECRET`. It is shown this once, since only its
    hash is stored."""


def _hash(secret: str) -> bytes:
    # A secret is 256 random bits, so a slow hash would add nothing but time to every request.
    return hashlib.sha256(secret.encode(errors="surrogateescape")).digest()


def _describe(row: Row[Any]) -> ApiKey:
    structures = None if row.all_structures else row.structures
    return ApiKey(
        id=row.id, name=row.name, role=row.role, structures=structures, created_at=row.created_at
    )


def _state(row: Row[Any]) -> audit.State:
    """Return the fields of a key that the audit trail shows."""
    return _describe(row).model_dump(include={"name", "role", "structures"})


def _manages(caller: Caller, row: Row[Any]) -> bool:
    """Tell whether the key in `row` reaches no structure beyond the caller's scope."""
    return caller.scope is None or (not row.all_structures and caller.scope >= set(row.scope))


def _find(connection: Connection, caller: Caller, key_id: UUID) -> Row[Any]:
    for row in keys.list_keys(connection, key_id):
        if _manages(caller, row):
            return row
    raise NotFoundError("key", key_id)


def _set_scope(
    connection: Connection, caller: Caller, key_id: UUID, structures: list[str] | None
) -> None:
    """Limit a key to `structures`, or give it all with None, but never more than the caller has."""
    if structures is None:
        caller.require_all_structures("give a key all structures")
        keys.set_scope(connection, key_id, None)
        return
    found = registry.structure_ids(connection, structures)
    if unknown := [key for key in structures if key not in found or not caller.sees(found[key])]:
        raise InvalidError(f"structures: There is no structure {listed(unknown)}.")
    keys.set_scope(connection, key_id, list(found.values()))


def _insert(
    connection: Connection,
    caller: Caller,
    new: ApiKeyCreate,
    secret: str | None = None,
    slot: str | None = None,
) -> NewApiKey:
    """Create a key and audit that. Its secret is random unless one is given."""
    key_id = uuid4()
    secret = secret or f"pg_{secrets.token_hex(32)}"
    values = {"id": key_id, "name": new.name, "role": new.role, "slot": slot}
    keys.insert_key(connection, values | {"secret_hash": _hash(secret)})
    _set_scope(connection, caller, key_id, new.structures)
    row = _find(connection, caller, key_id)
    audit.record(
        connection, caller, None, [audit.Event("create", f"keys/{key_id}", after=_state(row))]
    )
    return NewApiKey(**dict(_describe(row)), secret=secret)


def _revoke(connection: Connection, caller: Caller, row: Row[Any]) -> None:
    keys.revoke(connection, row.id)
    audit.record(connection, caller, None, [audit.Event("delete", f"keys/{row.id}", _state(row))])


def authorize(
    service: Service, secret: str, permission: Permission, structure: str | None
) -> Caller:
    """Find the caller that `secret` stands for, and check its permission and its structure.

    This asks the database every time, so that a revocation holds at once in every process.
    """
    named = structure if structure is not None and is_key(structure) else None
    row = service.database.ask(lambda connection: keys.find(connection, _hash(secret), named))
    if row is None:
        raise UnauthenticatedError("The key is unknown, or has been revoked.")
    caller = Caller(row.id, row.name, row.role, None if row.scope is None else frozenset(row.scope))
    caller.require(permission)
    if structure is not None and (row.structure_id is None or not caller.sees(row.structure_id)):
        raise NotFoundError("structure", structure)
    return caller


def create(service: Service, caller: Caller, new: ApiKeyCreate) -> NewApiKey:
    with service.database.write() as connection:
        return _insert(connection, caller, new)


def list_all(service: Service, caller: Caller, paging: Paging) -> Page[ApiKey]:
    after = paging.after(BY_SERIAL) or 0
    with service.database.read() as connection:
        rows = [r for r in keys.list_keys(connection) if r.number > after and _manages(caller, r)]
    return paging.page(rows, lambda row: row.number, _describe)


def get(service: Service, caller: Caller, key_id: UUID) -> ApiKey:
    with service.database.read() as connection:
        return _describe(_find(connection, caller, key_id))


def update(service: Service, caller: Caller, key_id: UUID, change: ApiKeyUpdate) -> ApiKey:
    with service.database.write() as connection:
        keys.lock(connection)
        before = _find(connection, caller, key_id)
        keys.update_key(
            connection, key_id, change.model_dump(exclude_unset=True, exclude={"structures"})
        )
        if "structures" in change.model_fields_set:
            _set_scope(connection, caller, key_id, change.structures)
        after = _find(connection, caller, key_id)
        event = audit.update_of(f"keys/{key_id}", _state(before), _state(after))
        audit.record(connection, caller, None, [event] if event.after else [])
        return _describe(after)


def revoke(service: Service, caller: Caller, key_id: UUID) -> None:
    with service.database.write() as connection:
        keys.lock(connection)
        _revoke(connection, caller, _find(connection, caller, key_id))


def fill_slot(service: Service, slot: str, new: ApiKeyCreate, secret: str | None = None) -> str:
    """Create the key of `slot`, revoke the one that held it, and return the secret.

    A slot names a key that each start of the service may replace, such as the demo's. A given
    `secret` that is a valid key already changes nothing.
    """
    with service.database.write() as connection:
        keys.lock(connection)
        held = [row for row in keys.list_keys(connection) if row.slot == slot]
        if secret is not None and keys.is_known(connection, _hash(secret)):
            if keys.find(connection, _hash(secret), None) is None:
                raise ConflictError("That key has been revoked. Choose a new one.")
            return secret
        for row in held:
            _revoke(connection, OPERATOR, row)
        return _insert(connection, OPERATOR, new, secret, slot).secret


def first_admin(service: Service) -> str | None:
    """Create an admin key and return its secret, or None if one for all structures exists."""
    with service.database.write() as connection:
        keys.lock(connection)
        if any(row.role == "admin" and row.all_structures for row in keys.list_keys(connection)):
            return None
        return _insert(connection, OPERATOR, ApiKeyCreate(name="first admin", role="admin")).secret
