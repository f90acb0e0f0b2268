"""The days that lost all their data. A triggered sensor must not take them for silent ones."""

from collections.abc import Collection

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import IntArray
from palmgren.store.database import binary_rows
from palmgren.store.packed import WANTED, SensorDay, array_of, wanted


def add(connection: Connection, structure_id: int, days: Collection[SensorDay]) -> None:
    if days:
        statement = f"""
            INSERT INTO deleted_days (structure_id, sensor_id, day)
            SELECT %(structure_id)s, sensor_id, day FROM {WANTED} ON CONFLICT DO NOTHING"""
        binary_rows(connection, statement, wanted(structure_id, days))


def read(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[int, IntArray]:
    """Read the sensors' deleted days, as ordinals. Some may have been given new data since."""
    if not sensor_ids:
        return {}
    query = """
        SELECT sensor_id, array_agg(day - date '0001-01-01' + 1) FROM deleted_days
        WHERE structure_id = %s AND sensor_id = ANY(%s::bigint[]) GROUP BY sensor_id"""
    rows = binary_rows(connection, query, (structure_id, array_of(sensor_ids)))
    return {sensor_id: np.array(days, dtype=np.int64) for sensor_id, days in rows}
