"""Queries on the audit trail, which is written with each change and never edited."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, insert, select

from palmgren.store.tables import audit_entries


def append(connection: Connection, entries: Sequence[Mapping[str, Any]]) -> None:
    if entries:
        connection.execute(insert(audit_entries), list(entries))


def newest(
    connection: Connection, scope: Collection[int] | None, before: int | None, limit: int
) -> Sequence[RowMapping]:
    """List the entries within `scope` (None is all), newest first, from below the id `before`."""
    entries = audit_entries.c
    query = select(audit_entries).order_by(entries.id.desc()).limit(limit)
    if scope is not None:
        query = query.where(entries.structure_id.in_(scope))
    if before is not None:
        query = query.where(entries.id < before)
    return connection.execute(query).mappings().all()
