"""Answers as CSV. A header names its unit, as the JSON field does; an empty cell is null."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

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
}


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


def _from_rows(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Table:
    """Build a table from rows that map column names to values. A missing value is null."""
    columns = sorted(columns, key=lambda name: name in _ADDED_COLUMNS)
    return [columns, *([row.get(name) for name in columns] for row in rows)]


def _zone_row(answer: schemas.Answer, figures: BaseModel, **more: object) -> dict[str, Any]:
    """Build the row of a zone's figures, or of the whole structure's if they name no zone."""
    fields = dict(figures)
    warnings = codes(answer.warnings, fields.get("zone"))
    context = {"scenario": answer.scenario, "synthetic": answer.synthetic, "warnings": warnings}
    return context | {"zone": WHOLE} | fields | more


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
    """Tabulate the equivalent damage, with a row for each zone."""
    columns = _zone_columns(*schemas.ZoneEquivalentDamage.model_fields)
    return _from_rows(columns, (_zone_row(answer, zone) for zone in answer.zones))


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

    def rows() -> Iterator[dict[str, Any]]:
        for answer in scenarios:
            for quantile in answer.quantiles:
                for zone in quantile.zones:
                    yield _zone_row(answer, zone, probability=quantile.probability)
                yield dict(quantile) | _zone_row(answer, quantile.structure)

    of_whole = ("years_low", "years_high", "min_zone_years", "overestimation_factor")
    columns = _zone_columns("probability", *schemas.ZoneLifetime.model_fields, *of_whole)
    return _from_rows(columns, rows())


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
    return _from_rows(_zone_columns(*figures, *schemas.DamageTrend.model_fields, *others), rows)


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
    asked = ("as_of", "probability", "future_usage", "target_reliability_index")
    given = {name: getattr(answer, name) for name in (*asked, "growth_per_year")}
    rows = (_zone_row(answer, figures, **given) for figures in (*answer.zones, answer.structure))
    columns = _zone_columns(*schemas.ZoneRemaining.model_fields, *asked, "growth_per_year")
    return _from_rows(columns, rows)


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
