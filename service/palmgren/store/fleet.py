"""The cache of the fleet's ranking. An entry holds until its structure or local day changes."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, literal, select, tuple_, update
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.tables import fleet_entries, structures

_entry = fleet_entries.c


class Line(NamedTuple):
    """A structure's entry, with the values by which it is sorted and found."""

    # The place of its gravest warning among the severities, from 0.
    severity: int
    rank: int
    years: float
    structure_id: int
    # Its key and name, case-folded: PostgreSQL's own folding depends on the locale.
    search: str
    entry: dict[str, Any]
    # Infinite if the life has no end. None if it is unknown, or counts from new.
    remaining_years: float | None
    inspect_by: date | None


class Selection(NamedTuple):
    """Which lines to list, and in which order."""

    # Fields of `Line`, the last of which is unique.
    order: tuple[str, ...]
    after: tuple[float, ...] | None = None
    search: str = ""
    max_severity: int | None = None

    def place(self, line: Line) -> tuple[float, ...]:
        return tuple(getattr(line, name) for name in self.order)

    def admits(self, line: Line) -> bool:
        """Do for a line that is not stored what `ranked` does for those that are."""
        return (
            self.search in line.search
            and (self.max_severity is None or line.severity <= self.max_severity)
            and (self.after is None or self.place(line) > self.after)
        )


def outdated(
    connection: Connection, scope: Collection[int] | None, version: str, limit: int | None = None
) -> Sequence[str]:
    """List the keys of the structures whose entry is missing or no longer holds.

    With a `limit`, those that have changed come before those whose day has merely ended.
    """
    unchanged = (_entry.revision == structures.c.revision) & (
        _entry.refusals == structures.c.refusals
    )
    holds = unchanged & (_entry.version == version) & (_entry.valid_until > func.now())
    query = select(structures.c.key).outerjoin(fleet_entries).where(holds.is_not(True))
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    if limit is not None:
        # At random, so that several workers seldom pick the same ones.
        query = query.order_by(unchanged.is_(True), func.random()).limit(limit)
    return connection.scalars(query).all()


def _held(structure_id: int, *columns: Any) -> Any:
    """Select from a structure's row and keep it from deletion. Skip it if that has begun."""
    chosen = select(*columns).where(structures.c.id == structure_id)
    return chosen.with_for_update(read=True, key_share=True, skip_locked=True)


def save(connection: Connection, line: Line, more: Mapping[str, Any]) -> None:
    """Store a structure's entry, unless a newer one is stored or the structure has gone."""
    values = line._asdict() | {**more, "judged": False}
    del values["structure_id"]
    given = (literal(value, _entry[name].type) for name, value in values.items())
    new = insert(fleet_entries).from_select(
        ["structure_id", *values], _held(line.structure_id, structures.c.id, *given)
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
    selection: Selection,
    limit: int,
    without: Collection[int],
) -> list[Line]:
    """List the stored lines that `selection` admits, but for the structures in `without`."""
    order = [_entry[name] for name in selection.order]
    query = select(*_entry[Line._fields]).order_by(*order).limit(limit)
    if scope is not None:
        query = query.where(_entry.structure_id.in_(scope))
    if without:
        query = query.where(_entry.structure_id.not_in(without))
    if selection.after is not None:
        query = query.where(tuple_(*order) > selection.after)
    if selection.search:
        query = query.where(func.strpos(_entry.search, selection.search) > 0)
    if selection.max_severity is not None:
        query = query.where(_entry.severity <= selection.max_severity)
    return [Line(*row) for row in connection.execute(query)]


def unjudged(connection: Connection, scope: Collection[int] | None, limit: int) -> Sequence[int]:
    """List the ids of structures whose alerts have not been compared with their entry yet."""
    query = select(_entry.structure_id).where(~_entry.judged).order_by(func.random()).limit(limit)
    if scope is not None:
        query = query.where(_entry.structure_id.in_(scope))
    return connection.scalars(query).all()


def claim(connection: Connection, structure_id: int) -> Row[Any] | None:
    """Mark an entry as judged, and return its `entry` and `evidence`, or None if it was already.

    Its lock lasts for the transaction, so a structure's entries are judged one at a time, in order.
    """
    # The structure comes first, as it does in a deletion.
    if connection.scalar(_held(structure_id, structures.c.id)) is None:
        return None
    marked = update(fleet_entries).filter_by(structure_id=structure_id, judged=False)
    return connection.execute(
        marked.values(judged=True).returning(_entry.entry, _entry.evidence)
    ).first()
