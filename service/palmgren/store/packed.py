"""Arrays as they are stored, and how a query asks for those of many sensor-days."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import note_large_rows


class SensorDay(NamedTuple):
    """One local day of one sensor: the unit in which cycles and damage are kept."""

    sensor_id: int
    day: date


WANTED = "unnest(%(sensor_ids)s::bigint[], %(days)s::date[]) AS wanted (sensor_id, day)"


def wanted_rows(table: str) -> str:
    """Build a FROM item with a table's rows on the days that `wanted` gives as parameters.

    OFFSET 0 keeps it one index lookup per day. As a plain join, stale statistics can make an
    upload read the structure's whole history.
    """
    return f"""(
        SELECT held.* FROM {WANTED}, LATERAL (
            SELECT * FROM {table} WHERE structure_id = %(structure_id)s
                AND sensor_id = wanted.sensor_id AND day = wanted.day OFFSET 0) AS held
    ) AS {table}"""


def wanted(structure_id: int, days: Collection[SensorDay]) -> dict[str, Any]:
    """Return the parameters of a query that uses `wanted_rows`."""
    return {
        "structure_id": structure_id,
        "sensor_ids": array_of(sensor_day.sensor_id for sensor_day in days),
        "days": array_of(sensor_day.day for sensor_day in days),
    }


def array_of(values: Iterable[float | date]) -> str:
    """Write values as an array parameter. psycopg takes several times as long over a list."""
    return "{" + ",".join(map(str, values)) + "}"


def pack(values: Array) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack(data: bytes | None) -> Array:
    return np.frombuffer(data or b"", dtype="<f8")


def insert_rows(connection: Connection, statement: str, rows: list[tuple[Any, ...]]) -> None:
    """Run an INSERT once for each of the rows, which may hold packed arrays."""
    if rows:
        note_large_rows(connection, rows)
        connection.exec_driver_sql(statement, rows)
