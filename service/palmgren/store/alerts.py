"""Queries on alerts. A structure has at most one of each code that is not resolved."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Connection, RowMapping, insert, select, tuple_, update

from palmgren.store import registry
from palmgren.store.tables import alerts, structures

_alert = alerts.c
_LISTED = select(
    *(column for column in alerts.c if column.name != "evidence"),
    structures.c.key.label("structure"),
    structures.c.name.label("structure_name"),
).join(structures)


def find(connection: Connection, alert_id: UUID) -> RowMapping | None:
    return connection.execute(_LISTED.where(_alert.id == alert_id)).mappings().first()


def newest(
    connection: Connection,
    scope: Collection[int] | None,
    structure: str | None,
    states: Collection[str],
    before: tuple[datetime, UUID] | None,
    limit: int,
) -> Sequence[RowMapping]:
    """List alerts in any of `states`, or else all, the latest to open first, from `before` on."""
    query = _LISTED.order_by(_alert.opened_at.desc(), _alert.id.desc()).limit(limit)
    if scope is not None:
        query = query.where(_alert.structure_id.in_(scope))
    if structure is not None:
        query = query.where(_alert.structure_id == registry.find_id(connection, structure))
    if states:
        query = query.where(_alert.state.in_(states))
    if before is not None:
        query = query.where(tuple_(_alert.opened_at, _alert.id) < before)
    return connection.execute(query).mappings().all()


def lock_unresolved(connection: Connection, structure_id: int) -> dict[str, RowMapping]:
    """Read a structure's alerts that are not resolved, by code, and lock them."""
    query = select(alerts).filter_by(structure_id=structure_id, resolved_at=None)
    return {row["code"]: row for row in connection.execute(query.with_for_update()).mappings()}


def create(connection: Connection, structure_id: int, values: Mapping[str, Any]) -> RowMapping:
    new = insert(alerts).values(structure_id=structure_id, id=uuid4(), **values)
    return connection.execute(new.returning(alerts)).mappings().one()


def change(connection: Connection, alert: RowMapping, values: Mapping[str, Any]) -> RowMapping:
    chosen = update(alerts).filter_by(structure_id=alert["structure_id"], id=alert["id"])
    return connection.execute(chosen.values(**values).returning(alerts)).mappings().one()
