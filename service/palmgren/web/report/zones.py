"""Each zone's figures side by side, in the order of their risk."""

import math
from dataclasses import dataclass, replace

from palmgren.monitoring.assessment import damage, schemas
from palmgren.monitoring.assessment.study import Study

# The governing zones are the riskiest, until they hold this share of the risk or are this many.
_GOVERNING_SHARE = 0.9
_MAX_GOVERNING = 3


@dataclass(frozen=True)
class ZoneRow:
    """All that the report's tables say of one zone."""

    key: str
    # Its place in the study's zones, and so in every answer's.
    index: int
    life: schemas.ZoneLifetime
    left: schemas.ZoneRemaining | None
    totals: schemas.ZoneEquivalentDamage
    parameters: schemas.ZoneParameters
    statistics: schemas.ZoneStatistics
    days_with_data: int
    cracked: bool

    @property
    def risk_share(self) -> float | None:
        """The zone's share of the risk in the remaining life or, without one, in that from new."""
        return (self.left or self.life).risk_share

    @property
    def coverage(self) -> tuple[object, ...]:
        """What the zone observed, rounded finer than the report prints it."""
        totals = self.totals
        counts = (f"{totals.days_observed:.7g}", self.days_with_data, totals.days_from_fallback)
        return totals.first_day, totals.last_day, *counts


def by_risk(
    study: Study, quantile: schemas.Quantile, left: schemas.RemainingLife | None, cracked: set[str]
) -> list[ZoneRow]:
    """List the zones: the cracked ones, those without data, and then the riskiest first."""
    equivalent = damage.equivalent_damage(study)
    rows = [
        ZoneRow(
            key=zone.key,
            index=index,
            life=quantile.zones[index],
            left=left.zones[index] if left else None,
            totals=equivalent.zones[index],
            parameters=equivalent.parameters[index],
            # Zone by zone, which spares the correlation of every pair.
            statistics=damage.damage_statistics(replace(study, zones=[zone])).zones[0],
            days_with_data=len(zone.observed_days),
            cracked=zone.key in cracked,
        )
        for index, zone in enumerate(study.zones)
    ]
    return sorted(rows, key=_rank)


def _rank(row: ZoneRow) -> tuple[bool, bool, float, float, float]:
    years = row.left.remaining_years if row.left else row.life.years
    return (
        not row.cracked,
        row.life.status != "no_data",
        -(row.risk_share or 0),
        math.inf if years is None else years,
        -(row.totals.max_stress_range_mpa or 0),
    )


def governing(rows: list[ZoneRow]) -> list[ZoneRow]:
    """Choose the first few ranked zones that are cracked or damaged, or else the most stressed."""
    chosen, share = [], 0.0
    for row in [row for row in rows if row.cracked or row.life.status == "ok"][:_MAX_GOVERNING]:
        if share < _GOVERNING_SHARE or row.cracked:
            chosen.append(row)
            share += row.risk_share or 0
    return chosen or [row for row in rows if row.life.status == "no_damage"][:1]
