"""The last step of every change to a structure or its resources, in the same transaction."""

from sqlalchemy import Connection

from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.config.schemas import Zone
from palmgren.monitoring.config.structure import StructureConfig, read_config
from palmgren.monitoring.damage.backfill import settle_rules
from palmgren.monitoring.registry.derived_sensors import check_terms
from palmgren.store import registry


def finish_edit(connection: Connection, structure_id: int, limits: Limits) -> StructureConfig:
    """Check the resources as they now stand, and return the structure's new config.

    It also makes every process drop its cached config, and brings the stored damage in line with
    the new rules, at once or through a backfill job.
    """
    registry.update_structure(connection, structure_id, {})
    config = read_config(connection, structure_id, hold_curves=True)
    check_count(len(config.sensors), limits.max_sensors, "Sensors of one structure")
    check_count(len(config.zones), limits.max_zones, "Zones of one structure")
    check_count(len(config.scenarios), limits.max_scenarios, "Scenarios of one structure")
    for sensor in config.sensors.values():
        check_terms(config, sensor)
    for key, zone in config.zones.items():
        label = f"Zone '{key}'"
        _check_sensors(config, zone, label)
        if zone.thickness_exponent and zone.thickness_mm is None:
            raise InvalidError(
                f"{label}: `thickness_exponent` has no effect without `thickness_mm`."
            )
        if (zone.thickness_mm or 0) > zone.reference_thickness_mm and not zone.thickness_exponent:
            raise InvalidError(
                f"{label}: `thickness_mm` has no effect without a `thickness_exponent`. Give the "
                "standard's exponent, or leave the thickness out if that is 0."
            )
        config.check_curve(zone.curve, label)
    for key, scenario in config.scenarios.items():
        config.check_scenario(scenario, f"Scenario '{key}'")
    if (main := config.structure.main_scenario) not in config.scenarios:
        raise InvalidError(f"main_scenario: There is no scenario '{main}'.")
    check_count(len(config.inspections), limits.max_inspections, "Inspections of one structure")
    settle_rules(connection, config, limits)
    return config


def _check_sensors(config: StructureConfig, zone: Zone, label: str) -> None:
    """Refuse a zone that names an unknown sensor, or one sensor twice."""
    named = [("sensor", zone.sensor), ("fallback_sensor", zone.fallback_sensor)]
    named += [("earlier_sensors", key) for key in zone.earlier_sensors]
    for field, sensor in named:
        if sensor is not None and sensor not in config.sensors:
            raise InvalidError(f"{label}: `{field}` names '{sensor}', which is no sensor.")
    if zone.fallback_sensor == zone.sensor:
        raise InvalidError(f"{label}: `fallback_sensor` must differ from `sensor`.")
    if len(set(zone.sensor_keys)) < len(zone.sensor_keys):
        raise InvalidError(
            f"{label}: `earlier_sensors` must differ from each other, from `sensor` and from "
            "`fallback_sensor`."
        )
