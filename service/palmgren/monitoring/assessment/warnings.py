"""The rules that raise the warnings which every result carries."""

from collections.abc import Sequence

import numpy as np

from palmgren.fatigue import statistics
from palmgren.fatigue.bootstrap import MIN_OBSERVED_DAYS
from palmgren.monitoring.assessment.history import Source, Span, ZoneHistory
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store.refused_days import RefusedDay

_LOW_COVERAGE = 0.8
_STALE_AFTER_DAYS = 7
_TINY_RANGE_MPA = 1.0
_MULTI_DAY_SHARE = 0.05

NO_ZONES = Caveat(code="no_zones", message="The structure has no zones, so its life is unknown.")


def _of_zone(zone: ZoneHistory, messages: dict[str, str | None]) -> list[Caveat]:
    return [
        Caveat(code=code, zone=zone.key, message=text) for code, text in messages.items() if text
    ]


def of_data(
    config: StructureConfig,
    zone: ZoneHistory,
    span: Span,
    window: Window,
    refused: Sequence[RefusedDay],
) -> list[Caveat]:
    """Raise the zone's warnings that are the same in every scenario."""
    messages = {"refused_day": _refused(config, zone, span, refused)}
    if zone.status == "no_data":
        messages["no_data"] = "No day is observed, so its life, and the structure's, is unknown."
        return _of_zone(zone, messages)
    observed = np.flatnonzero(zone.fraction)
    coverage = zone.days_observed / (observed[-1] - observed[0] + 1)
    last_day = span.day(zone.days.start + int(observed[-1]))
    if zone.days_observed < MIN_OBSERVED_DAYS:
        messages["short_record"] = (
            f"Only {_observed(zone.days_observed)} observed. Under {MIN_OBSERVED_DAYS} days, the "
            "record may well miss the loads that matter."
        )
    if coverage < _LOW_COVERAGE:
        messages["low_coverage"] = (
            f"Only {np.floor(coverage * 1e4) / 100:.3g}% of the time from the first to the last "
            "day is observed. The rest is taken to be like it."
        )
    if zone.days_from_fallback:
        messages["fallback_used"] = (
            f"{_days(zone.days_from_fallback)} borrowed from the fallback sensor "
            f"'{zone.case.zone.fallback_sensor}'."
        )
    # A window that ends within the record is the user's choice, and says nothing of the gateway.
    now = min(config.today(), window.last or config.today())
    sensor = config.sensors[zone.case.zone.sensor]
    silence = sensor.max_silence_days if sensor.recording == "triggered" else 0
    if (now - last_day).days > max(_STALE_AFTER_DAYS, silence + 1):
        messages["stale_data"] = f"The last observed day is {last_day}. Loads since are unknown."
    messages["quiet_sensor"] = _quiet(config, zone)
    return _of_zone(zone, messages)


def of_damage(zone: ZoneHistory) -> list[Caveat]:
    """Raise the zone's warnings that depend on the scenario."""
    if zone.status == "no_data":
        return []
    messages: dict[str, str | None] = {}
    if zone.max_stress_range_mpa <= _TINY_RANGE_MPA:
        messages["tiny_ranges"] = (
            f"No stress range is above {_TINY_RANGE_MPA:g} MPa. Check the sensor's unit."
        )
    if zone.status == "no_damage":
        messages["no_damage"] = "No cycle does damage on this curve, so no life is given."
    if zone.multi_day_damage > _MULTI_DAY_SHARE * zone.total_damage:
        added = f"{zone.multi_day_damage:.3g} to the {zone.total_damage:.3g}"
        messages["multi_day_damage"] = (
            f"Cycles that span days would add {added} of damage counted. Lifetimes leave them out."
        )
    if heaviest := statistics.heaviest_days(zone.damage, zone.fraction):
        messages["few_heavy_days"] = (
            f"{_days(heaviest[0])} behind {heaviest[1]:.0%} of the damage. How often such days "
            "come is poorly known."
        )
    trend = statistics.trend(zone.damage, zone.fraction)
    if trend and trend.rising:
        messages["rising_trend"] = (
            f"Daily damage rises by {trend.relative_change_per_year:.0%} of its mean a year, so "
            "the mean understates the future. Use `from` to keep to the recent days."
        )
    return _of_zone(zone, messages)


def _days(count: float) -> str:
    return "1 day is" if count == 1 else f"{count:,g} days are"


def _observed(days: float) -> str:
    """Rounded down, so that it never reads as the threshold itself."""
    return _days(np.floor(days * 10 + 1e-9) / 10) if days >= 1 else f"{days:.2g} of a day is"


def _quiet(config: StructureConfig, zone: ZoneHistory) -> str | None:
    """A loose gauge gives small ranges, and a failing gateway few cycles."""
    for source in zone.sources:
        fraction = source.sensor.fraction[zone.days]
        if not source.used[zone.days].any():
            continue
        activities = (
            source.sensor.max_range[zone.days] * fraction,
            source.sensor.cycles[zone.days],
        )
        if days := max(statistics.quiet_days(activity, fraction) for activity in activities):
            return (
                f"Sensor '{config.sensors_by_id[source.rule.sensor_id].key}' has been unusually "
                f"quiet for its last {days} days. If it has failed, exclude them: they lengthen "
                "the life."
            )
    return None


def _refused(
    config: StructureConfig, zone: ZoneHistory, span: Span, refused: Sequence[RefusedDay]
) -> str | None:
    def is_open(source: Source, refusal: RefusedDay) -> bool:
        sensor_id, day = refusal.sensor_day
        if sensor_id != source.rule.sensor_id or config.sensors_by_id[sensor_id].excludes(day):
            return False
        index = span.index(day)
        stored = source.sensor.max_range[index] if 0 <= index < span.length else 0
        return bool(stored < refusal.largest_range * (1 - 1e-9))

    found = [one for one in refused if any(is_open(source, one) for source in zone.sources)]
    if not found:
        return None
    worst = max(found, key=lambda refusal: refusal.largest_range)
    sensor = config.sensors_by_id[worst.sensor_day.sensor_id]
    others = len({refusal.sensor_day for refusal in found}) - 1
    return (
        f"Day {worst.sensor_day.day} of sensor '{sensor.key}' was refused for a range of "
        f"{worst.largest_range:.6g} {sensor.unit}{f', as were {others} more' if others else ''}. "
        "It may have been a real overload: send it again, or exclude it."
    )
