"""The options and limits that readers take, the results that they return, and shared rules."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import wraps
from typing import Literal, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.units import Unit
from palmgren.formats.errors import FormatError, TooLargeError

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
RowNumbers = NDArray[np.integer]

# The days that a request or a file may name.
EARLIEST_DAY = date(1800, 1, 1)
LATEST_DAY = date(2999, 12, 31)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class SignalOptions:
    """The query parameters that supply what a logger file does not say.

    A `start` without an offset is in `timezone`.
    """

    timezone: ZoneInfo
    start: datetime | None = None
    sample_rate_hz: float | None = None
    columns: tuple[str, ...] | None = None
    date_order: DateOrder | None = None
    flagged: Literal["drop", "keep"] | None = None
    no_data: float | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class TableOptions:
    """The query parameters that supply what a cycle table does not say."""

    sensor: str | None = None
    day: date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    columns: tuple[str, ...] | None = None


@dataclass(frozen=True)
class SizeLimits:
    """The most that one file may hold. `values` counts samples, or rows of a cycle table."""

    unpacked_bytes: int
    values: int

    def likely_values(self, data: bytes) -> int:
        """Estimate how many values to make room for. In a text, each takes two bytes or more."""
        return min(self.values, len(data) // 2)

    def check_values(self, count: int) -> None:
        """Raise TooLargeError if `count` values are more than the limit."""
        if count > self.values:
            raise TooLargeError(
                f"The file holds more than {self.values:,} values. Split it into smaller files."
            )


@dataclass(frozen=True)
class FileWarning:
    """A warning that something in a file was skipped, dropped or assumed."""

    code: str
    message: str


# The name in release 0.1.0, which format modules may use.
Note = FileWarning


def accepts_notes(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Let callers pass `warnings` by its keyword in release 0.1.0, `notes`."""

    @wraps(function)
    def wrapper(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        if "notes" in kwargs:
            kwargs["warnings"] = kwargs.pop("notes")
        return function(*args, **kwargs)

    return wrapper


@dataclass(frozen=True)
class Channel:
    """One sensor's samples, in the file's own unit (None if it states none).

    `times_us` is UTC microseconds since the epoch, never decreasing, and may be shared between
    channels. `values` is NaN where a sample is missing, and never infinite.
    """

    sensor: str
    column: str
    unit: Unit | None
    times_us: IntArray
    sample_rate_hz: float
    values: Array
    # Whether each value is an average or an extreme of an interval, and not a sample.
    summarised: bool = False


@dataclass(frozen=True)
class SignalFile:
    """A logger file as read: its sensors' channels, and the columns that matched no sensor."""

    format: str
    channels: list[Channel]
    unmatched_columns: list[str]
    warnings: list[FileWarning]

    @property
    def notes(self) -> list[FileWarning]:
        """The name of `warnings` in release 0.1.0."""
        return self.warnings


SignalFile.__init__ = accepts_notes(SignalFile.__init__)  # type: ignore[method-assign]


@dataclass(frozen=True)
class TableBatch:
    """The rows of one sensor, day and part. `rows` is each cycle's row number in the file."""

    sensor: str
    day: date
    part: str
    observed_seconds: float | None
    unit: Unit | None
    ranges: Array
    counts: Array
    rows: IntArray


@dataclass(frozen=True)
class CycleTable:
    """A table of counted cycles as read, with its rows grouped into batches."""

    format: str
    batches: list[TableBatch]
    warnings: list[FileWarning]

    @property
    def notes(self) -> list[FileWarning]:
        """The name of `warnings` in release 0.1.0."""
        return self.warnings


def mark_missing(values: Array, marker: float | None) -> None:
    """Replace each value that equals the `no_data` marker with NaN, in place."""
    if marker is None:
        return
    # Single precision holds a marker such as -9999.9 only roughly.
    with np.errstate(over="ignore"):
        values[(values == marker) | (values == np.float32(marker))] = np.nan


def instant(moment: datetime, timezone: ZoneInfo, name: str) -> int:
    """Convert `moment` to UTC microseconds since the epoch. A naive one is in `timezone`.

    `name` says in an error where the moment came from: the parameter "start", or a JSON field.
    """
    if moment.utcoffset() is None:
        before = moment.replace(tzinfo=timezone, fold=0)
        after = moment.replace(tzinfo=timezone, fold=1)
        if before.utcoffset() != after.utcoffset():
            fate = "occurs twice" if before - _EPOCH < after - _EPOCH else "does not exist"
            raise FormatError(
                f"{name} {moment.isoformat()} {fate} in {timezone.key}, as the clocks change. "
                f"Add an offset, as in {before.isoformat()} or {after.isoformat()}.",
                parameters=["start"] if name == "start" else [],
            )
        moment = before
    return (moment - _EPOCH) // timedelta(microseconds=1)
