"""A structure's sensors, zones and scenarios."""

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import (
    ScenarioKey,
    SensorKey,
    StructureKey,
    TheCaller,
    TheService,
    ZoneKey,
)
from palmgren.api.queries import Confirmed, Paged
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.config import schemas
from palmgren.monitoring.registry import resources

router = authenticated_router("Sensors, zones and scenarios", "/v1/structures/{structure}")

_EXISTS = "The key exists."
_FIXED = "The scenario is `default`."


@router.post("/sensors", status_code=201, **needs("edit", conflict=_EXISTS))
def create_sensor(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.SensorCreate
) -> schemas.Sensor:
    """A source of cycles or signals, in one unit."""
    return resources.sensors.create(service, caller, structure, new)


@router.get("/sensors", **needs("read"))
def list_sensors(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Sensor]:
    """In the order of their creation."""
    return resources.sensors.list_all(service, caller, structure, query.paging)


@router.get("/sensors/{sensor}", **needs("read"))
def get_sensor(
    service: TheService, caller: TheCaller, structure: StructureKey, sensor: SensorKey
) -> schemas.Sensor:
    """`max_range` is in the sensor's unit."""
    return resources.sensors.get(service, caller, structure, sensor)


@router.patch(
    "/sensors/{sensor}", **needs("edit", conflict="It holds data that the change would misread.")
)
def update_sensor(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    change: schemas.SensorUpdate,
    query: Confirmed,
) -> schemas.Sensor:
    """Exclusions and the kind of recording apply to the stored days at once."""
    return resources.sensors.update(service, caller, structure, sensor, change, query.confirm)


@router.delete(
    "/sensors/{sensor}",
    status_code=204,
    **needs("edit", conflict="A zone uses it, or it holds data and `confirm` is missing."),
)
def delete_sensor(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    query: Confirmed,
) -> None:
    """With all its data."""
    resources.sensors.delete(service, caller, structure, sensor, query.confirm)


@router.post("/zones", status_code=201, **needs("edit", conflict=_EXISTS))
def create_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.ZoneCreate
) -> schemas.Zone:
    """A detail that can fail, watched by a sensor. Stresses are in MPa, thicknesses in mm."""
    return resources.zones.create(service, caller, structure, new)


@router.get("/zones", **needs("read"))
def list_zones(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Zone]:
    """In the order of their creation."""
    return resources.zones.list_all(service, caller, structure, query.paging)


@router.get("/zones/{zone}", **needs("read"))
def get_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, zone: ZoneKey
) -> schemas.Zone:
    """Its own values, before any scenario's. Stresses are in MPa, thicknesses in mm."""
    return resources.zones.get(service, caller, structure, zone)


@router.patch("/zones/{zone}", **needs("edit"))
def update_zone(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    zone: ZoneKey,
    change: schemas.ZoneUpdate,
) -> schemas.Zone:
    """Its damage is computed again from the stored cycles."""
    return resources.zones.update(service, caller, structure, zone, change)


@router.delete("/zones/{zone}", status_code=204, **needs("edit", conflict="A scenario names it."))
def delete_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, zone: ZoneKey
) -> None:
    """Its sensor's data stays."""
    resources.zones.delete(service, caller, structure, zone)


@router.post("/scenarios", status_code=201, **needs("edit", conflict=_EXISTS))
def create_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.ScenarioCreate
) -> schemas.Scenario:
    """Other curves, factors or moduli. Its damage is computed from the stored cycles."""
    return resources.scenarios.create(service, caller, structure, new)


@router.get("/scenarios", **needs("read"))
def list_scenarios(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Scenario]:
    """In the order of their creation."""
    return resources.scenarios.list_all(service, caller, structure, query.paging)


@router.get("/scenarios/{scenario}", **needs("read"))
def get_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, scenario: ScenarioKey
) -> schemas.Scenario:
    """What it overrides. A null leaves the zones' own values."""
    return resources.scenarios.get(service, caller, structure, scenario)


@router.patch("/scenarios/{scenario}", **needs("edit", conflict=_FIXED))
def update_scenario(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    change: schemas.ScenarioUpdate,
) -> schemas.Scenario:
    """Its damage is computed again from the stored cycles."""
    return resources.scenarios.update(service, caller, structure, scenario, change)


@router.delete("/scenarios/{scenario}", status_code=204, **needs("edit", conflict=_FIXED))
def delete_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, scenario: ScenarioKey
) -> None:
    """No cycles are lost."""
    resources.scenarios.delete(service, caller, structure, scenario)
