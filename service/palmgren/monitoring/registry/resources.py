"""Create, read, change and delete a structure's sensors, zones, scenarios and inspections."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy import Table

from palmgren.formats.errors import listed
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, NotFoundError
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.config.inspections import Inspection
from palmgren.monitoring.config.schemas import DEFAULT_SCENARIO, Scenario, Sensor, Zone
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.registry import derived_sensors, earlier_sensors
from palmgren.monitoring.registry import inspections as inspection_rules
from palmgren.monitoring.registry.editing import finish_edit
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived, registry, tables

Resource = TypeVar("Resource", Sensor, Zone, Scenario, Inspection)

DEFAULT_IS_FIXED = (
    f"The scenario '{DEFAULT_SCENARIO}' is always there and overrides nothing. "
    "Change the zones, or add another scenario."
)


def require_confirmation(confirm: str | None, key: str, danger: str) -> None:
    """Refuse a change that endangers data, unless `confirm` repeats the `key` of its target."""
    if confirm != key:
        raise ConflictError(f"{danger}. To go on, add ?confirm={key}.", "needs_confirmation")


def _check_sensor_change(
    transaction: StructureTransaction,
    sensor: Sensor,
    changes: Mapping[str, Any] | None,
    confirm: str | None,
) -> None:
    """Refuse to delete a sensor in use, or to lose or misread its data by accident.

    A sensor that may be deleted is taken off the zones' earlier sensors. A new unit deletes the
    days that were derived with the old one.
    """
    connection, config = transaction.connection, transaction.config
    sensor_id = config.sensor_id(sensor.key)
    derived_sensors.check_change(transaction, sensor, changes)
    if changes is None:
        users = [
            z.key for z in config.zones.values() if sensor.key in (z.sensor, z.fallback_sensor)
        ]
        if users:
            raise ConflictError(f"The sensor is in use by the zones {listed(users)}.", "in_use")
        if derived.holds_data(connection, config.id, sensor_id):
            danger = "The sensor holds data, which would be deleted"
            require_confirmation(confirm, sensor.key, danger)
        earlier_sensors.forget(transaction, sensor.key)
        return
    if "unit" in changes:
        _change_unit(transaction, sensor, changes["unit"], confirm)
    if changes.get("recording") == "continuous" and cycles.has_untimed_parts(
        connection, config.id, sensor_id
    ):
        raise ConflictError(
            "recording: The sensor holds named parts without observed_seconds, which would pass "
            "for whole days. Replace or delete them first."
        )


def _change_unit(
    transaction: StructureTransaction, sensor: Sensor, unit: str, confirm: str | None
) -> None:
    config, dangers = transaction.config, []
    sensor_id = config.sensor_id(sensor.key)
    if not sensor.terms and derived.holds_data(transaction.connection, config.id, sensor_id):
        dangers.append(f"The sensor holds numbers in {sensor.unit}, which would be read as {unit}")
    if outdated := derived_sensors.outdated_by_new_unit(transaction, sensor):
        dangers.append(
            f"The days of the derived sensors {listed(outdated)} would be missing until their "
            "sources are sent again"
        )
    if dangers:
        require_confirmation(confirm, sensor.key, ". ".join(dangers))
    for key in outdated:
        derived_sensors.forget_days(transaction, key)


def _check_zone_change(
    transaction: StructureTransaction,
    zone: Zone,
    changes: Mapping[str, Any] | None,
    _confirm: str | None,
) -> None:
    """Refuse to delete a zone that a scenario names. Any other is taken off the inspections."""
    users = [key for key, other in transaction.config.scenarios.items() if zone.key in other.zones]
    if changes is None and users:
        raise ConflictError(f"The zone is in use by the scenarios {listed(users)}.", "in_use")
    if changes is None:
        inspection_rules.forget_zone(transaction, zone.key)


def _check_scenario_change(
    transaction: StructureTransaction,
    scenario: Scenario,
    changes: Mapping[str, Any] | None,
    _confirm: str | None,
) -> None:
    """Refuse to delete the default scenario, or the main one, or to change the default's values."""
    if scenario.key == DEFAULT_SCENARIO and (changes is None or set(changes) - {"name"}):
        raise ConflictError(DEFAULT_IS_FIXED)
    if changes is None and scenario.key == transaction.config.structure.main_scenario:
        raise ConflictError(
            "The scenario is the structure's main_scenario. Choose another first.", "in_use"
        )


@dataclass(frozen=True)
class Resources(Generic[Resource]):
    """The use cases of one kind of resource: sensors, zones, scenarios or inspections.

    `within` picks the resources of this kind from a config. `check_change` may refuse the changes
    to one of them or, given None for the changes, its deletion. `complete` may refuse the values
    that are given for a new or a stored one, and returns those to write.
    """

    noun: str
    table: Table
    within: Callable[[StructureConfig], dict[str, Resource]]
    check_change: Callable[
        [StructureTransaction, Resource, Mapping[str, Any] | None, str | None], None
    ]
    complete: Callable[
        [StructureTransaction, Resource | None, Mapping[str, Any]], dict[str, Any]
    ] = lambda _transaction, _stored, given: dict(given)

    def create(self, service: Service, caller: Caller, structure: str, new: BaseModel) -> Resource:
        values = new.model_dump(mode="json")
        key = values["key"]
        with service.writing(caller, structure) as transaction:
            if key in self.within(transaction.config):
                raise ConflictError(f"The {self.noun} '{key}' exists already.", "exists")
            values = self.complete(transaction, None, values)
            registry.insert_rows(
                transaction.connection, self.table, transaction.config.id, [values]
            )
            resource = self.within(self._finish(service, transaction))[key]
            self._audit(
                transaction, audit.Event("create", key, after=resource.model_dump(mode="json"))
            )
            return resource

    def list_all(
        self, service: Service, caller: Caller, structure: str, paging: Paging
    ) -> Page[Resource]:
        after = paging.after(BY_SERIAL) or 0
        with service.reading(caller, structure) as transaction:
            ids = transaction.config.ids[self.table.name]
            resources = [
                resource
                for key, resource in self.within(transaction.config).items()
                if ids[key] > after
            ]
        return paging.page(resources, lambda resource: ids[resource.key], lambda resource: resource)

    def get(self, service: Service, caller: Caller, structure: str, key: str) -> Resource:
        with service.reading(caller, structure) as transaction:
            return self._find(transaction.config, key)[1]

    def update(
        self,
        service: Service,
        caller: Caller,
        structure: str,
        key: str,
        change: BaseModel,
        confirm: str | None = None,
    ) -> Resource:
        """Apply the fields that `change` sets. If none differs, the revision stays as it is."""
        with service.writing(caller, structure) as transaction:
            resource_id, resource = self._find(transaction.config, key)
            before = resource.model_dump(mode="json")
            given = change.model_dump(mode="json", include=change.model_fields_set)
            if all(value == before[name] for name, value in given.items()):
                transaction.connection.rollback()
                return resource
            changes = {name: value for name, value in given.items() if value != before[name]}
            self.check_change(transaction, resource, changes, confirm)
            given = self.complete(transaction, resource, given)
            registry.update_rows(
                transaction.connection, self.table, transaction.config.id, [resource_id], given
            )
            resource = self.within(self._finish(service, transaction))[key]
            self._audit(transaction, audit.update_of(key, before, resource.model_dump(mode="json")))
            return resource

    def delete(
        self, service: Service, caller: Caller, structure: str, key: str, confirm: str | None = None
    ) -> None:
        with service.writing(caller, structure) as transaction:
            resource_id, resource = self._find(transaction.config, key)
            self.check_change(transaction, resource, None, confirm)
            registry.delete_rows(
                transaction.connection, self.table, transaction.config.id, [resource_id]
            )
            self._finish(service, transaction)
            self._audit(transaction, audit.Event("delete", key, resource.model_dump(mode="json")))

    def _find(self, config: StructureConfig, key: str) -> tuple[int, Resource]:
        if key not in self.within(config):
            raise NotFoundError(self.noun, key)
        return config.ids[self.table.name][key], self.within(config)[key]

    def _finish(self, service: Service, transaction: StructureTransaction) -> StructureConfig:
        return finish_edit(transaction.connection, transaction.config.id, service.limits)

    def _audit(self, transaction: StructureTransaction, event: audit.Event) -> None:
        named = event._replace(target=f"{self.table.name}/{event.target}")
        audit.record(transaction.connection, transaction.caller, transaction.config, [named])


sensors = Resources("sensor", tables.sensors, lambda config: config.sensors, _check_sensor_change)
zones = Resources(
    "zone", tables.zones, lambda config: config.zones, _check_zone_change, earlier_sensors.complete
)
scenarios = Resources(
    "scenario", tables.scenarios, lambda config: config.scenarios, _check_scenario_change
)
inspections: Resources[Inspection] = Resources(
    "inspection",
    tables.inspections,
    lambda config: config.inspections,
    lambda *_: None,
    inspection_rules.complete,
)
