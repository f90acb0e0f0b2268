"""Warnings that a gauge may not read true, judged by its own past and by the other gauges."""

from collections.abc import Iterator, Mapping

import numpy as np

from palmgren.fatigue import neighbours, own_past
from palmgren.fatigue.arrays import IntArray
from palmgren.fatigue.findings import Finding, GaugeDays
from palmgren.fatigue.observation import is_live
from palmgren.fatigue.units import microstrain_per_unit
from palmgren.monitoring.assessment.history import SensorHistory, Source, Span, ZoneHistory
from palmgren.monitoring.assessment.warnings.wording import on_days
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig

# On a slope of 3, a sensor that reads this share of the strain gives 0.6 of the damage.
_WEAK_RATIO = 0.85
# The share by which a weak sensor's days must lengthen the life to be worth a warning.
_MATERIAL_SHARE = 0.1


class GaugeChecks:
    """Runs the checks once on each sensor's whole history, and words them zone by zone.

    A zone is warned only of what was found on days that it uses. So excluding those days, or
    choosing others, ends the warning.
    """

    def __init__(
        self, config: StructureConfig, span: Span, sensors: Mapping[int, SensorHistory]
    ) -> None:
        self._config, self._span = config, span
        self._keys = [sensor.key for sensor in sensors.values()]
        self._places = {key: place for place, key in enumerate(self._keys)}
        gauges = self._gauges = [self._gauge_days(sensor) for sensor in sensors.values()]
        self._quiet = neighbours.without_shutdowns([*map(own_past.quiet_spells, gauges)], gauges)
        self._below_others = neighbours.fallen_against_others(gauges)
        # A derived sensor may rightly have the cycles of its source.
        real = [key for key in self._keys if not config.sensors[key].terms]
        copies = neighbours.copies([gauges[self._places[key]] for key in real])
        self._copies = {
            key: (copy, real[copy.other or 0])
            for key, copy in zip(real, copies, strict=True)
            if copy
        }

    def check(self, zone: ZoneHistory) -> Iterator[Caveat]:
        for source, days in zone.days_used():
            # A weak source leaves a sum that looks healthy.
            for sensor in (source.sensor, *source.sensor.inputs):
                yield from self._of_low_readings(zone, sensor, days)
            yield from self._of_high_readings(zone, source.sensor, days)
            yield from self._of_duty_cycle(zone, source, days)
            if source is not zone.sources[0]:
                yield from self._of_stand_in(zone, source, days)

    def _gauge_days(self, sensor: SensorHistory) -> GaugeDays:
        fraction = sensor.fraction * is_live(sensor.fraction)
        # Before the structure opened, its gauges had little to read.
        if since := self._config.structure.in_service_since:
            opening = max(0, self._span.index(since))
            if fraction[opening:].any():
                fraction[:opening] = 0
        microstrain = sensor.max_range * microstrain_per_unit(self._config.sensors[sensor.key].unit)
        return GaugeDays(microstrain, sensor.cycles, fraction)

    def _of_low_readings(
        self, zone: ZoneHistory, sensor: SensorHistory, days: IntArray
    ) -> Iterator[Caveat]:
        place, subject = self._places[sensor.key], f"Sensor '{sensor.key}'"
        quiet = [found for spell in self._quiet[place] if len(found := _among(days, spell))]
        if quiet:
            suspect = np.concatenate(quiet)
            rest = len(zone.observed_days) - len(suspect)
            size = (
                f" They make the life {1 + len(suspect) / rest:.3g} times as long."
                if rest > 0
                else ""
            )
            yield zone.warning(
                "quiet_sensor",
                f"{subject} was unusually quiet {on_days(self._span, suspect)}.{size}",
            )
        copy, original = self._copies.get(sensor.key, (None, None))
        if copy and len(suspect := _among(days, copy)):
            yield zone.warning(
                "copied_channel",
                f"{subject} has the same cycles as sensor '{original}' "
                f"{on_days(self._span, suspect)}.",
            )
        for finding, measure in (
            (own_past.fallen_level(self._gauges[place]), "its usual ranges"),
            (self._below_others[place], "what the other sensors lead one to expect"),
        ):
            if finding and len(suspect := _among(days, finding)):
                yield zone.warning(
                    "low_readings",
                    f"{subject} read {finding.ratio:.2g} of {measure} "
                    f"{on_days(self._span, suspect)}. Such ranges do at most "
                    f"{finding.ratio**3:.2g} of the damage.",
                )
                return
        if (fewer := own_past.fewer_cycles(self._gauges[place])) and len(
            suspect := _among(days, fewer)
        ):
            yield zone.warning(
                "fewer_cycles",
                f"{subject} counted {fewer.ratio:.2g} of its usual cycles per day "
                f"{on_days(self._span, suspect)}.",
            )

    def _of_high_readings(
        self, zone: ZoneHistory, sensor: SensorHistory, days: IntArray
    ) -> Iterator[Caveat]:
        gauge, subject = self._gauges[self._places[sensor.key]], f"Sensor '{sensor.key}'"
        rise = own_past.recent_rise(gauge)
        # A rate that is taken from the risen days alone allows for the rise already.
        if rise and len(risen := _among(days, rise)) and zone.observed_days[0] < rise.first:
            yield zone.warning(
                "recent_rise",
                f"{subject} read {rise.ratio:.2g} times its usual ranges "
                f"{on_days(self._span, risen)}. If that lasts, damage grows at least "
                f"{min(rise.ratio, 1e30) ** 3:.2g} times as fast as before.",
            )
        if (record := own_past.record_range(gauge)) and len(_among(days, record)):
            largest = (
                f"{sensor.max_range[record.first]:.6g} {self._config.sensors[sensor.key].unit}"
            )
            yield zone.warning(
                "record_range",
                f"{subject} had a range of {largest} on {self._span.day(record.first)}, "
                f"{record.ratio:.2g} times any before it.",
            )

    def _of_duty_cycle(self, zone: ZoneHistory, source: Source, days: IntArray) -> Iterator[Caveat]:
        sensor = source.sensor
        if not self._config.is_triggered(source.rule.sensor_id):
            return
        if share := own_past.is_duty_cycle(sensor.stated_fraction * (sensor.fraction > 0)):
            yield zone.warning(
                "duty_cycle",
                f"Sensor '{sensor.key}' is triggered, but records {100 * share:.2g}% of every day "
                f"{on_days(self._span, days)}. If it runs by the clock, the damage is "
                f"{1 / share:.2g} times that counted.",
            )

    def _of_stand_in(self, zone: ZoneHistory, source: Source, days: IntArray) -> Iterator[Caveat]:
        """Compare a fallback or an earlier sensor with the zone's own."""
        own, other = zone.sources[0].sensor, source.sensor
        ratio = neighbours.level_ratio(*(self._gauges[self._places[s.key]] for s in (other, own)))
        if not ratio:
            return
        weak, strong = other, own
        # A new gauge may be the weak one. A fallback sits elsewhere, and may well read more.
        if ratio > 1 and other.key != zone.case.zone.fallback_sensor:
            weak, strong, ratio = own, other, 1 / ratio
            days = np.flatnonzero(zone.sources[0].used[zone.days]) + zone.days.start
        lost_share = len(days) / max(1, len(zone.observed_days)) * (1 - min(ratio, 1) ** 3)
        if ratio < _WEAK_RATIO and lost_share > _MATERIAL_SHARE:
            yield zone.warning(
                "sensors_disagree",
                f"Sensor '{weak.key}' reads {ratio:.2g} of what sensor '{strong.key}' does, and "
                f"gives the zone its damage {on_days(self._span, days)}. That loses about "
                f"{min(lost_share, 1):.0%} of the damage, or more.",
            )


def _among(days: IntArray, finding: Finding) -> IntArray:
    return days[days.searchsorted(finding.first) : days.searchsorted(finding.last, side="right")]
