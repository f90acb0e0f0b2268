"""Read all that a scenario's answers need, from one snapshot."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.survival import ZoneModel
from palmgren.monitoring.assessment.history import (
    SensorHistory,
    Span,
    ZoneHistory,
    derived_history,
    sensor_history,
    zone_history,
)
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.assessment.warnings import Checks, owner_limits, unused_sensors
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.schemas import DEFAULT_SCENARIO, WhatIf
from palmgren.monitoring.config.structure import (
    Rule,
    StructureConfig,
    ZoneCase,
    curve_keys,
    read_custom_curves,
)
from palmgren.monitoring.damage import daily
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import deleted_days, refused_days, series
from palmgren.store.series import DamageSeries, SensorSeries

WHAT_IF = "what-if"
_USUAL_PROBABILITY = 0.05
# Over all rules: about 3 MB.
_MAX_DAYS_READ_AT_ONCE = 100_000
_NO_DAYS = np.empty(0, dtype=np.int64)


def default_probability(cases: Iterable[ZoneCase]) -> float:
    """Return the smallest probability of the curves, so that no life exceeds a standard's."""
    return min((case.curve.probability for case in cases), default=_USUAL_PROBABILITY)


@dataclass(frozen=True)
class Study:
    """A scenario's zones over a window of days, with their warnings: the input of every result.

    `zones` holds the days that give each zone's rate: those of the window, from the structure's
    service date on. `whole` holds the same zones with all their days.
    """

    config: StructureConfig
    revision: int
    scenario: str
    overrides: WhatIf
    window: Window
    span: Span
    zones: list[ZoneHistory]
    whole: list[ZoneHistory]
    warnings: list[Caveat]
    checks: Checks

    @property
    def status(self) -> Status:
        """The structure's status. Its life is unknown as soon as one zone's is."""
        statuses = {zone.status for zone in self.zones}
        if not statuses or "no_data" in statuses:
            return "no_data"
        return "ok" if "ok" in statuses else "no_damage"

    @property
    def models(self) -> list[ZoneModel]:
        return [zone.model for zone in self.zones]

    @property
    def default_probability(self) -> float:
        return default_probability(zone.case for zone in self.zones)

    @property
    def windowed(self) -> list[ZoneHistory]:
        """The zones with every day of the window, also those before the service date."""
        days = self.span.slice_of(self.window)
        return [(zone.unscaled or zone).within(days).with_multi_day() for zone in self.whole]

    def matrices(self) -> tuple[Array, Array]:
        """Return damage and observed fraction, as zones × days. A zone without data has none."""
        first = min((zone.days.start for zone in self.zones), default=0)
        stop = max((zone.days.stop for zone in self.zones), default=0)
        damage, fraction = np.zeros((2, len(self.zones), stop - first))
        for row, zone in enumerate(self.zones):
            if zone.status != "no_data":
                days = slice(zone.days.start - first, None)
                damage[row, days], fraction[row, days] = zone.damage, zone.fraction
        return damage, fraction

    def heading(self, *more_warnings: Caveat) -> dict[str, Any]:
        """Return the fields that every answer has."""
        return {
            "scenario": self.scenario,
            "revision": self.revision,
            "first": self.window.first,
            "last": self.window.last,
            "synthetic": self.config.structure.synthetic,
            "warnings": [*more_warnings, *self.warnings],
        }


@dataclass(frozen=True)
class _Observations:
    """The sensors' stored days, which every scenario shares."""

    stored: dict[int, SensorSeries]
    span: Span
    sensors: dict[int, SensorHistory]
    checks: Checks
    warnings: list[Caveat]


def _observations(transaction: StructureTransaction, window: Window) -> _Observations:
    connection, config = transaction.connection, transaction.config
    cases = config.scenario_cases(DEFAULT_SCENARIO)
    watching = {rule.sensor_id for case in cases for rule in case.rules}
    used = sorted(watching.union(*map(config.sources, watching)))
    stored = series.read_sensors(connection, config.id, used)
    held = [one.days for one in stored.values() if len(one.days)]
    first = min((int(days.min()) for days in held), default=config.today().toordinal())
    last = max((int(days.max()) for days in held), default=first - 1)
    span = Span(first, last - first + 1)
    deleted = deleted_days.read(connection, config.id, list(filter(config.is_triggered, used)))
    sensors = {
        sensor_id: sensor_history(config, sensor_id, one, deleted.get(sensor_id, _NO_DAYS), span)
        for sensor_id, one in stored.items()
    }
    for sensor_id in watching:
        if inputs := [sensors[source] for source in config.sources(sensor_id)]:
            sensors[sensor_id] = derived_history(config, sensors[sensor_id], inputs, span)
    refused = refused_days.read_largest(connection, config.id) if transaction.state.refusals else []
    late = owner_limits.read_late_days(connection, config)
    checks = Checks(config, span, window, sensors, refused, late)
    warnings = list(unused_sensors.check(connection, config, stored))
    return _Observations(stored, span, sensors, checks, warnings)


class Studies:
    """A snapshot's scenarios. Each is read when it is asked for, so only one need be in memory."""

    def __init__(self, transaction: StructureTransaction, window: Window) -> None:
        self._transaction, self._window = transaction, window
        self._observed: _Observations | None = None
        # By rule id.
        self._read_ahead: dict[int, DamageSeries] = {}

    @property
    def transaction(self) -> StructureTransaction:
        """The snapshot, for what a study does not hold, such as the stored cycles."""
        return self._transaction

    def __iter__(self) -> Iterator[Study]:
        transaction, config = self._transaction, self._transaction.config
        ready = [stored.ready for stored in config.rules.values()]
        if all(ready) and len(ready) * self._observe().span.length <= _MAX_DAYS_READ_AT_ONCE:
            self._read_ahead = series.read_all_rules(transaction.connection, config.id)
        return map(self.of, config.scenarios)

    def of(self, scenario: str) -> Study:
        """Study a stored scenario."""
        config = self._transaction.config
        cases = config.scenario_cases(scenario)
        if not all(config.rules[rule].ready for case in cases for rule in case.rules):
            raise NotReadyError(
                f"The damage of scenario '{scenario}' of structure '{config.structure.key}' is "
                "being computed from the stored cycles. /v1/jobs shows the progress; it needs a "
                "worker."
            )
        return self._study(config, scenario, config.scenarios[scenario], cases)

    def what_if(self, scenario: WhatIf) -> Study:
        """Study an unstored scenario. Damage under a new rule is computed, and not kept."""
        curves = read_custom_curves(self._transaction.connection, curve_keys(scenario))
        config = self._transaction.config.knowing(curves)
        config.check_scenario(scenario, "The scenario")
        return self._study(config, WHAT_IF, scenario, config.resolve(scenario))

    def _observe(self) -> _Observations:
        self._observed = self._observed or _observations(self._transaction, self._window)
        return self._observed

    def _study(
        self, config: StructureConfig, scenario: str, overrides: WhatIf, cases: Sequence[ZoneCase]
    ) -> Study:
        transaction, window = self._transaction, self._window
        observed = self._observe()
        span, checks = observed.span, observed.checks
        rules = {rule for case in cases for rule in case.rules}
        damages = _damages(transaction, config, rules, observed.stored, self._read_ahead)
        whole = [zone_history(case, observed.sensors, damages, span) for case in cases]
        opening = span.index(config.structure.in_service_since or date.min)
        zones = [zone.within(span.slice_of(window)).since(opening) for zone in whole]
        for index, (zone, all_days) in enumerate(zip(zones, whole, strict=True)):
            whole[index] = all_days.with_multi_day()
            zones[index] = whole[index] if zone is all_days else zone.with_multi_day()
        warnings = [
            one for pair in zip(zones, whole, strict=True) for one in checks.of_rate(config, *pair)
        ]
        warnings += observed.warnings
        if not zones:
            message = "The structure has no zones, so its life is unknown."
            warnings.append(Caveat(code="no_zones", message=message))
        revision = transaction.state.revision
        return Study(
            config, revision, scenario, overrides, window, span, zones, whole, warnings, checks
        )


@contextmanager
def reading(service: Service, caller: Caller, structure: str, window: Window) -> Iterator[Studies]:
    with service.reading(caller, structure) as transaction:
        yield Studies(transaction, window)


def of_scenario(
    service: Service, caller: Caller, structure: str, scenario: str, window: Window
) -> Study:
    with reading(service, caller, structure, window) as studies:
        return studies.of(scenario)


def of_what_if(
    service: Service, caller: Caller, structure: str, scenario: WhatIf, window: Window
) -> Study:
    with reading(service, caller, structure, window) as studies:
        return studies.what_if(scenario)


def _damages(
    transaction: StructureTransaction,
    config: StructureConfig,
    rules: set[Rule],
    sensors: Mapping[int, SensorSeries],
    read_ahead: Mapping[int, DamageSeries],
) -> dict[Rule, DamageSeries]:
    ready = {config.rules[r].id: r for r in rules if r in config.rules and config.rules[r].ready}
    found = {rule_id: read_ahead[rule_id] for rule_id in ready.keys() & read_ahead.keys()}
    found |= series.read_rules(transaction.connection, config.id, ready.keys() - found.keys())
    damages = {ready[rule_id]: one for rule_id, one in found.items()}
    for rule, one in damages.items():
        days = sensors[rule.sensor_id].days
        # A day without its row would pass for a day without damage.
        if len(one.days) != len(days) or one.days.sum() != days.sum():
            raise NotReadyError(
                f"The stored damage of structure '{config.structure.key}' does not match its days. "
                "An operator must run `palmgren verify --repair`.",
                "needs_repair",
            )
    unstored = rules - damages.keys()
    return damages | _computed(transaction, config, unstored) if unstored else damages


def _computed(
    transaction: StructureTransaction, config: StructureConfig, rules: set[Rule]
) -> dict[Rule, DamageSeries]:
    """Compute the damage under rules that have none stored, from the cycles."""
    by_sensor: dict[int, list[Rule]] = {}
    for rule in rules:
        by_sensor.setdefault(rule.sensor_id, []).append(rule)
    days: dict[int, list[int]] = {sensor_id: [] for sensor_id in by_sensor}
    damages: dict[Rule, list[float]] = {rule: [] for rule in rules}
    for counted_days in daily.all_counted_days(transaction.connection, config, by_sensor):
        for (sensor_id, day), counted in counted_days.items():
            days[sensor_id].append(day.toordinal())
            for rule in by_sensor[sensor_id]:
                damages[rule].append(sum(counted.damage(config, rule)))
    return {
        rule: DamageSeries(np.array(days[rule.sensor_id], dtype=np.int64), np.array(values))
        for rule, values in damages.items()
    }
