"""Works out each sample's instant and the sample rate, from a time column or without one.

Instants are UTC microseconds since the epoch. `rows` gives each sample's row number, for messages.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.formats.errors import FormatError, quoted
from palmgren.formats.model import FileWarning, RowNumbers, SignalOptions, accepts_notes, instant
from palmgren.formats.tabular.headings import seconds_per
from palmgren.formats.tabular.timestamps import (
    DAY_US,
    FIRST_YEAR,
    LAST_YEAR,
    MINUTE_US,
    NO_OFFSET,
    SECOND_US,
    Timestamps,
)

_EARLIEST_US = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC).timestamp() * SECOND_US
_LATEST_US = datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp() * SECOND_US
# From 1989 to 2096. No record is that many seconds long.
_UNIX_SECONDS = (6e8, 4e9)
# The years 2000 to 2099, as Excel numbers its days.
_SERIAL_DAYS = (36_526, 73_051)
_TICKS_US = (MINUTE_US, *(10**power for power in range(6, -1, -1)))
_RATE_TOLERANCE = 0.05
_STEP = 1 << 18


@dataclass(frozen=True)
class Timeline:
    """The instant of each sample, and the nominal sample rate."""

    times_us: IntArray
    sample_rate_hz: float


def start_us(options: SignalOptions, why: str) -> int:
    """Return the instant of the `start` parameter. If it is absent, ask for it, saying `why`."""
    if options.start is None:
        raise FormatError(
            f"{why}. Pass start, as in start=2024-03-01T10:00:00Z.", parameters=["start"]
        )
    return instant(options.start, options.timezone, "start")


def evenly(count: int, first_us: int, sample_rate_hz: float) -> Timeline:
    """Build the timeline of `count` evenly spaced samples."""
    if not 1e-7 <= sample_rate_hz <= SECOND_US:
        raise FormatError(f"A sample rate of {sample_rate_hz:g} Hz is not between 1e-7 and 1e6.")
    steps = np.arange(count, dtype=np.float64)
    return Timeline(after(first_us, steps, 1 / sample_rate_hz), sample_rate_hz)


def without_time(count: int, options: SignalOptions) -> Timeline:
    """Build the timeline of a file without times, from `start` and `sample_rate_hz`."""
    if options.sample_rate_hz is None or options.start is None:
        raise FormatError(
            "The file has no time column. Pass start and sample_rate_hz; or, if a column does "
            "hold the time, name it 'time' in the file or in columns.",
            parameters=["start", "sample_rate_hz", "columns"],
        )
    first_us = instant(options.start, options.timezone, "start")
    return evenly(count, first_us, options.sample_rate_hz)


def after(
    zero_us: int, elapsed: Array, unit_seconds: float, rows: RowNumbers | None = None
) -> IntArray:
    """Compute the instants `elapsed` units after `zero_us`, which must be in the allowed years."""
    times = np.empty(len(elapsed), np.int64)
    for start in range(0, len(elapsed), _STEP):
        with np.errstate(over="ignore"):
            micros = elapsed[start : start + _STEP] * (unit_seconds * SECOND_US)
        inside = (micros >= _EARLIEST_US - zero_us) & (micros < _LATEST_US - zero_us)
        if not inside.all():
            at = start + inside.argmin()
            where = "A sample's time" if rows is None else f"The time in row {rows[at]}"
            raise FormatError(f"{where} is not within the years {FIRST_YEAR} to {LAST_YEAR}.")
        times[start : start + _STEP] = np.rint(micros)
    times += zero_us
    return times


@accepts_notes
def from_numbers(
    values: Array,
    rows: RowNumbers,
    column: str,
    unit: str,
    options: SignalOptions,
    warnings: list[FileWarning],
) -> IntArray:
    """Convert a column of Unix time, or of time since `start`, to instants."""
    stated = seconds_per(unit)
    for size in (stated,) if stated else (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_SECONDS[0] <= float(values[0]) * size < _UNIX_SECONDS[1]:
            warnings.append(
                FileWarning("unix_time", f"Column {quoted(column)} was read as Unix time.")
            )
            warn_of_unused_start(options, warnings)
            return after(0, values, size, rows)
    if stated is None:
        if unit:
            raise FormatError(
                f"Column {quoted(column)} states {quoted(unit)}, which is no unit of time. "
                "Use s, ms, µs, min, h or d."
            )
        if options.sample_rate_hz is None and _may_be_serial_dates(values):
            raise FormatError(
                f"Column {quoted(column)} could hold seconds or a spreadsheet's day numbers. "
                "Format it as dates; or, for seconds, pass sample_rate_hz or head it 'time [s]'.",
                parameters=["sample_rate_hz"],
            )
        message = f"Column {quoted(column)} states no unit and was read as seconds."
        warnings.append(FileWarning("seconds_assumed", message))
    zero_us = start_us(options, f"Column {quoted(column)} holds relative time")
    return after(zero_us, values, stated or 1.0, rows)


def _may_be_serial_dates(values: Array) -> bool:
    """Whether `values` may be a spreadsheet's day numbers.

    Seconds since midnight can be as large, but have few decimals.
    """
    if not _SERIAL_DAYS[0] <= values.min() <= values.max() < _SERIAL_DAYS[1]:
        return False
    return bool((abs(values[:100] - values[:100].round(4)) > 1e-9).any())


@accepts_notes
def warn_of_unused_start(options: SignalOptions, warnings: list[FileWarning]) -> None:
    """Warn that `start`, if it was passed, is ignored because the file has its own times."""
    if options.start is not None:
        warnings.append(
            FileWarning("start_ignored", "start was ignored: the file gives its own times.")
        )


# The name in release 0.1.0, which format modules may use.
note_unused_start = warn_of_unused_start


@accepts_notes
def to_utc(
    timestamps: Timestamps, rows: RowNumbers, timezone: ZoneInfo, warnings: list[FileWarning]
) -> IntArray:
    """Convert `timestamps` to instants, in place. Those without an offset are in `timezone`."""
    times, naive = timestamps.wall_us, timestamps.offset_minutes == NO_OFFSET
    if naive.all():
        times -= _local_offsets_us(times, rows, timezone, warnings)
        return times
    if naive.any():
        message = (
            f"Some stamps, from row {rows[naive.argmax()]}, have no offset: read in {timezone}."
        )
        warnings.append(FileWarning("mixed_offsets", message))
        times[naive] -= _local_offsets_us(times[naive], rows[naive], timezone, warnings)
    times -= np.where(naive, 0, timestamps.offset_minutes) * np.int64(MINUTE_US)
    return times


@accepts_notes
def timeline(
    times_us: IntArray, rows: RowNumbers, given_hz: float | None, warnings: list[FileWarning]
) -> Timeline:
    """Build a timeline from a file's instants, which must not run backwards.

    The rate is the mean step without gaps, or `given_hz` if that agrees with it. Samples that share
    a coarse timestamp are spread out, in place.
    """
    steps = np.diff(times_us)
    if len(steps) and steps.min() < 0:
        at = int(np.argmax(steps < 0))
        raise FormatError(
            f"Time runs backwards in row {rows[at + 1]}, by {-steps[at] / SECOND_US:g} s. "
            "Sort the rows by time, or send each run as its own file."
        )
    if not steps.any():
        if given_hz is None:
            raise FormatError(
                "The file has one time only, which gives no rate. Pass sample_rate_hz.",
                parameters=["sample_rate_hz"],
            )
        return evenly(len(times_us), int(times_us[0]), given_hz)
    moved = steps > 0
    shared = len(steps) - int(np.count_nonzero(moved))
    steps = steps[moved] if shared else steps
    if (usual := steps.min()) == steps.max():
        rate = SECOND_US / float(usual)
    else:
        usual = np.quantile(steps, 0.5, method="lower", overwrite_input=True)
        # The mean evens out rounded timestamps; gaps stay out of it.
        rate = SECOND_US / float(steps.mean(where=steps <= 1.5 * usual))
    del steps
    if shared:
        tick = next(tick for tick in _TICKS_US if not (times_us % tick).any())
        first = rows[moved.argmin() + 1]
        if usual == tick or 3 * shared > 2 * len(times_us):
            rate = _spread(times_us, np.flatnonzero(np.insert(moved, 0, True)), tick)
            outcome = f"they were spread over each {tick / SECOND_US:g} s"
        else:
            outcome = "all were kept"
        message = f"{shared:,} rows, from row {first}, repeat the time before them; {outcome}."
        warnings.append(FileWarning("repeated_times", message))
    check_rate(given_hz, rate)
    return Timeline(times_us, given_hz or float(f"{rate:.9g}"))


def check_rate(given_hz: float | None, own_hz: float) -> None:
    """Refuse a `sample_rate_hz` parameter that is more than 5% off the file's own rate."""
    if given_hz is not None and not abs(given_hz / own_hz - 1) <= _RATE_TOLERANCE:
        raise FormatError(
            f"sample_rate_hz is {given_hz:g}, but the file's times give {own_hz:g} Hz. Leave it "
            "out, or state the time's unit in its heading, as in 'time [ms]'.",
            parameters=["sample_rate_hz"],
        )


def _spread(times_us: IntArray, starts: IntArray, tick_us: int) -> float:
    """Spread each timestamp's samples over its tick, short of the next, and return the rate."""
    counts = np.diff(starts, append=len(times_us))
    inner = counts[1:-1] if len(counts) > 2 else counts.max(keepdims=True)
    usual = np.quantile(inner, 0.5, method="higher")
    per_tick = float(inner.mean(where=abs(inner - usual) <= max(1, usual / 10)))
    for start in range(0, len(times_us), _STEP):
        index = np.arange(start, min(start + _STEP, len(times_us)))
        group = np.searchsorted(starts, index, side="right") - 1
        count = counts[group]
        # A record ends half a period after its last sample, even when that came in a burst.
        spacing = np.minimum(1 / count, (1 - 0.51 / per_tick) / np.maximum(count - 1, 1))
        # A file may begin and end within a tick, which it then shares with its neighbour.
        spacing[(count < usual) & ((group == 0) | (group == len(counts) - 1))] = 1 / (usual + 1)
        times_us[index] += ((index - starts[group]) * spacing * tick_us).astype(np.int64)
    if counts[0] < usual:
        times_us[: counts[0]] += int((1 - counts[0] / (usual + 1)) * tick_us)
    return per_tick * SECOND_US / tick_us


def _local_offsets_us(
    wall_us: IntArray, rows: RowNumbers, timezone: ZoneInfo, warnings: list[FileWarning]
) -> IntArray:
    offsets = np.empty_like(wall_us)
    twice: list[tuple[IntArray, IntArray]] = []
    for start in range(0, len(wall_us), _STEP):
        wall = wall_us[start : start + _STEP]
        index = pd.DatetimeIndex(wall.view("datetime64[us]"))
        one, other = (
            index.tz_localize(timezone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
            .tz_convert(None)
            .to_numpy("datetime64[us]")
            for summer in (True, False)
        )
        if (skipped := np.isnat(one)).any():
            at = start + int(skipped.argmax())
            raise _clock_change(wall_us[at], rows[at], timezone, "does not exist")
        offsets[start : start + _STEP] = wall - np.minimum(one, other).view(np.int64)
        if len(doubtful := np.flatnonzero(one != other)):
            twice.append((start + doubtful, abs(one - other)[doubtful].view(np.int64)))
    if twice:
        where, shifts = (np.concatenate(part) for part in zip(*twice, strict=True))
        nights = np.flatnonzero(abs(np.diff(wall_us[where])) > DAY_US) + 1
        for night, shift in zip(np.split(where, nights), np.split(shifts, nights), strict=True):
            second_pass = night[_turn(wall_us[night], rows[night], int(shift[0]), timezone) :]
            offsets[second_pass] -= shift[0]
        message = f"Times from row {rows[where[0]]} occur twice; the rows' order settled which."
        warnings.append(FileWarning("repeated_hour", message))
    return offsets


def _turn(wall_us: IntArray, rows: RowNumbers, shift_us: int, timezone: ZoneInfo) -> int:
    """Find the index at which the clock goes back, in the timestamps of a repeated hour."""
    turns = np.flatnonzero(np.diff(wall_us) <= -shift_us // 2)
    if len(turns) != 1:
        raise _clock_change(wall_us[0], rows[0], timezone, "occurs twice")
    return int(turns[0]) + 1


def _clock_change(wall_us: np.int64, row: np.integer, timezone: ZoneInfo, fate: str) -> FormatError:
    moment = pd.Timestamp(int(wall_us), unit="us").to_pydatetime()
    hours = [moment.replace(tzinfo=timezone, fold=fold).strftime("%z") for fold in (0, 1)]
    # The names of the fixed zones have their signs reversed.
    zones = [f"Etc/GMT{-int(hour[:3]):+d} for UTC{hour[:3]}" for hour in hours if hour[3:] == "00"]
    hint = f" ({' or '.join(zones)})" if zones else ""
    return FormatError(
        f"Row {row}: {moment} {fate} in {timezone}, as the clocks change. Write the stamps with "
        f"an offset, or pass the logger's fixed offset as timezone{hint}.",
        parameters=["timezone"],
    )
