"""Structures, sensors, zones and scenarios, as users send and get them."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from palmgren.fatigue.units import Unit
from palmgren.monitoring.common.fields import (
    Change,
    Day,
    Input,
    Key,
    Number,
    Text,
    Timezone,
    Whole,
    Window,
)

DEFAULT_SCENARIO = "default"

Factor = Annotated[Number, Field(ge=1, le=100)]
Modulus = Annotated[Number, Field(ge=0.1, le=100)]
Thickness = Annotated[Number, Field(ge=0.1, le=10_000)]
Channel = Annotated[Text, Field(min_length=1)]
LargestRange = Annotated[Number, Field(gt=0, le=1e9)]


class Exclusion(Window):
    """Days that count as missing, both ends included. Their cycles stay stored."""

    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    reason: Text | None = None


class _SensorFields(Input):
    name: Text | None = None
    channel: Channel | None = None
    """Its column's name in files. By default the key."""
    recording: Literal["continuous", "triggered"] = "continuous"
    """A silent day is missing if `continuous`, and free of damage if `triggered`."""
    max_silence_days: Whole = Field(7, ge=0, le=36_500)
    """For a triggered sensor: a longer silence is an outage."""
    excluded: list[Exclusion] = Field([], max_length=1_000)
    max_range: LargestRange | None = None
    """In the sensor's unit: a larger range is refused. By default 5,000 µm/m or 1,050 MPa."""


class SensorCreate(_SensorFields):
    key: Key
    unit: Unit


class SensorUpdate(_SensorFields, Change):
    """The fields to change. Null restores the default of `channel` and `max_range`."""

    unit: Unit = "microstrain"
    """Stored numbers are then read in the new unit: this needs `confirm` if there are any."""


class Sensor(SensorCreate):
    channel: Channel
    """Its column's name in files."""
    max_range: LargestRange
    """In the sensor's unit: a larger range is refused."""

    def excludes(self, day: date) -> bool:
        return any(period.first <= day <= period.last for period in self.excluded)


class _ZoneFields(Input):
    name: Text | None = None
    fallback_sensor: Key | None = None
    """Stands in on the days that the zone's own sensor misses."""
    young_modulus_mpa: Number = Field(210_000, ge=1_000, le=2_000_000)
    """In MPa, not GPa."""
    safety_factor: Factor = 1
    """On stress."""
    stress_factor: Number = Field(1, gt=0, le=1_000)
    """From the stress at the gauge to that at the detail. No scenario changes it."""
    partial_factor: Factor = 1
    """On strength: it divides the curve's stresses."""
    thickness_mm: Thickness | None = None
    """Above the reference, strength is divided by (thickness / reference) ^ exponent."""
    reference_thickness_mm: Thickness = 25
    thickness_exponent: Number = Field(0, ge=0, le=1)
    weibull_modulus: Modulus = 1.5
    detail_count: Whole = Field(1, ge=1, le=1_000_000)
    """How many like details the gauge stands for."""
    in_service_since: Day | None = None
    """For a replaced part. By default the structure's."""


class ZoneCreate(_ZoneFields):
    key: Key
    sensor: Key
    curve: Key


class ZoneUpdate(_ZoneFields, Change):
    """The fields to change."""

    sensor: Key = ""
    curve: Key = ""


class Zone(ZoneCreate):
    pass


class Overrides(Input):
    """Null leaves the less specific value in force."""

    curve: Key | None = None
    safety_factor: Factor | None = None
    partial_factor: Factor | None = None
    weibull_modulus: Modulus | None = None


class WhatIf(Overrides):
    """A scenario without a key. A zone's entry wins over the value for all zones."""

    name: Text | None = None
    zones: dict[Key, Overrides] = Field({})

    @property
    def overrides_anything(self) -> bool:
        return bool(self.zones) or any(getattr(self, name) for name in Overrides.model_fields)


class ScenarioCreate(WhatIf):
    key: Key


class ScenarioUpdate(WhatIf, Change):
    """The fields to change. `zones` is replaced as a whole."""


class Scenario(ScenarioCreate):
    pass


class _StructureFields(Input):
    name: Text | None = None
    timezone: Timezone = "UTC"
    """Where its days begin. Fixed once it holds data."""
    in_service_since: Day | None = None
    past_usage: Number = Field(1, ge=0, le=1e6)
    """The load before monitoring began, as a multiple of the measured damage per day."""
    synthetic: bool = Field(False, strict=True)
    """Whether its data is made up. Results and pages then say so."""


class StructureCreate(_StructureFields):
    key: Key
    sensors: list[SensorCreate] = Field([], fail_fast=True)
    zones: list[ZoneCreate] = Field([], fail_fast=True)
    scenarios: list[ScenarioCreate] = Field([], fail_fast=True)


class StructureUpdate(_StructureFields, Change):
    """The fields to change."""


class Structure(_StructureFields):
    key: Key
    revision: int
    """Rises with every change of its data or its parts."""


class StructureDetail(Structure):
    sensors: list[Sensor]
    zones: list[Zone]
    scenarios: list[Scenario]
