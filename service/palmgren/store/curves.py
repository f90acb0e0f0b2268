"""Add a custom S-N curve, under a key that never names another."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, RowMapping
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.tables import curves


def insert_curve(
    connection: Connection,
    key: str,
    name: str | None,
    definition: Mapping[str, Any],
    fatigue_limit_mpa: float | None,
) -> RowMapping | None:
    """Insert a custom curve and return its row, or None if its key is taken.

    A deleted curve may come back, but only with the numbers that it had.
    """
    new = insert(curves).values(
        key=key, name=name, definition=definition, fatigue_limit_mpa=fatigue_limit_mpa
    )
    revived = new.on_conflict_do_update(
        index_elements=["key"],
        set_={"deleted": False, "name": name},
        where=curves.c.deleted
        & (curves.c.definition == new.excluded.definition)
        & curves.c.fatigue_limit_mpa.is_not_distinct_from(new.excluded.fatigue_limit_mpa),
    )
    return connection.execute(revived.returning(curves)).mappings().first()
