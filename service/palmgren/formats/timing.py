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
# From 1995 to 2062, as LabVIEW counts from 1904. As Unix time they would be after 2060.
_LABVIEW_SECONDS = (2.9e9, 5e9)
_LABVIEW_EPOCH_US = -2_082_844_800 * SECOND_US
# The first day of 2000 as Excel and MATLAB number it, and as a Julian date.
_SERIAL_DAYS = (36_526, 730_486, 2_451_544)
_CENTURY_DAYS = 36_525
_TICKS_US = (MINUTE_US, *(10**power for power in range(6, -1, -1)))
_RATE_TOLERANCE = 0.05
_STEP = 1 << 18


@dataclass(frozen=True)
class Timeline:
    """The instant of each sample, and the nominal sample rate."""

    times_us: IntArray
    sample_rate_hz: float


def start_us(options: SignalOptions, why: str, example_clock: str = "10:00:00") -> int:
    """Return the instant of the `start` parameter. If it is absent, ask for it, saying `why`."""
    if options.start is None:
        raise FormatError(
            f"{why}. Pass start {_as_shown(options, example_clock)}.", parameters=["start"]
        )
    return instant(options.start, options.timezone, "start")


def _as_shown(options: SignalOptions, example_clock: str = "10:00:00") -> str:
    # An example with Z would be copied onto local times, and shift them by hours.
    return (
        f"as the logger's clock showed it, as in start=2024-03-01T{example_clock}. It is read in "
        f"{options.timezone.key}, so pass timezone if that clock keeps another zone"
    )


def evenly(count: int, first_us: int, sample_rate_hz: float) -> Timeline:
    """Build the timeline of `count` evenly spaced samples."""
    if not 1e-7 <= sample_rate_hz <= SECOND_US:
        raise FormatError(f"A sample rate of {sample_rate_hz:g} Hz is not between 1e-7 and 1e6.")
    steps = np.arange(count, dtype=np.float64)
    return Timeline(after(first_us, steps, 1 / sample_rate_hz), sample_rate_hz)


def in_runs(starts_us: IntArray, counts: IntArray, step_seconds: float) -> IntArray:
    """Compute the instants of evenly spaced samples that come in runs, each with its own start.

    Starts jitter and steps are rounded, so a run that ends near the next one's start is fitted to
    end there. A longer pause stays a gap.
    """
    steps = np.full(len(counts), step_seconds * SECOND_US)
    fitted = np.diff(starts_us) / counts[:-1]
    near = (fitted > steps[0] / 2) & (fitted < steps[0] * (1 + _RATE_TOLERANCE))
    steps[:-1][near] = fitted[near]
    elapsed = np.arange(counts.sum(), dtype=np.float64)
    elapsed -= np.repeat(counts.cumsum() - counts, counts)
    elapsed *= np.repeat(steps, counts)
    elapsed += np.repeat(starts_us - starts_us[0], counts)
    return after(int(starts_us[0]), elapsed, 1e-6)


def without_time(count: int, options: SignalOptions) -> Timeline:
    """Build the timeline of a file without times, from `start` and `sample_rate_hz`."""
    if options.sample_rate_hz is None or options.start is None:
        raise FormatError(
            "The file has no time column. If a column does hold the time, name it 'time' in the "
            f"file or in columns. Otherwise pass sample_rate_hz, and start {_as_shown(options)}.",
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
    """Convert a column of Unix time, LabVIEW's time or time since `start` to instants."""
    stated = seconds_per(unit)
    if stated in (None, 1) and _LABVIEW_SECONDS[0] <= values[0] < _LABVIEW_SECONDS[1]:
        message = f"Column {quoted(column)} was read as LabVIEW's seconds since 1904."
        warnings.append(FileWarning("labview_time", message))
        warn_of_unused_start(options, warnings)
        return after(_LABVIEW_EPOCH_US, values, 1, rows)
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
                f"Column {quoted(column)} could hold seconds, or day numbers as spreadsheets and "
                "MATLAB write them. Format it as dates; or, for seconds, pass sample_rate_hz.",
                parameters=["sample_rate_hz"],
            )
        message = f"Column {quoted(column)} states no unit and was read as seconds."
        warnings.append(FileWarning("seconds_assumed", message))
    zero_us = start_us(options, f"Column {quoted(column)} holds relative time")
    return after(zero_us, unrounded(values, rows, warnings), stated or 1.0, rows)


def unrounded(times: Array, rows: RowNumbers, warnings: list[FileWarning]) -> Array:
    """Restore even steps to times with so few significant digits that later rows share them.

    >>> unrounded(np.array([99.2, 99.6, 100, 100, 101, 101, 102]), np.arange(7), []).round(6)
    array([ 99.2,  99.6, 100. , 100.4, 100.8, 101.2, 101.6])
    """
    repeats = times[1:] == times[:-1]
    if not repeats.any() or not 0 <= times[0] < times[-1] < 1e12 or (np.diff(times) < 0).any():
        return times
    decade = 10 ** np.floor(np.log10(np.maximum(times, max(times[times > 0][0], 1e-9))))
    # Times that repeat from the first are a coarse clock's, which `timeline` spreads.
    if repeats[decade[1:] == decade[0]].any():
        return times
    for digits in range(3, 9):
        last_digit = decade * 10.0 ** (1 - digits)
        if np.allclose(times / last_digit, np.rint(times / last_digit), rtol=0, atol=1e-6):
            break
    else:
        return times
    index, first = np.arange(len(times)), rows[repeats.argmax() + 1]
    fitted = float(np.polyfit(index, times, 1, w=1 / last_digit)[0])
    # The roundest step, or rate, that gives every time as it is written.
    for places in range(9):
        for step in (float(f"{fitted:.{places}e}"), 1 / float(f"{1 / fitted:.{places}e}")):
            starts = times - index * step
            low, high = (starts - last_digit * 0.501).max(), (starts + last_digit * 0.501).min()
            if low <= high:
                message = f"Times of {digits} digits repeat from row {first}; they were evened out."
                warnings.append(FileWarning("repeated_times", message))
                return float(np.clip(times[0], low, high)) + index * step
    if repeats.mean() > 0.1 and np.median(np.diff(times)[decade[1:] > decade[0]]) == 0:
        raise FormatError(
            f"From row {first}, times of {digits} digits are too coarse to tell the samples apart, "
            "and their steps are uneven. Export the time with more digits."
        )
    return times


def _may_be_serial_dates(values: Array) -> bool:
    """Whether `values` may be day numbers.

    Seconds since midnight can be as large, but have few decimals.
    """
    if not any(day <= values[0] and values[-1] < day + _CENTURY_DAYS for day in _SERIAL_DAYS):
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
        # Sorting would shuffle two runs or gauges into one, and invent or hide cycles.
        advice = (
            "If the newest row comes first, reverse the rows."
            if len(steps) > 1 and steps.max() <= 0
            else "Correct that time or, if another run or gauge begins there, send each as a file "
            "of its own, with its own start. Do not sort the rows."
        )
        raise FormatError(
            f"Time runs backwards in row {rows[at + 1]}, by {-steps[at] / SECOND_US:g} s. {advice}"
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
        # Whole seconds stay whole seconds after a `start` with a fraction.
        fraction = times_us[0] % SECOND_US
        tick = next(tick for tick in _TICKS_US if not ((times_us - fraction) % tick).any())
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
            "out only if that is the logger's rate. Otherwise state the time's unit in its "
            "heading, as in 'time [ms]', or remove a column that only numbers the samples.",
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
