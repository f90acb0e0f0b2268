"""Repeat the flags of the days that a zone uses."""

from collections.abc import Iterator

from palmgren.fatigue.arrays import IntArray
from palmgren.monitoring.assessment.history import Source, Span, ZoneHistory
from palmgren.monitoring.assessment.warnings.wording import on_days
from palmgren.monitoring.common.warnings import FLAG_PHRASES, Caveat
from palmgren.monitoring.config.structure import StructureConfig

# A cycle that is slower than a day leaves half cycles on many days.
_MIN_HALF_CYCLE_DAYS = 3
_MIN_HALF_CYCLE_SHARE = 0.1


def check(config: StructureConfig, span: Span, zone: ZoneHistory) -> Iterator[Caveat]:
    for source in zone.sources:
        for code in source.sensor.flags:
            flagged = source.sensor.flagged_days(code)
            days = flagged[zone.uses(source, flagged)]
            if len(days) and (message := _message(config, span, zone, source, code, days)):
                yield zone.warning(code, message)


def _message(
    config: StructureConfig,
    span: Span,
    zone: ZoneHistory,
    source: Source,
    code: str,
    days: IntArray,
) -> str | None:
    """Word one flag of one sensor, unless it has no bearing on the zone's life."""
    sensor, when = f"sensor '{source.sensor.key}'", on_days(span, days)
    share = source.damage[days].sum() / zone.total_damage if zone.total_damage else 0.0
    if code == "repeated_record":
        # Excluding one of two such days settles it. A continuous sensor gains time with the damage.
        if len(days) < 2 or not config.is_triggered(source.rule.sensor_id):
            return None
        return (
            f"The same samples of {sensor} are stored {when}. If one start is wrong, the silence "
            "between them counts as days without damage."
        )
    if code == "half_cycles":
        often = len(days) >= max(
            _MIN_HALF_CYCLE_DAYS, _MIN_HALF_CYCLE_SHARE * len(zone.observed_days)
        )
        if not often or share <= 0.5:
            return None
        return (
            f"Half cycles do most of the damage of {sensor} {when}. If the load is slower than a "
            "day, counting day by day has cut its cycles into small ones."
        )
    size = f" Those days hold {share:.0%} of the damage counted." if zone.total_damage else ""
    return f"Samples of {sensor} {when} {FLAG_PHRASES[code]}.{size}"
