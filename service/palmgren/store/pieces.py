"""The pieces of signal records, as they were counted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import binary_rows
from palmgren.store.packed import SensorDay, insert_rows, pack, unpack, wanted, wanted_rows

# A sensor's id and a record's start.
RecordId = tuple[int, int]


class PieceHeader(NamedTuple):
    """A piece without its cycles: its day, times, fingerprint and flags."""

    sensor_day: SensorDay
    record_start_us: int
    start_us: int
    end_us: int
    digest: bytes
    flags: int
    # False if every sample is missing.
    has_samples: bool

    @property
    def record(self) -> RecordId:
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
    flags: int


HEADER_COLUMNS = (
    "sensor_id, day, record_start_us, start_us, end_us, digest, flags, octet_length(residue) > 0"
)
_IN_TIME = "ORDER BY start_us, record_start_us"


def header_of(row: Sequence[Any]) -> PieceHeader:
    """Build a header from a row that begins with `HEADER_COLUMNS`."""
    return PieceHeader(SensorDay(*row[:2]), *row[2:8])


def read_record_headers(
    connection: Connection, structure_id: int, records: Collection[RecordId]
) -> list[PieceHeader]:
    rows = connection.exec_driver_sql(
        f"""
        SELECT held.* FROM unnest(%s::bigint[], %s::bigint[]) AS wanted (sensor_id, start_us),
        LATERAL (
            SELECT {HEADER_COLUMNS} FROM pieces
            WHERE structure_id = %s AND sensor_id = wanted.sensor_id
                AND record_start_us = wanted.start_us OFFSET 0) AS held""",
        ([record[0] for record in records], [record[1] for record in records], structure_id),
    )
    return [header_of(row) for row in rows]


def read_day_headers(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> list[PieceHeader]:
    query = f"SELECT {HEADER_COLUMNS} FROM {wanted_rows('pieces')}"
    return [header_of(row) for row in binary_rows(connection, query, wanted(structure_id, days))]


def read_between(
    connection: Connection,
    structure_id: int,
    days: Collection[SensorDay],
    start_us: int,
    end_us: int,
) -> list[Piece]:
    """Read those of the days' pieces that have samples and reach into a span of time."""
    query = f"""
        SELECT {HEADER_COLUMNS}, runs, residue, ranges FROM {wanted_rows("pieces")}
        WHERE end_us > %(start)s AND start_us < %(end)s AND octet_length(residue) > 0"""
    values = wanted(structure_id, days) | {"start": start_us, "end": end_us}
    return [
        Piece(header_of(row), unpack(row[-3]).reshape(-1, 3), unpack(row[-2]), unpack(row[-1]))
        for row in binary_rows(connection, query, values)
    ]


def delete_records(
    connection: Connection, structure_id: int, records: Collection[RecordId]
) -> None:
    if records:
        connection.exec_driver_sql(
            "DELETE FROM pieces "
            "WHERE structure_id = %s AND sensor_id = %s AND record_start_us = %s",
            [(structure_id, *record) for record in records],
        )


def save(connection: Connection, structure_id: int, pieces: Sequence[Piece]) -> None:
    insert_rows(
        connection,
        """
        INSERT INTO pieces (structure_id, sensor_id, day, record_start_us, start_us, end_us, digest,
                            flags, runs, residue, ranges)
        VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s)""",
        [
            (
                structure_id,
                *piece.header.sensor_day,
                *piece.header[1:6],
                *map(pack, (piece.runs, piece.residue, piece.ranges)),
            )
            for piece in pieces
        ],
    )


def have_overlap(connection: Connection, structure_id: int, days: Collection[SensorDay]) -> bool:
    """Tell whether any two pieces with samples overlap on these days."""
    query = f"""
        SELECT 1 FROM (
            SELECT start_us, lag(end_us) OVER (PARTITION BY sensor_id {_IN_TIME}) AS earlier_end_us
            FROM {wanted_rows("pieces")} WHERE octet_length(residue) > 0
        ) AS neighbours
        WHERE start_us < earlier_end_us LIMIT 1"""
    return bool(binary_rows(connection, query, wanted(structure_id, days)))


def read_day_residues(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, DayResidues]:
    query = f"""
        SELECT sensor_id, day, string_agg(runs, '' {_IN_TIME}), string_agg(residue, '' {_IN_TIME}),
               sum(octet_length(ranges) / 8), bit_or(flags)
        FROM {wanted_rows("pieces")}
        GROUP BY sensor_id, day"""
    rows = binary_rows(connection, query, wanted(structure_id, days))
    return {
        SensorDay(sensor_id, day): DayResidues(unpack(runs).reshape(-1, 3), unpack(residues), *rest)
        for sensor_id, day, runs, residues, *rest in rows
    }


def read_closed_ranges(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, list[Array]]:
    query = f"SELECT sensor_id, day, ranges FROM {wanted_rows('pieces')} {_IN_TIME}"
    found: dict[SensorDay, list[Array]] = {}
    for sensor_id, day, ranges in binary_rows(connection, query, wanted(structure_id, days)):
        found.setdefault(SensorDay(sensor_id, day), []).append(unpack(ranges))
    return found
