"""CSV, TSV and their kin: any text that no logger's own format claims."""

from palmgren.formats.model import SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.header import required_header


def _read(source: Source) -> SignalFile:
    table = source.table()
    header = required_header(table, source.channels)
    return read_table(source, table.format_name, table, header)


FORMAT = Format(recognises=lambda _: True, read=_read, fallback=True)
