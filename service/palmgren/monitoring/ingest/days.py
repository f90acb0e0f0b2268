"""List, read back and delete a sensor's stored days."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

import numpy as np
from pydantic import TypeAdapter

from palmgren.fatigue.observation import derived_fraction, reported_fraction
from palmgren.fatigue.units import Unit
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.fields import Day, Output, Window, finite
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import repeats
from palmgren.monitoring.ingest.cutting import moment
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived, events, flags, pieces
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay

_BY_DAY: TypeAdapter[date] = TypeAdapter(Day)


class StoredDay(Output):
    """The summary of one day that a sensor holds."""

    day: date
    """The calendar day, in the structure's time zone."""
    observed_fraction: float
    """The share of the day that the sensor observed, from 0 to 1, before any exclusion."""
    excluded: bool
    """Whether the day is in an excluded period, so that results leave it out."""
    from_signals: bool
    """Whether the service counted the day from samples, and not a gateway."""
    cycles: float
    """The number of cycles in the day, where a half cycle counts 0.5."""
    max_range: float
    """The day's largest range, in `unit`."""
    unit: Unit
    """The sensor's unit, in which the ranges are given."""
    flags: list[str]
    """The codes of the warnings that the checks of the day's records or batches raised."""


class DayEvent(Output):
    """Up to 500 samples around a day's most extreme one, which show a spike from a shock."""

    start: datetime
    """The instant of the first of these samples, in UTC."""
    sample_rate_hz: float
    """The number of samples per second, in Hz."""
    values: list[float | None]
    """The samples as they were sent, in the sensor's unit. Null is a missing sample."""


class DayCycles(StoredDay):
    """A stored day with its cycles: those of all its parts, or of all its records joined."""

    ranges: list[float]
    """The day's ranges, peak to valley, in `unit`."""
    counts: list[float]
    """The number of cycles of each range, where 0.5 is a half cycle."""
    event: DayEvent | None
    """The samples around the day's most extreme one. Null for counted cycles, and for signals whose
    event was not kept."""


def _describe(
    transaction: StructureTransaction, summaries: Mapping[SensorDay, DaySummary]
) -> dict[SensorDay, StoredDay]:
    config = transaction.config
    sources = {
        one: [SensorDay(source, one.day) for source in config.sources(one.sensor_id)]
        for one in summaries
    }
    wanted = {source for days in sources.values() for source in days}
    held = derived.read_summaries(transaction.connection, config.id, wanted) if wanted else {}
    described = {}
    for sensor_day, summary in summaries.items():
        own, triggered = summary.observed_fraction, config.is_triggered(sensor_day.sensor_id)
        others = [held[one].observed_fraction if one in held else 0 for one in sources[sensor_day]]
        described[sensor_day] = StoredDay(
            day=sensor_day.day,
            observed_fraction=float(
                derived_fraction(own, np.array(others), triggered)
                if others
                else reported_fraction(own, triggered)
            ),
            excluded=config.excludes(*sensor_day),
            from_signals=summary.runs is not None,
            cycles=summary.cycles,
            max_range=summary.max_range,
            unit=config.sensors_by_id[sensor_day.sensor_id].unit,
            flags=flags.to_names(summary.flags),
        )
    return described


def _find(
    transaction: StructureTransaction, sensor_days: list[SensorDay]
) -> dict[SensorDay, StoredDay]:
    """Describe those of the days that are stored. The first of them must be."""
    summaries = derived.read_summaries(transaction.connection, transaction.config.id, sensor_days)
    if sensor_days[0] not in summaries:
        raise NotFoundError("stored day", sensor_days[0].day)
    return _describe(transaction, summaries)


def list_days(
    service: Service, caller: Caller, structure: str, sensor: str, window: Window, paging: Paging
) -> Page[StoredDay]:
    """List the days that a sensor holds, oldest first."""
    first = window.first or date.min
    if after := paging.after(_BY_DAY):
        first = max(first, after + timedelta(days=1))
    with service.reading(caller, structure) as transaction:
        config = transaction.config
        sensor_id, last = config.sensor_id(sensor), window.last or date.max
        summaries = derived.list_summaries(
            transaction.connection, config.id, sensor_id, first, last, paging.limit + 1
        )
        found = {SensorDay(sensor_id, day): summary for day, summary in summaries.items()}
        described = list(_describe(transaction, found).values())
    return paging.page(described, lambda one: one.day, lambda one: one)


def get_day(service: Service, caller: Caller, structure: str, sensor: str, day: date) -> DayCycles:
    """Read one stored day with all its cycles."""
    with service.reading(caller, structure) as transaction:
        sensor_day = SensorDay(transaction.config.sensor_id(sensor), day)
        described = _find(transaction, [sensor_day])[sensor_day]
        counted = daily.read_counted_days(transaction.connection, transaction.config, [sensor_day])[
            sensor_day
        ]
        event = events.read_largest(transaction.connection, transaction.config.id, sensor_day)
    counts = daily.counts_of(counted.ranges, counted.counts)
    return DayCycles.model_construct(
        **dict(described),
        ranges=np.concatenate((counted.ranges, counted.joined_ranges)).tolist(),
        counts=np.concatenate((counts, counted.joined_counts)).tolist(),
        event=_describe_event(event) if event else None,
    )


def _describe_event(event: events.Event) -> DayEvent:
    return DayEvent(
        start=moment(event.first_sample_us),
        sample_rate_hz=event.sample_rate_hz,
        values=[finite(value) for value in event.samples.tolist()],
    )


def delete_day(service: Service, caller: Caller, structure: str, sensor: str, day: date) -> None:
    """Delete all that a sensor holds on one day, and all that was derived from it."""
    with service.writing(caller, structure) as transaction:
        connection, config = transaction.connection, transaction.config
        sensor_id = config.sensor_id(sensor)
        sensor_ids = [sensor_id, *config.derived_from(sensor_id)]
        found = _find(transaction, [SensorDay(one, day) for one in sensor_ids])
        headers = pieces.read_day_headers(connection, config.id, found)
        for sensor_day in found:
            cycles.delete_day(connection, config.id, *sensor_day)
        daily.save_with_neighbours(connection, config, {}, found)
        repeats.unflag(connection, config, headers)
        deletions = [
            audit.Event(
                "delete",
                f"sensors/{config.sensors_by_id[sensor_day.sensor_id].key}/days/{day}",
                described.model_dump(mode="json"),
            )
            for sensor_day, described in found.items()
        ]
        audit.record(connection, caller, config, deletions)
