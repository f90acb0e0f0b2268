"""Routes for results: damage, spectra, lifetime, survival, remaining life and the report."""

from typing import Annotated, Literal

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import ScenarioKey, StructureKey, TheCaller, TheService
from palmgren.api.queries import FigureQuery, TableQuery
from palmgren.api.rendering import also_as, as_figure, as_file, respond
from palmgren.monitoring.assessment import (
    damage,
    lifetime,
    remaining,
    schemas,
    spectrum,
    spectrum_schemas,
    study,
)
from palmgren.monitoring.common.fields import Day, Probability, Window
from palmgren.monitoring.config.schemas import WhatIf
from palmgren.web import csv_export, figures, report
from palmgren.web.figures.choice import TimeAxis
from palmgren.web.report.contents import gather
from palmgren.web.report.query import ReportQuery

router = authenticated_router("Results", "/v1/structures/{structure}")

_SCENARIO = "/scenarios/{scenario}"
_PICTURE = ("svg", "png")
_FIGURE = ("csv", *_PICTURE)


class DailyDamageQuery(Window, FigureQuery):
    pass


class EquivalentDamageQuery(Window, TableQuery):
    pass


class LifetimeQuery(lifetime.LifetimeQuery, TableQuery):
    pass


class WhatIfQuery(LifetimeQuery):
    as_of: Day | None = None
    """The day from whose start the remaining life counts. By default today."""


class SurvivalQuery(lifetime.SurvivalQuery, FigureQuery):
    probability: Probability | None = None
    """The probability of failure, between 0 and 1, at which a figure reads the lives. It changes no
    curve, and no other format. By default the smallest that the zones' curves stand for."""


class StatisticsQuery(Window, FigureQuery):
    view: Literal["all", "histograms", "correlation"] = "all"
    """What a figure shows: the histograms, the correlation or both. As CSV, `histograms` gives the
    bins, and the other views give a row for each zone. JSON always holds everything."""


class SpectrumQuery(spectrum_schemas.SpectrumQuery, FigureQuery):
    view: Literal["bins", "largest", "curve"] = "bins"
    """What a CSV file has a row for: each bin, each of the largest days, or each corner of the S-N
    curve. It changes no other format."""


class RemainingQuery(remaining.RemainingQuery, TableQuery):
    pass


@router.get(f"{_SCENARIO}/daily-damage", **needs("read"), **also_as(schemas.DailyDamage, *_FIGURE))
def get_daily_damage(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[DailyDamageQuery, Query()],
) -> Response:
    """Get each zone's Miner damage on each day, where 1 is the S-N curve's whole life."""
    found = study.of_scenario(service, caller, structure, scenario, query)
    if query.format in _PICTURE:
        return as_figure(found, query.format, "daily-damage", "daily-damage")
    answer = damage.daily_damage(found)
    name = (structure, scenario, "daily-damage")
    return respond(answer, query.format, lambda: csv_export.daily_damage(answer), *name)


@router.get(
    f"{_SCENARIO}/equivalent-damage", **needs("read"), **also_as(schemas.EquivalentDamage, "csv")
)
def get_equivalent_damage(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[EquivalentDamageQuery, Query()],
) -> Response:
    """Get each zone's mean damage per observed day, and its equivalent stress range in MPa."""
    answer = damage.equivalent_damage(
        study.of_scenario(service, caller, structure, scenario, query)
    )
    name = (structure, scenario, "equivalent-damage")
    return respond(answer, query.format, lambda: csv_export.equivalent_damage(answer), *name)


@router.get(
    f"{_SCENARIO}/spectrum",
    **needs("read", lane="heavy_reads"),
    **also_as(spectrum_schemas.Spectrum, *_FIGURE),
)
def get_spectrum(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[SpectrumQuery, Query()],
) -> Response:
    """Get one zone's cycles and damage by stress range, its S-N curve and its largest days.

    It also gives the equivalent and effective ranges, and the cycles above the fatigue limit.
    """
    found, answer = spectrum.of_scenario(service, caller, structure, scenario, query)
    name = (structure, scenario, *filter(None, [answer.zone]), "spectrum")
    if query.format in _PICTURE:
        drawn = figures.draw_spectrum(found, answer, query.format)
        return as_file(drawn, query.format, answer, *name)
    return respond(answer, query.format, lambda: csv_export.spectrum(answer, query.view), *name)


@router.get(f"{_SCENARIO}/lifetime", **needs("read"), **also_as(schemas.Lifetime, "csv"))
def get_lifetime(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[LifetimeQuery, Query()],
) -> Response:
    """Get the life from new of the structure and of each zone, at chosen failure probabilities."""
    answer = lifetime.lifetime(
        study.of_scenario(service, caller, structure, scenario, query), query
    )
    name = (structure, scenario, "lifetime")
    return respond(answer, query.format, lambda: csv_export.lifetime(answer), *name)


@router.get("/lifetimes", **needs("read"), **also_as(schemas.Lifetimes, "csv"))
def get_lifetimes(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    query: Annotated[LifetimeQuery, Query()],
) -> Response:
    """Get the life from new under every scenario, all from one revision of the data."""
    with study.reading(service, caller, structure, query) as studies:
        answer = lifetime.lifetimes(studies, query)
    name = (structure, "lifetimes")
    return respond(answer, query.format, lambda: csv_export.lifetime(*answer.scenarios), *name)


@router.get(f"{_SCENARIO}/survival", **needs("read"), **also_as(schemas.Survival, *_FIGURE))
def get_survival(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[SurvivalQuery, Query()],
) -> Response:
    """Get the probability of no failure against years from new, for the structure and each zone."""
    found = study.of_scenario(service, caller, structure, scenario, query)
    if query.format in _PICTURE:
        grid = lifetime.grid_years(found, query, service.limits)
        horizon = grid.max() if query.years or query.horizon_years else 0
        time = TimeAxis(horizon, query.years, query.probability)
        return as_figure(found, query.format, "survival", "survival", time=time)
    answer = lifetime.survival(found, query, service.limits)
    name = (structure, scenario, "survival")
    return respond(answer, query.format, lambda: csv_export.survival(answer), *name)


@router.get(f"{_SCENARIO}/statistics", **needs("read"), **also_as(schemas.Statistics, *_FIGURE))
def get_statistics(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[StatisticsQuery, Query()],
) -> Response:
    """Get the histograms, correlations and trends of daily damage.

    They show how far the days are independent and alike, as the lifetime assumes.
    """
    found = study.of_scenario(service, caller, structure, scenario, query)
    if query.format in _PICTURE:
        if query.view == "all":
            return as_figure(found, query.format, "statistics", "histograms", "correlation")
        return as_figure(found, query.format, query.view, query.view)
    answer = damage.damage_statistics(found)
    table = csv_export.histograms if query.view == "histograms" else csv_export.statistics
    return respond(answer, query.format, lambda: table(answer), structure, scenario, "statistics")


@router.get(
    f"{_SCENARIO}/remaining-life",
    **needs("read", conflict="A zone has no `in_service_since`, nor has the structure."),
    **also_as(schemas.RemainingLife, "csv"),
)
def get_remaining_life(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: ScenarioKey,
    query: Annotated[RemainingQuery, Query()],
) -> Response:
    """Get the years left, given the age and no failure so far, beside those by Miner's rule.

    `from` and `to` choose the future's rate of damage alone, never the damage to date.
    """
    found = study.of_scenario(service, caller, structure, scenario, query)
    answer = remaining.remaining_life(found, query)
    name = (structure, scenario, "remaining-life")
    return respond(answer, query.format, lambda: csv_export.remaining_life(answer), *name)


@router.get("/report", **needs("read", lane="heavy_reads"), response_class=HTMLResponse)
def get_report(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    query: Annotated[ReportQuery, Query()],
) -> Response:
    """Get a self-contained page to print: conclusion, figures, warnings, tables and inputs."""
    with study.reading(service, caller, structure, query) as studies:
        contents = gather(studies, query)
    name = (structure, contents.study.scenario, "report")
    return as_file(report.render(contents), "html", contents.heading, *name)


@router.post(
    "/what-if", **needs("read", lane="heavy_reads"), **also_as(schemas.WhatIfResult, "csv")
)
def ask_what_if(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    scenario: WhatIf,
    query: Annotated[WhatIfQuery, Query()],
) -> Response:
    """Compute the life from new and the remaining life under a scenario that is not stored.

    As CSV, the rows of the first probability also hold the remaining life.
    """
    found = study.of_what_if(service, caller, structure, scenario, query)
    answer = remaining.what_if(found, query, query.as_of)
    return respond(answer, query.format, lambda: csv_export.what_if(answer), structure, "what-if")
