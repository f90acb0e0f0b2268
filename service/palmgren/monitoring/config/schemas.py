"""Structures, sensors, zones and scenarios, as users send and get them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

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
Usage = Annotated[Number, Field(ge=0, le=1e6)]
Scatter = Literal["weibull", "lognormal"]
Log10Sd = Annotated[Number, Field(ge=0.01, le=2)]
FutureUsage = Annotated[Number, Field(ge=1e-6, le=1e6)]
Channel = Annotated[Text, Field(min_length=1)]
LargestRange = Annotated[Number, Field(gt=0, le=1e9)]
SmallRange = Annotated[Number, Field(ge=0, le=1e9)]


def _as_share(growth: object) -> object:
    """Name the likely slip of a percentage where a share is due."""
    try:
        percent = float(str(growth))
    except ValueError:
        return growth
    if 0.5 < percent <= 100:
        raise ValueError(
            f"Growth is a share of at most 0.5: for {percent:g}% a year, give {percent / 100:g}"
        )
    return growth


Growth = Annotated[float, Field(ge=0, le=0.5), BeforeValidator(_as_share)]
StoredGrowth = Annotated[Number, Field(ge=0, le=0.5), BeforeValidator(_as_share)]


class Exclusion(Window):
    """A period whose days count as missing, both ends included. Their cycles stay stored."""

    first: Day = Field(alias="from")
    """The first excluded day, in the structure's time zone."""
    last: Day = Field(alias="to")
    """The last excluded day, in the structure's time zone."""
    reason: Text | None = None
    """Why the days are excluded, in free text. Null if no reason is given."""


class Term(Input):
    """One source of a derived sensor, with its weight in the sum."""

    sensor: Key
    """The key of the source: a sensor of the same structure that is not derived itself."""
    weight: Number = Field(ge=-1e6, le=1e6)
    """The factor, without unit, on the source's samples once they are in the derived sensor's unit.
    A weld toe's hot spot takes 1.67 and -0.67, for gauges at 0.4 and 1.0 plate thicknesses."""


class _SensorFields(Input):
    name: Text | None = None
    """The sensor's name for people, in free text. Null if it has none."""
    channel: Channel | None = None
    """The heading of the sensor's column in uploaded files. Null stands for the sensor's key."""
    recording: Literal["continuous", "triggered"] = "continuous"
    """How to read a day without data: as missing if `continuous`, and as observed and free of
    damage if `triggered`, which is for a logger that records only under load."""
    max_silence_days: Whole = Field(7, ge=0, le=36_500)
    """The longest run of silent days that a triggered sensor is trusted for. A longer one counts as
    missing throughout. Raising it takes more silence as harmless, which lengthens the life."""
    excluded: list[Exclusion] = Field([], max_length=1_000)
    """The periods whose days results treat as missing, such as those with a faulty gauge."""
    max_range: LargestRange | None = None
    """The largest range that an upload may hold, in the sensor's unit. A larger one is refused as a
    likely spike or wrong unit. Null stands for 5,000 µm/m of strain, or 1,050 MPa."""
    exact_above: SmallRange | None = None
    """The range, in the sensor's unit, from which cycles are always stored one by one. In a day of
    signals with over 20,000 cycles, smaller ones are merged, which keeps their count and their
    damage on slopes of 3 to 5. Raising it saves disk. 0 never merges, and null stands for 10 µm/m
    of strain, or 2.1 MPa."""
    terms: list[Term] | None = Field(None, min_length=1, max_length=20)
    """For a derived sensor, the sources whose samples it adds up, each times its weight, before
    counting. It takes no uploads of its own, and this is fixed once it holds data. Null for an
    ordinary sensor."""


class SensorCreate(_SensorFields):
    """A new sensor: a source of cycles or signals, in one unit."""

    key: Key
    """The sensor's name in URLs and uploads: unique in its structure, and never changed."""
    unit: Unit
    """The unit of the sensor's ranges and samples: `microstrain` (µm/m), `mm/m` or `strain` (m/m)
    for strain, or `MPa` for stress."""


class SensorUpdate(_SensorFields, Change):
    """The fields of a sensor to change. Null restores a default where a field allows it."""

    unit: Unit = "microstrain"
    """The new unit of the sensor's ranges and samples. Stored numbers are not converted, but read
    in the new unit, so a sensor that holds data needs the query parameter `confirm`."""


class Sensor(SensorCreate):
    """A source of cycles or signals, in one unit: usually a strain gauge."""

    channel: Channel
    """The heading of the sensor's column in uploaded files."""
    max_range: LargestRange
    """The largest range that an upload may hold, in the sensor's unit. A larger one is refused."""
    exact_above: SmallRange
    """The range, in the sensor's unit, below which a large day's cycles are merged. 0 for never."""

    @property
    def source_keys(self) -> list[str]:
        """The sensors that it is derived from. An ordinary sensor has none."""
        return [term.sensor for term in self.terms or []]


class _ZoneFields(Input):
    name: Text | None = None
    """The zone's name for people, in free text. Null if it has none."""
    fallback_sensor: Key | None = None
    """The key of another sensor, which stands in on the days that the zone's own sensor misses.
    With null, those days stay missing."""
    earlier_sensors: list[Key] = Field([], max_length=50)
    """The keys of the sensors that watched the zone before its present one, the latest first. On a
    day that its own sensor misses, the zone takes these in turn, and then its fallback."""
    young_modulus_mpa: Number = Field(210_000, ge=1_000, le=2_000_000)
    """Young's modulus in MPa (not GPa), which turns strain into stress. Raising it raises the
    stress and shortens the life. It has no effect on the ranges of a sensor in MPa."""
    safety_factor: Factor = 1
    """The factor on every stress range, 1 or more. Raising it shortens the life."""
    stress_factor: Number = Field(1, gt=0, le=1_000)
    """The ratio of the stress at the detail to the stress at the gauge, such as a stress
    concentration factor. Raising it shortens the life. No scenario changes it."""
    partial_factor: Factor = 1
    """The partial factor on fatigue strength, 1 or more, which divides the S-N curve's stresses.
    Raising it shortens the life."""
    thickness_mm: Thickness | None = None
    """The detail's thickness in mm. Above `reference_thickness_mm` it needs a `thickness_exponent`,
    and divides strength by (thickness / reference) ^ exponent, which shortens the life. With null,
    strength is not corrected."""
    reference_thickness_mm: Thickness = 25
    """The thickness in mm up to which the S-N curve holds uncorrected. Raising it lessens the
    correction for thickness."""
    thickness_exponent: Number = Field(0, ge=0, le=1)
    """The exponent of the correction for thickness, as the curve's standard gives it. Above 0 it
    needs `thickness_mm`. Raising it shortens the life of a detail thicker than the reference."""
    weibull_modulus: Modulus = 1.5
    """The shape parameter of the Weibull distribution of the detail's life, without unit. Raising
    it narrows the scatter, which brings every lifetime closer to Miner's life on the S-N curve."""
    scatter: Scatter = "weibull"
    """The law of the detail's strength: the paper's `weibull`, with `weibull_modulus`, or the
    standards' `lognormal`, with `log10_sd`. By default the first gives a new structure the shorter
    life, and an old one the longer."""
    log10_sd: Log10Sd = 0.2
    """The standard deviation of log10 of the cycles to failure, under the lognormal law. The
    standards' curves have about 0.2. Raising it widens the scatter of lifetimes."""
    count_multi_day: bool = Field(False, strict=True)
    """Whether the zone's damage includes the cycles of signals that span days, such as a tank's
    weekly filling. If so, all daily damages are scaled up alike, which shortens the life."""
    detail_count: Whole = Field(1, ge=1, le=1_000_000)
    """The number of like details, each able to fail on its own, that the gauge stands for. Raising
    it shortens the time to the first failure."""
    in_service_since: Day | None = None
    """The day on which this detail entered service, if it was replaced or added later. Remaining
    life counts its damage from then. Null stands for the structure's date."""
    past_usage: Usage | None = None
    """This detail's damage per day before monitoring began, as a multiple of the measured mean.
    Raising it adds damage to date. Null stands for the structure's value."""
    alert_range_mpa: Number | None = Field(None, gt=0, le=1e6)
    """The stress range in MPa, as `max_stress_range_mpa` reports it, above which a cycle raises
    `range_above_limit` if it happened or arrived in the last 30 days. With null, no range does."""


class ZoneCreate(_ZoneFields):
    """A new zone: a detail that can fail, with the sensor that watches it and its S-N curve."""

    key: Key
    """The zone's name in URLs and results: unique in its structure, and never changed."""
    sensor: Key
    """The key of the sensor whose cycles load the zone."""
    curve: Key
    """The key of the zone's S-N curve, one of those that `/v1/curves` lists."""


class ZoneUpdate(_ZoneFields, Change):
    """The fields of a zone to change. Those left out keep their value."""

    sensor: Key = ""
    """The key of the sensor whose cycles load the zone, on past days too. If it lacks most of the
    old sensor's days, the old one joins `earlier_sensors`, unless that is given as well."""
    curve: Key = ""
    """The key of the zone's S-N curve, one of those that `/v1/curves` lists."""


class Zone(ZoneCreate):
    """A detail that can fail, with the sensor that watches it, its S-N curve and its factors."""

    @property
    def sensor_keys(self) -> list[str]:
        """The sensors that the zone may take a day from, in the order in which it tries them."""
        return [self.sensor, *self.earlier_sensors, *filter(None, [self.fallback_sensor])]


class Overrides(Input):
    """The values that a scenario sets for one zone. Null keeps the scenario's or the zone's own."""

    curve: Key | None = None
    """The key of the S-N curve to use in place of the zone's. Null overrides nothing."""
    safety_factor: Factor | None = None
    """The factor on every stress range, 1 or more, in place of the zone's. Raising it shortens the
    life. Null overrides nothing."""
    partial_factor: Factor | None = None
    """The partial factor that divides the S-N curve's stresses, 1 or more, in place of the zone's.
    Raising it shortens the life. Null overrides nothing."""
    weibull_modulus: Modulus | None = None
    """The Weibull shape parameter of the life, without unit, in place of the zone's. Raising it
    narrows the scatter of lifetimes. Null overrides nothing."""
    scatter: Scatter | None = None
    """The law of strength, `weibull` or `lognormal`, in place of the zone's. Null overrides
    nothing."""
    log10_sd: Log10Sd | None = None
    """The standard deviation of log10 of the cycles to failure under the lognormal law, in place of
    the zone's. Raising it widens the scatter of lifetimes. Null overrides nothing."""


class WhatIf(Overrides):
    """A scenario without a key: other curves, factors or moduli, for all zones or for some."""

    name: Text | None = None
    """The scenario's name for people, in free text. Null if it has none."""
    zones: dict[Key, Overrides] = Field({})
    """Overrides for single zones, by zone key. They win over the values for all zones."""
    future_usage: FutureUsage | None = None
    """The damage per day from the structure's `future_usage_from` on, as a multiple of that before,
    in place of the structure's. It multiplies damage, not load. Null overrides nothing."""
    growth_per_year: StoredGrowth | None = None
    """The yearly growth of damage per day as a share, where 0.03 is 3%, in place of the
    structure's. Raising it shortens the remaining life. Null overrides nothing."""

    @property
    def overrides_anything(self) -> bool:
        values = self.model_dump(exclude={"key", "name", "zones"}, exclude_none=True)
        return bool(self.zones or values)


class ScenarioCreate(WhatIf):
    """A new scenario: other curves, factors or moduli, for all zones or for some."""

    key: Key
    """The scenario's name in URLs and results: unique in its structure, and never changed."""


class ScenarioUpdate(WhatIf, Change):
    """The fields of a scenario to change. `zones` is replaced as a whole."""


class Scenario(ScenarioCreate):
    """A stored set of overrides of the zones' curves, factors and moduli. `default` has none."""


class _StructureFields(Input):
    name: Text | None = None
    """The structure's name for people, in free text. Null if it has none."""
    timezone: Timezone = "UTC"
    """The IANA time zone, such as Europe/Paris, at whose midnight the structure's days begin. It is
    fixed once the structure holds data."""
    in_service_since: Day | None = None
    """The day on which the structure entered service. An earlier day adds damage to date, and
    shortens the remaining life. Days before it are left out of the mean damage, unless there are no
    others. With null, remaining life needs a date on every zone."""
    past_usage: Usage = 1
    """The damage per day before monitoring began, as a multiple of the measured mean. Raising it
    adds damage to date. It changes remaining life only, never the life from new."""
    future_usage: FutureUsage = 1
    """The damage per day from `future_usage_from` on, as a multiple of that measured before. It
    multiplies damage, not load: 20% more stress is at least 1.7 times the damage. Raising it
    shortens the remaining life, and never changes the life from new."""
    future_usage_from: Day | None = None
    """The day on which the traffic changes. If it is null when a usage or growth is set, it becomes
    the day after the last observed one, or today. While it is null, that day stands in."""
    growth_per_year: StoredGrowth = 0
    """The yearly growth of damage per day from `future_usage_from` on, as a share: 0.03 is 3%. It
    multiplies damage, not load. Raising it shortens the remaining life."""
    main_scenario: Key = DEFAULT_SCENARIO
    """The key of the scenario that the fleet and alerts use, and that the dashboard opens."""
    alert_below_years: Number | None = Field(None, gt=0, le=1e6)
    """The life in years below which `life_below_limit` is raised: the remaining life, or without
    service dates the life from new. With null, no life raises it."""
    stale_after_days: Whole = Field(7, ge=1, le=36_500)
    """The days after a zone's last observed one past which `stale_data` is raised. A triggered
    sensor is given at least its `max_silence_days`."""
    excluded: list[Exclusion] = Field([], max_length=1_000)
    """The periods whose days results treat as missing for all sensors, such as those with a faulty
    logger."""
    synthetic: bool = Field(False, strict=True)
    """Whether the structure's data is made up. Results and pages then say so."""


class StructureCreate(_StructureFields):
    """A new structure, with any sensors, zones and scenarios to create along with it."""

    key: Key
    """The structure's name in URLs: unique in the service, and never changed."""
    sensors: list[SensorCreate] = Field([], fail_fast=True)
    """The sensors to create with the structure."""
    zones: list[ZoneCreate] = Field([], fail_fast=True)
    """The zones to create with the structure, on the sensors given here."""
    scenarios: list[ScenarioCreate] = Field([], fail_fast=True)
    """The scenarios to create with the structure. `default` is added if it is not among them."""


class StructureUpdate(_StructureFields, Change):
    """The fields of a structure to change. Those left out keep their value."""


class Structure(_StructureFields):
    """A monitored structure, such as a crane or a bridge. It fails with its first zone."""

    key: Key
    """The structure's name in URLs: unique in the service, and never changed."""
    revision: int
    """A counter that rises with every change of the structure, its resources or its data."""


class StructureDetail(Structure):
    """A structure with all its sensors, zones and scenarios."""

    sensors: list[Sensor]
    """The structure's sensors, in the order of their creation."""
    zones: list[Zone]
    """The structure's zones, in the order of their creation."""
    scenarios: list[Scenario]
    """The structure's scenarios, in the order of their creation. `default` is the first."""
