"""The pieces of signal records, as they were counted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import binary_rows
from palmgren.store.packed import WANTED, SensorDay, insert_rows, pack, unpack, wanted, wanted_rows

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
class Merged:
    """What stands for a piece's small ranges: a `table` with a range and its count in each row."""

    table: Array
    cycles: int
    largest: float


NOT_MERGED = Merged(np.empty((0, 2)), 0, 0.0)


@dataclass(frozen=True)
class Piece:
    """An unbroken stretch of one record within one day, as it was counted."""

    header: PieceHeader
    runs: Array
    residue: Array
    # The closed ranges that are kept as they are, each of count 1.
    ranges: Array
    merged: Merged = NOT_MERGED


@dataclass(frozen=True)
class DayResidues:
    """A signal day without its closed ranges: its pieces' runs and residues, in time order."""

    runs: Array
    residues: Array
    closed_cycles: int
    # The number of stored ranges, exact or merged.
    size: int
    flags: int
    merged_below: float


HEADER_COLUMNS = (
    "sensor_id, day, record_start_us, start_us, end_us, digest, flags, octet_length(residue) > 0"
)
_COLUMNS = f"{HEADER_COLUMNS}, runs, residue, ranges, merged, merged_cycles, merged_below"
SIZE = "octet_length(ranges) / 8 + coalesce(octet_length(merged), 0) / 16"
_IN_TIME = "ORDER BY start_us, record_start_us"
_RESIDUE_COLUMNS = f"""
    string_agg(runs, ''), string_agg(residue, ''),
    sum(octet_length(ranges) / 8 + merged_cycles)::bigint, sum({SIZE}), bit_or(flags),
    max(merged_below)"""
# Aggregates see these rows in time order, which the primary key gives. Each would sort them anew.
_PIECES_OF_WANTED_DAY = f"""(
    SELECT runs, residue, ranges, merged, merged_cycles, merged_below, flags FROM pieces
    WHERE structure_id = %(structure_id)s AND sensor_id = wanted.sensor_id AND day = wanted.day
    {_IN_TIME} OFFSET 0) AS pieces"""
# Small arrays come joined, since a row costs more than they do. Large ones could overflow a value.
_SMALL_BYTES = 4096


def header_of(row: Sequence[Any]) -> PieceHeader:
    """Build a header from a row that begins with `HEADER_COLUMNS`."""
    return PieceHeader(SensorDay(*row[:2]), *row[2:8])


def _piece(row: Sequence[Any]) -> Piece:
    runs, residue, ranges, table, cycles, largest = row[8:]
    merged = Merged(unpack(table).reshape(-1, 2), cycles, largest)
    return Piece(
        header_of(row), unpack(runs).reshape(-1, 3), unpack(residue), unpack(ranges), merged
    )


def _day_residues(values: Sequence[Any]) -> DayResidues:
    return DayResidues(unpack(values[0]).reshape(-1, 3), unpack(values[1]), *values[2:6])


def _merged_values(piece: Piece) -> tuple[Any, ...]:
    return pack(piece.ranges), pack(piece.merged.table), piece.merged.cycles, piece.merged.largest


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
        SELECT {_COLUMNS} FROM {wanted_rows("pieces")}
        WHERE end_us > %(start)s AND start_us < %(end)s AND octet_length(residue) > 0"""
    values = wanted(structure_id, days) | {"start": start_us, "end": end_us}
    return [_piece(row) for row in binary_rows(connection, query, values)]


def read_day(
    connection: Connection, structure_id: int, sensor_day: SensorDay, *, only_new: bool
) -> list[Piece]:
    """Read a day's pieces: all, or `only_new` ones, neither merged nor stored by release 0.1.0."""
    query = f"SELECT {_COLUMNS} FROM {wanted_rows('pieces')}"
    query += " WHERE octet_length(merged) = 0" if only_new else ""
    return [
        _piece(row) for row in binary_rows(connection, query, wanted(structure_id, [sensor_day]))
    ]


def save_merged(connection: Connection, structure_id: int, pieces: Sequence[Piece]) -> None:
    """Rewrite the closed ranges of stored pieces."""
    insert_rows(
        connection,
        """
        UPDATE pieces SET ranges = %s, merged = %s, merged_cycles = %s, merged_below = %s
        WHERE structure_id = %s
            AND (sensor_id, day, record_start_us, start_us) = (%s, %s, %s, %s)""",
        [
            (*_merged_values(piece), structure_id, *piece.header.sensor_day, *piece.header[1:3])
            for piece in pieces
        ],
    )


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
                            flags, runs, residue, ranges, merged, merged_cycles, merged_below)
        VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s)""",
        [
            (
                structure_id,
                *piece.header.sensor_day,
                *piece.header[1:6],
                pack(piece.runs),
                pack(piece.residue),
                *_merged_values(piece),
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
        SELECT sensor_id, day, held.* FROM {WANTED}, LATERAL (
            SELECT {_RESIDUE_COLUMNS} FROM {_PIECES_OF_WANTED_DAY} HAVING count(*) > 0) AS held"""
    rows = binary_rows(connection, query, wanted(structure_id, days))
    return {SensorDay(*row[:2]): _day_residues(row[2:]) for row in rows}


def read_day_cycles(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, tuple[DayResidues, list[Array], Array]]:
    """Read each day's residues, its exact closed ranges, and its table of merged ones."""
    query = f"""
        SELECT sensor_id, day, held.* FROM {WANTED}, LATERAL (
            SELECT {_RESIDUE_COLUMNS}, string_agg(merged, ''),
                string_agg(ranges, '') FILTER (WHERE octet_length(ranges) <= {_SMALL_BYTES}),
                bool_or(octet_length(ranges) > {_SMALL_BYTES})
            FROM {_PIECES_OF_WANTED_DAY} HAVING count(*) > 0) AS held"""
    found, with_large = {}, []
    for sensor_id, day, *values in binary_rows(connection, query, wanted(structure_id, days)):
        merged, small, has_large = values[-3:]
        sensor_day = SensorDay(sensor_id, day)
        found[sensor_day] = (_day_residues(values), [unpack(small)], unpack(merged).reshape(-1, 2))
        with_large += [sensor_day] if has_large else []
    if with_large:
        query = f"""
            SELECT sensor_id, day, ranges FROM {wanted_rows("pieces")}
            WHERE octet_length(ranges) > {_SMALL_BYTES} {_IN_TIME}"""
        for sensor_id, day, ranges in binary_rows(
            connection, query, wanted(structure_id, with_large)
        ):
            found[SensorDay(sensor_id, day)][1].append(unpack(ranges))
    return found
