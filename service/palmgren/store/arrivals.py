"""When stored days arrived. An overload is news even if its day is long past."""

from collections.abc import Collection
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import IntArray
from palmgren.store.database import binary_rows
from palmgren.store.packed import array_of


def late_days(
    connection: Connection,
    structure_id: int,
    sensor_ids: Collection[int],
    before: date,
    since: datetime,
) -> dict[int, IntArray]:
    """Read each sensor's days `before` a day whose largest range arrived `since`, as ordinals."""
    if not sensor_ids:
        return {}
    query = """
        SELECT sensor_id, array_agg(day - date '0001-01-01' + 1) FROM sensor_days
        WHERE structure_id = %s AND sensor_id = ANY(%s::bigint[]) AND day < %s AND arrived_at >= %s
        GROUP BY sensor_id"""
    rows = binary_rows(connection, query, (structure_id, array_of(sensor_ids), before, since))
    return {sensor_id: np.array(days, dtype=np.int64) for sensor_id, days in rows}
