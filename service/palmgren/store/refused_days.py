"""Refused batches and pieces that held more than is stored: each may be a lost overload."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, update

from palmgren.store.database import binary_rows
from palmgren.store.packed import SensorDay, insert_rows, wanted, wanted_rows
from palmgren.store.tables import structures


class RefusedDay(NamedTuple):
    """What a refused batch, or a refused record on one day, held, in its sensor's unit."""

    sensor_day: SensorDay
    # A batch's part, or a record's start.
    identity: str
    largest_range: float
    # Σ count · range³, which stands for damage under any curve.
    cubes: float = 0.0
    # Both None for a batch.
    start_us: int | None = None
    end_us: int | None = None
    # The error's code.
    cause: str = "max_range"
    # Whether it was itself past the sensor's `max_range`.
    too_large: bool = False
    # Only `read_largest` gives it: the latest arrival among the refusals that this one stands for.
    arrived_at: datetime | None = None


_COLUMNS = "sensor_id, day, identity, largest_range, cubes, start_us, end_us, cause, too_large"


def _refused(rows: Sequence[Any]) -> list[RefusedDay]:
    return [RefusedDay(SensorDay(*row[:2]), *row[2:]) for row in rows]


def read_largest(connection: Connection, structure_id: int) -> list[RefusedDay]:
    """Read each day's largest refusal past `max_range`, and its largest other one."""
    query = f"""
        SELECT DISTINCT ON (day, sensor_id, too_large) {_COLUMNS},
            max(arrived_at) OVER (PARTITION BY day, sensor_id, too_large)
        FROM refused_days WHERE structure_id = %s
        ORDER BY day, sensor_id, too_large, largest_range DESC"""
    return _refused(binary_rows(connection, query, (structure_id,)))


def read_days(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> list[RefusedDay]:
    query = f"SELECT {_COLUMNS} FROM {wanted_rows('refused_days')}"
    return _refused(binary_rows(connection, query, wanted(structure_id, days)))


def save(connection: Connection, structure_id: int, refused: Collection[RefusedDay]) -> None:
    """Add refusals, under the structure's lock. Of two with one identity, the larger stays."""
    connection.execute(
        update(structures).filter_by(id=structure_id).values(refusals=structures.c.refusals + 1)
    )
    insert_rows(
        connection,
        f"""
        INSERT INTO refused_days AS held (structure_id, {_COLUMNS})
        VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s)
        ON CONFLICT (structure_id, sensor_id, day, identity) DO UPDATE SET
            largest_range = greatest(held.largest_range, excluded.largest_range),
            cubes = greatest(held.cubes, excluded.cubes),
            end_us = greatest(held.end_us, excluded.end_us),
            too_large = held.too_large OR excluded.too_large,
            arrived_at = CASE WHEN excluded.largest_range > held.largest_range
                THEN excluded.arrived_at ELSE held.arrived_at END""",
        [(structure_id, *one.sensor_day, *one[1:-1]) for one in refused],
    )


def clear(connection: Connection, structure_id: int, refused: Collection[RefusedDay]) -> None:
    if refused:
        connection.exec_driver_sql(
            """
            DELETE FROM refused_days
            WHERE structure_id = %s AND (sensor_id, day, identity) = (%s, %s, %s)""",
            [(structure_id, *one.sensor_day, one.identity) for one in refused],
        )


def clear_record(
    connection: Connection, structure_id: int, sensor_ids: Collection[int], identity: str
) -> list[RefusedDay]:
    """Forget the refusals of one record, and return them."""
    query = f"""
        DELETE FROM refused_days WHERE structure_id = %s AND sensor_id = ANY(%s) AND identity = %s
        RETURNING {_COLUMNS}"""
    return _refused(binary_rows(connection, query, (structure_id, list(sensor_ids), identity)))
