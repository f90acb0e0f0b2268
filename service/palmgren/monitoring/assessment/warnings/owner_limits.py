"""Warnings of the owner's limits: an overload, and too short a life."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import IntArray
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment.history import Source, Span, ZoneHistory
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store import arrivals
from palmgren.store.refused_days import RefusedDay

_RECENT = timedelta(days=30)
# A range at the limit must not pass it through the rounding of its factors.
_ROUNDING = 1 + 1e-9

# By sensor id, as ordinals: the days that are not recent, but whose largest range arrived recently.
LateDays = Mapping[int, IntArray]


class Overload(NamedTuple):
    """A sensor-day's largest range, which is past a zone's `alert_range_mpa`."""

    day: date
    stress_range_mpa: float
    sensor: str
    is_refused: bool


def of_life(config: StructureConfig, what: str, days: float) -> Iterator[Caveat]:
    """Compare a life with the structure's limit. `what` names it, and begins the message."""
    limit, years = config.structure.alert_below_years, days / DAYS_PER_YEAR
    if limit is not None and years < limit:
        message = f"{what} is {years:.4g} years, and the owner's limit is {limit:g}."
        yield Caveat(code="life_below_limit", message=message)


def read_late_days(connection: Connection, config: StructureConfig) -> LateDays:
    """Read the late days of the sensors whose zones have a limit."""
    limited = (zone for zone in config.zones.values() if zone.alert_range_mpa)
    sensor_ids = {config.sensor_id(key) for zone in limited for key in zone.sensor_keys}
    return arrivals.late_days(connection, config.id, sensor_ids, *_recent(config))


def _recent(config: StructureConfig) -> tuple[date, datetime]:
    """Return the first recent day and its start. Whole days, since fleet entries last a day."""
    first = config.today() - _RECENT
    return first, datetime.fromtimestamp(config.midnight(first), UTC)


def find_overloads(
    config: StructureConfig,
    span: Span,
    zone: ZoneHistory,
    refused: Sequence[RefusedDay],
    late: LateDays,
) -> list[Overload]:
    """List a zone's overloads, stored or refused, whose day or arrival is recent."""
    if (limit := zone.case.zone.alert_range_mpa) is None:
        return []
    first, start = _recent(config)
    found = []
    for source in zone.sources:
        sensor_id, sensor = source.rule.sensor_id, source.sensor
        scale = source.rule.mpa_per_unit / zone.case.strength_factor
        days = np.flatnonzero(sensor.max_range * scale > limit * _ROUNDING)
        days = days[
            (days >= span.index(first)) | np.isin(days + span.first, late.get(sensor_id, []))
        ]
        ranges = [(span.day(day), float(sensor.max_range[day]), False) for day in days.tolist()]
        ranges += [
            (one.sensor_day.day, one.largest_range, True)
            for one in refused
            if one.sensor_day.sensor_id == sensor_id
            and one.largest_range * scale > limit * _ROUNDING
            and (one.sensor_day.day >= first or (one.arrived_at and one.arrived_at >= start))
        ]
        found += [
            Overload(day, size * scale, sensor.key, is_refused)
            for day, size, is_refused in ranges
            if not config.excludes(sensor_id, day) and _speaks_for(zone, source, span.index(day))
        ]
    return found


def _speaks_for(zone: ZoneHistory, source: Source, day: int) -> bool:
    """Tell whether a sensor's day counts: the own sensor's always, another's if it is needed."""
    own = zone.sources[0]
    if source is own or not 0 <= day < len(source.used):
        return True
    return bool(source.used[day] or own.sensor.fraction[day] < 1)


def of_overloads(zone: ZoneHistory, overloads: Sequence[Overload]) -> Iterator[Caveat]:
    """Warn of a zone's overloads, naming the latest."""
    if not overloads:
        return
    latest = max(overloads)
    message = (
        f"Sensor '{latest.sensor}' had a stress range of {latest.stress_range_mpa:.4g} MPa on "
        f"{latest.day}, and the owner's limit is {zone.case.zone.alert_range_mpa:g}."
    )
    if latest.is_refused:
        message += " Its upload was refused, so no damage counts it."
    if (days := len({one.day for one in overloads})) > 1:
        largest = max(overloads, key=lambda one: one.stress_range_mpa)
        message += (
            f" In all, {days:,} days are past the limit, with up to "
            f"{largest.stress_range_mpa:.4g} MPa on {largest.day}."
        )
    yield zone.warning("range_above_limit", message)
