"""Cut a signal record into pieces, at local midnight and at its gaps, and count each piece."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.joining import joined_cycles
from palmgren.fatigue.observation import NO_RUNS, joined_runs, observed_seconds, runs_of
from palmgren.fatigue.rainflow import close_cycles
from palmgren.formats.model import EARLIEST_DAY, Channel
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import validation
from palmgren.monitoring.ingest.fingerprint import fingerprint
from palmgren.monitoring.ingest.schemas import UploadItem
from palmgren.store.cycles import Piece, PieceHeader
from palmgren.store.packed import SensorDay

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A gap that another record could fill. Smaller ones are a logger's jitter.
_GAP_PERIODS = 10
_GAP_US = 1_000_000
_MAX_GAPS = 1_000
# Overlaps are sought only on adjoining days.
_LONGEST_TAIL_US = 12 * 3600 * 1_000_000
# Stands for any larger sample, whose ranges could overflow.
_HUGE_SAMPLE = 1e100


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
    item: UploadItem

    @property
    def identity(self) -> tuple[int, int]:
        return self.sensor_id, self.start_us

    @property
    def start_text(self) -> str:
        return moment(self.start_us).isoformat()


def moment(time_us: int) -> datetime:
    """Convert microseconds since 1970 to an instant in UTC."""
    return _EPOCH + timedelta(microseconds=time_us)


def cut(config: StructureConfig, sent: SentRecord, warnings: list[Caveat]) -> Record:
    """Check a record, convert it to its sensor's unit, and cut it into counted pieces."""
    sensor = validation.find_sensor(config, sent.channel.sensor, sent.place)
    sensor_id = config.sensor_id(sensor.key)
    _check_record(config, sent)
    factor = validation.unit_factor(config, sensor, sent.channel.unit, sent.place, warnings)
    counted = [
        _count_piece(sent, SensorDay(sensor_id, day), samples, factor)
        for day, samples in _piece_slices(config, sent.channel)
    ] or [_empty_piece(SensorDay(sensor_id, _local_day(config, sent.start_us)), sent.start_us)]
    pieces = [one.piece for one in counted]
    item = _describe(sensor, sent, pieces, sum(one.samples for one in counted))
    warnings += _unobserved_time_warnings(sent, item, sum(one.seconds for one in counted))
    return Record(sent.place, sensor_id, sent.start_us, pieces, item)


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


def _check_record(config: StructureConfig, sent: SentRecord) -> None:
    place, channel = sent.place, sent.channel
    if sent.start_us < _midnight_us(config, EARLIEST_DAY):
        raise validation.clock_error(place, "The record's start", future=False)
    too_late_us = _midnight_us(config, validation.latest_day(config) + timedelta(days=1))
    if channel.times_us.max(initial=sent.start_us) >= too_late_us:
        raise validation.clock_error(place, "The record's end", future=True)
    if (infinite := np.isinf(channel.values)).any():
        index = infinite.argmax()
        raise InvalidError(f"{place}.values[{index}]: A sample is finite, or null if missing.")


def _count_piece(
    sent: SentRecord, sensor_day: SensorDay, samples: slice, factor: float
) -> _CountedPiece:
    channel = sent.channel
    values = np.clip(channel.values[samples], -_HUGE_SAMPLE, _HUGE_SAMPLE)
    values *= factor
    start_us, end_us, seconds_per_sample = _piece_times(channel, samples)
    header = PieceHeader(sensor_day, sent.start_us, start_us, end_us, fingerprint(values))
    values = values[~np.isnan(values)]
    closed, residue = close_cycles(values)
    piece = Piece(header, runs_of(values, seconds_per_sample), residue, closed)
    return _CountedPiece(piece, len(values), len(values) * seconds_per_sample)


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
    header = PieceHeader(sensor_day, start_us, start_us, start_us, fingerprint(nothing))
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


def _local_day(config: StructureConfig, time_us: int) -> date:
    return moment(time_us).astimezone(config.timezone).date()


def _midnight_us(config: StructureConfig, day: date) -> int:
    return round(config.midnight(day)) * 1_000_000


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
            next_day = int(np.searchsorted(times, _midnight_us(config, day + timedelta(days=1))))
            # Where clocks go back across midnight, the next day has begun once already.
            end = min(stop, max(next_day, first + 1))
            yield day, slice(first, end)
            first = end
