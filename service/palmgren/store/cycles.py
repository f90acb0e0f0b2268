"""What gateways sent: batches of counted cycles, and whole days of batches or pieces."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, delete, exists, select

from palmgren.fatigue.arrays import Array
from palmgren.store import pieces, tables
from palmgren.store.database import binary_rows
from palmgren.store.packed import (
    SensorDay,
    insert_rows,
    pack,
    unpack,
    wanted,
    wanted_rows,
)


@dataclass(frozen=True)
class Batch:
    """A gateway's counted cycles of a day, or of a part of it. `counts` is None if all are 1."""

    sensor_day: SensorDay
    part: str
    observed_seconds: float | None
    ranges: Array
    counts: Array | None


def read_batches(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, list[Batch]]:
    query = f"""
        SELECT sensor_id, day, part, observed_seconds, ranges, counts
        FROM {wanted_rows("batches")}"""
    found: dict[SensorDay, list[Batch]] = {}
    for sensor_id, day, part, seconds, ranges, counts in binary_rows(
        connection, query, wanted(structure_id, days)
    ):
        sensor_day = SensorDay(sensor_id, day)
        batch = Batch(sensor_day, part, seconds, unpack(ranges), unpack(counts) if counts else None)
        found.setdefault(sensor_day, []).append(batch)
    return found


UPSERT_BATCH = """
    INSERT INTO batches (structure_id, sensor_id, day, part, observed_seconds, ranges, counts)
    VALUES (%s, %s, %s, %s, %s, %s, %s)
    ON CONFLICT (structure_id, sensor_id, day, part) DO UPDATE SET
        observed_seconds = excluded.observed_seconds,
        ranges = excluded.ranges,
        counts = excluded.counts"""


def batch_values(structure_id: int, batch: Batch) -> tuple[Any, ...]:
    """Return the parameters of `UPSERT_BATCH`."""
    counts = None if batch.counts is None else pack(batch.counts)
    arrays = (pack(batch.ranges), counts)
    return (structure_id, *batch.sensor_day, batch.part, batch.observed_seconds, *arrays)


def save_batches(connection: Connection, structure_id: int, batches: Sequence[Batch]) -> None:
    insert_rows(connection, UPSERT_BATCH, [batch_values(structure_id, one) for one in batches])


def has_untimed_parts(connection: Connection, structure_id: int, sensor_id: int) -> bool:
    """Tell whether a sensor holds a named part that does not state its observed time."""
    batches = tables.batches.c
    untimed = exists().where(
        batches.structure_id == structure_id,
        batches.sensor_id == sensor_id,
        batches.part != "",
        batches.observed_seconds.is_(None),
    )
    return bool(connection.scalar(select(untimed)))


def true_sizes(connection: Connection, structure_id: int, sensor_id: int) -> dict[SensorDay, int]:
    """Count the ranges of each day that a sensor holds, without trusting any derived row."""
    rows = connection.exec_driver_sql(
        f"""
        SELECT day, sum(size) FROM (
            SELECT structure_id, sensor_id, day, octet_length(ranges) / 8 AS size FROM batches
            UNION ALL SELECT structure_id, sensor_id, day, {pieces.SIZE} FROM pieces
        ) AS sent WHERE structure_id = %s AND sensor_id = %s GROUP BY day ORDER BY day""",
        (structure_id, sensor_id),
    )
    return {SensorDay(sensor_id, day): size for day, size in rows}


def delete_day(connection: Connection, structure_id: int, sensor_id: int, day: date) -> None:
    for table in (tables.batches, tables.pieces):
        connection.execute(
            delete(table).filter_by(structure_id=structure_id, sensor_id=sensor_id, day=day)
        )
