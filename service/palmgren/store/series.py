"""Whole histories as arrays. PostgreSQL packs each into one value: a row per day is too slow."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.store.database import binary_rows
from palmgren.store.packed import unpack

# `date_send` counts from 2000-01-01.
_ORDINAL_OF_DAY_ZERO = 730120

_DETAIL_ROW = np.dtype([("day", ">i4"), ("merged", ">f8"), ("flags", ">i4"), ("bytes", ">i4")])


@dataclass(frozen=True)
class DayDetails:
    """Those of a sensor's days that have signals or flags, oldest first."""

    days: IntArray
    merged_below: Array
    flags: IntArray
    # The days' residues one after the other, and the number of points in each.
    residues: Array
    residue_sizes: IntArray


@dataclass(frozen=True)
class SensorSeries:
    """A sensor's stored days, oldest first. Days are ordinals, as `date.toordinal` gives."""

    days: IntArray
    fraction: Array
    cycles: Array
    max_range: Array
    details: DayDetails


@dataclass(frozen=True)
class DamageSeries:
    """The damage of each stored day under one rule, in no set order."""

    days: IntArray
    damage: Array


def read_sensors(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[int, SensorSeries]:
    # All aggregates see the rows in the subquery's order, which the primary key gives for free.
    # The flags and the residue's size go as the halves of one number, which is faster.
    query = """
        SELECT id, history.* FROM unnest(%(ids)s::bigint[]) AS id, LATERAL (
            SELECT string_agg(date_send(day), ''), string_agg(float8send(observed_fraction), ''),
                string_agg(float8send(cycles), ''), string_agg(float8send(max_range), ''),
                string_agg(date_send(day) || float8send(merged_below)
                           || int8send(coalesce(flags, 0)::int8 << 32
                                       | coalesce(octet_length(residue), 0)), '')
                    FILTER (WHERE residue IS NOT NULL OR flags > 0),
                string_agg(residue, '')
            FROM (SELECT * FROM sensor_days WHERE structure_id = %(structure_id)s AND sensor_id = id
                  ORDER BY day) AS days
        ) AS history"""
    rows = binary_rows(connection, query, {"structure_id": structure_id, "ids": list(sensor_ids)})
    return {
        sensor_id: SensorSeries(
            _days(days), _floats(fraction), _floats(cycles), _floats(largest), _details(*details)
        )
        for sensor_id, days, fraction, cycles, largest, *details in rows
    }


def read_rules(
    connection: Connection, structure_id: int, rule_ids: Collection[int]
) -> dict[int, DamageSeries]:
    """Read the damage under some rules, from the index alone once the table is vacuumed."""
    query = """
        SELECT id, history.* FROM unnest(%(ids)s::bigint[]) AS id, LATERAL (
            SELECT string_agg(date_send(day), ''), string_agg(float8send(damage), '')
            FROM daily_damage WHERE structure_id = %(structure_id)s AND rule_id = id
        ) AS history"""
    values = {"structure_id": structure_id, "ids": list(rule_ids)}
    return _damage_series(binary_rows(connection, query, values) if rule_ids else [])


def read_all_rules(connection: Connection, structure_id: int) -> dict[int, DamageSeries]:
    """Read the damage under every rule that has any. One pass visits each page only once."""
    query = """
        SELECT rule_id, string_agg(date_send(day), ''), string_agg(float8send(damage), '')
        FROM daily_damage WHERE structure_id = %s GROUP BY rule_id"""
    return _damage_series(binary_rows(connection, query, (structure_id,)))


def _damage_series(rows: Sequence[Any]) -> dict[int, DamageSeries]:
    return {rule_id: DamageSeries(_days(days), _floats(damage)) for rule_id, days, damage in rows}


def _days(packed: bytes | None) -> IntArray:
    return np.frombuffer(packed or b"", ">i4").astype(np.int64) + _ORDINAL_OF_DAY_ZERO


def _floats(packed: bytes | None) -> Array:
    return np.frombuffer(packed or b"", ">f8").astype(np.float64)


def _details(packed: bytes | None, residues: bytes | None) -> DayDetails:
    rows = np.frombuffer(packed or b"", _DETAIL_ROW)
    return DayDetails(
        rows["day"].astype(np.int64) + _ORDINAL_OF_DAY_ZERO,
        rows["merged"].astype(np.float64),
        rows["flags"].astype(np.int64),
        unpack(residues),
        rows["bytes"].astype(np.int64) // 8,
    )
