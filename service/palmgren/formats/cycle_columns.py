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
from palmgren.formats.tabular.numerals import bin_edges, is_number, lone_number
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
_SIZE_ROLES = {role for roles in _SIZES for role in roles}
_WEIGHTS = {"count": 1.0, "half_count": 0.5}
_ROWS_PAST_HEADER = 20
# Numbers that counters write beside a range, and that cannot be its count.
_NOT_COUNTS = re.compile(
    "id|index|row|mean(?:strain|stress)?|min|max|(?:i|index)?(?:from|to|start|end)|time|amplitude"
)
_LIKE_COUNTS = re.compile("cycl|count|half|full|resid")
_DERIVED = re.compile("cum|total|sum|allow|fail|mean|damage|index|^cycle(?:no|number|id)?$")
_LIKE_OBSERVED_TIME = re.compile("obs|duration|second|minute|hour|uptime|coverage")
_COUNT_UNITS = ("the plain number of full cycles", ("m/m", "#", "n", "cycles", "count"))
_SECONDS_UNITS = ("seconds", ("s", "sec", "second", "seconds"))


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
        only_sizes = [role if role in _SIZE_ROLES else "" for role in given]
        header = positional_header(table, only_sizes, bin_edges)
        return (header, sizes) if header else None
    best, most = None, 0
    for row in table.top():
        if best and most > 1 and row.number > best.number + _ROWS_PAST_HEADER:
            break
        roles = set(map(_role, row.cells)) - {""}
        rank = len(roles) + bool(_matrix_columns(row.cells))
        if _size_roles(roles) and rank > max(most, "range" not in roles):
            best, most = row, rank
    if best is None:
        return None
    by_position = [_role(name) for name in best.cells]
    sizes = [by_position.index(role) for role in _size_roles(by_position)]
    return header_at(table, best, sizes), sizes


def find_columns(table: Table, options: TableOptions, warnings: list[FileWarning]) -> CycleColumns:
    """Assign roles to the table's columns, refusing missing or doubtful ones."""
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
        if not role or role in _WEIGHTS or role in _SIZE_ROLES - set(sizes):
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
    if given:
        _refuse_skipped_data(table, columns)
    _refuse_amplitudes(table, columns, bool(given))
    _check_pairs(table, columns)
    _account_for_others(table, columns, bool(given), warnings)
    _check_fixed_units(columns)
    return replace(columns, unit=_range_unit(columns, warnings))


def _role(heading: str) -> str:
    name, unit = split_unit(heading)
    if loose(name) == "observed" and unit in ("s", "seconds"):
        return "observed_seconds"
    match = _ROLES.fullmatch(loose(name))
    return str(match.lastgroup) if match else ""


def _size_roles(roles: Iterable[str]) -> tuple[str, ...]:
    return next(filter(set(roles).issuperset, _SIZES), ())


def _matrix_columns(names: Sequence[str]) -> list[int]:
    """Find the columns headed by a level or a bin. pandas heads a lone column of counts "0"."""
    found = [n for n, name in enumerate(names) if bin_edges(name)]
    return found if len(found) > 1 or [names[n] for n in found] == ["0"] else []


def _named_roles(names: list[str], sample: list[Row]) -> list[str]:
    roles = [_role(name) for name in names]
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
        raise _which_counts(f"Columns {listed(names[n] for n in counts)} could both be the count")
    if _size_roles(roles) == ("from",) and (counts or len(matrix) < 2):
        raise FormatError("The table has a column 'from', but none named 'to'.")
    return roles if counts else ["count" if n in matrix else role for n, role in enumerate(roles)]


def _check_given(given: Sequence[str]) -> None:
    if unknown := [role for role in given if role and role not in _SPELLINGS]:
        fault = f"names {listed(unknown)}, but may name only {listed(_SPELLINGS)}"
    elif twice := [r for r in _SPELLINGS if r not in _WEIGHTS and given.count(r) > 1]:
        fault = f"names {listed(twice)} twice"
    elif _size_roles(given) in ((), ("from",)) or {*given} & _SIZE_ROLES != {*_size_roles(given)}:
        fault = "must name one of these: range, or lower and upper, or from and to"
    else:
        return
    raise FormatError(f"columns {fault}.", parameters=["columns"])


def _given_roles(header: Header, given: Sequence[str]) -> list[str]:
    """Take the roles from `columns`. A column that says what the counts mean is never skipped."""
    names = header.layout.names[: max(header.layout.width, len(given))]
    check_entries(given, len(names))
    for role, name in zip(given, names, strict=False):
        if {role, _role(name)} == {"range", "count"}:
            raise FormatError(
                f"columns has {role} where the table has {quoted(name)}. Correct columns or, if "
                "the heading is wrong, the heading.",
                parameters=["columns"],
            )
    kept = {"part", "observed_seconds", "unit"} - set(given)
    return [
        role or (_role(name) if _role(name) in kept else "")
        for role, name in zip(given, names, strict=False)
    ]


def _no_range(table: Table, given: Sequence[str] | None) -> FormatError:
    names = likely_header(table)
    if given:
        message = "The table has no row with numbers in the places that columns names."
    elif amplitude := next((name for name in names if "amplitude" in name.lower()), None):
        return _amplitude(amplitude)
    else:
        message = (
            f"The table has no column 'range'. Its columns are {listed(filter(None, names))}. Pass "
            "columns to say what each holds, as in columns=range,,count. A range runs from peak "
            "to valley, and is twice an amplitude; a matrix needs its ranges down the rows."
        )
    return FormatError(message, parameters=["columns"])


def _amplitude(text: str) -> FormatError:
    return FormatError(
        f"{quoted(text)} is not read as a range: an amplitude is half of one. "
        "Double the values, and write 'range' in place of 'amplitude'."
    )


def _which_counts(doubt: str) -> FormatError:
    return FormatError(
        f"{doubt}. Pass columns, with count at every column of counts, which then add up, "
        "half_count at one of half cycles, and nothing at the rest: columns=range,count,count.",
        parameters=["columns"],
    )


def _refuse_skipped_data(table: Table, columns: CycleColumns) -> None:
    """Refuse a row such as ">200,1" that passed for a header, as its range is no number."""
    layout, size = columns.header.layout, columns.sizes[0]
    for row in table.top():
        if row.number >= layout.first_row:
            break
        counts = [lone_number(row.cell(n)) or 0 for n in columns.counts]
        heads_matrix = len(counts) > 1 and all(a < b for a, b in pairwise(counts))
        is_full = row.width >= max([size, *columns.counts]) + 1
        has_digits = re.match(r"[<>=≤≥~ ]*\d", row.cell(size)) and row.number == layout.header_row
        if is_full and (has_digits or (any(counts) and not heads_matrix)):
            raise FormatError(
                f"Row {row.number} may be data, but {quoted(row.cell(size))} is no range. If it "
                "holds cycles, write the largest range among them; if not, remove the row."
            )


def _refuse_amplitudes(table: Table, columns: CycleColumns, given: bool) -> None:
    """Refuse sizes that their heading calls amplitudes, or, if they are bare edges, a title."""
    layout = columns.header.layout
    texts = [layout.names[n] for n in columns.sizes]
    if "lower" in columns.by_role and not given and "range" not in texts[0].lower():
        texts = [cell for row in table.top() if row.number < layout.first_row for cell in row.cells]
    if amplitude := next((text for text in texts if "amplitude" in text.lower()), None):
        raise _amplitude(amplitude)


def _count_bins(table: Table, columns: CycleColumns, lower: int, upper: int) -> int:
    """Count the different bins in two columns. There are none if any of one batch overlap."""
    batch = [columns.by_role[r] for r in ("sensor", "day", "part") if r in columns.by_role]
    first_row = columns.header.layout.first_row
    mark = table.likely_mark(first_row, (lower, upper))
    bins = set()
    for row in table.top(first_row):
        low, high = lone_number(row.cell(lower), mark), lone_number(row.cell(upper), mark)
        if low is not None and high is not None:
            bins.add((tuple(map(row.cell, batch)), low, high))
    apart = all(
        one[0] != other[0] or one[2] - other[1] < 0.01 * (one[2] - one[1])
        for one, other in pairwise(sorted(bins))
    )
    return len(bins) if apart and all(low < high for _, low, high in bins) else 0


def _check_pairs(table: Table, columns: CycleColumns) -> None:
    """Tell a bin's edges from a cycle's turning points, as tools give both the same names."""
    if len(columns.sizes) < 2:
        return
    (first, second), layout = columns.sizes, columns.header.layout
    rows = [row for row in table.top(layout.first_row) if is_number(row.cell(first))]
    both = f"Columns {listed(map(layout.label, columns.sizes))}"
    lows = [lone_number(row.cell(first)) or 0 for row in rows]
    bins = _count_bins(table, columns, first, second)
    if "lower" in columns.by_role and rows and (not bins or min(lows) < 0):
        raise FormatError(
            f"{both} are not the edges of bins of ranges, which start at 0 or above and do not "
            "overlap. If they are each cycle's valley and peak, name them 'from' and 'to'."
        )
    if "from" in columns.by_role and columns.counts and bins and any(lows):
        raise FormatError(
            f"{both} may be the edges of bins. If so, name them 'lower' and 'upper'. If they are "
            "each cycle's valley and peak, add a column 'range' with their difference."
        )


def _account_for_others(
    table: Table, columns: CycleColumns, given: bool, warnings: list[FileWarning]
) -> None:
    """Warn of the columns without a role, and refuse any whose loss may lengthen the life."""
    layout, by_role = columns.header.layout, columns.by_role
    sample = table.sample(layout.first_row)
    others = [
        n
        for n, name in enumerate(layout.names)
        if n not in by_role.values() and n not in columns.counts
        if name or any(row.cell(n) for row in sample)
    ]
    in_matrix = any(bin_edges(layout.names[n]) for n in columns.counts)
    doubtful = []
    for n in others:
        name, label = loose(split_unit(layout.names[n])[0]), quoted(layout.label(n))
        if not any(is_number(row.cell(n)) for row in sample):
            continue
        # Without its observed time, a part of a day would pass for a whole one.
        if "observed_seconds" not in by_role and _LIKE_OBSERVED_TIME.search(name):
            raise FormatError(
                f"Column {label} may be the observed time. If so, give it in seconds as "
                "'observed_seconds'; if not, remove it."
            )
        if given or (not name and not n):
            continue
        follows_range = by_role.get("range") == n - 1 and not name.startswith("mean")
        # A few rows of any column may look like bins by chance.
        least = 1 if _role(name) in _SIZE_ROLES else 3
        if follows_range and _count_bins(table, columns, n - 1, n) >= least:
            raise FormatError(
                f"Column {label} may hold the upper edges of bins that begin in the column "
                "before it. If so, name the two 'lower' and 'upper'; if not, remove it."
            )
        if _NOT_COUNTS.fullmatch(name) or _role(name) in _SIZE_ROLES:
            continue
        like_counts = in_matrix or _LIKE_COUNTS.search(name) or bin_edges(layout.names[n])
        if 1 not in columns.counts.values() or (like_counts and not _DERIVED.search(name)):
            doubtful.append(layout.label(n))
    if doubtful:
        several = len(doubtful) > 1
        raise _which_counts(
            f"Column{'s' * several} {listed(doubtful)} hold{'s' * (not several)} numbers that may "
            "be counts"
        )
    if others:
        warnings.append(
            FileWarning("columns_ignored", f"Ignored columns: {listed(map(layout.label, others))}.")
        )


def _stated_units(header: Header, column: int) -> tuple[str, str]:
    return split_unit(header.layout.names[column])[1], header.units.cell(column)


def _check_fixed_units(columns: CycleColumns) -> None:
    names = columns.header.layout.names
    fixed: dict[int, tuple[str, tuple[str, ...]]] = {
        n: _COUNT_UNITS for n in columns.counts if not bin_edges(names[n])
    }
    if "observed_seconds" in columns.by_role:
        fixed[columns.by_role["observed_seconds"]] = _SECONDS_UNITS
    for column, (meaning, spellings) in fixed.items():
        for stated in _stated_units(columns.header, column):
            if loose(stated).strip("[]()") not in ("", "-", *spellings):
                raise FormatError(
                    f"Column {quoted(names[column])} states {quoted(stated)}, but must hold "
                    f"{meaning}. Convert its values."
                )


def _range_unit(columns: CycleColumns, warnings: list[FileWarning]) -> Unit | None:
    name = columns.header.layout.label(columns.sizes[-1])
    unit = sensor_unit(name, *(t for n in columns.sizes for t in _stated_units(columns.header, n)))
    if unit is None and "unit" not in columns.by_role and loose(name).startswith("stress"):
        message = f"Column {quoted(name)} was taken to be in MPa."
        warnings.append(FileWarning("unit_assumed", message))
        return "MPa"
    return unit
