"""CSV, TSV and their kin: any text that no logger's own format claims."""

from palmgren.formats.header import find_header, likely_header
from palmgren.formats.model import SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source


def _read(source: Source) -> SignalFile:
    table = source.table()
    header = find_header(table, source.channels)
    if header is None:
        raise source.channels.no_match(likely_header(table))
    return read_table(source, table.format_name, table, header)


FORMAT = Format(recognises=lambda _: True, read=_read, fallback=True)
