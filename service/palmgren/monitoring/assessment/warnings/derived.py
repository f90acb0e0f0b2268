"""Warnings that a derived sensor's sum looks healthier than its sources are."""

from collections.abc import Iterator

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.units import mpa_per_unit
from palmgren.monitoring.assessment.history import SensorHistory, Span, ZoneHistory
from palmgren.monitoring.assessment.warnings.wording import on_days
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig

# Gauges on one detail differ by less. A rosette's transverse gauge reads 0.3 of the axial one.
_DEAD_RATIO = 0.02
# On a slope of 3, such a range does over three times the damage of the largest one held.
_HEAVIER_RATIO = 1.5
# Each sensor's seconds are added up in another order.
_ROUNDING = 1e-6


def check(config: StructureConfig, span: Span, zone: ZoneHistory) -> Iterator[Caveat]:
    modulus = zone.case.zone.young_modulus_mpa
    for source, days in zone.days_used():
        if inputs := source.sensor.inputs:
            ranges_mpa = np.array(
                [
                    one.max_range * mpa_per_unit(config.sensors[one.key].unit, modulus)
                    for one in inputs
                ]
            )
            yield from _of_dead_sources(span, zone, source.sensor, ranges_mpa, days)
            yield from _of_missed_loads(span, zone, source.sensor, ranges_mpa)


def _of_dead_sources(
    span: Span, zone: ZoneHistory, sensor: SensorHistory, ranges_mpa: Array, days: IntArray
) -> Iterator[Caveat]:
    """Compare the sources with each other: one that never worked has no past to be judged by."""
    usual = ranges_mpa[:, days].mean(axis=1)
    strongest = sensor.inputs[int(usual.argmax())]
    for one, level in zip(sensor.inputs, usual, strict=True):
        if level < _DEAD_RATIO * usual.max():
            yield zone.warning(
                "quiet_sensor",
                f"Sensor '{one.key}' read {level / usual.max():.2g} of what sensor "
                f"'{strongest.key}' did {on_days(span, days)}, so it adds next to nothing to the "
                f"derived sensor '{sensor.key}'.",
            )


def _of_missed_loads(
    span: Span, zone: ZoneHistory, sensor: SensorHistory, ranges_mpa: Array
) -> Iterator[Caveat]:
    """Find days that the sum holds only in part or not at all, though a source saw a heavy load."""
    stated = np.max([one.stated_fraction for one in sensor.inputs], axis=0)
    missed = sensor.stated_fraction < stated * (1 - _ROUNDING)
    held = ~missed & (sensor.fraction > 0)
    if not held.any():
        return
    largest = ranges_mpa.max(axis=0) * np.any([one.fraction for one in sensor.inputs], axis=0)
    heavy = missed & (largest > _HEAVIER_RATIO * largest[held].max())
    for source in zone.sources:
        if source.sensor is not sensor:
            heavy &= ~source.used
    if len(days := np.flatnonzero(heavy[zone.days]) + zone.days.start):
        yield zone.warning(
            "missed_loads",
            f"Derived sensor '{sensor.key}' misses time {on_days(span, days)}, when its sources "
            f"saw ranges of up to {largest[days].max():.3g} MPa. On the days that it holds whole, "
            f"they saw at most {largest[held].max():.3g} MPa.",
        )
