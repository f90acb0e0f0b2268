"""HBM catman ASCII: some thirty rows about each channel, then the data.

Each group of channels has its own time column to its left, its own start (T0) and its own step
(dt). The date at the top of the file is when it was saved.
"""

import re
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.formats import timing
from palmgren.formats.buffer import Buffer
from palmgren.formats.errors import FormatError, quoted
from palmgren.formats.model import FileWarning, RowNumbers, SignalFile
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.headings import seconds_per, sensor_unit
from palmgren.formats.tabular.lines import Layout
from palmgren.formats.tabular.numerals import is_missing, is_number, number
from palmgren.formats.tabular.table import Row, Table
from palmgren.formats.tabular.timestamps import CELL_BYTES, TimestampReader, kind_of

_DEAD_CHANNEL = -1_000_000
_HARDWARE_SUFFIX = re.compile(r" CH=[0-9]+$", re.IGNORECASE)
_LINES = re.compile(r"MAXLINES: *([0-9]{1,12})", re.IGNORECASE)
_SETTING = re.compile(r"(T0|dt) *=(.*)", re.IGNORECASE)
_STEP = re.compile(r"([0-9.,eE+-]+) *(\S+)")
# The time columns are written with as few as four significant digits.
_TIME_PRECISION = 1e-3
_STEP_ROWS = 1 << 18


@dataclass(frozen=True)
class _ChannelInfo:
    """The rows above the data: names, units, the T0 and dt settings, and the row count."""

    layout: Layout
    units: Row
    settings: dict[str, Row]
    promised_rows: int

    def setting(self, name: str, column: int) -> str:
        match = name in self.settings and _SETTING.match(self.settings[name].cell(column))
        return match[2].strip() if match else ""

    def time_column(self, column: int) -> int | None:
        return next((n for n in range(column - 1, -1, -1) if self.is_time(n)), None)

    def is_time(self, column: int) -> bool:
        return seconds_per(self.units.cell(column)) is not None


def _recognises(source: Source) -> bool:
    return source.opening.lstrip('" ').upper().startswith("HBM_CATMAN_DATAFILE")


def _read(source: Source) -> SignalFile:
    table = source.table()
    info = _channel_info(table)
    full = info.layout.names[: info.layout.width]
    names = [
        name if source.channels.knows(name) else _HARDWARE_SUFFIX.sub("", name) for name in full
    ]
    matched = source.channels.match(names, source.warnings)
    units = {sensor: sensor_unit(full[n], info.units.cell(n)) for sensor, n in matched.items()}
    clocks = {n: info.time_column(n) for n in matched.values()}
    buffers = {n: Buffer(np.float64) for n in (*clocks, *clocks.values()) if n is not None}
    row_buffer = Buffer(np.int32)
    for block in table.blocks(info.layout, source.limits, numbers=buffers):
        row_buffer.add(block.rows)
        source.limits.check_values(len(row_buffer) * len(matched))
        for n, values in block.numbers.items():
            buffers[n].add(values)
    rows = row_buffer.take()
    columns = {n: buffer.take() for n, buffer in buffers.items()}
    if len(rows) < info.promised_rows:
        message = f"The file announces {info.promised_rows:,} rows but holds {len(rows):,}."
        source.warnings.append(FileWarning("cut_short", message))

    channels = []
    timelines: dict[object, timing.Timeline] = {}
    for sensor, n in matched.items():
        clock = clocks[n]
        key = (clock, info.setting("t0", n), info.setting("dt", n))
        if key not in timelines:
            elapsed = None if clock is None else _elapsed(info, clock, columns[clock], rows)
            timelines[key] = _timeline(source, info, n, elapsed, rows)
        values, beyond = np.split(columns[n], [len(timelines[key].times_us)])
        if (late := ~np.isnan(beyond)).any():
            place = info.layout.place(rows[len(values) + late.argmax()], n)
            raise FormatError(f"{place} has a value, but its time column has ended.")
        values[values == _DEAD_CHANNEL] = np.nan
        channels.append(source.channel(sensor, full[n], units[sensor], timelines[key], values))
    used = [*matched.values(), *filter(info.is_time, range(len(names)))]
    return source.result("catman", channels, names, used)


def _channel_info(table: Table) -> _ChannelInfo:
    rows = list(table.top())
    lines = next((row for row in rows if _LINES.match(row.cell(0))), None)
    after = [row for row in rows if lines and row.number > lines.number]
    if after and after[-1].width > 1:
        after = list(dropwhile(lambda title: title.width == 1, after))
    first = next((row for row in after[2:] if _is_data(row)), None)
    if lines is None or first is None:
        raise FormatError(
            "The catman file lacks its MAXLINES row, its channels' names or its data. "
            "Export it as ASCII with channel information."
        )
    settings = {
        match[1].lower(): row
        for row in after
        if row.number < first.number and (match := _SETTING.match(row.cell(0)))
    }
    promised = int(_LINES.findall(lines.cell(0))[0])
    return _ChannelInfo(Layout(after[0].cells, first.number), after[1], settings, promised)


def _is_data(row: Row) -> bool:
    """Whether the row is mostly numbers. One bad cell leaves it data, so that it gets named."""
    cells = [cell for cell in row.cells if not is_missing(cell)]
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def _elapsed(info: _ChannelInfo, clock: int, values: Array, rows: RowNumbers) -> Array:
    """Convert a time column to seconds. That of a slower group ends before the file does."""
    count = int(np.count_nonzero(~np.isnan(values)))
    if (gaps := np.isnan(values[: max(count, 1)])).any():
        place = info.layout.place(rows[gaps.argmax()], clock)
        raise FormatError(f"{place} is empty or holds no value, but every row needs a time.")
    with np.errstate(over="ignore"):
        return values[:count] * (seconds_per(info.units.cell(clock)) or 1)


def _timeline(
    source: Source, info: _ChannelInfo, column: int, elapsed: Array | None, rows: RowNumbers
) -> timing.Timeline:
    zero_us, step = _zero_us(source, info, column), _step_seconds(info.setting("dt", column))
    if elapsed is None:
        rate = 1 / step if step else source.options.sample_rate_hz
        if rate is None:
            raise FormatError(
                "The catman file has no time column and no dt. Pass sample_rate_hz.",
                parameters=["sample_rate_hz"],
            )
        return timing.evenly(len(rows), zero_us, rate)
    times = timing.after(zero_us, elapsed, 1, rows)
    if step and _is_even(elapsed, step):
        first_us = int(times[0])
        del times
        return timing.evenly(len(elapsed), first_us, 1 / step)
    return timing.timeline(times, rows, source.options.sample_rate_hz, source.warnings)


def _is_even(elapsed: Array, step: float) -> bool:
    return all(
        np.allclose(
            chunk,
            elapsed[0] + step * np.arange(start, start + len(chunk)),
            rtol=_TIME_PRECISION / 2,
            atol=step / 2,
        )
        for start in range(0, len(elapsed), _STEP_ROWS)
        for chunk in [elapsed[start : start + _STEP_ROWS]]
    )


def _zero_us(source: Source, info: _ChannelInfo, column: int) -> int:
    text, options = info.setting("t0", column), source.options
    if kind_of(text) != "timestamp":
        return timing.start_us(options, f"The catman file's start T0 is {quoted(text)}")
    reader = TimestampReader(info.layout.label(column), options.date_order, source.warnings)
    row = np.array([info.settings["t0"].number])
    reader.add(np.array([text.encode()], f"S{CELL_BYTES}"), row)
    timing.warn_of_unused_start(options, source.warnings)
    return int(timing.to_utc(reader.finish(), row, options.timezone, source.warnings)[0])


def _step_seconds(text: str) -> float | None:
    match = _STEP.fullmatch(text[:CELL_BYTES])
    size = match and number(match[1].replace(",", "."), "point")
    unit = match and seconds_per(match[2])
    return size * unit if size and unit and 0 < size < 1e9 else None


FORMAT = Format(_recognises, _read)
