"""From stored days to each zone's history: the rules of observed time, and of its other sensors.

Arrays hold one value for each calendar day of the structure's span, and zero on a missing day.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.fatigue.observation import (
    derived_fraction,
    derived_silences,
    is_live,
    reported_fraction,
    triggered_days,
)
from palmgren.fatigue.survival import ZoneModel
from palmgren.monitoring.assessment.multi_day import Residues, added_damage
from palmgren.monitoring.assessment.schemas import Status
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import Rule, StructureConfig, ZoneCase
from palmgren.store import flags
from palmgren.store.series import DamageSeries, DayDetails, SensorSeries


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

    def spread(self, days: IntArray, values: Array | IntArray | Mask) -> Array:
        dense = np.zeros(self.length)
        dense[days - self.first] = values
        return dense


@dataclass(frozen=True)
class SensorHistory:
    """A sensor's days, as results use them. Ranges are in the sensor's unit."""

    key: str
    fraction: Array
    # What the fraction would be if no day were excluded.
    unexcluded_fraction: Array
    # The share of each day that its uploads covered, whatever the kind of recording.
    stated_fraction: Array
    cycles: Array
    max_range: Array
    # With indices in the span for days.
    details: DayDetails
    # The sensors that it is derived from, if any.
    inputs: Sequence["SensorHistory"] = ()
    _residues: dict[bytes, Residues] = field(default_factory=dict)

    @cached_property
    def flags(self) -> list[str]:
        """The flags that any of its days has."""
        return flags.to_names(int(np.bitwise_or.reduce(self.details.flags, initial=0)))

    def flagged_days(self, code: str) -> IntArray:
        return self.details.days[(self.details.flags & flags.BITS[code]) > 0]

    def residues(self, chosen: Mask) -> Residues:
        """Return the residues of the `chosen` days of `details`, the same for all scenarios."""
        if (identity := chosen.tobytes()) not in self._residues:
            points, sizes = self.details.residues, self.details.residue_sizes
            if not chosen.all():
                points = points.compress(chosen.repeat(sizes))
            self._residues[identity] = Residues(points, sizes[chosen])
        return self._residues[identity]


def sensor_history(
    config: StructureConfig, sensor_id: int, series: SensorSeries, deleted: IntArray, span: Span
) -> SensorHistory:
    """Apply a sensor's kind of recording and its exclusions to its stored and `deleted` days."""
    sensor, triggered = config.sensors_by_id[sensor_id], config.is_triggered(sensor_id)
    stated = span.spread(series.days, series.fraction)

    def observed(excluded: Mask) -> Array:
        fraction = np.zeros(span.length)
        if triggered:
            # A dead, deleted or excluded day is not silent, and vouches for no silence around it.
            fraction[triggered_days(is_live(stated) & ~excluded, sensor.max_silence_days)] = 1
            gone = deleted - span.first
            fraction[gone[(gone >= 0) & (gone < span.length)]] = 0
        fraction[series.days - span.first] = reported_fraction(series.fraction, triggered)
        fraction[excluded] = 0
        return fraction

    excluded = _excluded(config, sensor_id, span)
    unexcluded = observed(np.zeros_like(excluded))
    return SensorHistory(
        sensor.key,
        observed(excluded) if excluded.any() else unexcluded,
        unexcluded,
        stated,
        span.spread(series.days, series.cycles),
        span.spread(series.days, series.max_range),
        replace(series.details, days=series.details.days - span.first),
    )


def derived_history(
    config: StructureConfig, own: SensorHistory, inputs: Sequence[SensorHistory], span: Span
) -> SensorHistory:
    """Cut a derived sensor's observed time down to what all its sources observed."""
    sensor_id = config.sensor_id(own.key)
    triggered = config.is_triggered(sensor_id)
    stated = np.array([one.stated_fraction for one in inputs])
    fraction = derived_fraction(own.stated_fraction, stated, triggered)
    if triggered:
        # Its silence is harmless only where its sources were awake and saw no load either.
        fraction = derived_silences(fraction, np.any([one.cycles for one in inputs], axis=0))
        awake = np.array([one.unexcluded_fraction for one in inputs])
        fraction *= (awake * is_live(awake)).min(axis=0)
    kept = np.all([one.fraction > 0 for one in inputs], axis=0) & ~_excluded(
        config, sensor_id, span
    )
    return replace(own, fraction=fraction * kept, unexcluded_fraction=fraction, inputs=inputs)


def _excluded(config: StructureConfig, sensor_id: int, span: Span) -> Mask:
    excluded = np.zeros(span.length, dtype=np.bool_)
    for period in config.exclusions(sensor_id):
        excluded[span.slice_of(period)] = True
    return excluded


@dataclass(frozen=True)
class Source:
    """One of a zone's sensors, its damage on every stored day, and the days that the zone uses."""

    rule: Rule
    sensor: SensorHistory
    damage: Array
    used: Mask


@dataclass(frozen=True)
class ZoneHistory:
    """A zone's daily damage and observed time under one scenario, and where they came from."""

    case: ZoneCase
    sources: list[Source]
    # The days of the structure's span that `damage` and `fraction` cover.
    days: slice
    damage: Array
    fraction: Array
    # If `damage` was scaled to count the cycles that span days: the history before that.
    unscaled: "ZoneHistory | None" = None

    def with_multi_day(self) -> "ZoneHistory":
        """Scale the daily damage to include the cycles that span days, if the zone counts them."""
        if not (self.case.zone.count_multi_day and self.days_observed and self.multi_day_damage):
            return self
        shares = (
            self.damage / self.total_damage
            if self.total_damage
            else self.live[1] / self.days_observed
        )
        return replace(self, damage=self.damage + shares * self.multi_day_damage, unscaled=self)

    def within(self, days: slice) -> "ZoneHistory":
        """Keep only these days of the span, which must lie within the history's own."""
        if days == self.days:
            return self
        own = slice(days.start - self.days.start, days.stop - self.days.start)
        return replace(self, days=days, damage=self.damage[own], fraction=self.fraction[own])

    def since(self, first: int) -> "ZoneHistory":
        """Leave out the days before the span's day `first`, unless no other day is observed."""
        first = min(max(first, self.days.start), self.days.stop)
        later = self.within(slice(first, self.days.stop))
        return later if later.days_observed else self

    def warning(self, code: str, message: str) -> Caveat:
        return Caveat(code=code, zone=self.key, message=message)

    def days_used(self) -> Iterator[tuple[Source, IntArray]]:
        """Yield each sensor that gives the zone any day, with those days' indices in the span."""
        for source in self.sources:
            if len(days := np.flatnonzero(source.used[self.days])):
                yield source, days + self.days.start

    def uses(self, source: Source, days: IntArray) -> Mask:
        """Tell which of some days of the span the history takes from one of its sensors."""
        used: Mask = source.used[days] & (days >= self.days.start) & (days < self.days.stop)
        return used

    @property
    def key(self) -> str:
        return self.case.zone.key

    @cached_property
    def live(self) -> tuple[Array, Array]:
        """Damage and fraction without the days of a stuck gauge's steps, which give no rate."""
        live = is_live(self.fraction)
        if np.count_nonzero(live) == np.count_nonzero(self.fraction):
            return self.damage, self.fraction
        return self.damage * live, self.fraction * live

    @cached_property
    def observed_days(self) -> IntArray:
        """The indices in the span of the days that were really observed."""
        days: IntArray = np.flatnonzero(self.live[1]) + self.days.start
        return days

    @cached_property
    def days_observed(self) -> float:
        return float(self.live[1].sum())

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
            daily,
            case.curve.probability,
            case.weibull_modulus,
            case.zone.detail_count,
            log10_sd=case.log10_sd if case.scatter == "lognormal" else 0.0,
        )

    @property
    def days_from_fallback(self) -> int:
        if self.case.zone.fallback_sensor is None:
            return 0
        return int(np.count_nonzero(self.sources[-1].used[self.days]))

    @property
    def total_cycles(self) -> float:
        return sum(float(source.sensor.cycles[days].sum()) for source, days in self.days_used())

    @cached_property
    def max_stress_range_mpa(self) -> float:
        ranges = (
            float((source.sensor.max_range * source.used)[self.days].max(initial=0))
            * source.rule.mpa_per_unit
            for source in self.sources
        )
        return max(ranges, default=0.0) / self.case.strength_factor

    @cached_property
    def multi_day_damage(self) -> float:
        """The damage that joining each sensor's days would add. Sensors' zeros differ."""
        added = 0.0
        for source in self.sources:
            details, scale = source.sensor.details, source.rule.mpa_per_unit
            if not len(details.residues):
                continue
            chosen = self.uses(source, details.days) & (details.residue_sizes > 0)
            if np.count_nonzero(chosen) > 1:
                added += added_damage(source.sensor.residues(chosen), self.case.curve, scale)
        return max(0.0, added)


def zone_history(
    case: ZoneCase,
    sensors: Mapping[int, SensorHistory],
    damages: Mapping[Rule, DamageSeries],
    span: Span,
) -> ZoneHistory:
    """Take each day from the zone's own sensor, or else from its earlier ones or its fallback."""
    damage, fraction = np.zeros(span.length), np.zeros(span.length)
    sources: list[Source] = []
    for rule in case.rules:
        sensor, series = sensors[rule.sensor_id], damages[rule]
        offered = span.spread(series.days, series.damage)
        used = sensor.fraction > fraction
        if sources:
            used &= _is_worth_taking(offered, sensor.fraction, damage, fraction)
        for earlier in sources:
            earlier.used[used] = False
        np.copyto(damage, offered, where=used)
        np.copyto(fraction, sensor.fraction, where=used)
        sources.append(Source(rule, sensor, offered, used))
    return ZoneHistory(case, sources, slice(0, span.length), damage, fraction)


def _is_worth_taking(
    offered: Array, offered_fraction: Array, damage: Array, fraction: Array
) -> Mask:
    """Tell on which days another sensor, which observed more, should replace the zone's own.

    A partly observed day gives way only to more damage than its extra time would usually add. So a
    storm that outlived the gauge counts, but a weak fallback displaces no part-time gauge.
    """
    live = is_live(fraction)
    usual = damage.sum(where=live) / fraction.sum(where=live) if live.any() else 0.0
    return ~live | (offered > damage + usual * (offered_fraction - fraction))
