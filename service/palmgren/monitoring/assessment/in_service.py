"""Each zone as it stands on a day: its damage to date, its traffic and its inspections."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from palmgren.fatigue.bootstrap import MIN_OBSERVED_DAYS
from palmgren.fatigue.survival import ZoneInService
from palmgren.fatigue.usage import Override, Timeline, Usage
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.inspections import Inspection

# A shorter stretch at the wrong rate hardly moves a life of years.
_LONG_GAP = timedelta(days=90)


@dataclass(frozen=True)
class ZoneState:
    """A zone with data, as the mathematics takes it on the day `as_of`."""

    model: ZoneInService
    warnings: list[Caveat]


def stored_usage(study: Study) -> Usage:
    """Return the traffic that is stored for the study's scenario, or else for its structure."""
    structure, scenario = study.config.structure, study.overrides
    if structure.future_usage_from:
        first_day = study.span.index(structure.future_usage_from)
    else:
        last_days = (int(zone.observed_days[-1]) for zone in study.whole if zone.days_observed)
        first_day = max(last_days, default=-1) + 1
    growth = (
        structure.growth_per_year if scenario.growth_per_year is None else scenario.growth_per_year
    )
    return Usage(first_day, scenario.future_usage or structure.future_usage, growth)


def zone_state(
    study: Study, index: int, since: date, as_of: date, usage: Usage, override: Override
) -> ZoneState:
    """Describe the study's zone at `index`. It must have an observed day."""
    config, span = study.config, study.span
    zone, whole = study.zones[index], study.whole[index]
    own_usage = zone.case.zone.past_usage
    rated = whole.since(span.index(config.structure.in_service_since or date.min))
    timeline = Timeline(
        whole.damage,
        whole.live[1],
        span.index(since),
        config.structure.past_usage if own_usage is None else own_usage,
        usage,
        override,
        rated.days,
        zone.days,
    )
    clean = [one for one in config.inspections_by_zone[zone.key] if one.earns_life(since, as_of)]
    detections = [(span.index(one.day), one.detection) for one in clean]
    model = timeline.zone_on(span.index(as_of), zone.model, detections)
    warnings = [
        *_of_age(zone, model, since, as_of),
        *_of_traffic(study, zone, whole, timeline),
        *_of_inspections(zone, clean),
        *(_outside_window(study, rated) if zone.days != rated.days else []),
    ]
    return ZoneState(model, warnings)


def _of_age(zone: ZoneHistory, model: ZoneInService, since: date, as_of: date) -> Iterator[Caveat]:
    if model.damage_to_date >= 1:
        message = (
            f"Miner's sum is {model.damage_to_date:.3g}: by the standard, its life is used up."
        )
        yield zone.warning("exhausted", message)
    elif as_of < since:
        yield zone.warning(
            "not_in_service", f"Its service begins on {since}, so it is taken as new."
        )


def _of_traffic(
    study: Study, zone: ZoneHistory, whole: ZoneHistory, timeline: Timeline
) -> Iterator[Caveat]:
    rates, change = timeline.rates, study.config.structure.future_usage_from
    if rates.is_outdated:
        multiples = (
            f"{rates.observed / rates.growth / rates.before:.3g} times the earlier rate, and the "
            f"stored usage is {timeline.usage.future_usage:g}"
            if rates.before
            else "new, since the days before had none"
        )
        asked = timeline.override.future_usage if timeline.override else None
        is_cut = asked is not None and asked < timeline.usage.future_usage
        use = (
            "The measured rate is used for the past only: the query sets the future's."
            if is_cut or timeline.future_rates != rates
            else "The measured rate is used."
        )
        yield zone.warning(
            "usage_outdated",
            f"Since {change}, the damage per day is {rates.observed:.3g}, where "
            f"{rates.expected:.3g} was expected. That is {multiples}. {use}",
        )
    last_day = study.span.day(int(whole.observed_days[-1]))
    is_late = change and last_day + _LONG_GAP < change <= study.config.today()
    if is_late and timeline.usage.future_usage > 1:
        yield zone.warning(
            "late_usage",
            f"The usage of {timeline.usage.future_usage:g} acts from {change}. The time before "
            f"that, back to the last observed day, {last_day}, counts at the measured rate.",
        )
    if rates.days < MIN_OBSERVED_DAYS <= zone.days_observed:
        yield zone.warning(
            "short_record",
            f"Only {rates.days:.3g} days are observed before the traffic changed on {change}, and "
            "their rate stands for all the time before.",
        )


def _of_inspections(zone: ZoneHistory, counted: list[Inspection]) -> Iterator[Caveat]:
    for one in counted:
        if one.detection.is_generous:
            yield zone.warning(
                "generous_inspection",
                f"Inspection '{one.key}' claims to find {one.detection.detection_probability:.0%} "
                f"of cracks from {one.detection.detectable_from:.0%} of the life on. Such values "
                "can earn several times the life that crack growth allows.",
            )


def _outside_window(study: Study, rated: ZoneHistory) -> list[Caveat]:
    """Check the days that damage to date counts, which a window does not limit."""
    raised = {one.code for one in study.warnings if one.zone == rated.key}
    # A rise bears on the future's rate alone, which the window has chosen.
    return [
        one for one in study.checks.of_readings(rated) if one.code not in {*raised, "recent_rise"}
    ]
