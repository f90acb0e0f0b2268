"""Keep derived sensors, their sources and their stored days consistent."""

from collections.abc import Mapping
from typing import Any

from palmgren.formats.errors import listed
from palmgren.monitoring.common.errors import ConflictError, InvalidError
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import cycles, derived
from palmgren.store.packed import SensorDay


def check_terms(config: StructureConfig, sensor: Sensor) -> None:
    """Refuse terms that do not add up other, ordinary sensors."""
    if sensor.terms is None:
        return
    label = f"Sensor '{sensor.key}': `terms`"
    for key in sensor.source_keys:
        if key == sensor.key:
            raise InvalidError(f"{label} names the sensor itself, which cannot be its own source.")
        if key not in config.sensors:
            raise InvalidError(f"{label} names '{key}', which is no sensor.")
        if config.sensors[key].terms:
            raise InvalidError(f"{label} names '{key}', which is derived too. Name its sources.")
        if sensor.source_keys.count(key) > 1:
            raise InvalidError(f"{label} names '{key}' twice. Give it one weight.")
    if not any(term.weight for term in sensor.terms):
        raise InvalidError(f"{label} has only weights of 0, so the sensor would never see a load.")


def check_change(
    transaction: StructureTransaction, sensor: Sensor, changes: Mapping[str, Any] | None
) -> None:
    """Refuse to delete a source, given None, or to change the terms of a sensor with data."""
    config = transaction.config
    sensor_id = config.sensor_id(sensor.key)
    if changes is None:
        if users := [config.sensors_by_id[n].key for n in config.derived_from(sensor_id)]:
            raise ConflictError(f"The sensor is a source of the sensors {listed(users)}.", "in_use")
    elif "terms" in changes and derived.holds_data(transaction.connection, config.id, sensor_id):
        raise ConflictError(
            "terms: The sensor holds data, and samples are not kept to count it again. Add another "
            "sensor with these terms, and send the files again."
        )


def outdated_by_new_unit(transaction: StructureTransaction, sensor: Sensor) -> list[str]:
    """List the derived sensors that hold sums which were made with this sensor's present unit."""
    config = transaction.config
    sensor_id = config.sensor_id(sensor.key)
    return [
        config.sensors_by_id[n].key
        for n in ([sensor_id] if sensor.terms else config.derived_from(sensor_id))
        if derived.holds_data(transaction.connection, config.id, n)
    ]


def forget_days(transaction: StructureTransaction, key: str) -> None:
    """Delete all that a derived sensor holds. Its days are missing until they are sent again."""
    connection, config = transaction.connection, transaction.config
    sensor_id = config.sensor_id(key)
    days = [
        SensorDay(sensor_id, day)
        for day in derived.list_summaries(connection, config.id, sensor_id)
    ]
    for sensor_day in days:
        cycles.delete_day(connection, config.id, *sensor_day)
    daily.save_with_neighbours(connection, config, {}, days)
