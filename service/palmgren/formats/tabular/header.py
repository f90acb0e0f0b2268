"""Finds a table's header among its titles, and the row of units beneath it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning
from palmgren.formats.tabular.dialect import is_value
from palmgren.formats.tabular.headings import (
    TIME_KEYWORD,
    Channels,
    is_sensor_unit,
    is_unit,
    loose,
    seconds_per,
    split_unit,
)
from palmgren.formats.tabular.lines import Layout
from palmgren.formats.tabular.numerals import is_missing
from palmgren.formats.tabular.table import Row, Table

_TIME_NAMES = {
    *("t", "time", "times", "timestamp", "timestamps", "date", "day", "datetime", "date/time"),
    *("elapsed", "elapsedtime", "relativetime", "reltime", "seconds", "epoch", "unixtime"),
    *("utc", "timeutc", "timestamputc", "datetimeutc", "localtime", "timeofday"),
    *("zeit", "datum", "uhrzeit", "zeitstempel", "temps", "heure", "horodatage", "tijd"),
}
_ROWS_OF_DATA = 20


@dataclass(frozen=True)
class Header:
    """A table's layout, its row of units (or NO_UNITS), and warnings of skipped titles."""

    layout: Layout
    units: Row
    warnings: Sequence[FileWarning] = ()


NO_UNITS = Row(0, [])


def is_time_name(heading: str) -> bool:
    """Whether the heading names a time column. "T [°C]" does not."""
    name, unit = split_unit(heading)
    if name == "T" and unit and seconds_per(unit) is None:
        return False
    return loose(name) in _TIME_NAMES or loose(heading) in _TIME_NAMES


def find_header(table: Table, channels: Channels) -> Header | None:
    """Find a signal table's header, by the `columns` parameter or else by channel names."""
    if channels.columns:
        return positional_header(table, channels.columns)
    return _named_header(table, channels)


def required_header(table: Table, channels: Channels) -> Header:
    """Find the header as `find_header` does, and refuse a table without one."""
    header = find_header(table, channels)
    if header is None and channels.columns:
        raise FormatError(
            "The file has no row with numbers in the places that columns names.",
            parameters=["columns"],
        )
    if header is None:
        raise channels.no_match(likely_header(table))
    return header


def _named_header(table: Table, channels: Channels) -> Header | None:
    """Find the row that names the most channels. A title may name one too, but not the time."""
    best, best_rank = None, (False, 0)
    run = 0
    for row in table.top():
        if _is_all_values(row):
            run += 1
            if run == (1 if best_rank[0] else _ROWS_OF_DATA) and best:
                break
            continue
        known = sum(map(channels.knows, row.cells))
        rank = (any(map(is_time_name, row.cells)), known)
        if known and rank > best_rank:
            best, best_rank, run = row, rank, 0
    if best is None:
        return None
    return header_at(table, best, [n for n, cell in enumerate(best.cells) if channels.knows(cell)])


def positional_header(
    table: Table, columns: Sequence[str], is_datum: Callable[[str], object] = is_value
) -> Header | None:
    """Find where the data begins in a table whose columns the request names by position."""
    named = [n for n, name in enumerate(columns) if name]
    deciding = [n for n in named if columns[n] == TIME_KEYWORD] or named
    above: list[Row] = []
    for row in table.top():
        # A title such as "version,3" has a number, but ends before the columns do.
        is_title = row.width <= max(named, default=0) and row.cells[0][:1].isalpha()
        if _is_data(row, named, is_datum) and (
            _is_all_values(row) or (_is_data(row, deciding, is_datum) and not is_title)
        ):
            break
        above.append(row)
    else:
        return None
    wide = [title for title in above[-2:] if title.width >= max(row.width, 1)]
    if table.written_with == " ":
        wide = [title for title in wide if _fits_spaced_data(title, row)]
    if len(wide) == 2 and not any(map(is_unit, wide[1].cells)):
        del wide[0]
    units = NO_UNITS
    if wide and wide[-1] is above[-1]:
        has_units = any(is_unit(wide[0].cell(n)) for n in named)
        if len(wide) == 2 or not has_units or is_time_name(wide[0].cell(0)):
            header = header_at(table, wide[0], named)
            doubt = _skipped_title_warnings(wide[:1] if _is_data(wide[0], named) else [])
            return replace(header, warnings=[*header.warnings, *doubt])
        units = above.pop()
    width = max(row.width, min(len(columns), len(row.cells)))
    names = [str(n + 1) for n in range(width)]
    return Header(Layout(names, row.number), units, _skipped_title_warnings(above))


def _fits_spaced_data(title: Row, data: Row) -> bool:
    """Whether a title has a word for each column. One that has more must not hide a unit."""
    stated = [split_unit(cell)[1] or cell for cell in title.cells if cell.lower() != "strain"]
    if title.width > data.width and (unit := next(filter(is_sensor_unit, stated), None)):
        raise FormatError(
            f"Row {title.number} states the unit {quoted(unit)}, but has {title.width} words for "
            f"{data.width} columns. Put the headings that hold spaces in double quotes."
        )
    return title.width == data.width


def header_at(table: Table, header: Row, numeric: Collection[int]) -> Header:
    """Build the Header for the row `header`. The `numeric` columns show where data begins."""
    titles = []
    for row in table.top():
        if row is header:
            break
        if row.width == header.width and _is_all_values(row):
            raise FormatError(
                f"Row {row.number} looks like data, but stands above the header in row "
                f"{header.number}. If it is data, move it below the header, or send each table as "
                "its own file. If not, remove it."
            )
        titles.append(row)
    beneath = []
    for row in table.top(header.number + 1):
        if not _is_rule(row) and (_is_data(row, numeric) or any(map(is_value, row.cells))):
            break
        beneath.append(row)
    first_row = (beneath[-1] if beneath else header).number + 1
    comments = [row for row in beneath if row.cells[0].startswith("#") and row.width == 1]
    worded = [row for row in beneath if not _is_rule(row) and row not in comments]
    units = next((row for row in worded if any(map(is_unit, row.cells))), None)
    if units is None and len(worded) == 1 and all(worded[0].cell(n) for n in numeric):
        # Units that are not known, which the reader will name.
        units = worded[0]
    if units is None and worded:
        # Not units, then: the body's reader will name the cell that is no number.
        first_row = worded[0].number
        beneath = [row for row in beneath if row.number < first_row]
    warnings = _skipped_title_warnings(titles + [row for row in beneath if row is not units])
    layout = Layout(header.cells, first_row, header.number)
    return Header(layout, units or NO_UNITS, warnings)


def with_unused_columns(table: Table, header: Header) -> Header:
    """Let rows leave out the last columns, if most rows do, and warn of it.

    Not where a separator may have split a heading in two, as in "Run Time" or "time, s".
    """
    layout, cells = header.layout, table.usual_cells
    names = layout.names[: layout.width]
    if (
        cells >= len(names)
        or table.written_with == " "
        or any(map(is_unit, names[1:]))
        or sum(len(row.cells) == cells for row in table.sample(layout.first_row)) < 2
    ):
        return header
    message = (
        f"Most rows have {cells} cells for {len(names)} headings. "
        f"They were taken to leave out {listed(names[cells:])}."
    )
    warnings = [*header.warnings, FileWarning("short_rows", message)]
    return Header(replace(layout, optional_from=cells), header.units, warnings)


def likely_header(table: Table) -> list[str]:
    """Return the widest of the top rows, to show to someone whose columns were not found."""
    return max(table.top(), key=lambda row: row.width, default=NO_UNITS).cells


def _is_data(
    row: Row, columns: Collection[int], is_datum: Callable[[str], object] = is_value
) -> bool:
    cells = [row.cell(column) for column in columns]
    if any(map(is_datum, cells)):
        return True
    gaps = all(map(is_missing, cells)) and any(len(cell) > 1 for cell in cells)
    return gaps and not any(map(is_unit, row.cells))


def _is_rule(row: Row) -> bool:
    """Whether the row is a line of dashes, or a row of units in which every unit is "-"."""
    return not "".join(row.cells).strip("-=_ ")


def _is_all_values(row: Row) -> bool:
    return all(is_value(cell) or is_missing(cell) for cell in row.cells)


def _skipped_title_warnings(rows: list[Row]) -> list[FileWarning]:
    if not rows:
        return []
    text = quoted(" ".join(filter(None, rows[0].cells)))
    count = f"{len(rows)} row{'s' * (len(rows) > 1)}"
    return [
        FileWarning(
            "title_skipped", f"Skipped {count} above the data, from row {rows[0].number}: {text}."
        )
    ]
