"""A structure's resources at one moment, and what each scenario makes of its zones."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel
from sqlalchemy import Connection, RowMapping

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN
from palmgren.fatigue.units import elastic_range, mpa_per_unit
from palmgren.monitoring.common.errors import InvalidError, NotFoundError
from palmgren.monitoring.config.inspections import Inspection
from palmgren.monitoring.config.schemas import (
    Exclusion,
    Overrides,
    Scatter,
    Scenario,
    Sensor,
    Structure,
    WhatIf,
    Zone,
)
from palmgren.store import registry, tables

Model = TypeVar("Model", bound=BaseModel)

# 10 µm/m in each unit: above a good gauge's noise, and far below any curve's knee or cut-off.
_EXACT_ABOVE = {"microstrain": 10.0, "mm/m": 0.01, "strain": 1e-5, "MPa": 2.1}


class Rule(NamedTuple):
    """A damage rule: all that a sensor's daily damage depends on, beside its cycles.

    `mpa_per_unit` holds Young's modulus and every factor. Zones and scenarios that come to the same
    rule share its stored damage.
    """

    sensor_id: int
    curve: str
    mpa_per_unit: float


class StoredRule(NamedTuple):
    """A rule's id in the database, and whether every stored day has its damage under it."""

    id: int
    ready: bool


@dataclass(frozen=True)
class ZoneCase:
    """A zone under one scenario. It has a rule for each of the zone's `sensor_keys`."""

    zone: Zone
    curve_key: str
    curve: SNCurve
    safety_factor: float
    partial_factor: float
    weibull_modulus: float
    scatter: Scatter
    log10_sd: float
    # What the curve's strength is divided by. The rules multiply the stress by it instead.
    strength_factor: float
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class StructureConfig:
    """A structure with its sensors, zones, scenarios, custom curves and damage rules.

    It is cached and shared between requests, so never change it. An upload does not renew it, so
    `structure.revision` may be out of date.
    """

    id: int
    structure: Structure
    sensors: dict[str, Sensor]
    zones: dict[str, Zone]
    scenarios: dict[str, Scenario]
    inspections: dict[str, Inspection]
    # The resources' ids in the database, by table name and then by key.
    ids: dict[str, dict[str, int]]
    custom_curves: dict[str, SNCurve]
    rules: dict[Rule, StoredRule]

    @cached_property
    def timezone(self) -> ZoneInfo:
        return ZoneInfo(self.structure.timezone)

    @cached_property
    def sensors_by_id(self) -> dict[int, Sensor]:
        return {self.sensor_id(key): sensor for key, sensor in self.sensors.items()}

    @cached_property
    def cases(self) -> dict[str, list[ZoneCase]]:
        """Each scenario's zones with its overrides applied, by scenario key."""
        return {key: self.resolve(scenario) for key, scenario in self.scenarios.items()}

    @cached_property
    def rules_by_sensor(self) -> dict[int, dict[Rule, StoredRule]]:
        grouped: dict[int, dict[Rule, StoredRule]] = {key: {} for key in self.sensors_by_id}
        for rule, stored in self.rules.items():
            grouped[rule.sensor_id][rule] = stored
        return grouped

    @cached_property
    def inspections_by_zone(self) -> dict[str, list[Inspection]]:
        grouped: dict[str, list[Inspection]] = {key: [] for key in self.zones}
        for inspection in sorted(self.inspections.values(), key=lambda one: one.day):
            for key in inspection.zones:
                grouped[key].append(inspection)
        return grouped

    def service_date(self, zone: Zone) -> date | None:
        return zone.in_service_since or self.structure.in_service_since

    def sensor_id(self, key: str) -> int:
        if key not in self.sensors:
            raise NotFoundError("sensor", key)
        return self.ids["sensors"][key]

    def sources(self, sensor_id: int) -> list[int]:
        """List the ids of the sensors that a sensor is derived from, if any."""
        return [self.sensor_id(key) for key in self.sensors_by_id[sensor_id].source_keys]

    def derived_from(self, sensor_id: int) -> list[int]:
        """List the ids of the derived sensors that have this one among their sources."""
        key = self.sensors_by_id[sensor_id].key
        return [n for n, sensor in self.sensors_by_id.items() if key in sensor.source_keys]

    def exclusions(self, sensor_id: int) -> list[Exclusion]:
        """List a sensor's excluded periods: its own, its sources' and the structure's."""
        sensors = (self.sensors_by_id[n] for n in (sensor_id, *self.sources(sensor_id)))
        return [period for one in sensors for period in one.excluded] + self.structure.excluded

    def excludes(self, sensor_id: int, day: date) -> bool:
        return any(period.first <= day <= period.last for period in self.exclusions(sensor_id))

    def is_triggered(self, sensor_id: int) -> bool:
        return self.sensors_by_id[sensor_id].recording == "triggered"

    def scenario_cases(self, key: str) -> list[ZoneCase]:
        if key not in self.scenarios:
            raise NotFoundError("scenario", key)
        return self.cases[key]

    def curve(self, key: str) -> SNCurve:
        # A custom curve keeps its key even if a later release has a built-in one of that name.
        return self.custom_curves.get(key) or BUILT_IN[key].curve

    def knowing(self, curves: dict[str, SNCurve]) -> "StructureConfig":
        """Return a copy that has these custom curves too."""
        return replace(self, custom_curves=self.custom_curves | curves)

    def today(self) -> date:
        """Return today's date in the structure's time zone."""
        return datetime.now(self.timezone).date()

    def midnight(self, day: date) -> float:
        """Return the instant at which the local day begins, in seconds since 1970."""
        return datetime.combine(day, time(), self.timezone).timestamp()

    def midnight_us(self, day: date) -> int:
        return round(self.midnight(day)) * 1_000_000

    def day_seconds(self, day: date) -> float:
        """Return the local day's length in seconds, which differs when the clocks change."""
        # A day that the calendar skipped has no length.
        return (self.midnight(day + timedelta(days=1)) - self.midnight(day)) or 86_400.0

    def check_scenario(self, scenario: WhatIf, label: str) -> None:
        """Refuse a scenario that names an unknown zone or curve. `label` begins the message."""
        for key, overrides in [(None, scenario), *scenario.zones.items()]:
            if key is not None and key not in self.zones:
                raise InvalidError(f"{label}: `zones` names '{key}', which is no zone.")
            self.check_curve(overrides.curve, label)

    def check_curve(self, key: str | None, label: str) -> None:
        if key is not None and key not in BUILT_IN and key not in self.custom_curves:
            raise InvalidError(f"{label}: there is no curve '{key}'. /v1/curves lists them.")

    def resolve(self, scenario: WhatIf) -> list[ZoneCase]:
        """Apply a scenario's overrides to every zone."""
        return [self._case(zone, scenario) for zone in self.zones.values()]

    def _case(self, zone: Zone, scenario: WhatIf) -> ZoneCase:
        layers = (scenario.zones.get(zone.key, Overrides()), scenario, zone)

        def most_specific(name: str) -> Any:
            return next(value for layer in layers if (value := getattr(layer, name)) is not None)

        curve_key = most_specific("curve")
        safety, partial = most_specific("safety_factor"), most_specific("partial_factor")
        thickness = max(1.0, (zone.thickness_mm or 0) / zone.reference_thickness_mm)
        strength = partial * thickness**zone.thickness_exponent
        factor = safety * zone.stress_factor * strength
        rules = tuple(
            Rule(
                self.sensor_id(key),
                curve_key,
                # Rounded, so that machines whose pow() differs in the last bit find the same rule.
                float(
                    f"{factor * mpa_per_unit(self.sensors[key].unit, zone.young_modulus_mpa):.13e}"
                ),
            )
            for key in zone.sensor_keys
        )
        law = (most_specific(name) for name in ("weibull_modulus", "scatter", "log10_sd"))
        modulus, scatter, log10_sd = law
        curve = self.curve(curve_key)
        return ZoneCase(
            zone, curve_key, curve, safety, partial, modulus, scatter, log10_sd, strength, rules
        )


def from_row(model: type[Model], row: RowMapping, **replaced: Any) -> Model:
    """Build `model` from the row's columns of the same names, but for those in `replaced`."""
    return model.model_validate({name: row[name] for name in model.model_fields} | replaced)


def curve_keys(scenario: WhatIf) -> set[str]:
    """Collect the keys of the curves that a scenario names."""
    return {layer.curve for layer in (scenario, *scenario.zones.values()) if layer.curve}


def read_custom_curves(
    connection: Connection, keys: Collection[str], *, hold: bool = False
) -> dict[str, SNCurve]:
    """Read the custom curves among `keys`. With `hold`, lock them against deletion."""
    rows = registry.read_curves(connection, keys, hold=hold) if keys else []
    return {row["key"]: SNCurve(**row["definition"]) for row in rows}


def _sensor(row: RowMapping) -> Sensor:
    """Build a sensor from its row, with the defaults of `channel` and `max_range` filled in."""
    max_range = row["max_range"] or elastic_range(row["unit"])
    exact_above = row["exact_above"]
    if exact_above is None:
        exact_above = _EXACT_ABOVE[row["unit"]]
    channel = row["channel"] or row["key"]
    return from_row(Sensor, row, channel=channel, max_range=max_range, exact_above=exact_above)


def read_rules(connection: Connection, structure_id: int) -> dict[Rule, StoredRule]:
    return {
        Rule(row["sensor_id"], row["curve"], row["mpa_per_unit"]): StoredRule(
            row["id"], row["ready"]
        )
        for row in registry.read_rows(connection, tables.damage_rules, structure_id)
    }


def read_config(
    connection: Connection, structure_id: int, *, hold_curves: bool = False
) -> StructureConfig:
    """Read a structure's config. Call it in a snapshot, or under the structure's lock."""
    rows = {
        table.name: registry.read_rows(connection, table, structure_id)
        for table in (tables.sensors, tables.zones, tables.scenarios, tables.inspections)
    }
    zones = {row["key"]: from_row(Zone, row) for row in rows["zones"]}
    scenarios = {row["key"]: from_row(Scenario, row) for row in rows["scenarios"]}
    curves = {zone.curve for zone in zones.values()}.union(*map(curve_keys, scenarios.values()))
    return StructureConfig(
        id=structure_id,
        structure=from_row(Structure, registry.read_structure(connection, structure_id)),
        sensors={row["key"]: _sensor(row) for row in rows["sensors"]},
        zones=zones,
        scenarios=scenarios,
        inspections={row["key"]: from_row(Inspection, row) for row in rows["inspections"]},
        ids={name: {row["key"]: row["id"] for row in found} for name, found in rows.items()},
        custom_curves=read_custom_curves(connection, curves, hold=hold_curves),
        rules=read_rules(connection, structure_id),
    )
