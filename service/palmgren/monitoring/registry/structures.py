"""Create, read, change and delete structures."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, TypeAdapter
from sqlalchemy import Connection

from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, InvalidError, NotFoundError
from palmgren.monitoring.common.fields import Key
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.config.schemas import (
    DEFAULT_SCENARIO,
    ScenarioCreate,
    Structure,
    StructureCreate,
    StructureDetail,
    StructureUpdate,
)
from palmgren.monitoring.config.structure import StructureConfig, from_row, read_config
from palmgren.monitoring.registry.editing import finish_edit
from palmgren.monitoring.registry.resources import DEFAULT_IS_FIXED, require_confirmation
from palmgren.monitoring.registry.traffic import fix_change_day
from palmgren.monitoring.service import Service
from palmgren.store import derived, registry, tables

_BY_KEY: TypeAdapter[str] = TypeAdapter(Key)
_RESOURCE_TABLES = (tables.sensors, tables.zones, tables.scenarios)


def _detail(config: StructureConfig, revision: int) -> StructureDetail:
    return StructureDetail(
        **config.structure.model_dump(exclude={"revision"}),
        revision=revision,
        sensors=list(config.sensors.values()),
        zones=list(config.zones.values()),
        scenarios=list(config.scenarios.values()),
    )


def _state(config: StructureConfig) -> dict[str, Any]:
    """Return the structure and its resources as the audit trail shows them."""
    return _detail(config, 0).model_dump(mode="json", exclude={"revision"})


def _finish(
    connection: Connection, structure_id: int, changes: dict[str, Any], limits: Limits
) -> StructureConfig:
    config = finish_edit(connection, structure_id, limits)
    if fix_change_day(connection, config, changes):
        return read_config(connection, structure_id)
    return config


def create(service: Service, caller: Caller, new: StructureCreate) -> StructureDetail:
    """Create a structure with its resources, all or none, and add the default scenario."""
    caller.require_all_structures("create structures")
    scenarios = sorted(new.scenarios, key=lambda scenario: scenario.key != DEFAULT_SCENARIO)
    if not scenarios or scenarios[0].key != DEFAULT_SCENARIO:
        scenarios.insert(0, ScenarioCreate(key=DEFAULT_SCENARIO))
    elif scenarios[0].overrides_anything:
        raise ConflictError(DEFAULT_IS_FIXED)
    resources: list[Sequence[BaseModel]] = [new.sensors, new.zones, scenarios]
    with service.database.write() as connection:
        values = new.model_dump(mode="json", exclude={table.name for table in _RESOURCE_TABLES})
        structure_id = registry.insert_structure(connection, values)
        if structure_id is None:
            raise ConflictError(f"The structure '{new.key}' exists already.", "exists")
        for table, items in zip(_RESOURCE_TABLES, resources, strict=True):
            rows = [item.model_dump(mode="json") for item in items]
            for key, times in Counter(row["key"] for row in rows).items():
                if times > 1:
                    raise InvalidError(f"{table.name}: The key '{key}' is given {times} times.")
            registry.insert_rows(connection, table, structure_id, rows)
        config = _finish(connection, structure_id, values, service.limits)
        event = audit.Event("create", "structure", after=_state(config))
        audit.record(connection, caller, config, [event])
    return _detail(config, config.structure.revision)


def list_all(service: Service, caller: Caller, paging: Paging) -> Page[Structure]:
    after = paging.after(_BY_KEY) or ""
    with service.database.read() as connection:
        rows = registry.list_structures(connection, caller.scope, after, paging.limit + 1)
    return paging.page(rows, lambda row: row["key"], lambda row: from_row(Structure, row))


def chosen_keys(service: Service, structure: str | None) -> list[str]:
    """List the structures that a command works on: the one that it names, or else all."""
    with service.database.read() as connection:
        keys = list(registry.list_keys(connection))
    if structure is not None and structure not in keys:
        raise NotFoundError("structure", structure)
    return [structure] if structure else keys


def get(service: Service, caller: Caller, key: str) -> StructureDetail:
    with service.reading(caller, key) as transaction:
        return _detail(transaction.config, transaction.state.revision)


def update(service: Service, caller: Caller, key: str, change: StructureUpdate) -> StructureDetail:
    """Apply the fields that `change` sets. If none differs, the revision stays as it is."""
    with service.writing(caller, key) as transaction:
        connection, before = transaction.connection, transaction.config
        stored = before.structure.model_dump(mode="json")
        given = change.model_dump(mode="json", include=change.model_fields_set)
        values = {name: value for name, value in given.items() if value != stored[name]}
        if not values:
            connection.rollback()
            return _detail(before, transaction.state.revision - 1)
        if "timezone" in values and derived.holds_data(connection, before.id):
            raise ConflictError(
                f"timezone: The structure holds days that were cut in {before.structure.timezone}, "
                "so its time zone is fixed."
            )
        registry.update_structure(connection, before.id, values)
        after = _finish(connection, before.id, values, service.limits)
        event = audit.update_of("structure", _state(before), _state(after))
        audit.record(connection, caller, after, [event])
        return _detail(after, transaction.state.revision)


def delete(service: Service, caller: Caller, key: str, confirm: str | None) -> None:
    """Delete a structure with all that it holds. If it holds data, `confirm` must be its key."""
    with service.writing(caller, key) as transaction:
        connection, config = transaction.connection, transaction.config
        if derived.holds_data(connection, config.id):
            require_confirmation(confirm, key, "The structure holds data, which would be deleted")
        registry.delete_structure(connection, config.id)
        audit.record(
            connection, caller, config, [audit.Event("delete", "structure", _state(config))]
        )
