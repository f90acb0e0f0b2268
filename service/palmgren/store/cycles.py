"""What gateways sent: batches of counted cycles, and pieces of signal records."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exists, select

from palmgren.fatigue.arrays import Array
from palmgren.store import tables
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


class PieceHeader(NamedTuple):
    """A piece without its cycles: its day, times and fingerprint."""

    sensor_day: SensorDay
    record_start_us: int
    start_us: int
    end_us: int
    digest: bytes

    @property
    def record(self) -> tuple[int, int]:
        """The identity of the piece's record: its sensor's id and its start."""
        return self.sensor_day.sensor_id, self.record_start_us


@dataclass(frozen=True)
class Piece:
    """An unbroken stretch of one record within one day, as it was counted."""

    header: PieceHeader
    runs: Array
    residue: Array
    ranges: Array


@dataclass(frozen=True)
class DayResidues:
    """A signal day without its closed ranges: its pieces' runs and residues, in time order."""

    runs: Array
    residues: Array
    closed_cycles: int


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


def read_piece_headers(
    connection: Connection, structure_id: int, records: Collection[tuple[int, int]]
) -> list[PieceHeader]:
    """Read the headers of the stored pieces of records, each given as (sensor id, start)."""
    rows = connection.exec_driver_sql(
        """
        SELECT held.* FROM unnest(%s::bigint[], %s::bigint[]) AS wanted (sensor_id, start_us),
        LATERAL (
            SELECT sensor_id, day, record_start_us, start_us, end_us, digest FROM pieces
            WHERE structure_id = %s AND sensor_id = wanted.sensor_id
                AND record_start_us = wanted.start_us OFFSET 0) AS held""",
        ([record[0] for record in records], [record[1] for record in records], structure_id),
    )
    return [PieceHeader(SensorDay(row[0], row[1]), *row[2:]) for row in rows]


def delete_records(
    connection: Connection, structure_id: int, records: Collection[tuple[int, int]]
) -> None:
    if records:
        connection.exec_driver_sql(
            "DELETE FROM pieces "
            "WHERE structure_id = %s AND sensor_id = %s AND record_start_us = %s",
            [(structure_id, *record) for record in records],
        )


def save_pieces(connection: Connection, structure_id: int, pieces: Sequence[Piece]) -> None:
    insert_rows(
        connection,
        """
        INSERT INTO pieces (structure_id, sensor_id, day, record_start_us, start_us, end_us, digest,
                            runs, residue, ranges)
        VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s)""",
        [
            (
                structure_id,
                *piece.header.sensor_day,
                *piece.header[1:],
                pack(piece.runs),
                pack(piece.residue),
                pack(piece.ranges),
            )
            for piece in pieces
        ],
    )


def first_overlap(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> tuple[int, int, int] | None:
    """Find two records that overlap on these days. Returns their sensor and their starts."""
    row = connection.exec_driver_sql(
        f"""
        SELECT sensor_id, earlier, record_start_us FROM (
            SELECT sensor_id, record_start_us, start_us,
                   lag(record_start_us) OVER in_time AS earlier,
                   lag(end_us) OVER in_time AS earlier_end_us
            FROM {wanted_rows("pieces")}
            WHERE end_us > start_us
            WINDOW in_time AS (PARTITION BY sensor_id ORDER BY start_us)
        ) AS neighbours
        WHERE start_us < earlier_end_us LIMIT 1""",
        wanted(structure_id, days),
    ).first()
    return None if row is None else (row[0], row[1], row[2])


def read_day_residues(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, DayResidues]:
    query = f"""
        SELECT sensor_id, day, string_agg(runs, '' ORDER BY start_us),
               string_agg(residue, '' ORDER BY start_us), sum(octet_length(ranges) / 8)
        FROM {wanted_rows("pieces")}
        GROUP BY sensor_id, day"""
    rows = binary_rows(connection, query, wanted(structure_id, days))
    return {
        SensorDay(sensor_id, day): DayResidues(
            unpack(runs).reshape(-1, 3), unpack(residues), closed
        )
        for sensor_id, day, runs, residues, closed in rows
    }


def read_closed_ranges(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, list[Array]]:
    query = f"""
        SELECT sensor_id, day, ranges FROM {wanted_rows("pieces")}
        ORDER BY start_us"""
    found: dict[SensorDay, list[Array]] = {}
    for sensor_id, day, ranges in binary_rows(connection, query, wanted(structure_id, days)):
        found.setdefault(SensorDay(sensor_id, day), []).append(unpack(ranges))
    return found


def true_sizes(connection: Connection, structure_id: int, sensor_id: int) -> dict[SensorDay, int]:
    """Count the ranges of each day that a sensor holds, without trusting any derived row."""
    rows = connection.exec_driver_sql(
        """
        SELECT day, sum(octet_length(ranges) / 8) FROM (
            SELECT structure_id, sensor_id, day, ranges FROM batches
            UNION ALL SELECT structure_id, sensor_id, day, ranges FROM pieces
        ) AS sent WHERE structure_id = %s AND sensor_id = %s GROUP BY day ORDER BY day""",
        (structure_id, sensor_id),
    )
    return {SensorDay(sensor_id, day): size for day, size in rows}


def delete_day(connection: Connection, structure_id: int, sensor_id: int, day: date) -> None:
    for table in (tables.batches, tables.pieces):
        connection.execute(
            delete(table).filter_by(structure_id=structure_id, sensor_id=sensor_id, day=day)
        )
