"""Refuses a signal table whose rows are not all samples of the same gauges.

The evidence is in columns that match no sensor: one that names a site, or one that labels a row
as a setting or a summary.
"""

import re
from collections.abc import Sequence

import numpy as np

from palmgren.fatigue.arrays import IntArray
from palmgren.formats.buffer import Buffer
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.tabular.dialect import is_value
from palmgren.formats.tabular.headings import loose
from palmgren.formats.tabular.lines import Layout
from palmgren.formats.tabular.numerals import is_missing
from palmgren.formats.tabular.table import Block, Row

_SITE = re.compile(
    r"(?:site|station|location|sensor|gauge|gage|node|device|logger|channel)(?:id|no|name|key)?"
)
_FRACTION = re.compile(r"[-+]?[0-9]+[.,]0*[1-9][0-9]*(?:[eE][-+]?[0-9]+)?")
_MAX_SITES = 1000


class SiteColumns:
    """Watches the columns that may say which of several gauges a row belongs to."""

    def __init__(self, layout: Layout, free: Sequence[int], sample: Sequence[Row]) -> None:
        self._layout = layout
        self.columns = [n for n in free if self._may_name_sites(n, sample)]
        self._labels: dict[int, dict[str, int]] = {n: {} for n in self.columns}
        self._codes = {n: Buffer(np.int16) for n in self.columns}

    def add(self, block: Block) -> None:
        for column, labels in list(self._labels.items()):
            words = block.words[column]
            codes = [labels.setdefault(text, len(labels)) for text in words.texts]
            if len(labels) > _MAX_SITES:
                del self._labels[column]
            else:
                self._codes[column].add(np.array(codes)[words.codes])

    def check(self, times_us: IntArray | None) -> None:
        """Refuse several sites, known by their heading or by times that repeat from one to next."""
        for column, labels in self._labels.items():
            sites = [label for label in labels if label]
            if len(labels) < 2:
                continue
            changes = np.diff(self._codes[column].take()) != 0
            several = self._is_named(column) and len(sites) > 1
            if times_us is not None and not several:
                steps = np.diff(times_us)
                stalled = steps <= 0
                common = steps.min() < 0 or 4 * stalled.sum() > len(steps)
                several = bool(common and changes[stalled].mean() > 0.9)
            if several:
                raise FormatError(
                    f"Column {quoted(self._layout.label(column))} holds {listed(sites)}, so the "
                    "rows seem to come from several gauges or runs. Give each gauge a column of "
                    "its own, or send each run as its own file. Only if all rows are one run of "
                    "one gauge, remove the column."
                )

    def _is_named(self, column: int) -> bool:
        return bool(_SITE.fullmatch(loose(self._layout.names[column])))

    def _may_name_sites(self, column: int, sample: Sequence[Row]) -> bool:
        cells = {row.cell(column) for row in sample}
        if 2 * len(cells) > len(sample):
            # Many values with fractions are a measurement, such as a trolley's location.
            return self._is_named(column) and not any(map(_FRACTION.fullmatch, cells))
        is_id = self._is_named(column) or loose(self._layout.names[column]) == "id"
        return is_id or not any(is_value(cell) or is_missing(cell) for cell in cells)


class RowLabels:
    """Watches the first column of a table without times, for words such as "max" among numbers."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._has_numbers = False
        self._label = ""

    def add(self, block: Block) -> None:
        cells = block.timestamps[0]
        first = cells.astype("S1")
        self._has_numbers |= bool(np.strings.isdigit(first).any())
        for at in np.flatnonzero(np.strings.isalpha(first) | (first > b"\x7f")):
            if self._label:
                break
            if not is_missing(cell := cells[at].decode(errors="replace")):
                self._label = f"{self._layout.place(block.rows[at], 0)} holds {quoted(cell)}"
        if self._has_numbers and self._label:
            raise FormatError(
                f"{self._label} where other rows hold a number, so the row may be a setting or a "
                "summary. Remove the rows that are not samples. Only if all are samples, remove "
                "the column instead."
            )
