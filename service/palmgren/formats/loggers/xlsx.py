"""An Excel workbook, with the data on any one of its sheets."""

from functools import partial

from palmgren.formats.compression import is_zip
from palmgren.formats.errors import FormatError
from palmgren.formats.model import SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.header import find_header, is_time_name, required_header
from palmgren.formats.tabular.numerals import is_missing, is_number
from palmgren.formats.tabular.table import Table
from palmgren.formats.tabular.workbook import data_sheet


def _read(source: Source) -> SignalFile:
    merit = partial(_merit, source)
    table = data_sheet(source.data, source.options.decimal, source.limits, source.warnings, merit)
    try:
        return read_table(source, "xlsx", table, required_header(table, source.channels))
    except FormatError as error:
        sheets = next((one.message for one in source.warnings if one.code == "sheets_skipped"), "")
        if not sheets:
            raise
        lack = "No sheet has both a channel's name and samples below it. " * (merit(table) < 2)
        raise type(error)(f"{lack}{sheets} {error}", parameters=error.parameters) from error


def _merit(source: Source, table: Table) -> int:
    """Rank a sheet as the data. Summaries name the channels too, but lack samples or times."""
    try:
        header = find_header(table, source.channels)
        if header is None:
            return 0
        names = header.layout.names
        if source.options.columns:
            columns = list(source.channels.match(names[: header.layout.width], []).values())
        else:
            columns = [n for n, name in enumerate(names) if source.channels.knows(name)]
    except FormatError:
        return 1
    cells = [row.cell(n) for row in table.sample(header.layout.first_row) for n in columns]
    if not any(map(is_number, cells)) and not all(map(is_missing, cells)):
        return 1
    return 3 if cells and any(map(is_time_name, names)) else 2


# Unpacking leaves no zip but a workbook.
FORMAT = Format(recognises=lambda source: is_zip(source.data), read=_read)
