"""Days that were refused for a range past the sensor's limit: each may be a real overload."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select, tuple_, update
from sqlalchemy.dialects.postgresql import insert

from palmgren.store.packed import SensorDay
from palmgren.store.tables import refused_days, sensors, structures


class RefusedDay(NamedTuple):
    sensor_day: SensorDay
    identity: str
    largest_range: float


def read(connection: Connection, structure_id: int) -> list[RefusedDay]:
    rows = connection.execute(
        select(refused_days).filter_by(structure_id=structure_id).order_by(refused_days.c.day)
    )
    return [
        RefusedDay(SensorDay(row.sensor_id, row.day), row.identity, row.largest_range)
        for row in rows
    ]


def save(connection: Connection, structure_id: int, refusals: Iterable[RefusedDay]) -> None:
    # Takes the structure's lock, after which no sensor can vanish.
    connection.execute(
        update(structures).filter_by(id=structure_id).values(refusals=structures.c.refusals + 1)
    )
    present = set(connection.scalars(select(sensors.c.id).filter_by(structure_id=structure_id)))
    rows = [
        {
            "structure_id": structure_id,
            "identity": identity,
            "largest_range": size,
            **sensor_day._asdict(),
        }
        for sensor_day, identity, size in refusals
        if sensor_day.sensor_id in present
    ]
    if rows:
        new = insert(refused_days)
        largest = func.greatest(refused_days.c.largest_range, new.excluded.largest_range)
        connection.execute(
            new.on_conflict_do_update(refused_days.primary_key, set_={"largest_range": largest}),
            rows,
        )


def clear(connection: Connection, structure_id: int, refusals: Collection[RefusedDay]) -> None:
    held = refused_days.c
    for sensor_day, identity, _ in refusals:
        connection.execute(
            delete(refused_days).where(
                held.structure_id == structure_id,
                tuple_(held.sensor_id, held.day, held.identity) == (*sensor_day, identity),
            )
        )
