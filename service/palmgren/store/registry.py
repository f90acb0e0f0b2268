"""Queries on structures, their sensors, zones, scenarios and damage rules, and custom curves."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import Connection, RowMapping, Table, delete, select, text, update
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.database import binary_rows
from palmgren.store.tables import curves, structure_directory, structures

Values = Mapping[str, Any]


class StructureState(NamedTuple):
    """What every request needs from the structure's row.

    `refusals` counts the uploads refused for too large a range. `config_version` is the column
    `layout_version`, which changes with every edit of the structure or its resources.
    """

    id: int
    revision: int
    refusals: int
    config_version: UUID


_listed = structure_directory.c
_STATE = "id, revision, refusals, layout_version"


def _state(connection: Connection, query: str, structure_id: int) -> StructureState | None:
    rows = binary_rows(connection, query, (structure_id,))
    return StructureState(*rows[0]) if rows else None


def find_id(connection: Connection, key: str) -> int | None:
    """Look up a structure's id. A statement that names it goes to one node of a cluster only."""
    query = "SELECT structure_id FROM structure_directory WHERE key = %s"
    rows = binary_rows(connection, query, (key,))
    return rows[0][0] if rows else None


def read_state(connection: Connection, structure_id: int) -> StructureState | None:
    return _state(connection, f"SELECT {_STATE} FROM structures WHERE id = %s", structure_id)


def begin_revision(connection: Connection, structure_id: int) -> StructureState | None:
    """Take the structure's write lock, and count the transaction as its next revision."""
    return _state(
        connection,
        f"UPDATE structures SET revision = revision + 1 WHERE id = %s RETURNING {_STATE}",
        structure_id,
    )


def lock(connection: Connection, structure_id: int) -> StructureState | None:
    """Take the structure's write lock for work that changes no answer."""
    return _state(
        connection, f"SELECT {_STATE} FROM structures WHERE id = %s FOR NO KEY UPDATE", structure_id
    )


def read_structure(connection: Connection, structure_id: int) -> RowMapping:
    return connection.execute(select(structures).filter_by(id=structure_id)).mappings().one()


def list_structures(
    connection: Connection, scope: Collection[int] | None, after: str = "", limit: int | None = None
) -> Sequence[RowMapping]:
    """List the structures within `scope` whose key follows `after`, in the order of their keys."""
    query = select(structures).where(structures.c.key > after)
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    return connection.execute(query.order_by(structures.c.key).limit(limit)).mappings().all()


def list_keys(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(_listed.key).order_by(_listed.key)).all()


def structure_ids(connection: Connection, keys: Collection[str]) -> dict[str, int]:
    """Look up structures' ids by key, and lock them against deletion for this transaction."""
    query = select(structure_directory).where(_listed.key.in_(keys))
    rows = connection.execute(query.with_for_update(read=True, key_share=True))
    return {row.key: row.structure_id for row in rows}


def insert_structure(connection: Connection, values: Values) -> int | None:
    """Insert a structure and return its id. None means that the key is taken: roll back then."""
    new = insert(structures).values(**values).on_conflict_do_nothing()
    structure_id: int | None = connection.scalar(new.returning(structures.c.id))
    if structure_id is None:
        return None
    # On a cluster, only the directory can tell that the key is taken.
    entry = insert(structure_directory).values(structure_id=structure_id, key=values["key"])
    is_free = connection.scalar(entry.on_conflict_do_nothing().returning(_listed.key)) is not None
    return structure_id if is_free else None


def update_structure(connection: Connection, structure_id: int, values: Values) -> None:
    """Set a structure's columns, and make every process read its config again."""
    connection.execute(
        update(structures).filter_by(id=structure_id).values(**values, layout_version=uuid4())
    )


def delete_structure(connection: Connection, structure_id: int) -> None:
    connection.execute(delete(structure_directory).filter_by(structure_id=structure_id))
    connection.execute(delete(structures).filter_by(id=structure_id))


def read_rows(connection: Connection, table: Table, structure_id: int) -> Sequence[RowMapping]:
    """Read a structure's rows of a table of resources or rules, in the order of their creation."""
    query = select(table).filter_by(structure_id=structure_id).order_by(table.c.id)
    return connection.execute(query).mappings().all()


def insert_rows(
    connection: Connection, table: Table, structure_id: int, rows: Sequence[Values]
) -> None:
    if rows:
        connection.execute(insert(table).values(structure_id=structure_id), list(rows))


def update_rows(
    connection: Connection, table: Table, structure_id: int, ids: Collection[int], values: Values
) -> None:
    chosen = update(table).filter_by(structure_id=structure_id).where(table.c.id.in_(ids))
    connection.execute(chosen.values(**values))


def delete_rows(
    connection: Connection, table: Table, structure_id: int, ids: Collection[int]
) -> None:
    if ids:
        chosen = delete(table).filter_by(structure_id=structure_id).where(table.c.id.in_(ids))
        connection.execute(chosen)


def read_curves(
    connection: Connection, keys: Collection[str] | None = None, *, hold: bool = False
) -> Sequence[RowMapping]:
    """Read the custom curves among `keys`, by default all. `hold` locks them against deletion."""
    query = select(curves).filter_by(deleted=False).order_by(curves.c.key)
    if keys is not None:
        query = query.where(curves.c.key.in_(keys))
    return connection.execute(query.with_for_update(read=True) if hold else query).mappings().all()


def insert_curve(connection: Connection, key: str, name: str | None, definition: Values) -> bool:
    """Insert a custom curve, or return False if its key is taken.

    A deleted curve may come back, but only with the definition that it had.
    """
    new = insert(curves).values(key=key, name=name, definition=definition)
    revived = new.on_conflict_do_update(
        index_elements=["key"],
        set_={"deleted": False, "name": name},
        where=curves.c.deleted & (curves.c.definition == new.excluded.definition),
    )
    return connection.scalar(revived.returning(curves.c.key)) is not None


def delete_curve(connection: Connection, key: str) -> RowMapping | None:
    """Mark a custom curve as deleted and return its row, or None if there is none."""
    gone = update(curves).filter_by(key=key, deleted=False).values(deleted=True)
    return connection.execute(gone.returning(curves)).mappings().first()


def curve_in_use(connection: Connection, key: str) -> bool:
    """Tell whether a zone or scenario of any structure names the curve."""
    query = """
        SELECT EXISTS (SELECT 1 FROM zones WHERE curve = :key) OR EXISTS (
            SELECT 1 FROM scenarios WHERE curve = :key OR EXISTS (
                SELECT 1 FROM jsonb_each(scenarios.zones) WHERE value ->> 'curve' = :key))"""
    return bool(connection.scalar(text(query), {"key": key}))
