"""FBGS fibre-optic interrogators: date, time, line number and error status, then the gratings.

Their whole-second timestamps and status flags need nothing here: `read_table` handles both.
"""

import re

from palmgren.formats.model import SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.header import required_header
from palmgren.formats.tabular.headings import loose

_HEADER = re.compile(r"date\W{1,9}time\W{1,9}line ?number\W{1,9}error status", re.IGNORECASE)
_OWN_COLUMNS = ("date", "time", "linenumber")


def _read(source: Source) -> SignalFile:
    table = source.table()
    header = required_header(table, source.channels)
    own = [n for n, name in enumerate(header.layout.names) if loose(name) in _OWN_COLUMNS]
    return read_table(source, "fbgs", table, header, ignored=own)


FORMAT = Format(recognises=lambda source: bool(_HEADER.search(source.opening)), read=_read)
