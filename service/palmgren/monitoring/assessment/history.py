"""From stored days to each zone's history: the rules of observed time, and of the fallback sensor.

Arrays hold one value for each calendar day of the structure's span, and zero on a missing day.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.joining import joined_cycles, separate_half_cycles
from palmgren.fatigue.observation import is_live, reported_fraction, triggered_days
from palmgren.fatigue.survival import ZoneModel
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import Rule, ZoneCase
from palmgren.store.series import DamageSeries, SensorSeries


@dataclass(frozen=True)
class Span:
    """Consecutive days. `first` is an ordinal, as `date.toordinal` gives."""

    first: int
    length: int

    def day(self, index: int) -> date:
        return date.fromordinal(self.first + index)

    def index(self, day: date) -> int:
        return day.toordinal() - self.first

    def slice_of(self, window: Window) -> slice:
        start = 0 if window.first is None else self.index(window.first)
        stop = self.length if window.last is None else self.index(window.last) + 1
        return slice(min(max(start, 0), self.length), min(max(stop, 0), self.length))

    def spread(self, days: IntArray, values: Array | Mask) -> Array:
        dense = np.zeros(self.length)
        dense[days - self.first] = values
        return dense


@dataclass(frozen=True)
class SensorHistory:
    """A sensor's days, as results use them. Ranges are in the sensor's unit."""

    fraction: Array
    cycles: Array
    max_range: Array
    # By day index.
    residues: dict[int, Array]


def sensor_history(sensor: Sensor, series: SensorSeries, span: Span) -> SensorHistory:
    """Apply a sensor's kind of recording and its exclusions to its stored days."""
    triggered = sensor.recording == "triggered"
    fraction = np.zeros(span.length)
    if triggered:
        # A dead gauge's day is not a silent one, and vouches for no silence around it.
        reported = span.spread(series.days, is_live(series.fraction)) > 0
        fraction[triggered_days(reported, sensor.max_silence_days)] = 1
    fraction[series.days - span.first] = reported_fraction(series.fraction, triggered)
    for period in sensor.excluded:
        fraction[span.slice_of(period)] = 0
    return SensorHistory(
        fraction,
        span.spread(series.days, series.cycles),
        span.spread(series.days, series.max_range),
        {day - span.first: series.residues[day] for day in sorted(series.residues)},
    )


@dataclass(frozen=True)
class Source:
    """A sensor, and the days on which a zone uses it."""

    rule: Rule
    sensor: SensorHistory
    used: Mask


@dataclass(frozen=True)
class ZoneHistory:
    """A zone's daily damage and observed time under one scenario, and where they came from."""

    case: ZoneCase
    sources: list[Source]
    # The days of the structure's span that `damage` and the other arrays cover.
    days: slice
    damage: Array
    fraction: Array

    def within(self, days: slice) -> "ZoneHistory":
        return replace(self, days=days, damage=self.damage[days], fraction=self.fraction[days])

    @property
    def key(self) -> str:
        return self.case.zone.key

    @cached_property
    def days_observed(self) -> float:
        return float(self.fraction.sum())

    @cached_property
    def total_damage(self) -> float:
        return float(self.damage.sum())

    @property
    def status(self) -> Status:
        return "no_data" if not self.days_observed else "ok" if self.total_damage else "no_damage"

    @cached_property
    def model(self) -> ZoneModel:
        """The zone as the mathematics takes it. Check `status` first: without data it is empty."""
        case = self.case
        daily = self.total_damage / self.days_observed if self.days_observed else 0.0
        return ZoneModel(
            daily, case.curve.probability, case.weibull_modulus, case.zone.detail_count
        )

    @property
    def days_from_fallback(self) -> int:
        return sum(int(np.count_nonzero(source.used[self.days])) for source in self.sources[1:])

    @property
    def total_cycles(self) -> float:
        return sum(
            float(source.sensor.cycles[self.days].sum(where=source.used[self.days]))
            for source in self.sources
        )

    @cached_property
    def max_stress_range_mpa(self) -> float:
        largest = max(
            source.sensor.max_range[self.days].max(where=source.used[self.days], initial=0)
            * source.rule.mpa_per_unit
            for source in self.sources
        )
        return float(largest) / self.case.strength_factor

    @cached_property
    def multi_day_damage(self) -> float:
        """The damage that joining each sensor's days would add. Sensors' zeros differ."""
        added = 0.0
        for rule, sensor, used in ((s.rule, s.sensor, s.used) for s in self.sources):
            residues = [
                residue
                for day, residue in sensor.residues.items()
                if self.days.start <= day < self.days.stop and used[day]
            ]
            if len(residues) > 1:
                ranges, counts, _ = joined_cycles(np.concatenate(residues))
                halves = separate_half_cycles(residues)
                added += miner_damage(self.case.curve, ranges, counts, rule.mpa_per_unit)
                added -= miner_damage(self.case.curve, halves, None, rule.mpa_per_unit) / 2
        return max(0.0, added)


def zone_history(
    case: ZoneCase,
    sensors: Mapping[int, SensorHistory],
    damages: Mapping[Rule, DamageSeries],
    span: Span,
) -> ZoneHistory:
    """Take each day from the first of the zone's sensors that observed it."""
    damage, fraction = np.zeros(span.length), np.zeros(span.length)
    sources: list[Source] = []
    for rule in case.rules:
        sensor, series = sensors[rule.sensor_id], damages[rule]
        used = (sensor.fraction > fraction) & ~is_live(fraction)
        for earlier in sources:
            earlier.used[used] = False
        np.copyto(damage, span.spread(series.days, series.damage), where=used)
        np.copyto(fraction, sensor.fraction, where=used)
        sources.append(Source(rule, sensor, used))
    return ZoneHistory(case, sources, slice(0, span.length), damage, fraction)
