"""Queries on subscriptions, each with the API key that owns it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row, case, delete, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.tables import (
    api_keys,
    deliveries,
    key_structures,
    structure_directory,
    subscriptions,
)

_own, _owner = subscriptions.c, api_keys.c
# Why the owner can no longer hold a subscription, or null.
_LAPSE = case(
    (_owner.revoked_at.is_not(None), "has been revoked"),
    (_owner.expires_at <= func.now(), "has expired"),
    (_owner.role != "admin", "is no longer an admin's"),
)
_OWNERS_STRUCTURES = select(key_structures.c.structure_id).where(
    key_structures.c.key_id == _owner.id
)
_LATEST_OUTCOME = (
    select(deliveries.c.outcome)
    .where(deliveries.c.subscription_id == _own.id)
    .where(deliveries.c.outcome.in_(("succeeded", "failed")))
    .order_by(deliveries.c.at.desc())
    .limit(1)
)
_WITH_OWNER = select(
    subscriptions,
    _owner.name.label("owner_name"),
    _owner.expires_at.label("owner_expires_at"),
    case((~_owner.all_structures, func.array(_OWNERS_STRUCTURES.scalar_subquery()))).label("scope"),
    _LAPSE.label("lapse"),
).join(api_keys)


def list_all(connection: Connection, key: str | None = None) -> Sequence[Row[Any]]:
    """List all subscriptions, or only `key`, oldest first.

    A row's `scope` holds the ids of its owner's structures, or is None for all of them.
    """
    query = _WITH_OWNER.add_columns(_LATEST_OUTCOME.scalar_subquery().label("latest_outcome"))
    if key is not None:
        query = query.where(_own.key == key)
    return connection.execute(query.order_by(_own.id)).all()


def read(connection: Connection, subscription_id: int) -> Row[Any] | None:
    return connection.execute(_WITH_OWNER.where(_own.id == subscription_id)).first()


def hold(connection: Connection, subscription_id: int) -> bool:
    """Keep a subscription from deletion for this transaction. Return False if it has gone."""
    query = select(_own.id).where(_own.id == subscription_id)
    return connection.scalar(query.with_for_update(read=True, key_share=True)) is not None


def hold_listeners(connection: Connection, structure_id: int) -> Sequence[Row[Any, Any]]:
    """List the id and severity of each that hears of a structure, and keep them from deletion."""
    granted = exists(_OWNERS_STRUCTURES.where(key_structures.c.structure_id == structure_id))
    query = select(_own.id, _own.severity).join(api_keys)
    query = query.where(
        _LAPSE.is_(None),
        _owner.all_structures | granted,
        _own.structure_ids.is_(None) | _own.structure_ids.contains([structure_id]),
    )
    return connection.execute(
        query.with_for_update(read=True, key_share=True, of=subscriptions)
    ).all()


def structure_keys(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    """Look up the keys of the structures among `ids` that still exist."""
    listed = structure_directory.c
    query = select(structure_directory).where(listed.structure_id == func.any(list(ids)))
    return {row.structure_id: row.key for row in connection.execute(query)} if ids else {}


def count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(subscriptions)) or 0


def create(connection: Connection, values: Mapping[str, Any]) -> bool:
    """Insert a subscription, or return False if its key is taken."""
    new = insert(subscriptions).values(**values).on_conflict_do_nothing(index_elements=["key"])
    return connection.scalar(new.returning(_own.id)) is not None


def change(connection: Connection, subscription_id: int, values: Mapping[str, Any]) -> None:
    if values:
        connection.execute(update(subscriptions).filter_by(id=subscription_id).values(**values))


def hand_over(connection: Connection, old_owner: UUID, new_owner: UUID) -> None:
    owned = update(subscriptions).filter_by(owner_id=old_owner)
    connection.execute(owned.values(owner_id=new_owner))


def remove(connection: Connection, subscription_id: int) -> None:
    connection.execute(delete(subscriptions).filter_by(id=subscription_id))
