"""Refuses a cycle table whose columns may mean something else than they would be read as."""

import math
import re
from itertools import pairwise

from palmgren.formats.cycle_columns import (
    SIZE_ROLES,
    CycleColumns,
    amplitude_error,
    counts_error,
    is_full_cycles,
    role_of,
    stated_units,
)
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning
from palmgren.formats.tabular.headings import loose, split_unit
from palmgren.formats.tabular.numerals import bin_edges, is_number, lone_number
from palmgren.formats.tabular.table import Row, Table

# Numbers that counters write beside a range, and that cannot be its count.
_NOT_COUNTS = re.compile(
    "id|index|row|mean(?:strain|stress)?|min|max|(?:i|index)?(?:from|to|start|end)|time|amplitude"
)
_LIKE_COUNTS = re.compile("cycl|count|half|full|resid")
_DERIVED = re.compile("cum|total|sum|allow|fail|mean|damage|index|^cycle(?:no|number|id)?$")
_LIKE_OBSERVED_TIME = re.compile("obs|duration|second|minute|hour|uptime|coverage")
# Whole-number bins such as 0 to 4 and 5 to 9 leave this share of their step between them.
_MAX_GAP_SHARE = 0.2
_COUNT_UNITS = ("the plain number of full cycles", ("m/m", "#", "n", "cycles", "count"))
_SECONDS_UNITS = ("seconds", ("s", "sec", "second", "seconds"))


def check_columns(
    table: Table, columns: CycleColumns, given: bool, warnings: list[FileWarning]
) -> None:
    """Run every check on the table's top rows. `given` says that the request named the roles."""
    if given:
        _refuse_skipped_data(table, columns)
    _refuse_amplitudes(table, columns, given)
    _check_pairs(table, columns)
    _account_for_others(table, columns, given, warnings)
    _check_fixed_units(columns)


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
        raise amplitude_error(amplitude)


def _bins(table: Table, columns: CycleColumns, lower: int, upper: int) -> list[tuple[float, float]]:
    """List the different bins in two columns. There are none if any of one batch overlap."""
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
    edges = [(low, high) for _, low, high in sorted(bins)]
    return edges if apart and all(low < high for low, high in edges) else []


def _check_pairs(table: Table, columns: CycleColumns) -> None:
    """Tell a bin's edges from a cycle's turning points, as tools give both the same names."""
    if len(columns.sizes) < 2:
        return
    (first, second), layout = columns.sizes, columns.header.layout
    rows = [row for row in table.top(layout.first_row) if is_number(row.cell(first))]
    both = f"Columns {listed(map(layout.label, columns.sizes))}"
    lows = [lone_number(row.cell(first)) or 0 for row in rows]
    bins = _bins(table, columns, first, second)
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


def _may_end_bins(table: Table, columns: CycleColumns, column: int) -> bool:
    """Whether a column without a role may hold upper edges, and the range the lower ones."""
    names, start = columns.header.layout.names, columns.by_role.get("range")
    if start is None or loose(names[column]).startswith("mean"):
        return False
    if role_of(names[column]) in ("upper", "to"):
        is_alone = sum(role_of(name) in SIZE_ROLES for name in names) == 2
        return is_alone and bool(_bins(table, columns, start, column))
    bins = _bins(table, columns, start, column) if column == start + 1 else []
    # Any column may lie a little above the ranges. Bins also end about where the next begins.
    return len(bins) > 2 and any(
        after - high <= _MAX_GAP_SHARE * (after - low) for (low, high), (after, _) in pairwise(bins)
    )


def _is_total(sample: list[Row], count: int, others: list[int]) -> bool:
    """Whether one column holds the sum of some others in every row."""
    rows = ([lone_number(row.cell(n)) or 0 for n in (count, *others)] for row in sample)
    return all(math.isclose(total, sum(terms)) for total, *terms in rows)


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
    counts = [n for n, weight in columns.counts.items() if weight == 1]
    in_matrix = any(bin_edges(layout.names[n]) for n in counts)
    levels = [n for n in others if bin_edges(layout.names[n])]
    doubtful: list[str] = []
    possible: list[str] = []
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
        if _may_end_bins(table, columns, n):
            raise FormatError(
                f"Column {label} may hold the upper edges of bins that begin at the range. "
                "If so, name the two 'lower' and 'upper'; if not, remove it."
            )
        # Half cycles are left without a role only where the counts include them.
        if _NOT_COUNTS.fullmatch(name) or role_of(name) in (*SIZE_ROLES, "half_count"):
            continue
        if not counts or (n in levels and not _is_total(sample, counts[0], levels)):
            doubtful.append(layout.label(n))
        elif (in_matrix or _LIKE_COUNTS.search(name)) and not _DERIVED.search(name):
            # Beside a plain count it may as well be a flag or a share, so the table is taken.
            is_partial = in_matrix or is_full_cycles(layout.names[counts[0]])
            (doubtful if is_partial else possible).append(layout.label(n))
    if doubtful:
        several = len(doubtful) > 1
        raise counts_error(
            f"Column{'s' * several} {listed(doubtful)} hold{'s' * (not several)} numbers that may "
            "be counts"
        )
    if possible:
        message = (
            f"Only {quoted(layout.label(counts[0]))} was read as the count. Any further cycles in "
            f"{listed(possible)} are not stored."
        )
        warnings.append(FileWarning("possible_counts", message))
    if others:
        warnings.append(
            FileWarning("columns_ignored", f"Ignored columns: {listed(map(layout.label, others))}.")
        )


def _check_fixed_units(columns: CycleColumns) -> None:
    names = columns.header.layout.names
    fixed: dict[int, tuple[str, tuple[str, ...]]] = {
        n: _COUNT_UNITS for n in columns.counts if not bin_edges(names[n])
    }
    if "observed_seconds" in columns.by_role:
        fixed[columns.by_role["observed_seconds"]] = _SECONDS_UNITS
    for column, (meaning, spellings) in fixed.items():
        for stated in stated_units(columns.header, column):
            if loose(stated).strip("[]()") not in ("", "-", *spellings):
                raise FormatError(
                    f"Column {quoted(names[column])} states {quoted(stated)}, but must hold "
                    f"{meaning}. Convert its values."
                )
