"""Routes for a structure's resources: its sensors, zones and scenarios."""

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

_EXISTS = "The structure has one with this key already."
_DEFAULT_IS_FIXED = "The scenario is `default`, which can only be given another name."


@router.post("/sensors", status_code=201, **needs("edit", conflict=_EXISTS))
def create_sensor(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.SensorCreate
) -> schemas.Sensor:
    """Add a sensor to a structure: a source of cycles or signals, in one unit."""
    return resources.sensors.create(service, caller, structure, new)


@router.get("/sensors", **needs("read"))
def list_sensors(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Sensor]:
    """List a structure's sensors, in the order of their creation."""
    return resources.sensors.list_all(service, caller, structure, query.paging)


@router.get("/sensors/{sensor}", **needs("read"))
def get_sensor(
    service: TheService, caller: TheCaller, structure: StructureKey, sensor: SensorKey
) -> schemas.Sensor:
    """Get one sensor, with its unit, its kind of recording and its excluded periods."""
    return resources.sensors.get(service, caller, structure, sensor)


@router.patch(
    "/sensors/{sensor}",
    **needs(
        "edit",
        conflict="The sensor holds data that the change would misread. A new unit needs `confirm`.",
    ),
)
def update_sensor(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    change: schemas.SensorUpdate,
    query: Confirmed,
) -> schemas.Sensor:
    """Change a sensor. Its unit, exclusions and kind of recording apply to the stored days too."""
    return resources.sensors.update(service, caller, structure, sensor, change, query.confirm)


@router.delete(
    "/sensors/{sensor}",
    status_code=204,
    **needs(
        "edit", conflict="A zone uses the sensor, or it holds data and `confirm` is not its key."
    ),
)
def delete_sensor(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    query: Confirmed,
) -> None:
    """Delete a sensor that no zone uses, with all its data."""
    resources.sensors.delete(service, caller, structure, sensor, query.confirm)


@router.post("/zones", status_code=201, **needs("edit", conflict=_EXISTS))
def create_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.ZoneCreate
) -> schemas.Zone:
    """Add a zone to a structure: a detail that can fail, watched by one of its sensors.

    Its damage is computed from the sensor's stored cycles. If there are many, a job does that, and
    results answer 503 until it has ended.
    """
    return resources.zones.create(service, caller, structure, new)


@router.get("/zones", **needs("read"))
def list_zones(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Zone]:
    """List a structure's zones, in the order of their creation."""
    return resources.zones.list_all(service, caller, structure, query.paging)


@router.get("/zones/{zone}", **needs("read"))
def get_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, zone: ZoneKey
) -> schemas.Zone:
    """Get one zone with its own values, before any scenario overrides them."""
    return resources.zones.get(service, caller, structure, zone)


@router.patch("/zones/{zone}", **needs("edit"))
def update_zone(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    zone: ZoneKey,
    change: schemas.ZoneUpdate,
) -> schemas.Zone:
    """Change a zone, for the stored days as well as for those to come.

    Where needed, its damage is computed again from the stored cycles. If there are many, a job does
    that, and results answer 503 until it has ended.
    """
    return resources.zones.update(service, caller, structure, zone, change)


@router.delete(
    "/zones/{zone}",
    status_code=204,
    **needs("edit", conflict="A scenario has overrides for the zone."),
)
def delete_zone(
    service: TheService, caller: TheCaller, structure: StructureKey, zone: ZoneKey
) -> None:
    """Delete a zone. Its sensor, and that sensor's data, stay."""
    resources.zones.delete(service, caller, structure, zone)


@router.post("/scenarios", status_code=201, **needs("edit", conflict=_EXISTS))
def create_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, new: schemas.ScenarioCreate
) -> schemas.Scenario:
    """Add a scenario to a structure: other curves, factors or moduli for its zones.

    Its damage is computed from the stored cycles. If there are many, a job does that, and the
    scenario's results answer 503 until it has ended.
    """
    return resources.scenarios.create(service, caller, structure, new)


@router.get("/scenarios", **needs("read"))
def list_scenarios(
    service: TheService, caller: TheCaller, structure: StructureKey, query: Paged
) -> Page[schemas.Scenario]:
    """List a structure's scenarios, in the order of their creation."""
    return resources.scenarios.list_all(service, caller, structure, query.paging)


@router.get("/scenarios/{scenario}", **needs("read"))
def get_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, scenario: ScenarioKey
) -> schemas.Scenario:
    """Get one scenario with its overrides. A null leaves the zones' own values in force."""
    return resources.scenarios.get(service, caller, structure, scenario)


@router.patch("/scenarios/{scenario}", **needs("edit", conflict=_DEFAULT_IS_FIXED))
def update_scenario(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    change: schemas.ScenarioUpdate,
) -> schemas.Scenario:
    """Change a scenario's name or overrides.

    Where needed, its damage is computed again from the stored cycles. If there are many, a job does
    that, and the scenario's results answer 503 until it has ended.
    """
    return resources.scenarios.update(service, caller, structure, scenario, change)


@router.delete(
    "/scenarios/{scenario}", status_code=204, **needs("edit", conflict=_DEFAULT_IS_FIXED)
)
def delete_scenario(
    service: TheService, caller: TheCaller, structure: StructureKey, scenario: ScenarioKey
) -> None:
    """Delete a scenario and its results. The stored cycles stay."""
    resources.scenarios.delete(service, caller, structure, scenario)
