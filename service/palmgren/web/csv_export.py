"""Answers as CSV. A header names its unit, as the JSON field does; an empty cell is null."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

from palmgren.monitoring.assessment import schemas
from palmgren.monitoring.assessment.fleet import FleetEntry
from palmgren.monitoring.audit import AuditEntry
from palmgren.monitoring.common.warnings import Caveat, WarningKind
from palmgren.monitoring.ingest.days import DayCycles, StoredDay
from palmgren.monitoring.jobs.schemas import MonteCarloResult

Table = Iterable[Sequence[object]]

# No key can be this, so it cannot be taken for a zone.
WHOLE = "(structure)"

# A spreadsheet in a locale of semicolons starts a cell after one, whatever the quoting.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def to_csv(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in table)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def codes(warnings: Iterable[Caveat], zone: str | None = None) -> str:
    """Those of one zone, or else all."""
    return " ".join(dict.fromkeys(one.code for one in warnings if zone in (None, one.zone)))


def _records(columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> Table:
    return [columns, *([record.get(name) for name in columns] for record in records)]


def _per_zone(answer: schemas.Answer, part: BaseModel, **more: object) -> dict[str, Any]:
    fields = dict(part)
    warnings = codes(answer.warnings, fields.get("zone"))
    context = {"scenario": answer.scenario, "synthetic": answer.synthetic, "warnings": warnings}
    return context | {"zone": WHOLE} | fields | more


def _zone_columns(*names: str) -> list[str]:
    return [
        "scenario",
        "zone",
        *(name for name in names if name != "zone"),
        "warnings",
        "synthetic",
    ]


def _columns(columns: Mapping[str, Sequence[object] | None]) -> Table:
    length = len(next(iter(columns.values())) or [])
    filled = (values or [None] * length for values in columns.values())
    return [list(columns), *zip(*filled, strict=True)]


def daily_damage(answer: schemas.DailyDamage) -> Table:
    damage = {f"{zone.zone} (damage per day)": zone.damage for zone in answer.zones}
    observed = {f"{zone.zone} (observed fraction)": zone.observed_fraction for zone in answer.zones}
    return _columns({"day": answer.days, **damage, **observed})


def equivalent_damage(answer: schemas.EquivalentDamage) -> Table:
    columns = _zone_columns(*schemas.ZoneEquivalentDamage.model_fields)
    return _records(columns, (_per_zone(answer, zone) for zone in answer.zones))


def lifetime(*scenarios: schemas.Lifetime) -> Table:
    def records() -> Iterator[dict[str, Any]]:
        for answer in scenarios:
            for quantile in answer.quantiles:
                for zone in quantile.zones:
                    yield _per_zone(answer, zone, probability=quantile.probability)
                yield dict(quantile) | _per_zone(answer, quantile.structure)

    of_whole = ("years_low", "years_high", "min_zone_years", "overestimation_factor")
    columns = _zone_columns("probability", *schemas.ZoneLifetime.model_fields, *of_whole)
    return _records(columns, records())


def survival(answer: schemas.Survival) -> Table:
    zones = {f"{zone.zone} (survival probability)": zone.survival for zone in answer.zones}
    whole = {f"{WHOLE} (survival probability)": answer.structure}
    return _columns({"years": answer.years, **whole, **zones})


def statistics(answer: schemas.Statistics) -> Table:
    others = [f"correlation with {zone.zone}" for zone in answer.zones]
    figures = ("status", "zero_damage_share", "autocorrelation_1_day", "autocorrelation_7_days")
    records = (
        _per_zone(answer, zone, **dict(zone.trend or {}), **dict(zip(others, row, strict=True)))
        for zone, row in zip(answer.zones, answer.correlation, strict=True)
    )
    return _records(_zone_columns(*figures, *schemas.DamageTrend.model_fields, *others), records)


def histograms(answer: schemas.Statistics) -> Table:
    """The days without damage are each zone's first bin, from 0 to 0."""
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
    asked = ("as_of", "probability", "future_usage", "target_reliability_index")
    given = {name: getattr(answer, name) for name in asked}
    records = (_per_zone(answer, part, **given) for part in (*answer.zones, answer.structure))
    return _records(_zone_columns(*schemas.ZoneRemaining.model_fields, *asked), records)


def monte_carlo(result: MonteCarloResult) -> Table:
    columns: dict[str, Sequence[object] | None] = {"days": result.days, "years": result.years}
    for name, part in [(WHOLE, result), *((zone.zone, zone) for zone in result.zones)]:
        for figure in ("monte_carlo", "standard_error", "deterministic"):
            columns[f"{name} {figure} (survival probability)"] = getattr(part, figure)
    return _columns(columns)


def fleet(entries: Iterable[FleetEntry]) -> Table:
    records = (dict(entry) | {"warnings": codes(entry.warnings)} for entry in entries)
    return _records(list(FleetEntry.model_fields), records)


def warning_kinds(kinds: Iterable[WarningKind]) -> Table:
    return _records(list(WarningKind.model_fields), map(dict, kinds))


def stored_days(days: Iterable[StoredDay]) -> Table:
    return _records(list(StoredDay.model_fields), map(dict, days))


def day_cycles(day: DayCycles) -> Table:
    return _columns({f"range ({day.unit})": day.ranges, "count": day.counts})


def audit(entries: Iterable[AuditEntry]) -> Table:
    def record(entry: AuditEntry) -> dict[str, Any]:
        states = {name: to_json(getattr(entry, name)).decode() for name in ("before", "after")}
        return entry.model_dump(mode="json") | states

    return _records(list(AuditEntry.model_fields), map(record, entries))
