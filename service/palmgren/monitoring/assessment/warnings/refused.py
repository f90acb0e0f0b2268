"""Warn of refused uploads that held more than is stored."""

from collections.abc import Iterator, Sequence

from palmgren.monitoring.assessment.history import SensorHistory, Span, ZoneHistory
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store.refused_days import RefusedDay


def check(
    config: StructureConfig, span: Span, zone: ZoneHistory, refused: Sequence[RefusedDay]
) -> Iterator[Caveat]:
    sensors = {source.rule.sensor_id: source.sensor for source in zone.sources}
    for source in zone.sources:
        sensors |= zip(config.sources(source.rule.sensor_id), source.sensor.inputs, strict=True)
    found = [
        one
        for one in refused
        if one.sensor_day.sensor_id in sensors
        and not config.excludes(*one.sensor_day)
        and not _is_outdone(span, sensors[one.sensor_day.sensor_id], one)
    ]
    if not found:
        return
    worst = max(found, key=lambda one: (one.too_large, one.largest_range))
    sensor = config.sensors_by_id[worst.sensor_day.sensor_id]
    day = f"Day {worst.sensor_day.day} of sensor '{sensor.key}'"
    largest = f"{worst.largest_range:.6g} {sensor.unit}"
    if worst.too_large:
        message = f"{day} was refused for a range of {largest}. It may have been a real overload."
    else:
        message = (
            f"{day} lacks data from an upload that was refused ({worst.cause}). That data held "
            f"ranges up to {largest}, and more than is stored."
        )
    days = sorted({one.sensor_day.day for one in found})
    if len(days) > 1:
        message += f" In all, {len(days):,} days from {days[0]} to {days[-1]} had data refused."
    yield zone.warning("refused_day", message)


def _is_outdone(span: Span, sensor: SensorHistory, refused: RefusedDay) -> bool:
    """Tell whether a range that was refused as too large is now stored, under any identity."""
    index = span.index(refused.sensor_day.day)
    stored = sensor.max_range[index] if 0 <= index < span.length else 0
    return refused.too_large and bool(stored >= refused.largest_range * (1 - 1e-9))
