"""Whole signal records: their list, and those that hold the same samples."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from palmgren.store.database import binary_rows
from palmgren.store.packed import array_of, wanted, wanted_rows
from palmgren.store.pieces import HEADER_COLUMNS, PieceHeader, header_of

# Bounds the work for a logger that repeats one buffer for years.
_MAX_LOOKALIKES = 20


class RecordSummary(NamedTuple):
    """The records of all sensors that share one start."""

    start_us: int
    end_us: int
    sensor_ids: list[int]
    flags: int


def newest(
    connection: Connection,
    structure_id: int,
    sensor_ids: Collection[int],
    after_us: int,
    before_us: int,
    limit: int,
) -> list[RecordSummary]:
    """List the records that start from `after_us` and before `before_us`, the newest first."""
    query = """
        SELECT record_start_us, max(end_us), array_agg(id ORDER BY id), bit_or(flags)
        FROM unnest(%(ids)s::bigint[]) AS id, LATERAL (
            SELECT record_start_us, max(end_us) AS end_us, bit_or(flags) AS flags FROM pieces
            WHERE structure_id = %(structure_id)s AND sensor_id = id
                AND record_start_us >= %(after)s AND record_start_us < %(before)s
            GROUP BY record_start_us ORDER BY record_start_us DESC LIMIT %(limit)s) AS records
        GROUP BY record_start_us ORDER BY record_start_us DESC LIMIT %(limit)s"""
    bounds = {"after": after_us, "before": before_us, "limit": limit}
    values = {"structure_id": structure_id, "ids": array_of(sensor_ids), **bounds}
    return [RecordSummary(*row) for row in binary_rows(connection, query, values)]


def lookalikes(
    connection: Connection, structure_id: int, headers: Sequence[PieceHeader]
) -> list[tuple[PieceHeader, PieceHeader]]:
    """Pair each piece with its sensor's pieces on other days whose fingerprints begin alike."""
    query = f"""
        SELECT other.*, number FROM
            unnest(%(sensor_ids)s::bigint[], %(days)s::date[], %(norms)s::bytea[])
                WITH ORDINALITY AS given (sensor, own_day, norm, number),
            LATERAL (
                SELECT {HEADER_COLUMNS} FROM pieces
                WHERE structure_id = %(structure_id)s AND sensor_id = sensor AND day <> own_day
                    AND substr(digest, 13, 4) = norm AND octet_length(ranges) + merged_cycles > 0
                LIMIT {_MAX_LOOKALIKES}) AS other"""
    values = wanted(structure_id, [header.sensor_day for header in headers])
    values["norms"] = [header.digest[12:16] for header in headers]
    rows = binary_rows(connection, query, values)
    return [(headers[row[-1] - 1], header_of(row)) for row in rows]


def set_flag(
    connection: Connection, structure_id: int, headers: Collection[PieceHeader], bit: int, on: bool
) -> None:
    """Set or clear one flag of these pieces, and bring their days' flags in line."""
    if not headers:
        return
    connection.exec_driver_sql(
        """
        UPDATE pieces SET flags = flags & ~%s | %s WHERE structure_id = %s
            AND (sensor_id, day, record_start_us, start_us) = (%s, %s, %s, %s)""",
        [(bit, bit * on, structure_id, *one.sensor_day, *one[1:3]) for one in headers],
    )
    connection.exec_driver_sql(
        f"""
        UPDATE sensor_days SET flags = joined.flags FROM (
            SELECT sensor_id, day, bit_or(flags) AS flags FROM {wanted_rows("pieces")}
            GROUP BY sensor_id, day) AS joined
        WHERE structure_id = %(structure_id)s
            AND (sensor_days.sensor_id, sensor_days.day) = (joined.sensor_id, joined.day)""",
        wanted(structure_id, {header.sensor_day for header in headers}),
    )
