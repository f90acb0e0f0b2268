"""Compute the remaining life, given the structure's age and that it has not failed."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from pydantic import Field

from palmgren.fatigue import remaining
from palmgren.fatigue.outlook import Outlook, structure_outlook, whole_days, zone_outlooks
from palmgren.fatigue.survival import ZoneInService, risk_shares
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.fatigue.usage import Override
from palmgren.formats.errors import listed
from palmgren.monitoring.assessment import cracks, schemas
from palmgren.monitoring.assessment.in_service import stored_usage, zone_state
from palmgren.monitoring.assessment.lifetime import LifetimeQuery, lifetime, years_of
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.assessment.warnings import owner_limits
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.fields import Day, Probability, Window, finite
from palmgren.monitoring.common.warnings import Caveat, gravest_first
from palmgren.monitoring.config.schemas import Growth
from palmgren.monitoring.config.structure import StructureConfig


class RemainingQuery(Window):
    """The options of remaining life. `from` and `to` choose only the future's rate of damage."""

    as_of: Day | None = None
    """The day from whose start the remaining life counts. Damage to date counts up to then, so a
    later day adds to it. By default today, in the structure's time zone."""
    probability: Probability | None = None
    """The probability of failure, between 0 and 1, at which the remaining life ends. Raising it
    lengthens the life. By default the smallest that the zones' curves stand for."""
    future_usage: float | None = Field(None, ge=1e-6, le=1e6)
    """The damage per day from `as_of` on, or from today if that is earlier, as a multiple of the
    measured mean. It multiplies damage, not load. Raising it shortens the remaining life. By
    default the stored usage, which is 1 unless it was set."""
    growth_per_year: Growth | None = None
    """The yearly growth of damage per day from that same day on, as a share: 0.03 is 3%. Raising it
    shortens the remaining life. By default the stored growth, which is 0 unless it was set."""
    target_reliability_index: float | None = Field(None, ge=-5, le=8)
    """An annual reliability index, such as 3.8: the answer then says when the index falls to it.
    Raising it brings that date forward. By default no date is computed."""


def service_dates(config: StructureConfig) -> dict[str, date] | None:
    """Return the day on which each zone entered service, or None unless all have one."""
    dates = {
        key: since for key, zone in config.zones.items() if (since := config.service_date(zone))
    }
    complete = len(dates) == len(config.zones) and (dates or config.structure.in_service_since)
    return dates if complete else None


def what_if(study: Study, query: LifetimeQuery, as_of: date | None) -> schemas.WhatIfResult:
    """Compute the life from new and, if all zones have a service date, the remaining life."""
    left = None
    if service_dates(study.config) is not None:
        probability = query.probability[0] if query.probability else None
        left = remaining_life(study, RemainingQuery(as_of=as_of, probability=probability))
    return schemas.WhatIfResult(**dict(lifetime(study, query)), remaining=left)


def remaining_life(
    study: Study, query: RemainingQuery, *, zone_figures: bool = True
) -> schemas.RemainingLife:
    """Compute the remaining life of the structure and of each zone.

    Without `zone_figures`, zones get only what the structure's figures rest on, which is faster.
    """
    config = study.config
    dates = _required_dates(config)
    as_of = query.as_of or config.today()
    usage = stored_usage(study)
    answer = schemas.RemainingLife(
        **study.heading(),
        as_of=as_of,
        probability=query.probability or study.default_probability,
        future_usage=query.future_usage or usage.future_usage,
        future_usage_from=config.structure.future_usage_from,
        growth_per_year=usage.growth_per_year
        if query.growth_per_year is None
        else query.growth_per_year,
        target_reliability_index=query.target_reliability_index,
        structure=schemas.StructureRemaining(status=study.status),
        zones=[
            schemas.ZoneRemaining(
                zone=zone.key, status=zone.status, in_service_since=dates[zone.key]
            )
            for zone in study.zones
        ],
    )
    first_day = study.span.index(min(as_of, config.today()))
    override = Override(first_day, query.future_usage, query.growth_per_year)
    warnings, models = list(study.warnings), {}
    for index, zone in enumerate(answer.zones):
        if study.whole[index].status != "no_data":
            state = zone_state(study, index, zone.in_service_since, as_of, usage, override)
            warnings += state.warnings
            _set_damage(zone, state.model)
            if zone.status != "no_data":
                models[index] = state.model
    warnings += _set_outlooks(study, answer, models, zone_figures)
    answer.warnings = gravest_first(_apply_cracks(config, answer, warnings))
    return answer


def _required_dates(config: StructureConfig) -> dict[str, date]:
    dates = service_dates(config)
    if dates is None:
        undated = [key for key, zone in config.zones.items() if zone.in_service_since is None]
        raise ConflictError(
            "Remaining life needs an in_service_since, on the structure"
            + (f" or on the zones {listed(undated)}." if undated else "."),
            "no_service_date",
        )
    return dates


def _set_damage(zone: schemas.ZoneRemaining, model: ZoneInService) -> None:
    zone.damage_to_date, zone.exhausted = model.damage_to_date, model.damage_to_date >= 1
    if zone.status != "no_data" or zone.exhausted:
        zone.miner_remaining_years = years_of(remaining.miner_remaining_days(model))


def _set_outlooks(
    study: Study,
    answer: schemas.RemainingLife,
    by_index: dict[int, ZoneInService],
    zone_figures: bool,
) -> Iterator[Caveat]:
    """Set the figures of the structure and its zones, and yield the warnings about them.

    A zone without data leaves the structure's figures unknown, but the others are still judged.
    """
    structure, zones = answer.structure, [answer.zones[index] for index in by_index]
    if any(zone.exhausted for zone in answer.zones):
        structure.miner_remaining_years = 0.0
    if not by_index:
        return
    models = list(by_index.values())
    log10_sds = [study.zones[index].case.log10_sd for index in by_index]
    whole = structure_outlook(models, answer.probability, log10_sds)
    own = (
        zone_outlooks(models, answer.probability, log10_sds) if zone_figures or whole.is_due else []
    )
    for zone, outlook, model in zip(zones, own, models, strict=False):
        _set_figures(answer, zone, outlook, [model])
    if study.status != "no_data":
        _set_figures(answer, structure, whole, models)
        structure.miner_remaining_years = years_of(min(map(remaining.miner_remaining_days, models)))
    if study.status == "ok":
        shares = risk_shares(models, whole.remaining_days)
        structure.governing_zone = zones[int(shares.argmax())].zone
        for zone, share in zip(zones, shares.tolist(), strict=True):
            zone.risk_share = finite(share)
    if whole.is_due:
        structure.inspect_by = answer.as_of
        due = {zone.zone: one for zone, one in zip(zones, own, strict=True) if one.is_due}
        for key, outlook in due.items() or [(None, whole)]:
            message = (
                f"The risk of a failure since the last inspection, or since new, is "
                f"{outlook.risk_since_inspection:.1%}, and the limit is {answer.probability:.1%}."
            )
            yield Caveat(code="inspection_due", zone=key, message=message)
    what = "The remaining life" + (" of the zones with data" if study.status == "no_data" else "")
    yield from owner_limits.of_life(study.config, what, whole.remaining_days)
    if whole.has_generous_scatter:
        message = (
            f"With the standards' lognormal scatter, {whole.lognormal_days / DAYS_PER_YEAR:.3g} "
            f"years are left, and not {whole.remaining_days / DAYS_PER_YEAR:.3g}."
        )
        yield Caveat(code="generous_scatter", message=message)


def _set_figures(
    answer: schemas.RemainingLife,
    figures: schemas.Remaining,
    outlook: Outlook,
    models: Sequence[ZoneInService],
) -> None:
    figures.remaining_years = years_of(outlook.remaining_days)
    figures.remaining_until = _day_after(answer.as_of, outlook.remaining_days)
    figures.uninspected_remaining_years = years_of(outlook.uninspected_days)
    figures.lognormal_remaining_years = years_of(outlook.lognormal_days)
    figures.risk_since_inspection = outlook.risk_since_inspection
    figures.inspect_by = _day_after(answer.as_of, outlook.inspection_days)
    risk = figures.failure_probability_next_year = outlook.failure_probability_next_year
    figures.reliability_index = finite(remaining.reliability_index(risk))
    if answer.target_reliability_index is not None:
        days = remaining.days_until_index(models, answer.target_reliability_index)
        figures.target_index_years = years_of(days)
        figures.target_index_date = _day_after(answer.as_of, days)


def _day_after(as_of: date, days: float) -> date | None:
    """Return the day on which some time from `as_of` ends, or None past the year 9999."""
    return as_of + timedelta(days=whole_days(days)) if days < (date.max - as_of).days else None


def _apply_cracks(
    config: StructureConfig, answer: schemas.RemainingLife, warnings: list[Caveat]
) -> list[Caveat]:
    """End the life of each zone with an open crack, and the structure's. Returns all warnings."""
    as_of = answer.as_of
    if as_of > config.today():
        # A repair that is planned may have closed a crack by then.
        warnings = [one for one in warnings if one.code not in ("cracked", "like_details_renewed")]
    warnings += [one for zone in config.zones.values() for one in cracks.check(config, zone, as_of)]
    cracked = [one for one in answer.zones if cracks.is_open(config, config.zones[one.zone], as_of)]
    if not cracked:
        return warnings
    for figures in (*cracked, answer.structure):
        figures.remaining_years = figures.uninspected_remaining_years = 0.0
        figures.lognormal_remaining_years = 0.0
        figures.remaining_until = figures.inspect_by = as_of
        figures.failure_probability_next_year = figures.reliability_index = None
        figures.risk_since_inspection = None
        if answer.target_reliability_index is not None:
            figures.target_index_years, figures.target_index_date = 0.0, as_of
    answer.structure.governing_zone = cracked[0].zone
    keys = {one.zone for one in cracked}
    due = [
        Caveat(code="inspection_due", zone=one.zone, message="A crack is open.") for one in cracked
    ]
    due += owner_limits.of_life(config, "With an open crack, the remaining life", 0)
    return due + [
        one
        for one in warnings
        if one.code not in ("generous_scatter", "life_below_limit")
        and not (one.code == "inspection_due" and one.zone in keys)
    ]
