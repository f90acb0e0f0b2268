"""Finds the role of each column of a cycle table: sensor, day, range, count and so on."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from palmgren.fatigue.units import Unit
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning, TableOptions
from palmgren.formats.tabular.header import Header, header_at, likely_header, positional_header
from palmgren.formats.tabular.headings import check_entries, loose, sensor_unit, split_unit
from palmgren.formats.tabular.numerals import bin_edges, lone_number
from palmgren.formats.tabular.table import Row, Table

_RANGE = "(?:strain|stress|cycle)?ranges?"
_SPELLINGS = {
    "sensor": "sensors?|sensor(?:key|id|name)|channel|gauge",
    "day": "day|date",
    "range": rf"{_RANGE}(?:bins?|\\mean)?",
    "lower": f"(?:bin|{_RANGE})(?:lower|low|from|min|start|left)|lower(?:edge|bound|limit)?",
    "upper": f"(?:bin|{_RANGE})(?:upper|high|to|max|end|right)|upper(?:edge|bound|limit)?",
    "from": r"from(?:[\\/]to)?",
    "to": "to",
    "count": "counts?|cycles|cyclecounts?|countcycles?|numberofcycles|ncycles|n|fullcycles",
    "half_count": "halfcycles|halfcounts?",
    "part": "part",
    "observed_seconds": "observedseconds",
    "unit": "units?",
}
_ROLES = re.compile("|".join(f"(?P<{role}>{text})" for role, text in _SPELLINGS.items()))
# The columns that give a cycle's range, in order of preference. A lone "from" heads a matrix.
_SIZES = (("range",), ("lower", "upper"), ("from", "to"), ("from",))
SIZE_ROLES = {role for roles in _SIZES for role in roles}
# Headings that have their role only where no other column has it: "range" outranks "range bin".
_SECOND_CHOICE = re.compile(r".*bins?|.*\\mean|cyclecounts|countcycles?|fullcycles")
_WEIGHTS = {"count": 1.0, "half_count": 0.5}
_ROWS_PAST_HEADER = 20


@dataclass(frozen=True)
class CycleColumns:
    """A cycle table's header, the column of each role, and the unit stated for the ranges.

    `counts` has each column of counts, with the cycles that one of them stands for.
    """

    header: Header
    by_role: dict[str, int]
    counts: dict[int, float]
    unit: Unit | None

    @property
    def sizes(self) -> list[int]:
        """The one or two columns that give a row's range."""
        return [self.by_role[role] for role in _size_roles(self.by_role)]


def find_header(table: Table, given: Sequence[str] | None) -> tuple[Header, list[int]] | None:
    """Find the header and the columns that give the range, by `columns` or else by name."""
    if given:
        sizes = [given.index(role) for role in _size_roles(given)]
        only_sizes = [role if role in SIZE_ROLES else "" for role in given]
        header = positional_header(table, only_sizes, bin_edges)
        return (header, sizes) if header else None
    best, best_rank = None, (False, 0, False)
    for row in table.top():
        if best and best_rank[0] and row.number > best.number + _ROWS_PAST_HEADER:
            break
        roles, is_matrix = set(map(role_of, row.cells)) - {""}, bool(_matrix_columns(row.cells))
        # A title may have "from" and "to", or a range and its limits, but seldom a second role.
        rank = ("range" in roles and len(roles) > 1, len(roles), is_matrix)
        if _size_roles(roles) and (roles != {"from"} or is_matrix) and rank > best_rank:
            best, best_rank = row, rank
    if best is None:
        return None
    by_position = _roles_of(best.cells)
    sizes = [by_position.index(role) for role in _size_roles(by_position)]
    return header_at(table, best, sizes), sizes


def find_columns(table: Table, options: TableOptions, warnings: list[FileWarning]) -> CycleColumns:
    """Assign roles to the table's columns, refusing missing or repeated ones."""
    given = options.columns
    if given:
        _check_given(given)
    if (found := find_header(table, given)) is None:
        raise _no_range(table, given)
    header = replace(found[0], layout=replace(found[0].layout, drop_cut_row=False))
    names, sample = header.layout.names, table.sample(header.layout.first_row)
    roles = _given_roles(header, given) if given else _named_roles(names, sample)
    sizes, by_role = _size_roles(roles), dict[str, int]()
    for column, role in enumerate(roles):
        if not role or role in _WEIGHTS or role in SIZE_ROLES - set(sizes):
            continue
        if by_role.setdefault(role, column) != column:
            raise FormatError(
                f"Columns {quoted(names[by_role[role]])} and {quoted(names[column])} could both "
                f"be the {role}. Remove the one that is not."
            )
    for role, value in (("sensor", options.sensor), ("day", options.day)):
        if role not in by_role and value is None:
            raise FormatError(
                f"The table has no column '{role}' among {listed(filter(None, names))}. "
                f"Add one, or pass {role}.",
                parameters=[role],
            )
    warnings += header.warnings
    counts = {n: _WEIGHTS[role] for n, role in enumerate(roles) if role in _WEIGHTS}
    columns = CycleColumns(header, by_role, counts, None)
    return replace(columns, unit=_range_unit(columns, warnings))


def role_of(heading: str) -> str:
    """Return the role that a heading names, or "" if it names none."""
    name, unit = split_unit(heading)
    if loose(name) == "observed" and unit in ("s", "seconds"):
        return "observed_seconds"
    match = _ROLES.fullmatch(loose(name))
    return str(match.lastgroup) if match else ""


def _roles_of(headings: Sequence[str]) -> list[str]:
    named = [
        (role_of(one), bool(_SECOND_CHOICE.fullmatch(loose(split_unit(one)[0]))))
        for one in headings
    ]
    return ["" if second and (role, False) in named else role for role, second in named]


def _size_roles(roles: Iterable[str]) -> tuple[str, ...]:
    return next(filter(set(roles).issuperset, _SIZES), ())


def _matrix_columns(names: Sequence[str]) -> list[int]:
    """Find the columns headed by a level or a bin. pandas heads a lone column of counts "0"."""
    found = [n for n, name in enumerate(names) if bin_edges(name)]
    return found if len(found) > 1 or [names[n] for n in found] == ["0"] else []


def _named_roles(names: list[str], sample: list[Row]) -> list[str]:
    roles = _roles_of(names)
    for column in [n for n, name in enumerate(names) if loose(name) in ("n", "cycles")]:
        values = [lone_number(row.cell(column)) or 0 for row in sample]
        if sum(b - a == 1 for a, b in pairwise(values)) >= max(2, 0.7 * len(values)):
            if roles.count("count") == 1:
                raise FormatError(
                    f"Column {quoted(names[column])} rises by 1 from row to row. If it numbers "
                    "the rows, name it 'index'; if it holds the counts, name it 'count'."
                )
            roles[column] = ""
    counts, matrix = [n for n, role in enumerate(roles) if role == "count"], _matrix_columns(names)
    if len(counts) > 1:
        raise counts_error(f"Columns {listed(names[n] for n in counts)} could both be the count")
    for column in [n for n, role in enumerate(roles) if role == "half_count"]:
        if counts and _includes_halves(names, sample, counts[0], column):
            roles[column] = ""
    if _size_roles(roles) == ("from",) and (counts or len(matrix) < 2):
        raise FormatError("The table has a column 'from', but none named 'to'.")
    return roles if counts else ["count" if n in matrix else role for n, role in enumerate(roles)]


def is_full_cycles(heading: str) -> bool:
    """Whether a heading says that its counts leave out the half cycles."""
    return loose(split_unit(heading)[0]) == "fullcycles"


def _includes_halves(names: list[str], sample: list[Row], count: int, half: int) -> bool:
    """Whether the counts hold the half cycles already, so that adding them would double them."""
    if is_full_cycles(names[count]):
        return False
    pairs = [[lone_number(row.cell(n)) or 0 for n in (count, half)] for row in sample]
    full = [total - halves / 2 for total, halves in pairs]
    has_fractions = any(total % 1 for total, _ in pairs)
    return all(one >= 0 and one % 1 == 0 for one in full) and has_fractions


def _check_given(given: Sequence[str]) -> None:
    if unknown := [role for role in given if role and role not in _SPELLINGS]:
        fault = f"names {listed(unknown)}, but may name only {listed(_SPELLINGS)}"
    elif twice := [r for r in _SPELLINGS if r not in _WEIGHTS and given.count(r) > 1]:
        fault = f"names {listed(twice)} twice"
    elif _size_roles(given) in ((), ("from",)) or {*given} & SIZE_ROLES != {*_size_roles(given)}:
        fault = "must name one of these: range, or lower and upper, or from and to"
    else:
        return
    raise FormatError(f"columns {fault}.", parameters=["columns"])


def _given_roles(header: Header, given: Sequence[str]) -> list[str]:
    """Take the roles from `columns`. A column that says what the counts mean is never skipped."""
    names = header.layout.names[: max(header.layout.width, len(given))]
    check_entries(given, len(names))
    for role, name in zip(given, names, strict=False):
        if {role, role_of(name)} == {"range", "count"}:
            raise FormatError(
                f"columns has {role} where the table has {quoted(name)}. Correct columns or, if "
                "the heading is wrong, the heading.",
                parameters=["columns"],
            )
    kept = {"part", "observed_seconds", "unit"} - set(given)
    return [
        role or (role_of(name) if role_of(name) in kept else "")
        for role, name in zip(given, names, strict=False)
    ]


def _no_range(table: Table, given: Sequence[str] | None) -> FormatError:
    names = likely_header(table)
    if given:
        message = "The table has no row with numbers in the places that columns names."
    elif amplitude := next((name for name in names if "amplitude" in name.lower()), None):
        return amplitude_error(amplitude)
    else:
        message = (
            f"The table has no column 'range'. Its columns are {listed(filter(None, names))}. Pass "
            "columns to say what each holds, as in columns=range,,count. A range runs from peak "
            "to valley, and is twice an amplitude; a matrix needs its ranges down the rows."
        )
    return FormatError(message, parameters=["columns"])


def amplitude_error(text: str) -> FormatError:
    """Build the error for a heading or title that speaks of amplitudes."""
    return FormatError(
        f"{quoted(text)} is not read as a range: an amplitude is half of one. "
        "Double the values, and write 'range' in place of 'amplitude'."
    )


def counts_error(doubt: str) -> FormatError:
    """Build the error that asks which columns hold counts."""
    return FormatError(
        f"{doubt}. Pass columns, with count at every column of counts, which then add up, "
        "half_count at one of half cycles, and nothing at the rest: columns=range,count,count.",
        parameters=["columns"],
    )


def stated_units(header: Header, column: int) -> tuple[str, str]:
    """Return the unit in a column's heading, and that in the row of units."""
    return split_unit(header.layout.names[column])[1], header.units.cell(column)


def _range_unit(columns: CycleColumns, warnings: list[FileWarning]) -> Unit | None:
    name = columns.header.layout.label(columns.sizes[-1])
    unit = sensor_unit(name, *(t for n in columns.sizes for t in stated_units(columns.header, n)))
    if unit is None and "unit" not in columns.by_role and loose(name).startswith("stress"):
        message = f"Column {quoted(name)} was taken to be in MPa."
        warnings.append(FileWarning("unit_assumed", message))
        return "MPa"
    return unit
