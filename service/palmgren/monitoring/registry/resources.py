"""Create, read, change and delete a structure's sensors, zones and scenarios."""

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
from palmgren.monitoring.config.schemas import DEFAULT_SCENARIO, Scenario, Sensor, Zone
from palmgren.monitoring.config.structure import Layout
from palmgren.monitoring.registry.editing import finish_edit
from palmgren.monitoring.service import Service, Session
from palmgren.store import cycles, derived, registry, tables

Part = TypeVar("Part", Sensor, Zone, Scenario)

DEFAULT_IS_FIXED = (
    f"The scenario '{DEFAULT_SCENARIO}' is always there and overrides nothing. "
    "Change the zones, or add another scenario."
)


def require_confirmation(confirm: str | None, key: str, danger: str) -> None:
    if confirm != key:
        raise ConflictError(f"{danger}. To go on, add ?confirm={key}.", "needs_confirmation")


def _guard_sensor(
    session: Session, sensor: Sensor, changes: Mapping[str, Any] | None, confirm: str | None
) -> None:
    connection, layout = session.connection, session.layout
    sensor_id = layout.sensor_id(sensor.key)
    if changes is None:
        users = [
            z.key for z in layout.zones.values() if sensor.key in (z.sensor, z.fallback_sensor)
        ]
        if users:
            raise ConflictError(f"The sensor is in use by the zones {listed(users)}.", "in_use")
        if derived.holds_data(connection, layout.id, sensor_id):
            danger = "The sensor holds data, which would be deleted"
            require_confirmation(confirm, sensor.key, danger)
        return
    if "unit" in changes and derived.holds_data(connection, layout.id, sensor_id):
        danger = (
            f"The sensor holds numbers in {sensor.unit}, which would be read as {changes['unit']}"
        )
        require_confirmation(confirm, sensor.key, danger)
    if changes.get("recording") == "continuous" and cycles.has_untimed_parts(
        connection, layout.id, sensor_id
    ):
        raise ConflictError(
            "recording: The sensor holds named parts without observed_seconds, which would pass "
            "for whole days. Replace or delete them first."
        )


def _guard_zone(
    session: Session, zone: Zone, changes: Mapping[str, Any] | None, _confirm: str | None
) -> None:
    users = [key for key, other in session.layout.scenarios.items() if zone.key in other.zones]
    if changes is None and users:
        raise ConflictError(f"The zone is in use by the scenarios {listed(users)}.", "in_use")


def _guard_scenario(
    _session: Session, scenario: Scenario, changes: Mapping[str, Any] | None, _confirm: str | None
) -> None:
    if scenario.key == DEFAULT_SCENARIO and (changes is None or set(changes) - {"name"}):
        raise ConflictError(DEFAULT_IS_FIXED)


@dataclass(frozen=True)
class Parts(Generic[Part]):
    """One kind of part. `guard` may refuse the changes to a part or, given None, its deletion."""

    noun: str
    table: Table
    within: Callable[[Layout], dict[str, Part]]
    guard: Callable[[Session, Part, Mapping[str, Any] | None, str | None], None]

    def create(self, service: Service, caller: Caller, structure: str, new: BaseModel) -> Part:
        values = new.model_dump(mode="json")
        key = values["key"]
        with service.writing(caller, structure) as session:
            if key in self.within(session.layout):
                raise ConflictError(f"The {self.noun} '{key}' exists already.", "exists")
            registry.insert_parts(session.connection, self.table, session.layout.id, [values])
            part = self.within(self._finish(service, session))[key]
            self._audit(session, audit.Event("create", key, after=part.model_dump(mode="json")))
            return part

    def list_all(
        self, service: Service, caller: Caller, structure: str, paging: Paging
    ) -> Page[Part]:
        after = paging.after(BY_SERIAL) or 0
        with service.reading(caller, structure) as session:
            ids = session.layout.ids[self.table.name]
            parts = [part for key, part in self.within(session.layout).items() if ids[key] > after]
        return paging.page(parts, lambda part: ids[part.key], lambda part: part)

    def get(self, service: Service, caller: Caller, structure: str, key: str) -> Part:
        with service.reading(caller, structure) as session:
            return self._find(session.layout, key)[1]

    def update(
        self,
        service: Service,
        caller: Caller,
        structure: str,
        key: str,
        change: BaseModel,
        confirm: str | None = None,
    ) -> Part:
        with service.writing(caller, structure) as session:
            part_id, part = self._find(session.layout, key)
            before = part.model_dump(mode="json")
            given = change.model_dump(mode="json", include=change.model_fields_set)
            if all(value == before[name] for name, value in given.items()):
                session.connection.rollback()
                return part
            changes = {name: value for name, value in given.items() if value != before[name]}
            self.guard(session, part, changes, confirm)
            registry.update_parts(
                session.connection, self.table, session.layout.id, [part_id], given
            )
            part = self.within(self._finish(service, session))[key]
            self._audit(session, audit.update_of(key, before, part.model_dump(mode="json")))
            return part

    def delete(
        self, service: Service, caller: Caller, structure: str, key: str, confirm: str | None = None
    ) -> None:
        with service.writing(caller, structure) as session:
            part_id, part = self._find(session.layout, key)
            self.guard(session, part, None, confirm)
            registry.delete_parts(session.connection, self.table, session.layout.id, [part_id])
            self._finish(service, session)
            self._audit(session, audit.Event("delete", key, part.model_dump(mode="json")))

    def _find(self, layout: Layout, key: str) -> tuple[int, Part]:
        if key not in self.within(layout):
            raise NotFoundError(self.noun, key)
        return layout.ids[self.table.name][key], self.within(layout)[key]

    def _finish(self, service: Service, session: Session) -> Layout:
        return finish_edit(session.connection, session.layout.id, service.limits)

    def _audit(self, session: Session, event: audit.Event) -> None:
        named = event._replace(target=f"{self.table.name}/{event.target}")
        audit.record(session.connection, session.caller, session.layout, [named])


sensors = Parts("sensor", tables.sensors, lambda layout: layout.sensors, _guard_sensor)
zones = Parts("zone", tables.zones, lambda layout: layout.zones, _guard_zone)
scenarios = Parts("scenario", tables.scenarios, lambda layout: layout.scenarios, _guard_scenario)
