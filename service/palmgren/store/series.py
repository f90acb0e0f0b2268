"""Whole histories as arrays. PostgreSQL packs each into one value: a row per day is too slow."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.store.database import binary_rows
from palmgren.store.packed import unpack

# `date_send` counts from 2000-01-01.
_ORDINAL_OF_DAY_ZERO = 730120

_SENSOR_ROW = np.dtype(
    [
        ("day", ">i4"),
        ("fraction", ">f8"),
        ("cycles", ">f8"),
        ("max", ">f8"),
        ("flags", ">i2"),
        ("bytes", ">i4"),
    ]
)
_DAMAGE_ROW = np.dtype([("day", ">i4"), ("damage", ">f8")])


@dataclass(frozen=True)
class SensorSeries:
    """A sensor's stored days, in no set order. Days are ordinals, as `date.toordinal` gives."""

    days: IntArray
    fraction: Array
    cycles: Array
    max_range: Array
    flags: IntArray
    residues: dict[int, Array]


@dataclass(frozen=True)
class DamageSeries:
    """The damage of each stored day under one rule, in no set order."""

    days: IntArray
    damage: Array


def read_sensors(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[int, SensorSeries]:
    # Both aggregates see the rows in the same order.
    query = """
        SELECT id, history.* FROM unnest(%(ids)s::bigint[]) AS id, LATERAL (
            SELECT string_agg(date_send(day) || float8send(observed_fraction) || float8send(cycles)
                              || float8send(max_range) || int2send(coalesce(flags, 0::int2))
                              || int4send(coalesce(octet_length(residue), 0)), '') AS days,
                   string_agg(residue, '') AS residues
            FROM sensor_days WHERE structure_id = %(structure_id)s AND sensor_id = id
        ) AS history"""
    found = {}
    for sensor_id, packed, packed_residues in binary_rows(
        connection, query, {"structure_id": structure_id, "ids": list(sensor_ids)}
    ):
        rows = np.frombuffer(packed or b"", dtype=_SENSOR_ROW)
        days = rows["day"].astype(np.int64) + _ORDINAL_OF_DAY_ZERO
        held = rows["bytes"] > 0
        residues = np.split(unpack(packed_residues), np.cumsum(rows["bytes"][held] // 8))[:-1]
        fraction, cycles, largest = (
            rows[name].astype(np.float64) for name in ("fraction", "cycles", "max")
        )
        by_day = dict(zip(days[held].tolist(), residues, strict=True))
        flags = rows["flags"].astype(np.int64)
        found[sensor_id] = SensorSeries(days, fraction, cycles, largest, flags, by_day)
    return found


def read_rules(
    connection: Connection, structure_id: int, rule_ids: Collection[int]
) -> dict[int, DamageSeries]:
    query = """
        SELECT id, (
            SELECT string_agg(date_send(day) || float8send(damage), '')
            FROM daily_damage WHERE structure_id = %(structure_id)s AND rule_id = id
        ) FROM unnest(%(ids)s::bigint[]) AS id"""
    found = {}
    for rule_id, packed in binary_rows(
        connection, query, {"structure_id": structure_id, "ids": list(rule_ids)}
    ):
        rows = np.frombuffer(packed or b"", dtype=_DAMAGE_ROW)
        days = rows["day"].astype(np.int64) + _ORDINAL_OF_DAY_ZERO
        found[rule_id] = DamageSeries(days, rows["damage"].astype(np.float64))
    return found
