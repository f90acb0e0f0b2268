"""Checks a table's body line by line, as pandas pads short rows and cuts long ones in silence."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from palmgren.fatigue.arrays import IntArray, Mask
from palmgren.formats.errors import FormatError, TooLargeError, quoted
from palmgren.formats.model import FileWarning, SizeLimits
from palmgren.formats.tabular.dialect import OWN_SEPARATOR, is_value
from palmgren.formats.tabular.numerals import is_missing

_NEWLINE = ord("\n")
_SPARE_LINES = 1000
# Excel's error values, such as #N/A and #REF!, are no comments.
_COMMENT = re.compile(rb"#(?![A-Z/0]+[!?]|N/A|NV)")


@dataclass(frozen=True)
class Layout:
    """A table's column names, and the row in which its body begins.

    `missing` holds a format's own words for a missing number. With `drop_cut_row`, an incomplete
    last row and closing remarks are dropped with a warning; without, they are refused.
    `optional_from` is the first of the columns that a row may leave out.
    """

    names: list[str]
    first_row: int
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    drop_cut_row: bool = True
    optional_from: int | None = None

    @cached_property
    def width(self) -> int:
        """The number of columns, less unnamed ones at the end."""
        return next((n for n in range(len(self.names), 0, -1) if self.names[n - 1]), 0)

    def label(self, column: int) -> str:
        """Name a column for a message: by its heading, or else by its number."""
        return self.names[column] or f"{column + 1}"

    def place(self, row: int | np.integer, column: int) -> str:
        """Name a cell for a message, as in "Row 3, column 'G1'"."""
        return f"Row {row}, column {quoted(self.label(column))}"


class LineChecker:
    """Passes on the lines that have the right number of cells, and skips or refuses the rest."""

    def __init__(
        self,
        layout: Layout,
        separator: str,
        used: list[int],
        limits: SizeLimits,
        warnings: list[FileWarning],
    ) -> None:
        self._layout, self._used, self._limits, self._warnings = layout, used, limits, warnings
        self._separator = separator.encode()
        self._filler = self._separator + b' \t"'
        self._is_filler = np.isin(np.arange(256), list(self._filler))
        self._least = max(layout.optional_from or layout.width, used[-1] + 1)
        self._remark: tuple[int, int, bytes] | None = None
        self._header = b""
        self._skipped: dict[str, tuple[int, int]] = {}

    def body(self, chunks: Iterable[bytes]) -> Iterator[tuple[bytes, IntArray]]:
        """Yield the data lines of each chunk, with their row numbers."""
        done = kept = 0
        for chunk in chunks:
            ended = chunk.endswith(b"\n")
            chunk = chunk if ended else chunk + b"\n"
            ends = np.flatnonzero(np.frombuffer(chunk, np.uint8) == _NEWLINE)
            starts = np.concatenate([[0], ends[:-1] + 1])
            rows = np.arange(done + 1, done + len(ends) + 1)
            done += len(ends)
            if done > 2 * self._limits.values + _SPARE_LINES:
                raise TooLargeError(f"The file has more than {2 * self._limits.values:,} lines.")
            if rows[0] <= (header := self._layout.header_row or 0) <= done:
                self._header = chunk[starts[header - rows[0]] : ends[header - rows[0]]]
            cells = _cell_counts(chunk, self._separator, ends)
            keep = self._good_lines(chunk, starts, ends, cells, rows, ended)
            if count := int(np.count_nonzero(keep)):
                kept += count
                self._limits.check_values(kept)
                lines = _selected(chunk, starts, ends, keep)
                # pandas pads every row to the widest, which one row can make gigabytes.
                if int(cells.max(where=keep, initial=0)) * count > 2 * len(lines):
                    lines = self._trimmed(lines)
                yield lines, rows if count == len(rows) else rows[keep]
        for what, (count, first) in self._skipped.items():
            message = f"Skipped {count:,} {what} row{'s' * (count > 1)}, from row {first}."
            self._warnings.append(FileWarning("rows_skipped", message))
        if not kept:
            raise FormatError("The file has no complete row of data.")

    def _trimmed(self, lines: bytes) -> bytes:
        rows = (line.split(self._separator, self._least) for line in lines[:-1].split(b"\n"))
        return b"".join(
            self._separator.join(row[: self._least]) + self._separator + b"\n" for row in rows
        )

    def _good_lines(
        self,
        chunk: bytes,
        starts: IntArray,
        ends: IntArray,
        cells: IntArray,
        rows: IntArray,
        ended: bool,
    ) -> Mask:
        codes = np.frombuffer(chunk, np.uint8)
        keep = rows >= self._layout.first_row
        self._skip("empty", keep & (starts == ends), keep, rows)

        first, last = codes.take(starts), codes.take(ends - 1)
        maybe_blank = keep & np.logical_or.reduce([first == code for code in self._filler])
        if maybe_blank.any() and self._is_filler[last[maybe_blank]].any():
            bare = np.frombuffer(chunk.translate(None, self._filler), np.uint8)
            blank = np.diff(np.flatnonzero(bare == _NEWLINE), prepend=-1) == 1
            self._skip("empty", keep & blank, keep, rows)

        comments, headers = np.zeros_like(keep), np.zeros_like(keep)
        for line in np.flatnonzero(keep & (first == ord("#"))).tolist():
            # A row as wide as the table is data, whatever it starts with.
            if cells[line] < self._least or chunk.startswith(b"# ", starts[line]):
                comments[line] = bool(_COMMENT.match(chunk, starts[line]))
        if self._header:
            alike = keep & (first == self._header[0]) & (last == self._header[-1])
            for line in np.flatnonzero(alike).tolist():
                headers[line] = chunk[starts[line] : ends[line]] == self._header
        self._skip("comment", comments, keep, rows)
        self._skip("repeated header", headers, keep, rows)

        if self._layout.drop_cut_row and self._least > 1:
            self._skip_closing_remarks(chunk, starts, ends, keep, rows)
        if not ended and keep[-1]:
            keep[-1] = self._last_row_stands(int(rows[-1]), int(cells[-1]), chunk[starts[-1] :])
        spare = cells - len(self._layout.names)
        trailing_separator = (spare == 1) & (last == self._separator[0])
        odd = keep & ((cells < self._least) | ((spare > 0) & ~trailing_separator))
        for line in np.flatnonzero(odd).tolist():
            self._check_width(int(rows[line]), int(cells[line]), chunk[starts[line] : ends[line]])
        return keep

    def _skip(self, what: str, lines: Mask, keep: Mask, rows: IntArray) -> None:
        if lines.any():
            count, first = self._skipped.get(what, (0, int(rows[lines.argmax()])))
            self._skipped[what] = (count + int(lines.sum()), first)
            keep &= ~lines

    def _skip_closing_remarks(
        self, chunk: bytes, starts: IntArray, ends: IntArray, keep: Mask, rows: IntArray
    ) -> None:
        """Skip lines such as "Logging stopped" at the end. Among the data, they are refused."""
        earlier, remarks = self._remark, np.zeros_like(keep)
        for line in np.flatnonzero(keep)[::-1]:
            text = chunk[starts[line] : ends[line]].rstrip(self._filler)
            cells = [cell.strip(' "') for cell in text.decode().split(self._separator.decode())]
            if any(is_value(cell) or is_missing(cell) for cell in cells) or not (
                cells[0].lstrip("*-=<[ ")[:1].isalpha()
                and (len(cells) < self._least or self._separator == OWN_SEPARATOR.encode())
            ):
                if earlier:
                    raise self._too_short(*earlier)
                break
            remarks[line], self._remark = True, (int(rows[line]), len(cells), text)
        self._skip("closing", remarks, keep, rows)

    def _too_short(self, row: int, cells: int, line: bytes) -> FormatError:
        return FormatError(
            f"Row {row} has {cells} of the table's {self._least} cells: "
            f"{quoted(line.decode().replace(self._separator.decode(), ' | '))}. "
            "Complete it, or remove it if it holds no data."
        )

    def _last_row_stands(self, row: int, cells: int, line: bytes) -> bool:
        if cells < self._least and self._layout.drop_cut_row:
            message = f"The last row, {row}, is incomplete and was dropped. Is the file cut short?"
            self._warnings.append(FileWarning("cut_short", message))
            return False
        if cells == self._least == self._used[-1] + 1:
            cell = line.rpartition(self._separator)[2].decode().strip()
            message = (
                f"{self._layout.place(row, cells - 1)} ends the file without a line break. "
                f"If the file was cut short, {quoted(cell)} may be incomplete."
            )
            self._warnings.append(FileWarning("no_final_line_break", message))
        return True

    def _check_width(self, row: int, cells: int, line: bytes) -> None:
        columns = len(self._layout.names)
        if cells < self._least:
            raise self._too_short(row, cells, line)
        if line.split(self._separator, columns)[-1].strip(self._filler):
            raise FormatError(
                f"Row {row} has {cells} cells, but the table has {columns} columns. "
                "Quote the cells that hold the separator, such as numbers with a decimal comma. "
                "If none does, give every column a heading."
            )


def _cell_counts(chunk: bytes, separator: bytes, ends: IntArray) -> IntArray:
    """Count each line's cells. Separators are counted as bits, 64 at a time, for speed.

    Summing each short line takes three times as long.
    """
    marks = np.zeros(len(chunk) + -len(chunk) % 64, np.bool_)
    np.equal(np.frombuffer(chunk, np.uint8), separator[0], out=marks[: len(chunk)])
    words = np.packbits(marks, bitorder="little").view("<u8")
    word = ends >> 6
    before_end: IntArray = np.bitwise_count(words).cumsum(dtype=np.int64).take(word)
    before_end -= np.bitwise_count(words.take(word) >> (ends & 63).view(np.uint64))
    return np.diff(before_end, prepend=0) + 1


def _selected(chunk: bytes, starts: IntArray, ends: IntArray, keep: Mask) -> bytes:
    first = int(keep.argmax())
    if keep[first:].all():
        return chunk[starts[first] :]
    return np.frombuffer(chunk, np.uint8)[np.repeat(keep, ends - starts + 1)].tobytes()
