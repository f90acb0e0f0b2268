"""Queries for the metrics that an operator monitors."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from palmgren.store.tables import alerts, fleet_entries, jobs, sensor_days, sensors, structures


def active_jobs(
    connection: Connection, scope: Collection[int] | None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """Count unfinished jobs, as rows of kind, status, count and the oldest's age in seconds."""
    age = func.extract("epoch", func.now() - func.min(jobs.c.created_at))
    query = select(jobs.c.kind, jobs.c.status, func.count(), age)
    query = query.where(jobs.c.status.in_(("queued", "running")))
    if scope is not None:
        query = query.where(jobs.c.structure_id.in_(scope))
    return connection.execute(query.group_by(jobs.c.kind, jobs.c.status)).all()


def newest_days(
    connection: Connection, scope: Collection[int] | None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """Read each structure's key, time zone and last observed day, which is None without one."""
    days = sensor_days.c
    of_sensor = (
        select(days.day)
        .where(days.structure_id == sensors.c.structure_id, days.sensor_id == sensors.c.id)
        .where(days.observed_fraction > 0)
        .order_by(days.day.desc())
        .limit(1)
        .scalar_subquery()
    )
    query = select(structures.c.key, structures.c.timezone, func.max(of_sensor)).join(sensors)
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    return connection.execute(query.group_by(structures.c.id)).all()


def lives(connection: Connection, scope: Collection[int] | None) -> Sequence[Row[Any]]:
    """Read each structure's id, key and time zone, with the figures of its entry in the fleet."""
    query = select(
        *structures.c["id", "key", "timezone"], *fleet_entries.c["remaining_years", "inspect_by"]
    ).outerjoin(fleet_entries)
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    return connection.execute(query).all()


def unresolved_alerts(
    connection: Connection, scope: Collection[int] | None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """List the alerts that are not resolved, as rows of structure key, code and state."""
    query = select(structures.c.key, alerts.c.code, alerts.c.state).join(alerts)
    if scope is not None:
        query = query.where(structures.c.id.in_(scope))
    return connection.execute(query.where(alerts.c.resolved_at.is_(None))).all()
