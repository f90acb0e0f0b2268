"""Reads signals from a table with one column per channel, which most formats are."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.formats import timing
from palmgren.formats.buffer import Buffer
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning, RowNumbers, SignalFile
from palmgren.formats.source import Source
from palmgren.formats.stray_rows import RowLabels, SiteColumns
from palmgren.formats.tabular.header import Header, is_time_name, with_unused_columns
from palmgren.formats.tabular.headings import (
    TIME_KEYWORD,
    heading_unit,
    loose,
    sensor_unit,
    split_unit,
)
from palmgren.formats.tabular.numerals import is_number
from palmgren.formats.tabular.table import Block, Table
from palmgren.formats.tabular.timestamps import (
    DAY_US,
    EMPTY,
    NO_OFFSET,
    TimestampReader,
    Timestamps,
    kind_of,
)

_STATUS_NAMES = {"status", "errorstatus", "error", "errorcode", "flag", "flags", "flagged"}
_ALL_CLEAR = re.compile(r"[0;,. ]*|0x0+|ok|good|valid|false|no|none|-", re.IGNORECASE)
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?! ?[-+])", re.IGNORECASE)


@dataclass(frozen=True)
class _TimeColumns:
    """The columns that hold the time: a date, a clock time, both of these, or a number."""

    date: int | None = None
    clock: int | None = None
    number: int | None = None


def read_table(
    source: Source, format_name: str, table: Table, header: Header, ignored: Collection[int] = ()
) -> SignalFile:
    """Read the channels, times and status flags from the rows below `header`.

    `ignored` holds the format's own columns, such as a line number, which are not reported as
    unmatched.
    """
    header = with_unused_columns(table, header)
    layout, warnings = header.layout, source.warnings
    warnings += header.warnings
    names = layout.names[: max(layout.width, len(source.options.columns or ()))]
    matched = source.channels.match(names, warnings)
    units = {
        sensor: sensor_unit(
            layout.label(n),
            heading_unit(names[n], source.channels.name(sensor)),
            header.units.cell(n),
        )
        for sensor, n in matched.items()
    }
    columns = set(matched.values())
    room = source.limits.likely_values(source.data) // len(matched)
    time = _Time(source, header, _time_columns(source, table, header, columns), room)
    free = [n for n in range(len(names)) if n not in columns and n not in time.columns]
    statuses = [n for n in free if loose(names[n]) in _STATUS_NAMES]

    buffers = {n: Buffer(np.float64, room) for n in columns}
    row_buffer, flag_buffer = Buffer(np.int32, room), Buffer(np.bool_)
    numbers = sorted(columns) + time.numbers
    # Columns that rows may leave out cannot be read.
    spare = [n for n in free if n not in statuses and n < (layout.optional_from or len(names))]
    sites = SiteColumns(layout, spare, table.sample(layout.first_row))
    labels = RowLabels(layout) if not time.columns and 0 in spare and not sites.columns else None
    blocks = table.blocks(
        layout,
        source.limits,
        numbers=numbers,
        words=statuses + sites.columns,
        timestamps=[0] if labels else list(time.readers),
    )
    for block in time.without_idle_rows(blocks):
        sites.add(block)
        if labels:
            labels.add(block)
        row_buffer.add(block.rows)
        source.limits.check_values(len(row_buffer) * len(matched))
        time.add(block)
        if statuses:
            flag_buffer.add(_flags(block, statuses))
        for n in columns:
            buffers[n].add(block.numbers[n])
    rows = row_buffer.take()
    values = {n: buffers[n].take() for n in columns}

    if (flagged := flag_buffer.take()).any():
        _handle_flagged(source, values, flagged, rows, [names[n] for n in statuses])
    timeline = time.timeline(rows, sites)
    channels = [
        source.channel(sensor, layout.label(n), units[sensor], timeline, values[n])
        for sensor, n in matched.items()
    ]
    used = [*columns, *time.columns, *statuses, *ignored]
    return source.result(format_name, channels, names, used)


class _Time:
    """Collects the time columns block by block, and turns them into a timeline."""

    def __init__(self, source: Source, header: Header, found: _TimeColumns, room: int) -> None:
        self._source, self._header, self._found = source, header, found
        self.numbers = [] if found.number is None else [found.number]
        self.readers = {
            n: TimestampReader(
                header.layout.label(n), source.options.date_order, source.warnings, dated=dated
            )
            for n, dated in ((found.date, True), (found.clock, False))
            if n is not None
        }
        self.columns = [*self.numbers, *self.readers]
        self._values = Buffer(np.float64, room)

    def without_idle_rows(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Leave out rows with no time and no sample, as below the end of a shorter channel."""
        skipped, first, kept = 0, 0, 0
        for block in blocks:
            idle = np.full(len(block.rows), bool(self.columns))
            for n in self.readers:
                idle &= block.timestamps[n] == b""
            for values in block.numbers.values():
                if idle.any():
                    idle &= np.isnan(values)
            count = int(np.count_nonzero(idle))
            if count:
                skipped, first = skipped + count, first or int(block.rows[idle.argmax()])
            if count < len(idle):
                kept += 1
                yield block.only(~idle) if count else block
        if not kept:
            raise FormatError("The file has no row with a time or a sample.")
        if skipped:
            rows = f"{skipped:,} row{'s' * (skipped > 1)}"
            message = f"Skipped {rows} without a time or a sample, from row {first}."
            self._source.warnings.append(FileWarning("rows_skipped", message))

    def add(self, block: Block) -> None:
        for n in self.numbers:
            self._values.add(block.numbers[n])
        for n, reader in self.readers.items():
            reader.add(block.timestamps[n], block.rows)

    def timeline(self, rows: RowNumbers, sites: SiteColumns) -> timing.Timeline:
        options = self._source.options
        if not self.columns:
            sites.check(None)
            return timing.without_time(len(rows), options)
        times = self._from_numbers(rows) if self.numbers else self._from_timestamps(rows)
        sites.check(times)
        return timing.timeline(times, rows, options.sample_rate_hz, self._source.warnings)

    def _from_numbers(self, rows: RowNumbers) -> IntArray:
        source, (column,) = self._source, self.numbers
        values = self._values.take()
        self._refuse_gaps(np.isnan(values), rows, column)
        name = self._header.layout.label(column)
        unit = self._header.units.cell(column).strip("-") or split_unit(name)[1]
        unit = "" if _UTC.fullmatch(unit) else unit
        return timing.from_numbers(values, rows, name, unit, source.options, source.warnings)

    def _from_timestamps(self, rows: RowNumbers) -> IntArray:
        options, warnings = self._source.options, self._source.warnings
        read = [reader.finish() for reader in self.readers.values()]
        for column, timestamps in zip(self.readers, read, strict=True):
            self._refuse_gaps(timestamps.wall_us == EMPTY, rows, column)
        names = [self._header.layout.label(n) for n in self.readers]
        if self._found.date is None:
            why = f"Column {quoted(names[0])} has no date, and counts from when it read 00:00:00"
            zero_us = timing.start_us(options, why, "00:00:00")
            message = f"Column {quoted(names[0])} has no date and was read as time since start."
            warnings.append(FileWarning("relative_clock", message))
            return timing.after(zero_us, read[0].wall_us.astype(np.float64), 1e-6, rows)
        timestamps = read[0] if len(read) == 1 else _joined(*read)
        if any(map(_UTC.search, names + [self._header.units.cell(n) for n in self.readers])):
            timestamps.offset_minutes[timestamps.offset_minutes == NO_OFFSET] = 0
        timing.warn_of_unused_start(options, warnings)
        return timing.to_utc(timestamps, rows, options.timezone, warnings)

    def _refuse_gaps(self, empty: Mask, rows: RowNumbers, column: int) -> None:
        if empty.any():
            place = self._header.layout.place(rows[empty.argmax()], column)
            raise FormatError(f"{place} is empty or holds no value, but every row needs a time.")


def _joined(date: Timestamps, clock: Timestamps) -> Timestamps:
    wall_us = date.wall_us // DAY_US * DAY_US + clock.wall_us
    # NO_OFFSET is less than any offset.
    return Timestamps(wall_us, np.maximum(date.offset_minutes, clock.offset_minutes))


def _time_columns(source: Source, table: Table, header: Header, taken: set[int]) -> _TimeColumns:
    names, given = header.layout.names, source.options.columns
    sample = table.sample(header.layout.first_row)

    def kind(column: int) -> str:
        cells = [cell for row in sample if (cell := row.cell(column))]
        if all(cell.endswith(" 00:00:00") for cell in cells) and cells:
            return "date"
        # 20240301 is both, and a date only under that name.
        dated = loose(names[column]) in ("date", "day", "datum")
        kinds = ("number" if is_number(cell) and not dated else kind_of(cell) for cell in cells)
        if known := next(filter(None, kinds), None):
            return known
        # "0.5 s" is better refused as no number than as no date.
        if cells and is_number(split_unit(cells[0])[0]) and not dated:
            return "number"
        return "unreadable" if cells else "empty"

    if given:
        candidates = [n for n, name in enumerate(given) if name == TIME_KEYWORD]
    else:
        free = [n for n in range(len(names)) if n not in taken]
        candidates = [n for n in free if is_time_name(names[n])]
        # Beside a time column with a longer name, T is a temperature.
        candidates = [n for n in candidates if len(split_unit(names[n])[0]) > 1] or candidates
        if sample and 0 in free and 0 not in candidates and ":" in sample[0].cell(0):
            candidates = (
                [0, *candidates] if kind_of(sample[0].cell(0)) == "timestamp" else candidates
            )
    by_kind: dict[str, list[int]] = {}
    for column in candidates:
        by_kind.setdefault(kind(column), []).append(column)
    for same in by_kind.values():
        if any(same[0] < n < same[-1] for n in taken):
            raise FormatError(
                f"The file has several time columns ({listed(names[n] for n in same)}). Pass "
                "columns to choose one with its channels, and send the file once for each.",
                parameters=["columns"],
            )
    first = {name: columns[0] for name, columns in by_kind.items()}
    if "timestamp" in first:
        return _TimeColumns(date=first["timestamp"])
    if "clock" in first:
        return _TimeColumns(date=first.get("date", first.get("unreadable")), clock=first["clock"])
    if "number" in first:
        return _TimeColumns(number=first["number"])
    return _TimeColumns(date=first.get("date", first.get("unreadable")))


def _flags(block: Block, statuses: list[int]) -> Mask:
    flagged = np.zeros(len(block.rows), dtype=np.bool_)
    for words in (block.words[n] for n in statuses):
        flagged |= np.array([not _ALL_CLEAR.fullmatch(text) for text in words.texts])[words.codes]
    return flagged


def _handle_flagged(
    source: Source, values: dict[int, Array], flagged: Mask, rows: RowNumbers, names: list[str]
) -> None:
    what = f"Column {listed(names)} flags {flagged.sum():,} rows, from row {rows[flagged.argmax()]}"
    if source.options.flagged is None:
        raise FormatError(
            f"{what}. Pass flagged=drop to leave them out, or flagged=keep.", parameters=["flagged"]
        )
    if source.options.flagged == "keep":
        source.warnings.append(FileWarning("flagged_kept", f"{what}; they were kept."))
        return
    source.warnings.append(FileWarning("flagged_dropped", f"{what}; they count as missing."))
    for column in values.values():
        column[flagged] = np.nan
