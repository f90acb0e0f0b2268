"""Warnings about how much time a zone observed, and when."""

from collections.abc import Iterator

import numpy as np

from palmgren.fatigue.bootstrap import MIN_OBSERVED_DAYS
from palmgren.fatigue.observation import stray_count
from palmgren.fatigue.statistics import unseen_days_of_year
from palmgren.monitoring.assessment.history import Span, ZoneHistory
from palmgren.monitoring.assessment.warnings.wording import days_are, on_days
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig

_LOW_COVERAGE = 0.8
# With seasons of ±50%, a shorter gap moves the mean damage by under a fifth.
_MAX_UNSEEN_DAYS_OF_YEAR = 120
_MIN_DAYS_FOR_WEEKDAYS = 21
# Twice the weekend's share of a week.
_MAX_WEEKEND_SHARE = 4 / 7


def check(
    config: StructureConfig, span: Span, zone: ZoneHistory, window: Window
) -> Iterator[Caveat]:
    if zone.status == "no_data":
        yield zone.warning(
            "no_data", "No day is observed, so its life, and the structure's, is unknown."
        )
        return
    observed = zone.observed_days
    if zone.days_observed < MIN_OBSERVED_DAYS:
        yield zone.warning(
            "short_record",
            f"Only {_observed(zone.days_observed)} observed. Under {MIN_OBSERVED_DAYS} days, the "
            "history may well miss the loads that matter.",
        )
    elif (unseen := unseen_days_of_year(observed)) > _MAX_UNSEEN_DAYS_OF_YEAR:
        yield zone.warning(
            "part_of_year",
            f"The history, {on_days(span, observed)}, has never seen a stretch of {unseen} days of "
            "the year. That season may have other loads.",
        )
    if (coverage := zone.days_observed / (observed[-1] - observed[0] + 1)) < _LOW_COVERAGE:
        yield zone.warning(
            "low_coverage",
            f"Only {np.floor(coverage * 1e4) / 100:.3g}% of the time from the first to the last "
            "day is observed. The rest is taken to be like it.",
        )
    yield from _weekends(span, zone)
    if stray := stray_count(observed):
        yield zone.warning(
            "stray_days",
            f"The data {on_days(span, observed[:stray])} lies years before the rest, and may come "
            "from a wrong clock.",
        )
    if zone.days_from_fallback:
        yield zone.warning(
            "fallback_used",
            f"{days_are(zone.days_from_fallback)} borrowed from the fallback sensor "
            f"'{zone.case.zone.fallback_sensor}'.",
        )
    yield from _stale(config, span, zone, window)


def _weekends(span: Span, zone: ZoneHistory) -> Iterator[Caveat]:
    """Warn if the observed time falls mostly on weekends, when most structures rest."""
    observed = zone.observed_days
    if observed[-1] - observed[0] < _MIN_DAYS_FOR_WEEKDAYS:
        return
    saturday = (5 - span.day(zone.days.start).weekday()) % 7
    fraction = zone.live[1]
    share = (
        fraction[saturday::7].sum() + fraction[(saturday + 1) % 7 :: 7].sum()
    ) / zone.days_observed
    if share > _MAX_WEEKEND_SHARE and len(observed) >= _MIN_DAYS_FOR_WEEKDAYS / 2:
        yield zone.warning(
            "mostly_weekends",
            f"{share:.0%} of the time observed {on_days(span, observed)} is on Saturdays and "
            "Sundays. The working days are taken to be like them.",
        )


def _stale(
    config: StructureConfig, span: Span, zone: ZoneHistory, window: Window
) -> Iterator[Caveat]:
    # A window that ends within the history is the user's choice, and says nothing of the gateway.
    now = min(config.today(), window.last or config.today())
    sensor = config.sensors[zone.case.zone.sensor]
    silence = sensor.max_silence_days if sensor.recording == "triggered" else 0
    last_day = span.day(int(zone.observed_days[-1]))
    if (now - last_day).days > max(config.structure.stale_after_days, silence + 1):
        yield zone.warning(
            "stale_data", f"The last observed day is {last_day}. Loads since are unknown."
        )


def _observed(days: float) -> str:
    """Word a number of days, rounded down so that it never reads as the threshold itself."""
    return days_are(np.floor(days * 10 + 1e-9) / 10) if days >= 1 else f"{days:.2g} of a day is"
