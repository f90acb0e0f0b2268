"""Arrays as they are stored, and how a query asks for those of many sensor-days."""

from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import note_large_rows


class SensorDay(NamedTuple):
    sensor_id: int
    day: date


WANTED = "unnest(%(sensor_ids)s::bigint[], %(days)s::date[]) AS wanted (sensor_id, day)"


def wanted_rows(table: str) -> str:
    """A FROM item with a table's rows on the days that `wanted` gives as parameters.

    OFFSET 0 keeps it one index lookup per day. As a plain join, stale statistics can make an
    upload read the structure's whole history.
    """
    return f"""(
        SELECT held.* FROM {WANTED}, LATERAL (
            SELECT * FROM {table} WHERE structure_id = %(structure_id)s
                AND sensor_id = wanted.sensor_id AND day = wanted.day OFFSET 0) AS held
    ) AS {table}"""


def wanted(structure_id: int, days: Collection[SensorDay]) -> dict[str, Any]:
    return {
        "structure_id": structure_id,
        "sensor_ids": [key.sensor_id for key in days],
        "days": [key.day for key in days],
    }


def pack(values: Array) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack(data: bytes | None) -> Array:
    return np.frombuffer(data or b"", dtype="<f8")


def binary_rows(connection: Connection, query: str, parameters: dict[str, Any]) -> list[Any]:
    """Rows in PostgreSQL's binary format: as text, arrays would double and need decoding."""
    rows = list(connection.exec_driver_sql(query, parameters, {"binary_results": True}).all())
    note_large_rows(connection, rows)
    return rows


def insert_rows(connection: Connection, statement: str, rows: list[tuple[Any, ...]]) -> None:
    note_large_rows(connection, rows)
    connection.exec_driver_sql(statement, rows)
