"""Finds the separator of a text's cells, and rewrites text that a separator alone cannot split."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial

from palmgren.formats.errors import FormatError
from palmgren.formats.model import DecimalMark, FileWarning
from palmgren.formats.tabular.numerals import is_bin, is_missing, is_number
from palmgren.formats.tabular.timestamps import kind_of

# Stands between the cells of rewritten rows, as no cell has a use for it.
OWN_SEPARATOR = "\x1f"

_KEPT_SPACE = "\x1e"
_CANDIDATES = "\t;|, "
_SAMPLE_LINES = 8
_SAMPLE_CHARACTERS = 200
_TO_SPACE = str.maketrans(dict.fromkeys(OWN_SEPARATOR + _KEPT_SPACE + "\n\r\x00", " "))
_COMMA_NUMBER = re.compile(r"[-+]?[0-9.]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
# In a file of spaces, these belong to the cell before them: a clock time, AM or PM, a unit.
_INNER_SPACE = re.compile(
    r" (?:(?<=[0-9] ) *(?=[0-9]{1,2}:[0-9]{2}|[AP]M\b)"
    r"|(?<=[^\s\])] )(?=[\[(])|(?<=\bdate ) *(?=time\b))",
    re.IGNORECASE,
)
# A line after the last: a row that swallows it has an open quote.
_END = "end"
_csv_reader = partial(csv.reader, skipinitialspace=True)


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a time."""
    return is_number(cell) or kind_of(cell) is not None


def find_separator(lines: list[str], decimal: DecimalMark | None) -> str:
    """Choose the separator that puts the most characters into numbers and dates."""
    filled = [line for line in lines if line.strip(_CANDIDATES + '"') and line[0] != "#"]
    sample = [line[:_SAMPLE_CHARACTERS] for line in filled[-_SAMPLE_LINES:]]
    if _is_one_column(filled, decimal):
        return OWN_SEPARATOR
    scores = {}
    for separator in _CANDIDATES:
        if any(separator in line.strip(" ") for line in sample):
            rows = [row for line in sample if len(row := _split(line, separator)) > 1]
            if 2 * len(rows) >= len(sample):
                scores[separator] = sum(
                    len(cell) for row in rows for cell in row if _is_datum(cell)
                )
    # Spaces also split names and remarks, and so find numbers in files that they do not separate.
    if 2 * max(scores.get(separator, 0) for separator in "\t;|") > scores.get(" ", 0):
        scores.pop(" ", None)
    # Nor do they separate a file whose heading has none, and as many commas as every row.
    if "," in scores and len({line.count(",") for line in filled}) == 1 and " " not in filled[0]:
        scores.pop(" ", None)
    return max(scores, key=scores.__getitem__, default=OWN_SEPARATOR)


def has_awkward_quotes(chunk: bytes, separator: str) -> bool:
    """Whether a separator or a line end stands inside quotes, or a quote stands alone."""
    if b'"' not in chunk:
        return False
    others = bytes(range(256)).translate(None, separator.encode() + b'"\n')
    return b'"' in chunk.translate(None, others).replace(b'""', b"")


def own_line(cells: Iterable[str]) -> str:
    """Join cells into one line, with OWN_SEPARATOR between them and no quoting."""
    return OWN_SEPARATOR.join(
        [cell if cell.isprintable() else cell.translate(_TO_SPACE) for cell in cells]
    )


def rewritten(
    chunks: Iterable[bytes], separator: str, warnings: list[FileWarning]
) -> Iterator[bytes]:
    """Rewrite text that has quoted cells, or spaces as separators, as `own_line` writes rows."""
    unfinished: list[str] = []
    row = 0
    for chunk in chunks:
        text = _protected(chunk.decode(), separator)
        lines = unfinished + text.removesuffix("\n").split("\n")
        reader = _csv_reader((line + "\n" for line in (*lines, _END)), delimiter=separator)
        done, written = 0, list[str]()
        try:
            for cells in reader:
                if reader.line_num > len(lines):
                    break
                if reader.line_num > done + 1:
                    _warn_of_joined_lines(row + len(written) + 1, warnings)
                done = reader.line_num
                # A space at the end of a line would pass for one more cell.
                written.append(own_line(cells).rstrip(OWN_SEPARATOR if separator == " " else ""))
        except csv.Error as error:
            raise _open_quote(row + len(written) + 1) from error
        row, unfinished = row + len(written), lines[done:]
        if written:
            yield ("\n".join(written) + "\n" * text.endswith("\n")).encode()
    if unfinished:
        raise _open_quote(row + 1)


def _is_datum(cell: str) -> bool:
    if is_value(cell):
        # In "40, 3" the comma is a separator, and no decimal mark.
        return not cell.endswith(",")
    # "5 -2" is no bin, but two numbers.
    return is_bin(cell) and not re.search(" -[0-9]", cell)


def _protected(text: str, separator: str) -> str:
    return _INNER_SPACE.sub(_KEPT_SPACE, text.replace("\t", " ")) if separator == " " else text


def _split(line: str, separator: str) -> list[str]:
    cells = next(_csv_reader([_protected(line.strip(" "), separator)], delimiter=separator))
    return [cell.replace(_KEPT_SPACE, " ").strip() for cell in cells]


def _is_one_column(lines: list[str], decimal: DecimalMark | None) -> bool:
    """Whether lines such as 1,5 are one number each, as under a heading without a comma."""
    if not all(_COMMA_NUMBER.fullmatch(line.strip()) for line in lines[1:][-_SAMPLE_LINES:]):
        return False
    headings = [line for line in lines if line.strip(' "')[:1].isalpha()]
    headings = [line for line in headings if not is_missing(line.strip())]
    if not headings:
        return decimal == "comma"
    return len(lines) > 1 and not any(mark in headings[-1] for mark in ",;\t")


def _warn_of_joined_lines(row: int, warnings: list[FileWarning]) -> None:
    if not any(warning.code == "lines_joined" for warning in warnings):
        message = f"Row {row} has a quoted cell of several lines, which count as one row."
        warnings.append(FileWarning("lines_joined", message))


def _open_quote(row: int) -> FormatError:
    return FormatError(
        f"Row {row} opens a quote that is never closed, or has a very long cell. "
        "The file may be cut short."
    )
