"""The cache of the fleet's ranking. An entry holds until its structure or local day changes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, literal, select, tuple_
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.tables import fleet_entries, structures

_entry = fleet_entries.c


def outdated(
    connection: Connection, scope: Collection[int] | None, version: str, limit: int | None = None
) -> Sequence[str]:
    """List the keys of the structures whose entry is missing or no longer holds."""
    holds = (
        (_entry.revision == structures.c.revision)
        & (_entry.refusals == structures.c.refusals)
        & (_entry.version == version)
        & (_entry.valid_until > func.now())
    )
    query = select(structures.c.key).outerjoin(fleet_entries).where(holds.is_not(True))
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    if limit is not None:
        # Several workers then seldom pick the same ones.
        query = query.order_by(func.random()).limit(limit)
    return connection.scalars(query).all()


def save(connection: Connection, structure_id: int, values: Mapping[str, Any]) -> None:
    """Store a structure's entry, unless a newer one is stored or the structure has gone."""
    source = select(
        structures.c.id, *(literal(value, _entry[name].type) for name, value in values.items())
    ).where(structures.c.id == structure_id)
    new = insert(fleet_entries).from_select(
        ["structure_id", *values], source.with_for_update(read=True, key_share=True)
    )
    age = ("revision", "refusals", "valid_until")
    connection.execute(
        new.on_conflict_do_update(
            index_elements=["structure_id"],
            set_={name: new.excluded[name] for name in values},
            where=tuple_(*(_entry[name] for name in age))
            <= tuple_(*(new.excluded[name] for name in age)),
        )
    )


def ranked(
    connection: Connection,
    scope: Collection[int] | None,
    after: tuple[int, float, int] | None,
    limit: int,
) -> Sequence[Row[*tuple[Any, ...]]]:
    """List rows of rank, years, structure id and entry, in that order, from beyond `after`."""
    order = (_entry.rank, _entry.years, _entry.structure_id)
    query = select(*order, _entry.entry).order_by(*order).limit(limit)
    if scope is not None:
        query = query.where(_entry.structure_id.in_(scope))
    if after is not None:
        query = query.where(tuple_(*order) > after)
    return connection.execute(query).all()
