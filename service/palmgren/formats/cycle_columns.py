"""Finds the role of each column of a cycle table: sensor, day, range, count and so on."""

import re
from dataclasses import dataclass, replace

from palmgren.fatigue.units import Unit
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning, TableOptions
from palmgren.formats.tabular.header import Header, header_at, likely_header
from palmgren.formats.tabular.headings import loose, sensor_unit, split_unit
from palmgren.formats.tabular.numerals import is_number
from palmgren.formats.tabular.table import Row, Table

_SPELLINGS = {
    "sensor": "sensor sensors sensorkey sensorid sensorname channel gauge",
    "day": "day date",
    "range": "range ranges strainrange stressrange cyclerange",
    "count": "count counts cycles cyclecount numberofcycles ncycles n",
    "part": "part",
    "observed_seconds": "observedseconds",
    "unit": "unit units",
}
_ROWS_PAST_HEADER = 20
_ROLES = {text: role for role, texts in _SPELLINGS.items() for text in texts.split()}
# Numbers that counters write beside a range, and that cannot be its count.
_NOT_COUNTS = {
    *("", "id", "index", "row", "mean", "meanstrain", "meanstress", "min", "max", "from", "to"),
    *("start", "end", "istart", "iend", "time", "amplitude"),
}
_FIXED_UNITS = {
    "count": ("the plain number of full cycles", ("m/m", "#", "n", "cycles", "count")),
    "observed_seconds": ("seconds", ("s", "sec", "second", "seconds")),
}
_LIKE_OBSERVED_TIME = re.compile("obs|duration|second|minute|hour|uptime|coverage")


@dataclass(frozen=True)
class CycleColumns:
    """A cycle table's header, the column of each role, and the unit stated for the ranges."""

    header: Header
    by_role: dict[str, int]
    unit: Unit | None


def range_header(table: Table) -> Row | None:
    """Find the header: the row that names a range column and the most other roles."""
    best, most = None, 0
    for row in table.top():
        if best and most > 1 and row.number > best.number + _ROWS_PAST_HEADER:
            break
        roles = set(map(_role, row.cells)) - {None}
        if "range" in roles and len(roles) > most:
            best, most = row, len(roles)
    return best


def range_column(header: Row) -> int:
    """Return the index of the range column in a row that `range_header` found."""
    return [_role(name) for name in header.cells].index("range")


def no_range(table: Table) -> FormatError:
    """Build the error for a table without a range column."""
    names = likely_header(table)
    if amplitude := next((name for name in names if "amplitude" in name.lower()), None):
        return FormatError(
            f"Column {quoted(amplitude)} is not read as a range: an amplitude is half of one. "
            "Double its values and name it 'range'."
        )
    return FormatError(
        f"The table has no column 'range'. Its columns are {listed(filter(None, names))}; "
        "a cycle table has sensor, day, range and optionally count, part and observed_seconds."
    )


def find_columns(
    table: Table, row: Row, options: TableOptions, warnings: list[FileWarning]
) -> CycleColumns:
    """Assign roles to the columns of the header `row`, refusing missing or doubtful ones."""
    names, by_role = row.cells, dict[str, int]()
    for column, name in enumerate(names):
        if (role := _role(name)) and by_role.setdefault(role, column) != column:
            raise FormatError(
                f"Columns {quoted(names[by_role[role]])} and {quoted(name)} could both be the "
                f"{role}. Remove or rename one."
            )
    for role, given in (("sensor", options.sensor), ("day", options.day)):
        if role not in by_role and given is None:
            raise FormatError(
                f"The table has no column '{role}' among {listed(filter(None, names))}. "
                f"Add one, or pass {role}.",
                parameters=[role],
            )
    header = header_at(table, row, [by_role["range"]])
    header = replace(header, layout=replace(header.layout, drop_cut_row=False))
    warnings += header.warnings
    _account_for_others(table, header, by_role, warnings)

    name = names[by_role["range"]]
    unit = sensor_unit(name, split_unit(name)[1], header.units.cell(by_role["range"]))
    if unit is None and "unit" not in by_role and loose(name).startswith("stress"):
        unit = "MPa"
        warnings.append(
            FileWarning("unit_assumed", f"Column {quoted(name)} was taken to be in MPa.")
        )
    for role in _FIXED_UNITS.keys() & by_role.keys():
        column, (meaning, spellings) = by_role[role], _FIXED_UNITS[role]
        for stated in (split_unit(names[column])[1], header.units.cell(column)):
            if loose(stated).strip("[]()") not in ("", "-", *spellings):
                raise FormatError(
                    f"Column {quoted(names[column])} states {quoted(stated)}, but must hold "
                    f"{meaning}."
                )
    return CycleColumns(header, by_role, unit)


def _role(heading: str) -> str | None:
    name, unit = split_unit(heading)
    if loose(name) == "observed" and unit in ("s", "seconds"):
        return "observed_seconds"
    return _ROLES.get(loose(name))


def _account_for_others(
    table: Table, header: Header, by_role: dict[str, int], warnings: list[FileWarning]
) -> None:
    """Warn of the columns without a role, and refuse any that may be counts or observed time."""
    layout, sample = header.layout, table.sample(header.layout.first_row)
    others = [
        n
        for n, name in enumerate(layout.names)
        if n not in by_role.values() and (name or any(row.cell(n) for row in sample))
    ]
    for column in others:
        name = loose(split_unit(layout.names[column])[0])
        if not any(is_number(row.cell(column)) for row in sample):
            continue
        # Without its observed time, a part of a day would pass for a whole one.
        if "observed_seconds" not in by_role and _LIKE_OBSERVED_TIME.search(name):
            raise FormatError(
                f"Column {quoted(layout.label(column))} may be the observed time. If so, give it "
                "in seconds as 'observed_seconds'; if not, remove it."
            )
        # Counting each row once, where the count has another name, would understate the damage.
        if "count" not in by_role and (name not in _NOT_COUNTS or (not name and column)):
            raise FormatError(
                f"The table has no column 'count', but column {quoted(layout.label(column))} "
                "holds numbers. If they are the counts, name it 'count'; if not, remove it."
            )
    if others:
        warnings.append(
            FileWarning("columns_ignored", f"Ignored columns: {listed(map(layout.label, others))}.")
        )
