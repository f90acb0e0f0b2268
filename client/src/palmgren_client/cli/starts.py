"""Each file's start, for loggers that write only relative time: from a table, or from its name."""

import codecs
import csv
import io
import re
import unicodedata
from datetime import datetime
from pathlib import Path

from palmgren_client.errors import FileError

Rows = list[tuple[int, list[str]]]

_MAX_TABLE_BYTES = 64 * 2**20
# Fixed widths: left to itself, strptime reads 1030 under %H%M%S as 10:03:00.
_DIRECTIVES = dict.fromkeys(("%y", "%m", "%d", "%H", "%M", "%S"), r"\d{2}") | {
    "%Y": r"\d{4}",
    "%j": r"\d{3}",
    "%f": r"\d{1,6}",
    "%b": r"[A-Za-z]{3}",
    "%z": r"(?:Z|[+-]\d{2}:?\d{2})",
}


class StartsFromNames:
    """Reads each file's start from its name, by a strftime pattern found anywhere in it."""

    def __init__(self, pattern: str) -> None:
        tokens = re.split(r"(%.?)", pattern)
        used = tokens[1::2]
        if not set(used) <= _DIRECTIVES.keys() or len(set(used)) < len(used):
            raise ValueError(f"use only {' '.join(_DIRECTIVES)}, each at most once.")
        has_day = "%j" in used or ("%d" in used and ("%m" in used or "%b" in used))
        if not (has_day and ("%Y" in used or "%y" in used)):
            raise ValueError("the pattern needs a year, a month and a day, as in %Y%m%d_%H%M%S.")
        expression = "".join(_DIRECTIVES.get(token, re.escape(token)) for token in tokens)
        self._expression = re.compile(rf"(?<!\d){expression}(?!\d)")
        self._pattern = pattern
        self.if_missing = f"Its name does not match {pattern}."

    def of(self, path: Path) -> str | None:
        """Return a file's start in ISO 8601, or None if its name does not match."""
        if not (found := self._expression.search(path.name)):
            return None
        try:
            # Without %z it stays naive, for the service to read in the right time zone.
            return datetime.strptime(found[0], self._pattern).isoformat()  # noqa: DTZ007
        except ValueError:
            raise FileError(f"{found[0]} in its name is no valid {self._pattern}.") from None


class StartsFromTable:
    """Looks up each file's start in a text table of names or stems, and times in ISO 8601."""

    def __init__(self, table: Path) -> None:
        self.if_missing = f"It is not listed in {table}."
        self._starts: dict[str, str] = {}
        header, rows = _header_and_rows(_text(table))
        start_column = _start_column(header, rows)
        for line, cells in rows:
            name = _folded(cells[0 if start_column else 1])
            if not (start := _iso(cells[start_column])):
                raise ValueError(
                    f"line {line}: {cells[start_column][:40]!r} is not a time such as "
                    "2024-03-01T10:00:00."
                )
            if not name:
                raise ValueError(f"line {line} has no file name.")
            if self._starts.setdefault(name, start) != start:
                raise ValueError(f"line {line} gives {name!r} a second, different start.")

    def of(self, path: Path) -> str | None:
        """Return a file's start in ISO 8601, or None if it is not listed.

        The most specific entry wins: `monday/R1.csv` before `R1.csv`, and that before `R1`.
        """
        unpacked = path.with_suffix("") if path.suffix.lower() in (".gz", ".zip") else path
        parents = path.absolute().parent.parts
        for first in range(len(parents) + 1):
            for name in (path.name, unpacked.name, unpacked.stem):
                if start := self._starts.get(_folded(str(Path(*parents[first:], name)))):
                    return start
        return None


def _text(table: Path) -> str:
    """Read the table as UTF-16 or UTF-8, or failing those as Windows-1252."""
    try:
        with table.open("rb") as file:
            content = file.read(_MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {table}: {error.strerror}.") from error
    if len(content) > _MAX_TABLE_BYTES or content.startswith(b"PK\x03\x04"):
        raise ValueError(f"{table} is too large or is a workbook: save the starts as CSV.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _header_and_rows(text: str) -> tuple[list[str], Rows]:
    """Split with the delimiter that yields the most times, and drop empty rows and columns."""
    rows = max((_split(text, delimiter) for delimiter in "\t;,|"), key=_count_times)
    # A row with a misspelt time is still data, to be refused rather than taken for a title.
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise ValueError("no row has a file name and a time such as R1.csv,2024-03-01T10:00:00.")
    rows = rows[max(first - 1, 0) :]
    used = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    rows = [(line, [cells[i] if i < len(cells) else "" for i in used]) for line, cells in rows]
    return (rows[0][1], rows[1:]) if first else ([], rows)


def _split(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _count_times(rows: Rows) -> tuple[int, int]:
    """Score a way of splitting: its rows with a valid time, then its rows that look like data."""
    data = [cells for _, cells in rows if _is_data(cells)]
    return sum(any(map(_iso, cells)) for cells in data), len(data)


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and any(cell[0].isdigit() for cell in filled)


def _start_column(header: list[str], rows: Rows) -> int:
    """Find the column of starts: the one headed so, or else the second of two."""
    headed = [index for index, name in enumerate(header) if "start" in name.lower()]
    if len(headed) == 1 and sum(map(bool, header)) > 1:
        return headed[0]
    if len(rows[0][1]) == 2:
        return 1
    raise ValueError("the table has more than two columns: head exactly one of them 'start'.")


def _iso(text: str) -> str | None:
    """Normalise a time in ISO 8601, or return None if the text is not one.

    A date alone does not count: its time of day has usually gone to another column.
    """
    try:
        return datetime.fromisoformat(text).isoformat() if len(text) > len("2024-03-01") else None
    except ValueError:
        return None


def _folded(name: str) -> str:
    """Normalise a file's name, so that case, Unicode form and kind of slash do not matter."""
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()
