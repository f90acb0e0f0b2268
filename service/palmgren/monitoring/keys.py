"""API keys: make, list, change, revoke and recognise them."""

import hashlib
import secrets
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Annotated, Any
from uuid import UUID, uuid4

from pydantic import AfterValidator, Field
from sqlalchemy import Connection, Row

from palmgren.formats.errors import listed
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import OPERATOR, Caller, Permission, Role
from palmgren.monitoring.common.errors import (
    ConflictError,
    ForbiddenError,
    InvalidError,
    NotFoundError,
    UnauthenticatedError,
)
from palmgren.monitoring.common.fields import Change, Input, Key, Moment, Output, Text, is_key
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import keys, registry, subscriptions

_UNKNOWN = "The key is unknown, or has been revoked."


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


Expiry = Annotated[Moment, AfterValidator(_in_utc)]
KeyName = Annotated[Text, Field(min_length=1)]
Scope = Annotated[list[Key], Field(min_length=1, max_length=10_000, fail_fast=True)]


class ApiKeyCreate(Input):
    """A new API key: its name, its role, the structures that it may reach, and until when."""

    name: KeyName
    """The key's name for people, which the audit trail shows."""
    role: Role
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves, keys and subscriptions."""
    structures: Scope | None = None
    """The keys of the structures that the API key may reach. Null is all, later ones too."""
    expires_at: Expiry | None = None
    """The future instant from which the key is refused, in UTC unless it has an offset. Null is
    never. A caller whose own key expires must give one that is no later."""


class ApiKeyUpdate(Change):
    """The fields of an API key to change. Those left out keep their value, as does the secret."""

    name: KeyName = ""
    """The key's name for people, which the audit trail shows."""
    role: Role = "viewer"
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves, keys and subscriptions."""
    structures: Scope | None = None
    """The keys of the structures that the API key may reach, in place of the present list. Null is
    all, later ones too."""
    expires_at: Expiry | None = None
    """The instant from which the key is refused, in UTC unless it has an offset. Null is never. A
    later one makes an expired key work again."""


class ApiKey(Output):
    """An API key, without its secret."""

    id: UUID
    """The key's identifier in URLs and in the audit trail. It grants no access."""
    name: str
    """The key's name for people, which the audit trail shows."""
    role: Role
    """What the key may do: a `viewer` reads, a `gateway` only uploads, an `editor` does both and
    edits, and an `admin` also creates structures and manages curves, keys and subscriptions."""
    structures: list[str] | None
    """The keys of the structures that the API key may reach. Null is all, later ones too."""
    created_at: datetime
    """The instant at which the key was created."""
    expires_at: datetime | None
    """The instant from which the key is refused. Null if it never expires."""
    last_used_at: datetime | None
    """The instant of the key's latest request, up to five minutes too early. Null if none has been
    noted."""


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
        id=row.id,
        name=row.name,
        role=row.role,
        structures=structures,
        created_at=row.created_at,
        expires_at=row.expires_at,
        last_used_at=row.last_used_at,
    )


def _state(row: Row[Any]) -> audit.State:
    """Return the fields of a key that the audit trail shows."""
    return _describe(row).model_dump(
        mode="json", include={"name", "role", "structures", "expires_at"}
    )


def manages(caller: Caller, key_id: UUID, scope: Collection[int] | None) -> bool:
    """Tell whether a key with this scope is the caller's own, or lies within the caller's scope.

    A key whose structures have all been deleted lies within nobody's: it may be anyone's.
    """
    if caller.scope is None or key_id == caller.key_id:
        return True
    return bool(scope and caller.scope.issuperset(scope))


def _manages(caller: Caller, row: Row[Any]) -> bool:
    return manages(caller, row.id, None if row.all_structures else row.scope)


def _spelt(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def earlier_end(connection: Connection, caller: Caller, until: datetime | None) -> datetime | None:
    """Return when the caller's own key expires, if that is before `until`, where None is never."""
    if caller.key_id is None:
        return None
    own = keys.list_keys(connection, caller.key_id)
    if not own:
        raise UnauthenticatedError(_UNKNOWN)
    end: datetime | None = own[0].expires_at
    return end if end is not None and (until is None or until > end) else None


def _check_expiry(connection: Connection, caller: Caller, expires_at: datetime | None) -> None:
    """Refuse to grant anything until `expires_at` if the caller's own key ends before that."""
    if end := earlier_end(connection, caller, expires_at):
        raise ForbiddenError(
            f"A key that expires cannot make or change one that outlasts it. Give an `expires_at` "
            f"of {_spelt(end)} or earlier."
        )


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
    keys.set_scope(connection, key_id, find_structures(connection, caller, structures))


def find_structures(connection: Connection, caller: Caller, structures: list[str]) -> list[int]:
    """Look up the ids of a body's `structures`, all of which the caller must reach."""
    found = registry.structure_ids(connection, structures)
    if unknown := [key for key in structures if key not in found or not caller.sees(found[key])]:
        raise InvalidError(f"structures: There is no structure {listed(unknown)}.")
    return list(found.values())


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
    keys.insert_key(
        connection, values | {"secret_hash": _hash(secret), "expires_at": new.expires_at}
    )
    _set_scope(connection, caller, key_id, new.structures)
    row = _find(connection, caller, key_id)
    if row.expired:
        raise InvalidError(f"expires_at: {_spelt(row.expires_at)} has passed already.")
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

    def recognise(connection: Connection) -> Row[Any] | None:
        found = keys.find(connection, _hash(secret), named)
        if found is not None and found.use_is_news and not found.expired:
            keys.note_use(connection, found.id)
        return found

    row = service.database.ask(recognise)
    if row is None:
        raise UnauthenticatedError(_UNKNOWN)
    if row.expired:
        raise UnauthenticatedError(
            f"The key expired at {_spelt(row.expires_at)}. An admin can extend it, or make another."
        )
    scope = None if row.scope is None else frozenset(row.scope)
    found = (named, row.structure_id) if named and row.structure_id else None
    caller = Caller(row.id, row.name, row.role, scope, found)
    caller.require(permission)
    if structure is not None and (row.structure_id is None or not caller.sees(row.structure_id)):
        raise NotFoundError("structure", structure)
    return caller


def create(service: Service, caller: Caller, new: ApiKeyCreate) -> NewApiKey:
    with service.database.write() as connection:
        keys.lock(connection)
        _check_expiry(connection, caller, new.expires_at)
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
        given = change.model_fields_set
        # A wider role or scope for a lasting key would outlast the caller as much as a new key.
        if given - {"name"}:
            until = change.expires_at if "expires_at" in given else before.expires_at
            _check_expiry(connection, caller, until)
        keys.update_key(
            connection, key_id, change.model_dump(exclude_unset=True, exclude={"structures"})
        )
        if "structures" in given:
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

    A slot names a key that each start of the service may replace, such as the demo's. The new key
    takes over the old one's subscriptions. A given `secret` that is a valid key already changes
    nothing.
    """
    with service.database.write() as connection:
        keys.lock(connection)
        held = [row for row in keys.list_keys(connection) if row.slot == slot]
        if secret is not None and keys.is_known(connection, _hash(secret)):
            if (known := keys.find(connection, _hash(secret), None)) is None:
                raise ConflictError("That key has been revoked. Choose a new one.")
            if known.expired:
                raise ConflictError("That key has expired. Choose a new one.")
            return secret
        for row in held:
            _revoke(connection, OPERATOR, row)
        made = _insert(connection, OPERATOR, new, secret, slot)
        for row in held:
            subscriptions.hand_over(connection, row.id, made.id)
        return made.secret


def first_admin(service: Service) -> str | None:
    """Create an admin key and return its secret, or None if one for all structures works."""
    with service.database.write() as connection:
        keys.lock(connection)
        working = [row for row in keys.list_keys(connection) if not row.expired]
        if any(row.role == "admin" and row.all_structures for row in working):
            return None
        return _insert(connection, OPERATOR, ApiKeyCreate(name="first admin", role="admin")).secret
