"""List, read back and delete a sensor's stored days."""

from datetime import date, timedelta

import numpy as np
from pydantic import TypeAdapter

from palmgren.fatigue.units import Unit
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.fields import Day, Output, Window
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.damage import daily
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay

_BY_DAY: TypeAdapter[date] = TypeAdapter(Day)


class StoredDay(Output):
    day: date
    observed_fraction: float
    """0 if its signals observed nothing."""
    excluded: bool
    """Whether results leave it out."""
    from_signals: bool
    cycles: float
    max_range: float
    unit: Unit
    """The sensor's."""


class DayCycles(StoredDay):
    """A whole day: all its parts, or all its records joined."""

    ranges: list[float]
    counts: list[float]


def _describe(sensor: Sensor, day: date, summary: DaySummary) -> StoredDay:
    fraction = summary.observed_fraction
    return StoredDay(
        day=day,
        observed_fraction=1.0 if fraction and sensor.recording == "triggered" else fraction,
        excluded=sensor.excludes(day),
        from_signals=summary.runs is not None,
        cycles=summary.cycles,
        max_range=summary.max_range,
        unit=sensor.unit,
    )


def _find(transaction: StructureTransaction, sensor: str, day: date) -> tuple[SensorDay, StoredDay]:
    config = transaction.config
    sensor_day = SensorDay(config.sensor_id(sensor), day)
    summary = derived.read_summaries(transaction.connection, config.id, [sensor_day]).get(
        sensor_day
    )
    if summary is None:
        raise NotFoundError("stored day", day)
    return sensor_day, _describe(config.sensors[sensor], day, summary)


def list_days(
    service: Service, caller: Caller, structure: str, sensor: str, window: Window, paging: Paging
) -> Page[StoredDay]:
    first = window.first or date.min
    if after := paging.after(_BY_DAY):
        first = max(first, after + timedelta(days=1))
    with service.reading(caller, structure) as transaction:
        config = transaction.config
        summaries = derived.list_summaries(
            transaction.connection,
            config.id,
            config.sensor_id(sensor),
            first,
            window.last or date.max,
            paging.limit + 1,
        )
    return paging.page(
        list(summaries),
        lambda day: day,
        lambda day: _describe(config.sensors[sensor], day, summaries[day]),
    )


def get_day(service: Service, caller: Caller, structure: str, sensor: str, day: date) -> DayCycles:
    with service.reading(caller, structure) as transaction:
        sensor_day, described = _find(transaction, sensor, day)
        counted = daily.read_counted_days(transaction.connection, transaction.config, [sensor_day])[
            sensor_day
        ]
    counts = daily.counts_of(counted.ranges, counted.counts)
    return DayCycles.model_construct(
        **dict(described),
        ranges=np.concatenate((counted.ranges, counted.joined_ranges)).tolist(),
        counts=np.concatenate((counts, counted.joined_counts)).tolist(),
    )


def delete_day(service: Service, caller: Caller, structure: str, sensor: str, day: date) -> None:
    with service.writing(caller, structure) as transaction:
        connection, config = transaction.connection, transaction.config
        sensor_day, described = _find(transaction, sensor, day)
        cycles.delete_day(connection, config.id, *sensor_day)
        daily.save_with_neighbours(connection, config, {}, [sensor_day])
        before = described.model_dump(mode="json")
        event = audit.Event("delete", f"sensors/{sensor}/days/{day}", before)
        audit.record(connection, caller, config, [event])
