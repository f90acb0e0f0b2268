"""OSMOS column JSON: an object of equal-length arrays, `timestamp` in UTC and strain in mm/m.

Only the arrays that are needed get parsed, a chunk at a time: as Python objects, a whole file
would take ten times its size.
"""

import json
import re
from zoneinfo import ZoneInfo

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.formats import timing
from palmgren.formats.errors import FormatError, TooLargeError, listed, quoted
from palmgren.formats.json_arrays import (
    CHUNK_BYTES,
    FLAT_ARRAY,
    Span,
    bracketed,
    count_items,
    read_chunks,
    read_numbers,
)
from palmgren.formats.model import SignalFile
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular import numerals
from palmgren.formats.tabular.headings import heading_unit, loose, sensor_unit
from palmgren.formats.tabular.table import MAX_COLUMNS
from palmgren.formats.tabular.text import Text
from palmgren.formats.tabular.timestamps import CELL_BYTES, EMPTY, TimestampReader

_JSON = re.compile(r'\{\s*(?:["}]|$)|\[\s*[\[\]{"]|\[[-0-9.,\s]+(?:\]\s*)?$')
_STRING = rb'"(?:[^"\\]|\\.){0,1000}+"'
_MEMBER = re.compile(
    rb"\s*+(%b)\s*+:\s*+(?:%b|%b|[-+.\w]++)\s*+([,}])" % (_STRING, FLAT_ARRAY, _STRING)
)
_OPEN = re.compile(rb"\s*\{")
_BLANK = re.compile(rb"\s*")
_MAX_ITEM_BYTES = 1 << 20
_SHAPE = "an object of equal-length arrays, one 'timestamp' and one per channel"


def _read(source: Source) -> SignalFile:
    text = Text(source.data, source.options.encoding, source.warnings).whole(source.limits)
    names, spans = _members(text)
    clocks = [n for n in spans if loose(names[n]) in ("timestamp", "timestamps")]
    if len(clocks) != 1:
        raise FormatError(f"The JSON has the members {listed(names)}, but must be {_SHAPE}.")
    matched = source.channels.match(names, source.warnings)
    count = count_items(text, spans[clocks[0]])
    if not count:
        raise FormatError("The JSON's timestamp array is empty.")
    source.limits.check_values(count * len(matched))
    for n in matched.values():
        if n not in spans or count_items(text, spans[n]) != count:
            raise FormatError(f"{quoted(names[n])} is not an array of {count:,}, as timestamp is.")
    rows = np.arange(1, count + 1)
    times = _times_us(source, text, spans[clocks[0]], rows)
    timeline = timing.timeline(times, rows, source.options.sample_rate_hz, source.warnings)
    channels = [
        source.channel(
            sensor,
            names[n],
            sensor_unit(names[n], heading_unit(names[n], source.channels.name(sensor))) or "mm/m",
            timeline,
            _numbers(text, spans[n], names[n]),
        )
        for sensor, n in matched.items()
    ]
    return source.result("osmos", channels, names, [*clocks, *matched.values()])


def _members(text: bytes) -> tuple[list[str], dict[int, Span]]:
    """Find the names of the object's members, and the span of each that is an array."""
    names: list[str] = []
    spans = {}
    match = _OPEN.match(text)
    position = 0
    while match and (match := _MEMBER.match(text, position := match.end())):
        if match.start(2) >= 0:
            spans[len(names)] = match.span(2)
        names.append(str(_parsed(match[1], "a name")).encode(errors="replace").decode().strip())
        if len(names) > MAX_COLUMNS:
            raise TooLargeError(f"The JSON has more than {MAX_COLUMNS:,} members.")
        if match[3] == b"}":
            if _BLANK.fullmatch(text, position := match.end()):
                return names, spans
            break
    raise FormatError(
        f"The JSON is damaged, cut short or of another shape at byte {position:,}: "
        f"{quoted(text[position : position + 30].decode(errors='replace').strip())}. "
        f"It must be {_SHAPE}."
    )


def _items(text: bytes, name: str, chunk: Span) -> list[object]:
    if chunk[1] - chunk[0] > CHUNK_BYTES + _MAX_ITEM_BYTES:
        raise TooLargeError(f"An item of {quoted(name)} is over {_MAX_ITEM_BYTES:,} bytes long.")
    items = _parsed(bracketed(text, chunk), quoted(name))
    if not isinstance(items, list) or len(items) != text.count(b",", *chunk) + 1:
        raise FormatError(f"{quoted(name)} has an item that is empty or holds a comma.")
    return items


def _parsed(text: bytes, what: str) -> object:
    try:
        return json.loads(text.decode(), parse_int=float)
    except ValueError as error:
        cause = getattr(error, "msg", error)
        raise FormatError(f"The JSON is damaged in {what} ({cause}).") from error


def _numbers(text: bytes, span: Span, name: str) -> Array:
    def parse(chunk: Span, done: int) -> list[float]:
        return [
            item if isinstance(item, float) else _spelled(item, row, name)
            for row, item in enumerate(_items(text, name, chunk), done + 1)
        ]

    values = read_numbers(text, span, parse)
    if (infinite := np.isinf(values)).any():
        raise FormatError(f"Row {infinite.argmax() + 1}, column {quoted(name)} is infinite.")
    return values


def _spelled(item: object, row: int, name: str) -> float:
    if item is None or (isinstance(item, str) and numerals.is_missing(item.strip())):
        return np.nan
    value = numerals.number(item.strip(), "point") if isinstance(item, str) else None
    if value is None:
        raise FormatError(f"Row {row}, column {quoted(name)}: {quoted(item)} is not a number.")
    return value


def _times_us(source: Source, text: bytes, span: Span, rows: IntArray) -> IntArray:
    options, warnings = source.options, source.warnings
    if text.find(b'"', *span) < 0:
        values = _numbers(text, span, "timestamp")
        _refuse_gaps(np.isnan(values))
        return timing.from_numbers(values, rows, "timestamp", "", options, warnings)
    reader = TimestampReader("timestamp", options.date_order, warnings)
    for done, items in read_chunks(text, span, lambda chunk, _: _items(text, "timestamp", chunk)):
        cells = [str(item or "").encode(errors="replace") for item in items]
        reader.add(np.array(cells, f"S{CELL_BYTES}"), rows[done : done + len(items)])
    timestamps = reader.finish()
    _refuse_gaps(timestamps.wall_us == EMPTY)
    timing.warn_of_unused_start(options, warnings)
    return timing.to_utc(timestamps, rows, ZoneInfo("UTC"), warnings)


def _refuse_gaps(empty: Mask) -> None:
    if empty.any():
        raise FormatError(f"Row {empty.argmax() + 1}, column 'timestamp' is empty.")


FORMAT = Format(recognises=lambda source: bool(_JSON.match(source.opening)), read=_read)
