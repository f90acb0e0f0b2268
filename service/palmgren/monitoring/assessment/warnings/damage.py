"""Warnings about a zone's damage under one scenario."""

from collections.abc import Iterator

import numpy as np

from palmgren.fatigue import statistics
from palmgren.fatigue.curves import equivalent_stress_range_mpa
from palmgren.fatigue.observation import is_live
from palmgren.monitoring.assessment.history import Span, ZoneHistory
from palmgren.monitoring.assessment.warnings.wording import days_are, on_days
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig

_TINY_RANGE_MPA = 1.0
_MULTI_DAY_SHARE = 0.05
# At 2e6 cycles. The strongest steels' whole tensile strength is below this.
_STRONGEST_CURVE_MPA = 2_000
# Hot or stainless steel has less than 210,000, but not this little.
_SOFTEST_STEEL_MPA = 140_000
# A month of an ordinary history differs from its mean by less.
_HEAVIER = 1.5
_MIN_DAYS_TO_COMPARE = 7


def check(
    config: StructureConfig, span: Span, zone: ZoneHistory, whole: ZoneHistory
) -> Iterator[Caveat]:
    """Check the days that give the zone's rate. `whole` holds all its days."""
    strength = equivalent_stress_range_mpa(zone.case.curve, 1 / 2e6)
    if strength > _STRONGEST_CURVE_MPA:
        yield zone.warning(
            "implausible_curve",
            f"The curve '{zone.case.curve_key}' allows {strength:,.0f} MPa for 2 million cycles, "
            "which no steel bears.",
        )
    modulus = zone.case.zone.young_modulus_mpa
    is_strain = config.sensors[zone.case.zone.sensor].unit != "MPa"
    if (
        is_strain
        and modulus < _SOFTEST_STEEL_MPA
        and zone.case.curve_key not in config.custom_curves
    ):
        yield zone.warning(
            "implausible_modulus",
            f"Young's modulus is {modulus:,g} MPa, but the curve '{zone.case.curve_key}' is for "
            "steel, which has about 210,000.",
        )
    if zone.status != "no_data":
        yield from _of_size(zone)
        yield from _of_spread(zone)
        yield from _of_days_left_out(span, zone, whole)
        yield from _of_renewal(span, zone)
        yield from _of_merged_ranges(span, zone)


def _of_size(zone: ZoneHistory) -> Iterator[Caveat]:
    if zone.max_stress_range_mpa <= _TINY_RANGE_MPA:
        yield zone.warning("tiny_ranges", f"No stress range is above {_TINY_RANGE_MPA:g} MPa.")
    if zone.status == "no_damage":
        yield zone.warning("no_damage", "No cycle does damage on this curve, so no life is given.")
    if (
        not zone.case.zone.count_multi_day
        and zone.multi_day_damage > _MULTI_DAY_SHARE * zone.total_damage
    ):
        added = f"{zone.multi_day_damage:.3g} to the {zone.total_damage:.3g}"
        yield zone.warning(
            "multi_day_damage",
            f"Cycles that span days would add {added} of damage counted. Lifetimes leave them out.",
        )


def _of_spread(zone: ZoneHistory) -> Iterator[Caveat]:
    if heaviest := statistics.heaviest_days(zone.damage, zone.fraction):
        yield zone.warning(
            "few_heavy_days",
            f"{days_are(heaviest[0])} behind {heaviest[1]:.0%} of the damage. How often such days "
            "come is poorly known.",
        )
    trend = statistics.trend(*zone.live)
    if trend and trend.rising:
        yield zone.warning(
            "rising_trend",
            f"Daily damage rises by {trend.relative_change_per_year:.0%} of its mean a year, so "
            "the mean understates the future.",
        )


def _of_days_left_out(span: Span, zone: ZoneHistory, whole: ZoneHistory) -> Iterator[Caveat]:
    """Compare the rate of the days that are used with that of all the days that are stored."""
    sensors = [source.sensor for source in zone.sources]
    if zone is whole and all(one.fraction is one.unexcluded_fraction for one in sensors):
        return
    damage, fraction = whole.damage.copy(), whole.fraction.copy()
    for source in zone.sources:
        sensor = source.sensor
        excluded = sensor.fraction < sensor.unexcluded_fraction
        # Excluding a day with spikes is the advice for it, and hides no load.
        excluded[sensor.flagged_days("spikes")] = False
        own = source is zone.sources[0]
        taken = excluded & (~is_live(fraction) | (own & (source.damage > damage)))
        np.copyto(damage, source.damage, where=taken)
        np.copyto(fraction, sensor.unexcluded_fraction, where=taken)
    rate, stored_rate = zone.model.daily_damage, damage.sum() / fraction.sum()
    if stored_rate > _HEAVIER * rate:
        damage[zone.days] -= zone.damage
        heaviest = np.sort(np.flatnonzero(damage >= damage.max() / 2))
        size = (
            f"All stored days together give {stored_rate / rate:.3g} times the damage per day."
            if rate
            else "Only days that are left out have any damage."
        )
        yield zone.warning(
            "heavy_days_left_out",
            f"{size} The heaviest load that is left out is {on_days(span, heaviest)}.",
        )


def _of_renewal(span: Span, zone: ZoneHistory) -> Iterator[Caveat]:
    """Compare the rate since a detail was repaired or replaced with the rate before."""
    if (since := zone.case.zone.in_service_since) is None:
        return
    day = min(max(span.index(since), zone.days.start), zone.days.stop)
    before, after = (
        zone.within(slice(zone.days.start, day)),
        zone.within(slice(day, zone.days.stop)),
    )
    if min(len(before.observed_days), len(after.observed_days)) < _MIN_DAYS_TO_COMPARE:
        return
    if after.model.daily_damage > _HEAVIER * before.model.daily_damage:
        yield zone.warning(
            "heavier_since_renewal",
            f"Since its service date, {since}, the zone takes "
            f"{after.model.daily_damage / zone.model.daily_damage:.3g} times the damage per day "
            "that the life assumes, which includes the days before.",
        )


def _of_merged_ranges(span: Span, zone: ZoneHistory) -> Iterator[Caveat]:
    """Warn where the curve's knee or cut-off falls among merged ranges."""
    bends = [segment.lowest_mpa for segment in zone.case.curve.segments if segment.lowest_mpa]
    for source in zone.sources if bends else []:
        details = source.sensor.details
        reached = details.days[details.merged_below >= bends[-1] / source.rule.mpa_per_unit]
        if len(reached) and len(days := reached[zone.uses(source, reached)]):
            yield zone.warning(
                "merged_ranges",
                f"The merged ranges of sensor '{source.sensor.key}' reach the curve's knee or "
                f"cut-off {on_days(span, days)}, so their damage is approximate.",
            )
