"""Reads delimited text as a table: its top rows as text, and its body in checked blocks."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, quoted
from palmgren.formats.model import DecimalMark, FileWarning, SizeLimits
from palmgren.formats.tabular import dialect, numerals
from palmgren.formats.tabular.headings import split_unit
from palmgren.formats.tabular.lines import Layout, LineChecker
from palmgren.formats.tabular.text import Text
from palmgren.formats.tabular.timestamps import CELL_BYTES, Cells

MAX_COLUMNS = 16_384
# As in Excel, this in front of a cell keeps it from being read as a number.
AS_TEXT = "'"

_TOP_ROWS = 500
_TOP_BYTES = 1 << 20
_SAMPLE_ROWS = 20

Chunks = Callable[[], Iterable[bytes]]


@dataclass(frozen=True)
class Row:
    """A row's cells as text, and its number in the file, counted from 1."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return the cell in `column`, or "" if the row is shorter."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, less empty ones at the end."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


@dataclass(frozen=True)
class Words:
    """A column of text: `texts[codes[i]]` stands in row i."""

    texts: list[str]
    codes: IntArray


@dataclass(frozen=True)
class Block:
    """A run of the body's rows: their numbers in the file, and their cells by column index."""

    rows: IntArray
    numbers: dict[int, Array]
    words: dict[int, Words]
    timestamps: dict[int, Cells]

    def only(self, keep: Mask) -> "Block":
        """Return the block with only the rows that `keep` marks."""
        return Block(
            self.rows[keep],
            {n: values[keep] for n, values in self.numbers.items()},
            {n: Words(words.texts, words.codes[keep]) for n, words in self.words.items()},
            {n: cells[keep] for n, cells in self.timestamps.items()},
        )


class Table:
    """A text file or a sheet, in which to find a header and then read the body.

    `chunks` gives whole UTF-8 lines, whose quotes, if `quoted_cells`, hold no separator.
    `written_with` is the file's own separator, or empty for a workbook.
    """

    def __init__(
        self,
        chunks: Chunks,
        separator: str,
        warnings: list[FileWarning],
        *,
        decimal: DecimalMark | None = None,
        written_with: str = "",
        quoted_cells: bool = False,
        top_lines: list[tuple[int, str]] | None = None,
    ) -> None:
        self._chunks, self._separator, self._quoted_cells = chunks, separator, quoted_cells
        self._warnings = warnings
        self.written_with = written_with
        self.format_name = {"": "xlsx", "\t": "tsv"}.get(written_with, "csv")
        self._mark = decimal
        self._top_lines = top_lines or _top_lines(chunks())
        self._top: list[Row] = []

    @classmethod
    def from_text(
        cls,
        data: bytes,
        encoding: str | None,
        decimal: DecimalMark | None,
        warnings: list[FileWarning],
        separator: str | None = None,
    ) -> "Table":
        """Open a text file, finding its encoding and, unless it is given, its separator."""
        chunks: Chunks = Text(data, encoding, warnings).chunks
        top_lines = _top_lines(chunks())
        lines = [line for _, line in top_lines]
        if not lines:
            raise FormatError("The file is empty, or has nothing but empty rows at its top.")
        separator = separator or dialect.find_separator(lines, decimal)
        table = partial(cls, warnings=warnings, decimal=decimal, written_with=separator)
        if separator == " " or (
            b'"' in data and any(dialect.has_awkward_quotes(p, separator) for p in chunks())
        ):
            return table(
                lambda: dialect.rewritten(chunks(), separator, warnings), dialect.OWN_SEPARATOR
            )
        return table(chunks, separator, quoted_cells=True, top_lines=top_lines)

    @property
    def decimal(self) -> DecimalMark | None:
        """The decimal mark, if it was given or the rows read so far have shown it."""
        return self._mark

    def likely_mark(self, first_row: int, columns: Collection[int]) -> DecimalMark:
        """Guess the decimal mark of `columns` from the rows at the top, before they are read."""
        return self._mark or self._mark_at_top(first_row, columns) or "point"

    @cached_property
    def usual_cells(self) -> int:
        """The most common number of cells in the last of the top rows, which are data if any is."""
        counts = [line.count(self._separator) + 1 for _, line in self._top_lines[-_SAMPLE_ROWS:]]
        return mode(reversed(counts)) if counts else 0

    def top(self, first_row: int = 1) -> Iterator[Row]:
        """Yield those of the first few hundred rows that are not empty, from `first_row` on."""
        for index, (number, line) in enumerate(self._top_lines):
            if index == len(self._top):
                self._top.append(Row(number, self._split(number, line)))
            if number >= first_row and any(self._top[index].cells):
                yield self._top[index]

    def sample(self, first_row: int) -> list[Row]:
        """Return a few rows from `first_row` on, by which to judge what the columns hold."""
        return list(islice(self.top(first_row), _SAMPLE_ROWS))

    def blocks(
        self,
        layout: Layout,
        limits: SizeLimits,
        *,
        numbers: Collection[int] = (),
        words: Collection[int] = (),
        timestamps: Collection[int] = (),
    ) -> Iterator[Block]:
        """Yield the body block by block, with only the given columns. A missing number is NaN."""
        used = sorted({*numbers, *words, *timestamps})
        self._mark = self._mark or self._mark_at_top(layout.first_row, numbers)
        checker = LineChecker(layout, self._separator, used, limits, self._warnings)
        for chunk, rows in checker.body(self._chunks()):
            doubtful = self._mark is None and (
                b"." in chunk or (b"," in chunk and self._separator != ",")
            )
            types = dict.fromkeys(timestamps, f"S{CELL_BYTES}") | dict.fromkeys(words, "category")
            types |= dict.fromkeys(numbers if doubtful else (), "object")
            frame = self._parse(chunk, used, types, [] if doubtful else numbers, layout)
            # Categories are the fast way to read words, but pandas makes a number of 01 or 1.10.
            if changed := [n for n in words if frame[n].cat.categories.inferred_type != "string"]:
                frame |= self._parse(
                    chunk, sorted(changed), dict.fromkeys(changed, "object"), [], layout
                )
            if len(frame[used[0]]) != len(rows):
                raise FormatError(f"The quotes from row {rows[0]} on do not pair up.")
            if doubtful:
                self._settle_mark({n: _words(frame[n]) for n in numbers}, rows, layout)
            yield Block(
                rows,
                {n: self._numbers(frame[n], rows, layout, n) for n in numbers},
                {n: _words(frame[n]) for n in words},
                {n: np.asarray(frame[n], dtype=f"S{CELL_BYTES}") for n in timestamps},
            )

    def _split(self, number: int, line: str) -> list[str]:
        if line.count(self._separator) >= MAX_COLUMNS:
            raise TooLargeError(f"Row {number} has more than {MAX_COLUMNS:,} columns.")
        cells = [cell.strip() for cell in line.split(self._separator)]
        # Spaces part the comment mark of "# time G1" from the headings, as if it were one.
        if self.written_with == " " and cells[0] in ("#", "%") and len(cells) > self.usual_cells:
            del cells[0]
        if self._quoted_cells and '"' in line:
            return [_unquoted(cell) for cell in cells]
        return cells

    def _parse(
        self,
        chunk: bytes,
        used: list[int],
        types: dict[int, str],
        numbers: Collection[int],
        layout: Layout,
    ) -> "dict[int, pd.Series]":
        # pandas takes positions as keys too, which its type stubs do not know.
        missing: dict[Any, list[str]] = {n: [*numerals.MISSING, *layout.missing] for n in numbers}
        # Numbers are left to inference: asked for floats, pandas would read True as 1.
        with damaged_as_error("table"):
            frame = pd.read_csv(
                io.BytesIO(chunk),
                sep=self._separator,
                header=None,
                index_col=False,
                usecols=used,
                dtype=types or None,
                decimal="," if self._mark == "comma" else ".",
                quoting=csv.QUOTE_MINIMAL if self._quoted_cells else csv.QUOTE_NONE,
                keep_default_na=False,
                na_values=missing,
                skipinitialspace=b" " in chunk,  # It costs pandas its fastest path.
                low_memory=False,
            )
        return {n: column for n, (_, column) in zip(used, frame.items(), strict=True)}

    def _mark_at_top(self, first_row: int, numbers: Collection[int]) -> DecimalMark | None:
        rows = self.sample(first_row)
        for cells in (
            (row.cell(column) for row in rows for column in numbers),
            (cell for row in rows for cell in row.cells),
        ):
            if mark := next(filter(None, map(numerals.mark_shown, cells)), None):
                return mark
        # With commas between the cells and none inside them, a point is a decimal point.
        return "point" if self._separator == "," else None

    def _settle_mark(self, columns: dict[int, Words], rows: IntArray, layout: Layout) -> None:
        texts = (text for words in columns.values() for text in words.texts)
        self._mark = next(filter(None, map(numerals.mark_shown, texts)), None)
        if self._mark:
            return
        doubts = {
            n: text
            for n, words in columns.items()
            if (text := next(filter(numerals.is_ambiguous, words.texts), None))
        }
        for column, text in doubts.items():
            words = columns[column]
            # 850 beside 1.234 looks like thousands; three decimals throughout do not.
            whole = any(cell.lstrip("-").isdigit() for cell in words.texts)
            if "," in text or self.written_with == ";" or (whole and self.written_with != ","):
                row = rows[np.argmax(words.codes == words.texts.index(text))]
                raise ambiguous(layout.place(row, column), text)
        if doubts:
            self._mark = "point"

    def _numbers(self, cells: "pd.Series", rows: IntArray, layout: Layout, column: int) -> Array:
        if cells.dtype.kind in "if":
            values = np.asarray(cells.to_numpy(), dtype=np.float64)
        else:
            values = self._spelled_numbers(_words(cells), rows, layout, column)
        if (infinite := np.isinf(values)).any():
            raise FormatError(
                f"{layout.place(rows[infinite.argmax()], column)} is infinite. "
                "Correct it, or empty it if it is a missing sample."
            )
        return values

    def _spelled_numbers(self, words: Words, rows: IntArray, layout: Layout, column: int) -> Array:
        mark = self._mark or "point"
        values = np.full(len(words.texts), np.nan)
        grouped = ""
        for code, text in enumerate(words.texts):
            if numerals.is_missing(text) or text in layout.missing:
                continue
            value = numerals.number(text, mark)
            if value is None:
                row = rows[np.argmax(words.codes == code)]
                if text.startswith(AS_TEXT) and numerals.is_ambiguous(text[1:]):
                    raise ambiguous(layout.place(row, column), text[1:])
                why = f" with a decimal {mark}, as the file's others are" * numerals.is_number(text)
                if not why and numerals.is_number(split_unit(text)[0]):
                    why = ": a unit belongs in the heading"
                raise FormatError(
                    f"{layout.place(row, column)}: {quoted(text)} is not a number{why}."
                )
            values[code] = value
            grouped = grouped or (text if numerals.is_grouped(text, mark) else "")
        if grouped and not any(warning.code == "thousands" for warning in self._warnings):
            message = f"{quoted(grouped)} was read as {numerals.number(grouped, mark):.15g}."
            self._warnings.append(FileWarning("thousands", message))
        return values[words.codes]


def ambiguous(place: str, text: str) -> FormatError:
    """Build the error for a number such as 1,234, whose decimal mark is in doubt."""
    return FormatError(
        f"{place}: {quoted(text)} could have a decimal mark or a thousands separator. "
        "Pass decimal=point or decimal=comma.",
        parameters=["decimal"],
    )


def _words(cells: "pd.Series") -> Words:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, texts = cells.cat.codes.to_numpy(np.int64), cells.cat.categories
    else:
        codes, texts = pd.factorize(cells)
    known = [str(text).strip() for text in texts.tolist()]
    if (codes < 0).any():
        codes = np.where(codes < 0, len(known), codes)
        known.append("")
    return Words(known, codes.astype(np.int64, copy=False))


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"').strip() if cell[:1] == cell[-1:] == '"' else cell


def _top_lines(chunks: Iterable[bytes]) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    size = number = 0
    for chunk in chunks:
        for line in io.BytesIO(chunk):
            number += 1
            size += len(line)
            if not line.isspace():
                lines.append((number, line.decode().removesuffix("\n")))
            if len(lines) == _TOP_ROWS or size > _TOP_BYTES:
                return lines
    return lines
