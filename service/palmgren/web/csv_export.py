"""Answers as CSV. A header names its unit, as the JSON field does; an empty cell is null."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

from palmgren.monitoring.alerts.schemas import Alert
from palmgren.monitoring.assessment import schemas
from palmgren.monitoring.assessment.fleet import FleetEntry
from palmgren.monitoring.assessment.spectrum_schemas import CurvePoint, LargestDay, Spectrum
from palmgren.monitoring.audit import AuditEntry
from palmgren.monitoring.common.warnings import Caveat, WarningKind
from palmgren.monitoring.ingest.days import DayCycles, StoredDay
from palmgren.monitoring.ingest.records import StoredRecord
from palmgren.monitoring.jobs.schemas import MonteCarloResult

Table = Iterable[Sequence[object]]

# No key can be this, so it cannot be taken for a zone.
WHOLE = "(structure)"

# A spreadsheet in a locale of semicolons starts a cell after one, whatever the quoting.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
# Columns that came after release 0.1.0. They stand last, for programs that read by position.
_ADDED_COLUMNS = {
    "remaining_until",
    "lognormal_remaining_years",
    "uninspected_remaining_years",
    "risk_since_inspection",
    "inspect_by",
    "growth_per_year",
    "future_usage_from",
}
# What a result was computed from.
_ORIGIN = ("revision", "from", "to")
# What a remaining life assumes.
_ASSUMED = (
    "as_of",
    "probability",
    "future_usage",
    "target_reliability_index",
    "growth_per_year",
    "future_usage_from",
)


def to_csv(table: Table) -> str:
    """Write a table, whose first row is its header, as CSV text."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in table)
    return text.getvalue()


def _cell(value: object) -> object:
    """Spell a boolean as JSON does, and keep a spreadsheet from running text as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = " ".join(value)
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def codes(warnings: Iterable[Caveat], zone: str | None = None) -> str:
    """Join the distinct codes of the warnings with spaces: those of `zone`, by default all."""
    return " ".join(dict.fromkeys(one.code for one in warnings if zone in (None, one.zone)))


def _from_rows(
    columns: Sequence[str], rows: Iterable[Mapping[str, Any]], last: Iterable[str] = ()
) -> Table:
    """Build a table from rows that map column names to values. A missing value is null.

    The columns in `last` follow all others, unless they are among those.
    """
    columns = sorted(columns, key=lambda name: name in _ADDED_COLUMNS)
    columns = list(dict.fromkeys([*columns, *last]))
    return [columns, *([row.get(name) for name in columns] for row in rows)]


def _zone_row(answer: schemas.Answer, figures: BaseModel, **more: object) -> dict[str, Any]:
    """Build the row of a zone's figures, or of the whole structure's if they name no zone."""
    fields = dict(figures)
    warnings = codes(answer.warnings, fields.get("zone"))
    context = {"scenario": answer.scenario, "synthetic": answer.synthetic, "warnings": warnings}
    origin = dict(zip(_ORIGIN, (answer.revision, answer.first, answer.last), strict=True))
    return context | origin | {"zone": WHOLE} | fields | more


def _zone_columns(*names: str) -> list[str]:
    """Put the columns that every row of `_zone_row` has around the named ones."""
    return [
        "scenario",
        "zone",
        *(name for name in names if name != "zone"),
        "warnings",
        "synthetic",
    ]


def _from_columns(columns: Mapping[str, Sequence[object] | None]) -> Table:
    """Build a table from columns. One that is None is as long as the first, and empty."""
    length = len(next(iter(columns.values())) or [])
    filled = (values or [None] * length for values in columns.values())
    return [list(columns), *zip(*filled, strict=True)]


def daily_damage(answer: schemas.DailyDamage) -> Table:
    """Tabulate each zone's damage and observed fraction, with a row for each day."""
    damage = {f"{zone.zone} (damage per day)": zone.damage for zone in answer.zones}
    observed = {f"{zone.zone} (observed fraction)": zone.observed_fraction for zone in answer.zones}
    return _from_columns({"day": answer.days, **damage, **observed})


def equivalent_damage(answer: schemas.EquivalentDamage) -> Table:
    """Tabulate the equivalent damage and its parameters, with a row for each zone."""
    columns = _zone_columns(*schemas.ZoneEquivalentDamage.model_fields)
    rows = (
        dict(parameters) | _zone_row(answer, zone)
        for zone, parameters in zip(answer.zones, answer.parameters, strict=True)
    )
    return _from_rows(columns, rows, [*schemas.ZoneParameters.model_fields, *_ORIGIN])


def spectrum(answer: Spectrum, view: str) -> Table:
    """Tabulate a spectrum's bins, largest days or curve. Each row repeats its single figures."""
    exceeding = list(accumulate(reversed(answer.cycles)))[::-1]
    edges = answer.edges_mpa
    views: dict[str, tuple[Sequence[str], Iterable[Iterable[object]]]] = {
        "bins": (
            ("from_mpa", "to_mpa", "cycles", "damage", "cycles_exceeding"),
            zip(edges, edges[1:], answer.cycles, answer.damage, exceeding, strict=False),
        ),
        "largest": (list(LargestDay.model_fields), (dict(one).values() for one in answer.largest)),
        "curve": (
            list(CurvePoint.model_fields),
            (dict(one).values() for one in answer.curve_points),
        ),
    }
    columns, rows = views[view]
    fields = answer.model_dump(by_alias=True) | {"warnings": codes(answer.warnings)}
    single = {name: value for name, value in fields.items() if not isinstance(value, list)}
    filled = list(rows) or [[None] * len(columns)]
    return [[*columns, *single], *([*row, *single.values()] for row in filled)]


def lifetime(*scenarios: schemas.Lifetime) -> Table:
    """Tabulate lifetimes: for each scenario and probability, the zones and then the structure."""
    return _lifetime_table(row for answer in scenarios for row in _lifetime_rows(answer))


def what_if(answer: schemas.WhatIfResult) -> Table:
    """Tabulate as `lifetime` does, with the remaining life on the first probability's rows."""
    renamed = {name: f"remaining_{name}" for name in ("status", "risk_share", "governing_zone")}
    rows = list(_lifetime_rows(answer))
    more_rows = _remaining_rows(answer.remaining) if answer.remaining else []
    for row, more in zip(rows, more_rows, strict=False):
        warnings = dict.fromkeys(f"{more['warnings']} {row['warnings']}".split())
        row |= {renamed.get(name, name): value for name, value in more.items()}
        row["warnings"] = list(warnings)
    added = [*schemas.ZoneRemaining.model_fields, *_ASSUMED, "governing_zone"]
    return _lifetime_table(rows, *(renamed.get(name, name) for name in added))


def _lifetime_rows(answer: schemas.Lifetime) -> Iterator[dict[str, Any]]:
    interval = {"confidence": answer.confidence, "block_days": answer.block_days}
    for quantile in answer.quantiles:
        for zone in quantile.zones:
            yield _zone_row(answer, zone, probability=quantile.probability)
        yield dict(quantile) | _zone_row(answer, quantile.structure, **interval)


def _lifetime_table(rows: Iterable[Mapping[str, Any]], *more_columns: str) -> Table:
    of_whole = ("years_low", "years_high", "min_zone_years", "overestimation_factor")
    columns = _zone_columns("probability", *schemas.ZoneLifetime.model_fields, *of_whole)
    last = ("governing_zone", "confidence", "block_days", *_ORIGIN, *more_columns)
    return _from_rows(columns, rows, last)


def survival(answer: schemas.Survival) -> Table:
    """Tabulate the survival of the structure and of each zone, with a row for each time."""
    zones = {f"{zone.zone} (survival probability)": zone.survival for zone in answer.zones}
    whole = {f"{WHOLE} (survival probability)": answer.structure}
    return _from_columns({"years": answer.years, **whole, **zones})


def statistics(answer: schemas.Statistics) -> Table:
    """Tabulate each zone's statistics, and its correlation with every zone, as one row."""
    others = [f"correlation with {zone.zone}" for zone in answer.zones]
    figures = ("status", "zero_damage_share", "autocorrelation_1_day", "autocorrelation_7_days")
    rows = (
        _zone_row(answer, zone, **dict(zone.trend or {}), **dict(zip(others, values, strict=True)))
        for zone, values in zip(answer.zones, answer.correlation, strict=True)
    )
    columns = _zone_columns(*figures, *schemas.DamageTrend.model_fields, *others)
    return _from_rows(columns, rows, _ORIGIN)


def histograms(answer: schemas.Statistics) -> Table:
    """Tabulate the histograms' bins. A zone's first, from 0 to 0, is its days without damage."""
    rows: list[Sequence[object]] = [
        ("zone", "from (damage per day)", "to (damage per day)", "share of observed days")
    ]
    for zone in answer.zones:
        edges, shares = zone.histogram.edges, zone.histogram.shares
        rows.append((zone.zone, 0, 0, zone.zero_damage_share))
        rows += [
            (zone.zone, *edges[index : index + 2], share) for index, share in enumerate(shares)
        ]
    return rows


def remaining_life(answer: schemas.RemainingLife) -> Table:
    """Tabulate the remaining life, with a row for each zone and a last for the structure."""
    columns = _zone_columns(*schemas.ZoneRemaining.model_fields, *_ASSUMED)
    return _from_rows(columns, _remaining_rows(answer), ("governing_zone", *_ORIGIN))


def _remaining_rows(answer: schemas.RemainingLife) -> list[dict[str, Any]]:
    assumed = {name: getattr(answer, name) for name in _ASSUMED}
    return [_zone_row(answer, figures, **assumed) for figures in (*answer.zones, answer.structure)]


def monte_carlo(result: MonteCarloResult) -> Table:
    """Tabulate the simulated and the deterministic survival, with a row for each time."""
    columns: dict[str, Sequence[object] | None] = {"days": result.days, "years": result.years}
    for name, curves in [(WHOLE, result), *((zone.zone, zone) for zone in result.zones)]:
        for figure in ("monte_carlo", "standard_error", "deterministic"):
            columns[f"{name} {figure} (survival probability)"] = getattr(curves, figure)
    return _from_columns(columns)


def fleet(entries: Iterable[FleetEntry]) -> Table:
    """Tabulate the fleet, with a row for each structure."""
    rows = (dict(entry) | {"warnings": codes(entry.warnings)} for entry in entries)
    return _from_rows(list(FleetEntry.model_fields), rows)


def alerts(items: Iterable[Alert]) -> Table:
    """Tabulate alerts, with a row for each."""
    return _from_rows(list(Alert.model_fields), (one.model_dump(mode="json") for one in items))


def warning_kinds(kinds: Iterable[WarningKind]) -> Table:
    """Tabulate the catalogue of warnings, with a row for each code."""
    return _from_rows(list(WarningKind.model_fields), map(dict, kinds))


def stored_days(days: Iterable[StoredDay]) -> Table:
    """Tabulate a sensor's stored days, with a row for each."""
    return _from_rows(list(StoredDay.model_fields), map(dict, days))


def stored_records(records: Iterable[StoredRecord]) -> Table:
    """Tabulate a structure's signal records, with a row for each start."""
    rows = (record.model_dump(mode="json") for record in records)
    return _from_rows(list(StoredRecord.model_fields), rows)


def day_cycles(day: DayCycles) -> Table:
    """Tabulate one day's cycles as ranges and counts."""
    return _from_columns({f"range ({day.unit})": day.ranges, "count": day.counts})


def audit(entries: Iterable[AuditEntry]) -> Table:
    """Tabulate the audit trail, with the states before and after each change as JSON."""

    def row(entry: AuditEntry) -> dict[str, Any]:
        states = {name: to_json(getattr(entry, name)).decode() for name in ("before", "after")}
        return entry.model_dump(mode="json") | states

    return _from_rows(list(AuditEntry.model_fields), map(row, entries))
