"""Cut a signal record into pieces, at local midnight and at its gaps, and count each piece."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.joining import joined_cycles
from palmgren.fatigue.observation import NO_RUNS, joined_runs, observed_seconds, runs_of
from palmgren.fatigue.rainflow import close_cycles
from palmgren.fatigue.sample_checks import check_samples, largest_event
from palmgren.fatigue.units import microstrain_per_unit
from palmgren.formats.model import EARLIEST_DAY, Channel
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.warnings import FLAG_PHRASES, Caveat
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import validation
from palmgren.monitoring.ingest.fingerprint import fingerprint
from palmgren.monitoring.ingest.schemas import UploadItem
from palmgren.store import flags
from palmgren.store.events import Event
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import Piece, PieceHeader, RecordId

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A gap that another record could fill. Smaller ones are a logger's jitter.
_GAP_PERIODS = 10
_GAP_US = 1_000_000
_MAX_GAPS = 1_000
# Overlaps are sought only on adjoining days.
_LONGEST_TAIL_US = 12 * 3600 * 1_000_000
# Stands for any larger sample, whose ranges could overflow.
HUGE_SAMPLE = 1e100


@dataclass(frozen=True)
class SentRecord:
    """A record as it came. One without samples has no `channel.times_us`, but has a start."""

    place: str
    start_us: int
    channel: Channel


@dataclass(frozen=True)
class Record:
    """A record that is counted and ready to store, and its item in the upload's answer."""

    place: str
    sensor_id: int
    start_us: int
    pieces: list[Piece]
    events: list[Event]
    item: UploadItem

    @property
    def identity(self) -> RecordId:
        return self.sensor_id, self.start_us

    @property
    def start_text(self) -> str:
        return moment(self.start_us).isoformat()


# The pieces that an upload adds to each day, each with its record.
NewPieces = Mapping[SensorDay, list[tuple[Record, Piece]]]


def moment(time_us: int) -> datetime:
    """Convert microseconds since 1970 to an instant in UTC."""
    return _EPOCH + timedelta(microseconds=time_us)


def cut(
    config: StructureConfig, sensor: Sensor, sent: SentRecord, warnings: list[Caveat]
) -> Record:
    """Check a record, convert it to its sensor's unit, and cut it into counted pieces."""
    sensor_id = config.sensor_id(sensor.key)
    _check_record(config, sent)
    factor = validation.unit_factor(config, sensor, sent.channel.unit, sent.place, warnings)
    counted = [
        _count_piece(sent, SensorDay(sensor_id, day), samples, factor, sensor)
        for day, samples in _piece_slices(config, sent.channel)
    ] or [_empty_piece(SensorDay(sensor_id, _local_day(config, sent.start_us)), sent.start_us)]
    pieces = [one.piece for one in counted]
    item = _describe(sensor, sent, pieces, sum(one.samples for one in counted))
    warnings += _unobserved_time_warnings(sent, item, sum(one.seconds for one in counted))
    warnings += _flag_warnings(sent, pieces)
    events = [one.event for one in counted if one.event]
    return Record(sent.place, sensor_id, sent.start_us, pieces, events, item)


def stuck_gauge(sensor: str) -> Caveat:
    """Make the warning that a sensor held one value for so long that it counts as stuck."""
    message = (
        f"Sensor '{sensor}' held one constant value for over an hour. "
        "That time does not count as observed."
    )
    return Caveat(code="stuck_gauge", message=message)


class _CountedPiece(NamedTuple):
    """A piece, with the number of its samples that are not missing and the time they cover."""

    piece: Piece
    samples: int
    seconds: float
    event: Event | None = None


def _check_record(config: StructureConfig, sent: SentRecord) -> None:
    place, channel = sent.place, sent.channel
    if sent.start_us < config.midnight_us(EARLIEST_DAY):
        raise validation.clock_error(place, "The record's start", future=False)
    too_late_us = config.midnight_us(validation.latest_day(config) + timedelta(days=1))
    if channel.times_us.max(initial=sent.start_us) >= too_late_us:
        raise validation.clock_error(place, "The record's end", future=True)
    if (infinite := np.isinf(channel.values)).any():
        index = infinite.argmax()
        raise InvalidError(f"{place}.values[{index}]: A sample is finite, or null if missing.")


def _count_piece(
    sent: SentRecord, sensor_day: SensorDay, samples: slice, factor: float, sensor: Sensor
) -> _CountedPiece:
    channel = sent.channel
    values = np.clip(channel.values[samples], -HUGE_SAMPLE, HUGE_SAMPLE)
    values *= factor
    start_us, end_us, seconds_per_sample = _piece_times(channel, samples)
    missing = np.isnan(values)
    valid = values[~missing] if missing.any() else values
    closed, residue = close_cycles(valid)
    found = check_samples(values, microstrain_per_unit(sensor.unit), closed)
    bits = flags.to_bits([*found, *(["summary_values"] if channel.summarised else [])])
    header = PieceHeader(
        sensor_day, sent.start_us, start_us, end_us, fingerprint(values), bits, len(valid) > 0
    )
    piece = Piece(header, runs_of(valid, seconds_per_sample), residue, closed)
    event = _event(header, values, channel.times_us[samples], channel.sample_rate_hz)
    return _CountedPiece(piece, len(valid), len(valid) * seconds_per_sample, event)


def _event(header: PieceHeader, values: Array, times_us: IntArray, rate_hz: float) -> Event | None:
    if (found := largest_event(values)) is None:
        return None
    start, stop, excursion = found
    piece = (header.sensor_day, header.record_start_us, header.start_us)
    return Event(*piece, excursion, int(times_us[start]), rate_hz, values[start:stop].copy())


def _piece_times(channel: Channel, samples: slice) -> tuple[int, int, float]:
    """Return a piece's start and end, and the seconds for which each of its samples stands."""
    times, period_us = channel.times_us, 1e6 / channel.sample_rate_hz
    start_us, last_us = int(times[samples.start]), int(times[samples.stop - 1])
    # Half a period lets the next record follow on, though its clock may jitter.
    end_us = last_us + max(1, int(min(period_us / 2, _LONGEST_TAIL_US)))
    if samples.stop < len(times):
        end_us = min(end_us, int(times[samples.stop]))
    # Uneven timestamps may put more samples in a piece than its nominal rate has room for.
    room_us = 1.01 * (last_us - start_us) + period_us
    count = samples.stop - samples.start
    return start_us, end_us, min(1 / channel.sample_rate_hz, room_us / count / 1e6)


def _empty_piece(sensor_day: SensorDay, start_us: int) -> _CountedPiece:
    nothing = np.empty(0)
    header = PieceHeader(sensor_day, start_us, start_us, start_us, fingerprint(nothing), 0, False)
    return _CountedPiece(Piece(header, NO_RUNS, nothing, nothing), 0, 0.0)


def _describe(sensor: Sensor, sent: SentRecord, pieces: list[Piece], samples: int) -> UploadItem:
    ranges, counts, _ = joined_cycles(np.concatenate([piece.residue for piece in pieces]))
    return UploadItem(
        sensor=sensor.key,
        column=sent.channel.column or None,
        unit=sent.channel.unit,
        sensor_unit=sensor.unit,
        start=moment(sent.start_us),
        day=pieces[0].header.sensor_day.day,
        sample_rate_hz=sent.channel.sample_rate_hz,
        samples=samples,
        observed_seconds=observed_seconds(joined_runs(np.vstack([p.runs for p in pieces]))),
        cycles=sum(len(piece.ranges) for piece in pieces) + counts.sum(),
        max_range=ranges.max(initial=0),
    )


def _unobserved_time_warnings(
    sent: SentRecord, item: UploadItem, sampled_seconds: float
) -> Iterator[Caveat]:
    sent_samples, valid = len(sent.channel.values), item.samples or 0
    if valid < sent_samples or not valid:
        message = (
            f"{sent.place}: {sent_samples - valid:,} of {sent_samples:,} samples of sensor "
            f"'{item.sensor}' are missing. They were dropped, and do not count as observed."
        )
        yield Caveat(code="dropped_samples", message=message)
    if sampled_seconds - (item.observed_seconds or 0) > 1:
        yield stuck_gauge(item.sensor)


def _flag_warnings(sent: SentRecord, pieces: list[Piece]) -> Iterator[Caveat]:
    bits = reduce(or_, (piece.header.flags for piece in pieces))
    # The file's reader has warned of summaries already.
    for code in flags.to_names(bits & ~flags.BITS["summary_values"]):
        message = (
            f"{sent.place}: The samples of sensor '{sent.channel.sensor}' {FLAG_PHRASES[code]}. "
            "They are stored as they are, and flagged."
        )
        yield Caveat(code=code, message=message)


def _local_day(config: StructureConfig, time_us: int) -> date:
    return moment(time_us).astimezone(config.timezone).date()


def _piece_slices(config: StructureConfig, channel: Channel) -> Iterator[tuple[date, slice]]:
    """Yield each piece's day and its slice of the samples."""
    times, period_us = channel.times_us, 1e6 / channel.sample_rate_hz
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > max(_GAP_PERIODS * period_us, _GAP_US))
    widest = np.sort(gaps[np.argsort(-steps[gaps], kind="stable")[:_MAX_GAPS]]) + 1
    del steps
    for first, stop in pairwise([0, *widest.tolist(), len(times)]):
        while first < stop:
            day = _local_day(config, int(times[first]))
            next_day = int(np.searchsorted(times, config.midnight_us(day + timedelta(days=1))))
            # Where clocks go back across midnight, the next day has begun once already.
            end = min(stop, max(next_day, first + 1))
            yield day, slice(first, end)
            first = end
