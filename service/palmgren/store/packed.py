"""Arrays as they are stored, and how a query asks for those of many sensor-days."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import binary_rows, note_large_rows


class SensorDay(NamedTuple):
    sensor_id: int
    day: date


_WAITING = "waiting inserts"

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
        "sensor_ids": array_of(sensor_day.sensor_id for sensor_day in days),
        "days": array_of(sensor_day.day for sensor_day in days),
    }


def array_of(values: Iterable[float | date]) -> str:
    """As a parameter for an array. psycopg takes several times as long over a list."""
    return "{" + ",".join(map(str, values)) + "}"


def pack(values: Array) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack(data: bytes | None) -> Array:
    return np.frombuffer(data or b"", dtype="<f8")


def insert_rows(connection: Connection, statement: str, rows: list[tuple[Any, ...]]) -> None:
    note_large_rows(connection, rows)
    if len(rows) == 1 and _WAITING in connection.info:
        connection.info[_WAITING].append((statement, rows[0]))
    else:
        connection.exec_driver_sql(statement, rows)


@contextmanager
def inserting_together(connection: Connection) -> Iterator[None]:
    """The block's single-row inserts, each into its own table, go as one statement at its end.

    A round trip costs an upload more than all its mathematics.
    """
    waiting: list[tuple[str, tuple[Any, ...]]] = []
    info = connection.info
    info[_WAITING] = waiting
    try:
        yield
    finally:
        info.pop(_WAITING, None)
    if waiting:
        *first, last = (statement for statement, _ in waiting)
        steps = ", ".join(f"step_{n} AS ({statement})" for n, statement in enumerate(first))
        values = tuple(value for _, row in waiting for value in row)
        binary_rows(connection, f"WITH {steps} {last}" if first else last, values)
