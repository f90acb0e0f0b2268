"""LabVIEW's measurement file: a file header, then segments with a header of tags and the data.

A segment's Date and Time are those of its first sample, on the computer's local clock. Its rows
have one time column (X_Value), one for each channel, or an empty one and a step (Delta_X).
"""

import csv
import re
from dataclasses import dataclass

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.formats import timing
from palmgren.formats.buffer import Buffer
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, quoted
from palmgren.formats.model import DecimalMark, FileWarning, SignalFile
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.headings import heading_unit, seconds_per, sensor_unit
from palmgren.formats.tabular.lines import Layout
from palmgren.formats.tabular.numerals import number
from palmgren.formats.tabular.table import Row, Table
from palmgren.formats.tabular.text import Text
from palmgren.formats.tabular.timestamps import CELL_BYTES, TimestampReader

_SIGNATURE = re.compile(r"^\W*labview measurement\W+writer_version[\" ]*(.)", re.I | re.M)
# A special block, which may hold anything, or a line that begins with a word.
_TAGGED = re.compile(
    rb'\n[ "]*(?:(\*\*\*Start_Special(?:(?!\*\*\*Start_Special)(?s:.))*?\*\*\*End_Special.*)'
    rb"|(?!NaN)[A-Za-z*#].*)"
)
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)", re.IGNORECASE)
_MARK = re.compile(rb"[0-9]([.,])[0-9]")
_MAX_TAGS = 500_000
# LabVIEW's time zero, in 1904, marks a segment whose time is relative.
_EARLIEST_START_US = np.datetime64("1905", "us").astype(np.int64)


@dataclass(frozen=True)
class _Segment:
    """A segment's header: the row in which it begins, and its rows by tag in lower case."""

    first_row: int
    tags: dict[str, Row]

    @property
    def names(self) -> Row:
        return self.tags["x_value"]

    def text(self, tag: str, column: int) -> str:
        """Return a tag's value for the channel in `column`, or "" if it has none."""
        return self.tags[tag].cell(column) if tag in self.tags else ""

    def number(self, tag: str, column: int) -> float:
        """Return a tag's number for the channel in `column`, or 0 if it has none."""
        text = self.text(tag, column) or "0"
        value = number(text.replace(",", "."), "point")
        if value is None or not abs(value) < 1e12:
            raise FormatError(f"Row {self.tags[tag].number}: {quoted(text)} is not a number.")
        return value


def _read(source: Source) -> SignalFile:
    table, segments, warnings = _opened(source)
    first = segments[0]
    names = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), name) for name in first.names.cells]
    x_columns = [n for n, name in enumerate(names) if name.lower() == "x_value"]
    width = first.names.width
    last_is_spare = width - 1 == len(x_columns) + first.number("channels", 1) > 1
    names = names[: width - (last_is_spare or names[width - 1].lower() == "comment")]
    matched = source.channels.match(names, source.warnings)
    clocks = {n: max(x for x in x_columns if x <= n) for n in matched.values()}
    layout = Layout([*names, "Comment"], first.names.number + 1, optional_from=len(names))
    buffers = {n: Buffer(np.float64) for n in (*clocks, *clocks.values())}
    row_buffer = Buffer(np.int64)
    for block in table.blocks(layout, source.limits, numbers=buffers):
        row_buffer.add(block.rows)
        source.limits.check_values(len(row_buffer) * len(matched))
        for n, values in block.numbers.items():
            buffers[n].add(values)
    rows, columns = row_buffer.take(), {n: buffer.take() for n, buffer in buffers.items()}
    # The headers were blanked, which is no news.
    source.warnings.extend(one for one in warnings if one.code != "rows_skipped")
    _check_rows(source, segments, rows)

    channels = []
    for sensor, n in matched.items():
        _check_settings(segments, n)
        stated = heading_unit(names[n], source.channels.name(sensor))
        unit = sensor_unit(names[n], stated, first.text("y_unit_label", n))
        x, values, own_rows = columns[clocks[n]], columns[n], rows
        # A time column that several channels share is right only for the first of them.
        if first.number("delta_x", n) != first.number("delta_x", clocks[n] + 1):
            x = np.full(len(rows), np.nan)
        if (padding := np.isnan(x) & np.isnan(values) & _is_shorter(first, n, x)).any():
            x, values, own_rows = x[~padding], values[~padding], rows[~padding]
        if not len(values):
            message = f"{quoted(names[n])} has no samples."
            source.warnings.append(FileWarning("empty_channel", message))
            continue
        timeline = _timeline(source, segments, n, x, own_rows)
        channels.append(source.channel(sensor, names[n], unit, timeline, values))
    if not channels:
        raise FormatError("The LabVIEW file has no samples for any of the sensors.")
    return source.result("lvm", channels, names, [*matched.values(), *x_columns])


def _opened(source: Source) -> tuple[Table, list[_Segment], list[FileWarning]]:
    """Take the headers out of the text, which leaves one table. Its warnings come third."""
    options, separator = source.options, _SIGNATURE.findall(source.opening)[0]
    separator = separator if separator in "\t,;|" else " "
    text = b"".join([b"\n", *Text(source.data, options.encoding, source.warnings).chunks()])
    tagged: list[Row] = []
    row = position = 0

    def blanked(match: re.Match[bytes]) -> bytes:
        nonlocal row, position
        row, position = row + text.count(b"\n", position, match.start() + 1), match.start() + 1
        if len(tagged) > _MAX_TAGS:
            raise TooLargeError("The LabVIEW file has too many segments. Write one header only.")
        if not match[1] and not match[0].startswith(b"\n#"):
            cells = next(csv.reader([match[0][1:].decode()], delimiter=separator))
            tagged.append(Row(row, [cell.strip() for cell in cells]))
        return b"\n" * match[0].count(b"\n")

    with damaged_as_error("LabVIEW file"):
        body = _TAGGED.sub(blanked, text)[1:]
    segments, tags = [], dict[str, Row]()
    for line in tagged:
        tag = line.cells[0].lower()
        tags[tag] = line
        if tag == "x_value":
            begins = min(one.number for one in tags.values())
            segments.append(_Segment(begins, tags))
            tags = {}
    if not segments:
        raise FormatError("The LabVIEW file has no row of headings that begins with X_Value.")
    if tags:
        # The start of a header that was cut off, or words that `_check_rows` finds among the data.
        begins = min(one.number for one in tags.values())
        segments.append(_Segment(begins, segments[-1].tags | {"x_value": Row(1 << 62, [])}))
    warnings: list[FileWarning] = []
    # LabVIEW writes no thousands separators, so any number's mark is the decimal mark.
    mark = _MARK.search(body) if separator != "," else None
    decimal: DecimalMark = "comma" if mark and mark[1] == b"," else "point"
    table = Table.from_text(body, "utf-8", options.decimal or decimal, warnings, separator)
    return table, segments, warnings


def _check_rows(source: Source, segments: list[_Segment], rows: IntArray) -> None:
    """Refuse words among the data, and warn of a last segment that is not whole."""
    begins = np.searchsorted(rows, [segment.first_row for segment in segments])
    ends = np.searchsorted(rows, [segment.names.number for segment in segments])
    if (mixed := begins < ends).any():
        row = segments[mixed.argmax()].first_row
        raise FormatError(f"Row {row} begins with a word, but is in no segment's header.")
    held, promised = len(rows) - ends[-1], segments[-1].number("samples", 1)
    if held < promised or not held:
        message = f"The last segment, from row {segments[-1].first_row}, is not whole."
        source.warnings.append(FileWarning("cut_short", message))
    if not held:
        del segments[-1]


def _check_settings(segments: list[_Segment], column: int) -> None:
    """Refuse a channel that is not a signal in time, or is not the same in every segment."""
    first = segments[0]
    name, axis = quoted(first.names.cell(column)), first.text("x_dimension", column)
    if (
        axis.lower() not in ("", "time")
        or seconds_per(first.text("x_unit_label", column) or "s") != 1
    ):
        raise FormatError(f"Channel {name} does not run over time in seconds.")
    for segment in segments[1:]:
        for tag in ("x_value", "y_unit_label", "x_dimension", "delta_x"):
            if tag in segment.tags and segment.text(tag, column) != first.text(tag, column):
                raise FormatError(
                    f"Row {segment.tags[tag].number} has {quoted(segment.text(tag, column))} where "
                    f"the first segment has {quoted(first.text(tag, column))} for channel {name}. "
                    "Write each setting's samples to a file of their own."
                )


def _is_shorter(segment: _Segment, column: int, x: Array) -> bool:
    """Whether a channel's empty rows only fill up a longer one's, and are no missing samples."""
    longest = max(segment.number("samples", n) for n in range(1, segment.names.width))
    return segment.number("samples", column) < longest or not np.isnan(x).all()


def _timeline(
    source: Source, segments: list[_Segment], column: int, x: Array, rows: IntArray
) -> timing.Timeline:
    options, warnings = source.options, source.warnings
    # A segment whose header repeats only the headings continues the one before it.
    segments = [one for one in segments if "time" in one.tags or one is segments[0]]
    counts = np.diff(np.searchsorted(rows, [one.first_row for one in segments]), append=len(rows))
    segments = [one for one, count in zip(segments, counts, strict=True) if count]
    counts = counts[counts > 0]
    untimed = np.isnan(x)
    if untimed.any() and not untimed.all():
        raise FormatError(f"Row {rows[untimed.argmax()]} has a sample, but no X_Value.")
    if not untimed.any():
        x = timing.unrounded(x, rows, warnings)
        first_x = x[counts.cumsum() - counts]
        zeros_us = _starts_us(source, segments, column, first_x)
        elapsed = x - np.repeat(first_x - (zeros_us - zeros_us[0]) / 1e6, counts)
        times = timing.after(int(zeros_us[0]), elapsed, 1, rows)
        return timing.timeline(times, rows, options.sample_rate_hz, warnings)
    step, rate = segments[0].number("delta_x", column), options.sample_rate_hz
    # LabVIEW gives plain numbers and arrays a step of 1, whatever their rate.
    if step > 0 and step != 1:
        timing.check_rate(rate, 1 / step)
        rate = rate or 1 / step
    if rate is None and (counts.max() > 1 or len(counts) == 1):
        raise FormatError(
            f"The LabVIEW file has no times, and a Delta_X of {step:g} does not show its rate. "
            "Pass sample_rate_hz.",
            parameters=["sample_rate_hz"],
        )
    first_x = np.array([one.number("x0", column) for one in segments])
    starts_us = _starts_us(source, segments, column, first_x)
    if rate and len(counts) == 1:
        return timing.evenly(len(rows), int(starts_us[0]), rate)
    return timing.timeline(timing.in_runs(starts_us, counts, 1 / (rate or 1)), rows, None, warnings)


def _starts_us(source: Source, segments: list[_Segment], column: int, first_x: Array) -> IntArray:
    """Find the instant of each segment's first sample, at which its time axis reads `first_x`."""
    options, warnings = source.options, source.warnings
    rows = np.array([one.tags.get("time", one.names).number for one in segments])
    cells = [f"{one.text('date', column)} {one.text('time', column)}".encode() for one in segments]
    reader = TimestampReader(segments[0].names.cell(column), options.date_order, warnings)
    reader.add(np.array(cells, f"S{CELL_BYTES}"), rows)
    stamps = reader.finish()
    if (stamps.wall_us < _EARLIEST_START_US).any():
        zero_us = timing.start_us(options, "The LabVIEW file states no start time")
        return timing.after(zero_us, first_x, 1, rows)
    timing.warn_of_unused_start(options, warnings)
    starts_us = timing.to_utc(stamps, rows, options.timezone, warnings)
    # Where the clock stands still from one segment to the next, the time axis tells them apart.
    index = np.arange(len(segments))
    since = np.maximum.accumulate(np.where(np.diff(starts_us, prepend=0) != 0, index, 0))
    return starts_us + timing.after(0, first_x - first_x[since], 1, rows)


FORMAT = Format(recognises=lambda source: bool(_SIGNATURE.search(source.opening)), read=_read)
