"""Reads dates and timestamps in their usual spellings.

Cells are grouped by shape, which is the text with every digit made 0. A shape is matched once,
and then tells at which characters each field stands in all its cells. Unlike pandas' parser,
this never guesses between day and month, and takes a column whose spelling varies.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from palmgren.fatigue.arrays import IntArray, Mask
from palmgren.formats.buffer import Buffer
from palmgren.formats.errors import FormatError, quoted
from palmgren.formats.model import EARLIEST_DAY, LATEST_DAY, DateOrder, FileWarning

Cells = NDArray[np.bytes_]
Kind = Literal["date", "clock", "timestamp"]

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
DAY_US = 86_400 * SECOND_US
FIRST_YEAR, LAST_YEAR = EARLIEST_DAY.year, LATEST_DAY.year
CELL_BYTES = 64
EMPTY = np.iinfo(np.int64).min
NO_OFFSET = np.iinfo(np.int16).min

_INVALID = EMPTY + 1
_MAX_SHAPES = 2000
_TO_SHAPE = bytes.maketrans(b"123456789", b"000000000")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: month
    for month, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = "(?P<name>" + "|".join(_MONTHS) + r")\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)(?P<mark>[/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)",
    r"(?P<first>00?)(?P<mark>-)(?P<second>00?)-(?P<year>0000)",
    rf"{_DAY}[-/ ]?{_NAME}[-/, ]{{0,2}}(?P<year>0000|00)",
    rf"{_NAME}[- ]{_DAY}[-, ]{{1,2}}(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCK = (
    rf"(?P<hour>00?):(?P<minute>00)(?::(?P<seconds>00){_FRACTION})?(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
_SPELLINGS = [
    re.compile(rf" *{spelling} *")
    for spelling in (
        *(rf"{_WEEKDAY}{date}(?:(?:[-t_]|,? +){_CLOCK}{_ZONE})?" for date in _DATES),
        rf"{_DATES[1]}[t_ ](?P<hour>00)(?P<minute>00)(?P<seconds>00){_FRACTION}{_ZONE}",
        _CLOCK + _ZONE,
    )
]


@dataclass(frozen=True)
class Timestamps:
    """A column of times as written, before any time zone is applied.

    `wall_us` is microseconds on the writer's own clock, or EMPTY. `offset_minutes` is how far that
    clock is ahead of UTC, or NO_OFFSET.
    """

    wall_us: IntArray
    offset_minutes: NDArray[np.int16]


def kind_of(cell: str) -> Kind | None:
    """Tell by its shape whether the cell is a date, a clock time, both (a timestamp) or none."""
    if len(cell) > CELL_BYTES:
        return None
    match = _spelling(cell.encode().translate(_TO_SHAPE))
    return _kind(match) if match else None


class TimestampReader:
    """Reads a column of dates or timestamps block by block; or of clock times, if not `dated`.

    Day-first and month-first readings are both kept, as only the whole column can settle the order.
    """

    def __init__(
        self,
        column: str,
        order: DateOrder | None,
        warnings: list[FileWarning],
        *,
        dated: bool = True,
    ) -> None:
        self._column, self._order, self._warnings, self._dated = column, order, warnings, dated
        orders: list[DateOrder] = [order] if order else ["dmy", "mdy"]
        self._readings = {order: Buffer(np.int64) for order in orders}
        self._offsets = Buffer(np.int16)
        self._ruled_out = ""
        self._doubt = ""
        self._marks: set[str] = set()
        self._short_year = ""

    def add(self, cells: Cells, rows: IntArray) -> None:
        """Read a block of cells, and refuse one that no remaining date order makes valid."""
        offsets = np.full(len(cells), NO_OFFSET, np.int16)
        walls = {order: np.full(len(cells), _INVALID) for order in self._readings}
        for shape, where, digits in _by_shape(cells):
            match = _spelling(shape)
            if not shape.strip():
                for wall in walls.values():
                    wall[where] = EMPTY
            elif match and (_kind(match) != "clock") == self._dated:
                fields = _Fields(match, digits)
                offsets[where] = fields.offset_minutes()
                either = None if fields.has("first") else fields.wall_us("dmy")
                for order, wall in walls.items():
                    wall[where] = fields.wall_us(order) if either is None else either
                if fields.has("first"):
                    self._marks.add(match["mark"])
                if fields.has("year") and len(match["year"]) == 2 and not self._short_year:
                    self._short_year = cells[where][0].decode(errors="replace")
        self._offsets.add(offsets)
        self._keep_valid(walls, cells, rows)

    def finish(self) -> Timestamps:
        """Return the whole column, or ask for `date_order` if its order is still in doubt."""
        if len(self._readings) > 1 and self._doubt:
            if self._marks != {"."}:
                raise FormatError(
                    f"{self._doubt} could be day/month or month/day. "
                    "Pass date_order=dmy or date_order=mdy.",
                    parameters=["date_order"],
                )
            message = f"{self._doubt} was read as day.month.year. If not so, pass date_order=mdy."
            self._warnings.append(FileWarning("date_order_assumed", message))
        if self._short_year:
            message = f"Dates such as {quoted(self._short_year)} were read with the year last."
            self._warnings.append(FileWarning("short_year", message))
        wall_us = next(iter(self._readings.values())).take()
        self._readings.clear()
        return Timestamps(wall_us, self._offsets.take())

    def _keep_valid(self, walls: dict[DateOrder, IntArray], cells: Cells, rows: IntArray) -> None:
        def place(index: int) -> str:
            cell = cells[index].decode(errors="replace")
            return f"Row {rows[index]}, column {quoted(self._column)}: {quoted(cell)}"

        faults = {
            order: int(invalid.argmax())
            for order, wall in walls.items()
            if (invalid := wall == _INVALID).any()
        }
        for order in sorted(faults, key=faults.__getitem__):
            del self._readings[order]
            if not self._readings:
                raise self._invalid(place(faults[order]))
            if faults[order] < max(faults.values()) or len(faults) == 1:
                self._ruled_out = f"row {rows[faults[order]]}"
        if len(self._readings) > 1 and not self._doubt:
            differ = walls["dmy"] != walls["mdy"]
            self._doubt = place(int(differ.argmax())) if differ.any() else ""
        for order, blocks in self._readings.items():
            blocks.add(walls[order])

    def _invalid(self, place: str) -> FormatError:
        if not self._dated:
            return FormatError(f"{place} is not a time of day, such as 13:45:10.")
        order, parameters = "", []
        if self._marks and self._order:
            order, parameters = f" with date_order={self._order}", ["date_order"]
        elif self._ruled_out:
            order = f" in the order of day and month that {self._ruled_out} shows"
        return FormatError(
            f"{place} is not a valid date{order}. Write it as 2024-03-31 or 2024-03-31 13:45:10.",
            parameters=parameters,
        )


@dataclass(frozen=True)
class _Fields:
    """The date and time fields of cells of one shape. `digits` has a row of bytes per cell."""

    match: re.Match[str]
    digits: NDArray[np.uint8]

    def has(self, name: str) -> bool:
        return name in self.match.re.groupindex and self.match[name] is not None

    def number(self, name: str) -> IntArray:
        total = np.zeros(len(self.digits), np.int64)
        if self.has(name):
            start, end = self.match.span(name)
            for position in range(start, min(end, start + 6)):
                total *= 10
                total += self.digits[:, position] & 15
        return total

    def offset_minutes(self) -> IntArray | int:
        if not self.has("sign"):
            return 0 if self.has("utc") else NO_OFFSET
        minutes = self.number("zone_hour") * 60 + self.number("zone_minute")
        return -minutes if self.match["sign"] == "-" else minutes

    def wall_us(self, order: DateOrder) -> IntArray:
        wall, valid = self._clock_us()
        if self.has("year"):
            days, real = self._days(order)
            wall += days * DAY_US
            valid &= real
        wall[~valid] = _INVALID
        return wall

    def _clock_us(self) -> tuple[IntArray, Mask]:
        hour, minute, seconds = map(self.number, ("hour", "minute", "seconds"))
        valid = (minute < 60) & (seconds < 60)
        if self.has("half"):
            valid &= (hour >= 1) & (hour <= 12)
            hour = hour % 12 + (12 if self.match["half"] == "p" else 0)
        if self.has("sign"):
            valid &= (self.number("zone_hour") <= 14) & (self.number("zone_minute") < 60)
        clock = ((hour * 60 + minute) * 60 + seconds) * SECOND_US
        if self.has("fraction"):
            clock += self.number("fraction") * 10 ** max(0, 6 - len(self.match["fraction"]))
        # Some loggers write midnight as 24:00 of the day before.
        return clock, valid & (clock <= DAY_US)

    def _days(self, order: DateOrder) -> tuple[IntArray, Mask]:
        year = self.number("year")
        if len(self.match["year"]) == 2:
            year += np.where(year < 70, 2000, 1900)
        if self.has("first"):
            names = ("first", "second") if order == "dmy" else ("second", "first")
            day, month = map(self.number, names)
        else:
            day, month = self.number("day"), self.number("month")
            month += _MONTHS[self.match["name"]] if self.has("name") else 0
        valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
        index = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
        days = _MONTH_STARTS[index] + day - 1
        return days, valid & (day >= 1) & (days < _MONTH_STARTS[index + 1])


_MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)


def _by_shape(cells: Cells) -> Iterator[tuple[bytes, slice | IntArray, NDArray[np.uint8]]]:
    if not len(cells):
        return
    width = max(1, int(np.strings.str_len(cells).max()))
    raw = cells.astype(f"S{width}").tobytes()
    digits = np.frombuffer(raw, np.uint8).reshape(-1, width)
    shaped = raw.translate(_TO_SHAPE)
    if shaped == shaped[:width] * len(cells):
        yield shaped[:width].rstrip(b"\x00"), slice(None), digits
        return
    shapes = np.frombuffer(shaped, f"S{width}")
    order = np.argsort(shapes, kind="stable")
    ordered = shapes[order]
    starts = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    # In order of appearance, so that the first bad cell is still found when the rest are left.
    for where in sorted(np.split(order, starts), key=lambda rows: rows[0])[:_MAX_SHAPES]:
        yield bytes(shapes[where[0]]), where, digits[where]


@lru_cache(maxsize=4096)
def _spelling(shape: bytes) -> re.Match[str] | None:
    text = shape.lower().decode("latin-1")
    return next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)


def _kind(match: re.Match[str]) -> Kind:
    if "year" not in match.re.groupindex:
        return "clock"
    return "timestamp" if match["hour"] else "date"
