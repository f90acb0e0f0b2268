"""The table and the warnings that `palmgren assess` prints."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from palmgren.monitoring.assessment.schemas import Lifetime, RemainingLife
from palmgren.monitoring.common.warnings import gravest_first, kind_of
from palmgren.web.csv_export import WHOLE
from palmgren_client.cli.terminal import table

_HEADINGS = {
    "zone": "zone",
    "years": "life (years)",
    "damage_to_date": "damage to date",
    "remaining_years": "remaining (years)",
    "inspect_by": "inspect by",
    "risk_share": "risk share",
}


def figures(life: Lifetime, left: RemainingLife | None) -> Iterator[str]:
    """Tabulate the structure's lives, and then its zones', the riskiest first."""
    quantile = life.quantiles[0]
    rows = [{"zone": WHOLE, **dict(quantile.structure)}, *map(dict, quantile.zones)]
    if left:
        for row, more in zip(rows, [left.structure, *left.zones], strict=True):
            row.update(more)
    rows[1:] = sorted(rows[1:], key=lambda row: -(row["risk_share"] or 0))
    data = " The data is synthetic." if life.synthetic else ""
    yield (
        f"Scenario {life.scenario}: a life ends at a probability of failure of "
        f"{100 * quantile.probability:.4g}%.{data}"
    )
    if left:
        yield f"Life counts from new, and the remaining life from {left.as_of}."
    else:
        yield "Life counts from new. For the remaining life, give the structure `in_service_since`."
    yield ""
    yield from table(_HEADINGS, [_cells(row) for row in rows])


def _cells(row: dict[str, Any]) -> dict[str, object]:
    cells = {name: _figure(row.get(name)) for name in _HEADINGS}
    if row.get("risk_share") is not None:
        cells["risk_share"] = f"{row['risk_share']:.0%}"
    for name in ("years", "remaining_years"):
        if name in row and row[name] is None:
            cells[name] = "no data" if row["status"] == "no_data" else "no end"
    return cells


def _figure(value: object) -> object:
    """Round a number to three significant digits."""
    if not isinstance(value, float):
        return value
    rounded = f"{value:.3g}"
    return f"{float(rounded):,.0f}" if 100 <= value < 1e6 else rounded


def warnings(life: Lifetime, left: RemainingLife | None) -> Iterator[str]:
    """List every warning of both answers, the gravest first, with the advice on each kind."""
    found = gravest_first([*life.warnings, *(left.warnings if left else [])])
    zone_count = len(life.quantiles[0].zones)
    for code, alike in groupby(found, lambda one: one.code):
        kind = kind_of(code)
        yield ""
        yield f"Warning ({kind.severity}): {kind.title} [{code}]"
        zones: dict[str, list[str]] = {}
        for one in alike:
            zones.setdefault(one.message, []).extend(filter(None, [one.zone]))
        for message, keys in zones.items():
            unnamed = [key for key in keys if f"'{key}'" not in message]
            which = "Every zone" if len(keys) == zone_count > 1 else ", ".join(keys)
            yield f"  {which}: {message}" if unnamed else f"  {message}"
        if kind.advice:
            yield f"  What to do: {kind.advice}"
