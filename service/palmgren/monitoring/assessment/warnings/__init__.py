"""The rules that raise the warnings of results. `common/warnings.toml` explains each code."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from palmgren.monitoring.assessment import cracks
from palmgren.monitoring.assessment.history import SensorHistory, Span, ZoneHistory
from palmgren.monitoring.assessment.warnings import (
    coverage,
    damage,
    derived,
    flags,
    gauges,
    owner_limits,
    refused,
)
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store.refused_days import RefusedDay


class Checks:
    """Checks the zones of one snapshot, and does once what its scenarios have in common."""

    def __init__(
        self,
        config: StructureConfig,
        span: Span,
        window: Window,
        sensors: Mapping[int, SensorHistory],
        refused_days: Sequence[RefusedDay],
        late_days: owner_limits.LateDays,
    ) -> None:
        self._config, self._span, self._window = config, span, window
        self._sensors, self._refused = sensors, refused_days
        self._late = late_days
        self._known: dict[tuple[object, ...], list[Caveat]] = {}

    def of_rate(
        self, config: StructureConfig, zone: ZoneHistory, whole: ZoneHistory
    ) -> list[Caveat]:
        """Check the days that give a zone's rate of damage. `whole` holds all its days.

        `config` also knows a what-if's curves.
        """
        # Which sensor gives a partly observed day depends on the scenario's damage.
        identity = (zone.key, zone.days.start, *(one.used.tobytes() for one in zone.sources[1:]))
        if identity not in self._known:
            self._known[identity] = [
                *refused.check(self._config, self._span, zone, self._refused),
                *coverage.check(self._config, self._span, zone, self._window),
                *self._gauges.check(zone),
                *derived.check(self._config, self._span, zone),
                *cracks.check(config, zone.case.zone, config.today()),
            ]
        return [
            *self._known[identity],
            *flags.check(self._config, self._span, zone),
            *damage.check(config, self._span, zone, whole),
            *owner_limits.of_overloads(whole, self.overloads(whole)),
        ]

    def overloads(self, whole: ZoneHistory) -> list[owner_limits.Overload]:
        """List a zone's recent ranges past its limit, whatever the window."""
        return owner_limits.find_overloads(
            self._config, self._span, whole, self._refused, self._late
        )

    def of_readings(self, zone: ZoneHistory) -> list[Caveat]:
        """Check only whether the gauges read true on a zone's days, as damage to date needs."""
        return [
            *self._gauges.check(zone),
            *derived.check(self._config, self._span, zone),
            *flags.check(self._config, self._span, zone),
        ]

    @cached_property
    def _gauges(self) -> gauges.GaugeChecks:
        return gauges.GaugeChecks(self._config, self._span, self._sensors)
