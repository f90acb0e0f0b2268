"""Merge the small ranges of days that are stored already."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from palmgren.monitoring import audit
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.damage import daily, merging
from palmgren.monitoring.registry.structures import chosen_keys
from palmgren.monitoring.service import Service
from palmgren.store import derived
from palmgren.store.packed import SensorDay


@dataclass
class Compacted:
    """How many of a sensor's days were merged, and their stored ranges before and after."""

    structure: str
    sensor: str
    days: int = 0
    ranges_before: int = 0
    ranges_after: int = 0


def compact(service: Service, structure: str | None) -> Iterator[Compacted]:
    """Merge one structure's large days or all, each in a transaction of its own."""
    for key in chosen_keys(service, structure):
        # A structure or a sensor may be deleted while this runs.
        large_days = {}
        with suppress(NotFoundError), service.reading(OPERATOR, key) as transaction:
            config = transaction.config
            large_days = {
                sensor.key: derived.large_signal_days(
                    transaction.connection, config.id, sensor_id, merging.MAX_EXACT_CYCLES
                )
                for sensor_id, sensor in config.sensors_by_id.items()
                if sensor.exact_above
            }
        for sensor, days in large_days.items():
            done = Compacted(key, sensor)
            with suppress(NotFoundError):
                for day in days:
                    _compact_day(service, done, day)
            if done.days:
                yield done


def _compact_day(service: Service, done: Compacted, day: date) -> None:
    with service.writing(OPERATOR, done.structure) as transaction:
        connection, config = transaction.connection, transaction.config
        sensor_day = SensorDay(config.sensor_id(done.sensor), day)
        before = derived.read_summaries(connection, config.id, [sensor_day]).get(sensor_day)
        if not (
            before
            and before.cycles > merging.MAX_EXACT_CYCLES
            and merging.merge_stored_day(connection, config, sensor_day, only_new=False)
        ):
            connection.rollback()
            return
        summaries = daily.rederive(connection, config, {sensor_day: before.size})
        after = daily.save_with_neighbours(connection, config, summaries)[sensor_day]
        exact_above = config.sensors[done.sensor].exact_above
        event = audit.Event(
            "update",
            f"sensors/{done.sensor}/days/{day}",
            {"stored_ranges": before.size},
            {"stored_ranges": after.size, "compacted_below": exact_above},
        )
        audit.record(connection, OPERATOR, config, [event])
    done.days += 1
    done.ranges_before += before.size
    done.ranges_after += after.size
