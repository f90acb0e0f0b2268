"""Campbell Scientific TOA5: rows of station, names, units and processing, then the data."""

from dataclasses import replace
from itertools import islice

from palmgren.formats.errors import FormatError, listed
from palmgren.formats.model import FileWarning, SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.dialect import is_value
from palmgren.formats.tabular.header import Header
from palmgren.formats.tabular.lines import Layout

# What the logger writes for a reading out of range.
_MISSING = ("INF", "-INF", "+INF")
_SUMMARIES = {"avg", "max", "min", "std", "tot"}
# Rainflow, histogram, level crossing and Fourier transform.
_BINS = ("rf", "rain", "hst", "hist", "lcr", "fft")


def _recognises(source: Source) -> bool:
    return source.opening.lstrip('" ').upper().startswith("TOA5")


def _read(source: Source) -> SignalFile:
    table = source.table()
    top = list(islice(table.top(), 4))
    if len(top) < 4 or any(map(is_value, top[2].cells)):
        raise FormatError("The TOA5 file lacks some of its four header rows, or has no data.")
    _, names, units, processing = top
    # A row of processing with nothing in it is passed over like any empty row.
    first_row = processing.number + (0 if any(map(is_value, processing.cells)) else 1)
    columns = source.channels.match(names.cells[: names.width], []).values()
    if binned := [names.cell(n) for n in columns if processing.cell(n).lower().startswith(_BINS)]:
        raise FormatError(
            f"{listed(binned)}: the bins of a histogram or a spectrum are not samples. Send the "
            "table of samples; or give a rainflow histogram's bins their ranges, and post it to "
            "cycles."
        )
    summaries = [names.cell(n) for n in columns if processing.cell(n).lower() in _SUMMARIES]
    if summaries:
        message = f"{listed(summaries)}: summaries of an interval hide the cycles within it."
        source.warnings.append(FileWarning("summary_values", message))
    header = Header(Layout(names.cells, first_row, names.number, _MISSING), units)
    record = [n for n, name in enumerate(names.cells) if name.upper() == "RECORD"]
    file = read_table(source, "toa5", table, header, ignored=record)
    file.channels[:] = [replace(one, summarised=one.column in summaries) for one in file.channels]
    return file


FORMAT = Format(_recognises, _read)
