"""Compute the remaining life, given the structure's age and that it has not failed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from pydantic import Field

from palmgren.fatigue import remaining
from palmgren.fatigue.survival import ZoneModel, quantile_days, risk_shares
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.formats.errors import listed
from palmgren.monitoring.assessment import schemas
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.lifetime import years_of
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.fields import Day, Probability, Window, finite
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig


class RemainingQuery(Window):
    """The options of remaining life. `from` and `to` choose only the future's rate of damage."""

    as_of: Day | None = None
    """The day from whose start the remaining life counts. Damage to date counts up to then, so a
    later day adds to it. By default today, in the structure's time zone."""
    probability: Probability | None = None
    """The probability of failure, between 0 and 1, at which the remaining life ends. Raising it
    lengthens the life. By default the smallest that the zones' curves stand for."""
    future_usage: float = Field(1, ge=1e-6, le=1e6)
    """The future's damage per day, as a multiple of the measured mean. Raising it shortens the
    remaining life."""
    target_reliability_index: float | None = Field(None, ge=-5, le=8)
    """An annual reliability index, such as 3.8: the answer then says when the index falls to it.
    Raising it brings that date forward. By default no date is computed."""


def service_dates(config: StructureConfig) -> dict[str, date] | None:
    """Return the day on which each zone entered service, or None unless all have one."""
    dates = {
        key: since
        for key, zone in config.zones.items()
        if (since := zone.in_service_since or config.structure.in_service_since)
    }
    complete = len(dates) == len(config.zones) and (dates or config.structure.in_service_since)
    return dates if complete else None


def remaining_life(
    study: Study, query: RemainingQuery, *, zone_figures: bool = True
) -> schemas.RemainingLife:
    """Compute the remaining life of the structure and of each zone.

    Without `zone_figures`, zones get only what the structure's figures rest on, which is faster.
    """
    config = study.config
    dates = service_dates(config)
    if dates is None:
        undated = [key for key, zone in config.zones.items() if zone.in_service_since is None]
        raise ConflictError(
            "Remaining life needs an in_service_since, on the structure"
            + (f" or on the zones {listed(undated)}." if undated else "."),
            "no_service_date",
        )
    as_of = query.as_of or config.today()
    probability = query.probability or study.default_probability

    def fill_in(answer: schemas.Remaining, models: Sequence[ZoneModel]) -> float:
        """Set the figures of `answer` from `models`, and return the remaining days."""
        days = quantile_days(models, probability)
        answer.remaining_years = years_of(days)
        risk = remaining.failure_probability(models, DAYS_PER_YEAR)
        answer.failure_probability_next_year = risk
        answer.reliability_index = finite(remaining.reliability_index(risk))
        if query.target_reliability_index is not None:
            until = remaining.days_until_index(models, query.target_reliability_index)
            answer.target_index_years = years_of(until)
            if until <= (date.max - as_of).days:
                answer.target_index_date = as_of + timedelta(days=int(until))
        return days

    zones, models, warnings = [], [], []
    for zone, whole in zip(study.zones, study.whole, strict=True):
        since = dates[zone.key]
        answer = schemas.ZoneRemaining(zone=zone.key, status=zone.status, in_service_since=since)
        zones.append(answer)
        if whole.status == "no_data":
            continue
        used = _damage_to_date(study, whole, since, as_of)
        if zone is not whole:
            warnings += _warnings_outside_window(study, zone, whole)
        answer.damage_to_date, answer.exhausted = used, used >= 1
        warnings += _warnings(answer, as_of)
        daily = query.future_usage * zone.model.daily_damage
        models.append(replace(zone.model, daily_damage=daily, damage_to_date=used))
        if zone.status != "no_data" or answer.exhausted:
            answer.miner_remaining_years = years_of(remaining.miner_remaining_days(models[-1]))
        if zone.status != "no_data" and zone_figures:
            fill_in(answer, models[-1:])

    structure = schemas.StructureRemaining(status=study.status)
    if any(zone.exhausted for zone in zones):
        structure.miner_remaining_years = 0.0
    if study.status != "no_data":
        days = fill_in(structure, models)
        structure.miner_remaining_years = years_of(min(map(remaining.miner_remaining_days, models)))
        if study.status == "ok":
            shares = risk_shares(models, days)
            structure.governing_zone = zones[int(shares.argmax())].zone
            for answer, share in zip(zones, shares.tolist(), strict=True):
                answer.risk_share = finite(share)
    return schemas.RemainingLife(
        **study.heading(*warnings),
        as_of=as_of,
        probability=probability,
        future_usage=query.future_usage,
        target_reliability_index=query.target_reliability_index,
        structure=structure,
        zones=zones,
    )


def _damage_to_date(study: Study, whole: ZoneHistory, since: date, as_of: date) -> float:
    structure, span = study.config.structure, study.span
    rate = whole.since(span.index(structure.in_service_since or date.min)).model.daily_damage
    own_usage = whole.case.zone.past_usage
    past_usage = structure.past_usage if own_usage is None else own_usage
    start, end = span.index(since), span.index(as_of)
    return remaining.damage_to_date(whole.damage, whole.live[1], start, end, past_usage, rate)


def _warnings_outside_window(study: Study, zone: ZoneHistory, whole: ZoneHistory) -> list[Caveat]:
    """Check the days that damage to date counts, which a window does not limit."""
    opening = study.span.index(study.config.structure.in_service_since or date.min)
    raised = {one.code for one in study.warnings if one.zone == zone.key}
    found = study.checks.of_readings(whole.since(opening))
    # A rise bears on the future's rate alone, which the window has chosen.
    return [one for one in found if one.code not in {*raised, "recent_rise"}]


def _warnings(zone: schemas.ZoneRemaining, as_of: date) -> list[Caveat]:
    if zone.exhausted:
        message = f"Miner's sum is {zone.damage_to_date:.3g}: by the standard, its life is used up."
        return [Caveat(code="exhausted", zone=zone.zone, message=message)]
    if as_of < zone.in_service_since:
        message = f"Its service begins on {zone.in_service_since}, so it is taken as new."
        return [Caveat(code="not_in_service", zone=zone.zone, message=message)]
    return []
