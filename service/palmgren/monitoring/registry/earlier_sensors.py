"""Keep a zone's `earlier_sensors` in step when its gauge is replaced, or a sensor is deleted."""

from collections.abc import Mapping
from typing import Any

from palmgren.fatigue.observation import is_live
from palmgren.monitoring import audit
from palmgren.monitoring.config.schemas import Zone
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import registry, series, tables


def complete(
    transaction: StructureTransaction, zone: Zone | None, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Add the earlier sensors that follow from a change to a zone, unless it gives them itself.

    The old sensor is kept if the new one lacks most of its days. Otherwise the change corrects a
    wrong sensor, whose days never belonged to the zone.
    """
    if zone is None or "earlier_sensors" in given:
        return dict(given)
    sensor = given.get("sensor", zone.sensor)
    earlier = list(zone.earlier_sensors)
    if sensor != zone.sensor and _lacks_most_days(transaction, sensor, zone.sensor):
        earlier.insert(0, zone.sensor)
    in_use = (sensor, given.get("fallback_sensor", zone.fallback_sensor))
    return {**given, "earlier_sensors": [key for key in earlier if key not in in_use]}


def forget(transaction: StructureTransaction, sensor: str) -> None:
    """Take a sensor that is being deleted off every zone's list."""
    connection, config = transaction.connection, transaction.config
    for key, zone in config.zones.items():
        if sensor in zone.earlier_sensors:
            before = {"earlier_sensors": zone.earlier_sensors}
            after = {"earlier_sensors": [one for one in zone.earlier_sensors if one != sensor]}
            zone_id = config.ids["zones"][key]
            registry.update_rows(connection, tables.zones, config.id, [zone_id], after)
            event = audit.update_of(f"zones/{key}", before, after)
            audit.record(connection, transaction.caller, config, [event])


def _lacks_most_days(transaction: StructureTransaction, new: str, old: str) -> bool:
    config = transaction.config
    if new not in config.sensors:
        return False
    ids = [config.sensor_id(key) for key in (new, old)]
    stored = series.read_sensors(transaction.connection, config.id, ids)
    new_days, old_days = (set(stored[n].days[is_live(stored[n].fraction)].tolist()) for n in ids)
    return len(old_days - new_days) > len(old_days) / 2
