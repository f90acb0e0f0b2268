"""What is derived from the stored cycles: each sensor-day's summary, and its damage per rule."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, exists, func, select

from palmgren.fatigue.arrays import Array
from palmgren.store import tables
from palmgren.store.database import binary_rows
from palmgren.store.packed import (
    WANTED,
    SensorDay,
    array_of,
    insert_rows,
    pack,
    unpack,
    wanted,
    wanted_rows,
)


@dataclass(frozen=True)
class DaySummary:
    """A sensor-day's figures under any rule. Counted cycles have no `runs` or `residue`."""

    observed_fraction: float
    cycles: float
    max_range: float
    size: int
    # None for a day that no check has seen.
    flags: int | None
    # The largest range that was merged, or 0.
    merged_below: float = 0.0
    runs: Array | None = None
    residue: Array | None = None


class DayDamage(NamedTuple):
    """A day's damage under one rule. `closed_damage` leaves out the joined residues."""

    rule_id: int
    day: date
    damage: float
    closed_damage: float


_SUMMARY = (
    "observed_fraction",
    "cycles",
    "max_range",
    "size",
    "flags",
    "merged_below",
    "runs",
    "residue",
)


def _summary(values: Sequence[Any]) -> DaySummary:
    *figures, runs, residue = values
    arrays = () if runs is None else (unpack(runs).reshape(-1, 3), unpack(residue))
    return DaySummary(*figures, *arrays)


def read_summaries(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[SensorDay, DaySummary]:
    query = f"SELECT sensor_id, day, {', '.join(_SUMMARY)} FROM {wanted_rows('sensor_days')}"
    rows = binary_rows(connection, query, wanted(structure_id, days))
    return {SensorDay(*row[:2]): _summary(row[2:]) for row in rows}


def list_summaries(
    connection: Connection,
    structure_id: int,
    sensor_id: int,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
) -> dict[date, DaySummary]:
    days = tables.sensor_days
    rows = connection.execute(
        select(days.c.day, *days.c[_SUMMARY])
        .filter_by(structure_id=structure_id, sensor_id=sensor_id)
        .where(days.c.day.between(first, last))
        .order_by(days.c.day)
        .limit(limit)
    )
    return {row.day: _summary(row[1:]) for row in rows}


UPSERT_SUMMARY = f"""
    INSERT INTO sensor_days (structure_id, sensor_id, day, {", ".join(_SUMMARY)})
    VALUES (%s, %s, %s{", %s" * len(_SUMMARY)})
    ON CONFLICT (structure_id, sensor_id, day) DO UPDATE SET
        {", ".join(f"{name} = excluded.{name}" for name in _SUMMARY)},
        arrived_at = CASE WHEN excluded.max_range > sensor_days.max_range * (1 + 1e-9)
            THEN excluded.arrived_at ELSE sensor_days.arrived_at END"""


def summary_values(structure_id: int, sensor_day: SensorDay, day: DaySummary) -> tuple[Any, ...]:
    """Return the parameters of `UPSERT_SUMMARY`."""
    arrays = (None if values is None else pack(values) for values in (day.runs, day.residue))
    figures = (
        day.observed_fraction,
        day.cycles,
        day.max_range,
        day.size,
        day.flags,
        day.merged_below,
    )
    return (structure_id, *sensor_day, *figures, *arrays)


def save_summaries(
    connection: Connection, structure_id: int, summaries: Mapping[SensorDay, DaySummary]
) -> None:
    rows = [summary_values(structure_id, *item) for item in summaries.items()]
    insert_rows(connection, UPSERT_SUMMARY, rows)


_INSERT_DAMAGE = """
    INSERT INTO daily_damage (structure_id, rule_id, day, damage, closed_damage)
    SELECT %s, given.* FROM unnest(%s::bigint[], %s::date[], %s::float8[], %s::float8[])
        AS given (rule_id, day, damage, closed_damage)"""

UPSERT_DAMAGE = f"""{_INSERT_DAMAGE}
    ON CONFLICT (structure_id, rule_id, day) DO UPDATE SET
        damage = excluded.damage, closed_damage = excluded.closed_damage"""


def damage_values(structure_id: int, damages: Sequence[DayDamage]) -> tuple[Any, ...]:
    """Return the parameters of `UPSERT_DAMAGE`."""
    columns = (array_of(row[index] for row in damages) for index in range(len(DayDamage._fields)))
    return (structure_id, *columns)


def save_damage(connection: Connection, structure_id: int, damages: Sequence[DayDamage]) -> None:
    if damages:
        binary_rows(connection, UPSERT_DAMAGE, damage_values(structure_id, damages))


def backfill_damage(
    connection: Connection, structure_id: int, damages: Sequence[DayDamage]
) -> None:
    """Save damage that was computed without the lock, unless a write has overtaken it.

    A day that changed since has its row already, and a day or rule that went needs none.
    """
    if damages:
        connection.exec_driver_sql(
            f"""{_INSERT_DAMAGE}
            JOIN damage_rules AS rule ON rule.structure_id = %s AND rule.id = given.rule_id
            JOIN sensor_days AS held ON (held.structure_id, held.sensor_id, held.day)
                = (rule.structure_id, rule.sensor_id, given.day)
            ON CONFLICT DO NOTHING""",
            (*damage_values(structure_id, damages), structure_id),
        )


def read_damage(
    connection: Connection, structure_id: int, days: Collection[SensorDay]
) -> dict[tuple[int, date], DayDamage]:
    """Read these days' damage under every rule of their sensors, by rule id and day."""
    rows = connection.exec_driver_sql(
        f"""
        SELECT held.* FROM {WANTED} JOIN damage_rules AS rule USING (sensor_id), LATERAL (
            SELECT rule_id, day, damage, closed_damage FROM daily_damage
            WHERE structure_id = %(structure_id)s AND rule_id = rule.id AND day = wanted.day
            OFFSET 0) AS held
        WHERE rule.structure_id = %(structure_id)s""",
        wanted(structure_id, days),
    )
    return {(row.rule_id, row.day): DayDamage(*row) for row in rows}


def forget_days(connection: Connection, structure_id: int, days: Collection[SensorDay]) -> None:
    """Delete the summaries and the damage of these days."""
    if days:
        connection.exec_driver_sql(
            """
            WITH damage AS (
                DELETE FROM daily_damage WHERE structure_id = %(structure_id)s AND day = %(day)s
                    AND rule_id IN (SELECT id FROM damage_rules WHERE
                        structure_id = %(structure_id)s AND sensor_id = %(sensor_id)s))
            DELETE FROM sensor_days
            WHERE structure_id = %(structure_id)s AND sensor_id = %(sensor_id)s
                AND day = %(day)s""",
            [{"structure_id": structure_id, **sensor_day._asdict()} for sensor_day in days],
        )


def day_sizes(
    connection: Connection, structure_id: int, sensor_id: int, lacking: Collection[int] = ()
) -> dict[SensorDay, int]:
    """List a sensor's days with their sizes: all, or those that lack a rule in `lacking`."""
    sizes = sizes_of_sensors(connection, structure_id, [sensor_id])
    if not lacking:
        return sizes
    damage = tables.daily_damage.c
    whole = (
        select(damage.day)
        .where(damage.structure_id == structure_id, damage.rule_id.in_(lacking))
        .group_by(damage.day)
        .having(func.count() == len(lacking))
    )
    done = set(connection.scalars(whole))
    return {sensor_day: size for sensor_day, size in sizes.items() if sensor_day.day not in done}


def sizes_of_sensors(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[SensorDay, int]:
    """List all days of these sensors with their sizes, by sensor and then by day."""
    rows = connection.exec_driver_sql(
        """
        SELECT sensor_id, day, size FROM sensor_days
        WHERE structure_id = %s AND sensor_id = ANY(%s::bigint[]) ORDER BY sensor_id, day""",
        (structure_id, array_of(sensor_ids)),
    )
    return {SensorDay(sensor_id, day): size for sensor_id, day, size in rows}


def holdings(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[int, tuple[int, int]]:
    """Count the days and the ranges of each of these sensors that holds any."""
    days = tables.sensor_days.c
    rows = connection.execute(
        select(days.sensor_id, func.count(), func.sum(days.size))
        .where(days.structure_id == structure_id, days.sensor_id.in_(list(sensor_ids)))
        .group_by(days.sensor_id)
    )
    return {sensor_id: (count, int(ranges)) for sensor_id, count, ranges in rows}


def derived_days(connection: Connection, structure_id: int, sensor_id: int) -> set[SensorDay]:
    """List every day of a sensor that has any derived row."""
    rows = connection.exec_driver_sql(
        """
        SELECT day FROM sensor_days WHERE structure_id = %(structure)s AND sensor_id = %(sensor)s
        UNION SELECT day FROM daily_damage WHERE structure_id = %(structure)s AND rule_id IN (
            SELECT id FROM damage_rules
            WHERE structure_id = %(structure)s AND sensor_id = %(sensor)s)""",
        {"structure": structure_id, "sensor": sensor_id},
    )
    return {SensorDay(sensor_id, day) for (day,) in rows}


def large_signal_days(
    connection: Connection, structure_id: int, sensor_id: int, min_cycles: int
) -> list[date]:
    """List a sensor's days of signals that have more than `min_cycles`."""
    query = """
        SELECT day FROM sensor_days WHERE structure_id = %s AND sensor_id = %s AND cycles > %s
            AND runs IS NOT NULL ORDER BY day"""
    return [day for (day,) in binary_rows(connection, query, (structure_id, sensor_id, min_cycles))]


def largest_ranges(
    connection: Connection, structure_id: int, sensor_ids: Collection[int]
) -> dict[int, float]:
    """Find the largest stored range of each of these sensors that holds any day."""
    query = """
        SELECT sensor_id, max(max_range) FROM sensor_days
        WHERE structure_id = %s AND sensor_id = ANY(%s::bigint[]) GROUP BY sensor_id"""
    return dict(binary_rows(connection, query, (structure_id, array_of(sensor_ids))))


def first_days(
    connection: Connection, structure_id: int, start: SensorDay, limit: int
) -> list[date]:
    """List a sensor's first stored days from `start` on."""
    query = """
        SELECT day FROM sensor_days WHERE structure_id = %s AND sensor_id = %s AND day >= %s
        ORDER BY day LIMIT %s"""
    return [day for (day,) in binary_rows(connection, query, (structure_id, *start, limit))]


def holds_data(connection: Connection, structure_id: int, sensor_id: int | None = None) -> bool:
    days = tables.sensor_days.c
    held = exists().where(days.structure_id == structure_id)
    if sensor_id is not None:
        held = held.where(days.sensor_id == sensor_id)
    return bool(connection.scalar(select(held)))
