"""Fix the day on which a structure's traffic changes, so that no date recedes as it nears."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection

from palmgren.fatigue.observation import is_live
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store import registry, series


def fix_change_day(
    connection: Connection, config: StructureConfig, changes: Mapping[str, Any]
) -> bool:
    """Give the structure a `future_usage_from` if it has none, and `changes` set a usage or growth.

    Returns whether it did.
    """
    is_set = changes.get("future_usage", 1) != 1 or changes.get("growth_per_year", 0) != 0
    if config.structure.future_usage_from or not is_set:
        return False
    last = _last_observed_day(connection, config)
    day = last + timedelta(days=1) if last else config.today()
    registry.update_structure(connection, config.id, {"future_usage_from": day})
    return True


def _last_observed_day(connection: Connection, config: StructureConfig) -> date | None:
    used = {config.sensor_id(key) for zone in config.zones.values() for key in zone.sensor_keys}
    last_days = []
    for sensor_id, stored in series.read_sensors(connection, config.id, used).items():
        days = map(date.fromordinal, reversed(stored.days[is_live(stored.fraction)].tolist()))
        last_days.append(next((day for day in days if not config.excludes(sensor_id, day)), None))
    return max(filter(None, last_days), default=None)
