"""Turns a cycle table's cells into ranges and counts, whether it lists cycles, bins or a matrix."""

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.formats.cycle_columns import CycleColumns
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning
from palmgren.formats.tabular import numerals
from palmgren.formats.tabular.table import Block, Table, ambiguous

_LARGEST_COUNT = 1e15
_NO_VALUE = "is empty or holds no value"


class CycleValues:
    """Reads the ranges and counts of a table's blocks, which must have `numbers` and `words`."""

    def __init__(self, table: Table, columns: CycleColumns, warnings: list[FileWarning]) -> None:
        self._table, self._columns, self._layout = table, columns, columns.header.layout
        sizes, roles = columns.sizes, columns.by_role
        rows = list(table.top(self._layout.first_row))
        # Labels of bins, such as "(0, 20]", are text.
        self.words = [n for n in sizes if any(numerals.is_bin(row.cell(n)) for row in rows)]
        self.numbers = [n for n in (*sizes, *columns.counts) if n not in self.words]
        self._is_from_to_matrix = "from" in roles and "to" not in roles
        named = listed(map(self._layout.label, sizes))
        if self.words or "upper" in roles:
            if not columns.counts:
                raise FormatError(f"The table has bins in {named}, but no column 'count'. Add it.")
            message = f"The bins in {named} were each counted at their largest range."
            warnings.append(FileWarning("binned_ranges", message))
        if "from" in roles:
            message = "Each range was taken as the distance between two turning points."
            warnings.append(FileWarning("turning_points", message))
        if len(columns.counts) > 1 and not self._is_from_to_matrix:
            added = listed(map(self._layout.label, columns.counts))
            warnings.append(FileWarning("counts_added", f"The counts in {added} were added up."))

    def of(self, block: Block) -> tuple[Array, Array | None, IntArray | slice]:
        """Return the ranges, their counts if the table has any, and their rows in the block."""
        sizes, roles = self._columns.sizes, self._columns.by_role
        each = [self._counts(block, n) for n in self._columns.counts]
        counts = sum(each[1:], each[0]) if each else None
        # No range and a count of 0 is how a table says that a day had no cycles.
        edges = [self._edges(block, n, None if counts is None else counts == 0) for n in sizes]
        if "from" not in roles:
            self.refuse(edges[-1][1] < 0, block, sizes[-1], "is negative")
            if "lower" in roles:
                inside = (edges[0][0] >= 0) & (edges[0][0] <= edges[1][1])
                self.refuse(~inside, block, sizes[0], "is not between 0 and the upper edge")
            return edges[-1][1], counts, slice(None)
        if not self._is_from_to_matrix:
            return _widest(*edges[0], *edges[1]), counts, slice(None)
        names, header_row = self._layout.names, self._layout.header_row or 0
        to = np.array([self._bin(names[n], header_row, n) for n in self._columns.counts])
        cells = np.column_stack(each)
        # A row without cycles still says that its day was observed.
        row, column = np.nonzero((cells > 0) | (np.arange(len(each)) == 0))
        return _widest(edges[0][0][row], edges[0][1][row], *to[column].T), cells[row, column], row

    def refuse(self, bad: Mask, block: Block, column: int, fault: str) -> None:
        """Raise FormatError for the first cell of `column` that `bad` marks, if there is one."""
        if bad.any():
            raise FormatError(f"{self._layout.place(block.rows[bad.argmax()], column)} {fault}.")

    def _counts(self, block: Block, column: int) -> Array:
        counts, weight = block.numbers[column], self._columns.counts[column]
        # A matrix leaves the cells without cycles empty.
        counts = np.nan_to_num(counts) if len(self._columns.counts) > 1 else counts
        self.refuse(np.isnan(counts), block, column, _NO_VALUE)
        self.refuse(counts < 0, block, column, "is negative")
        self.refuse(counts > _LARGEST_COUNT, block, column, "is above 1e15")
        return counts if weight == 1 else counts * weight

    def _edges(self, block: Block, column: int, idle: Mask | None) -> tuple[Array, Array]:
        """Read the lower and upper edge of each cell. A plain number is both."""
        if words := block.words.get(column):
            codes, firsts = np.unique(words.codes, return_index=True)
            known = np.zeros((len(words.texts), 2))
            for code, row in zip(codes, block.rows[firsts], strict=True):
                known[code] = self._bin(words.texts[code], row, column)
            low, high = known[words.codes].T
        else:
            low = high = block.numbers[column]
        if (empty := np.isnan(high)).any():
            self.refuse(empty if idle is None else empty & ~idle, block, column, _NO_VALUE)
            return np.nan_to_num(low), np.nan_to_num(high)
        return low, high

    def _bin(self, text: str, row: int, column: int) -> tuple[float, float]:
        if numerals.is_missing(text):
            return np.nan, np.nan
        place, edges = self._layout.place(row, column), numerals.bin_edges(text) or ()
        mark = next(filter(None, map(numerals.mark_shown, edges)), self._table.decimal)
        if mark is None and (doubt := next(filter(numerals.is_ambiguous, edges), None)):
            raise ambiguous(place, doubt)
        values = [numerals.number(edge, mark or "point") for edge in edges]
        finite = [value for value in values if value is not None and np.isfinite(value)]
        if len(finite) < 2:
            raise FormatError(
                f"{place}: {quoted(text)} is neither a number nor a bin such as (0, 20]. "
                "For a bin without an upper edge, write the largest range that it holds."
            )
        return min(finite), max(finite)


def _widest(low: Array, high: Array, other_low: Array, other_high: Array) -> Array:
    """Compute the largest distance between a point of one bin and a point of the other."""
    with np.errstate(over="ignore"):
        ranges: Array = np.maximum(high - other_low, other_high - low)
    if np.isinf(ranges).any():
        raise FormatError("Two turning points are too far apart for their range to be a number.")
    return ranges
