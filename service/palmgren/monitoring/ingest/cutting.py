"""Cut a signal record into pieces, at local midnight and at its gaps, and count each piece."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.joining import joined_cycles
from palmgren.fatigue.observation import joined_runs, observed_seconds, runs_of
from palmgren.fatigue.rainflow import close_cycles
from palmgren.formats.model import Channel
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import EARLIEST_DAY
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import intake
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
    """`channel.times_us` is empty for a record without samples, so `start_us` stands apart."""

    place: str
    start_us: int
    channel: Channel


@dataclass(frozen=True)
class Record:
    place: str
    sensor_id: int
    start_us: int
    pieces: list[Piece]
    item: UploadItem

    @property
    def identity(self) -> tuple[int, int]:
        return self.sensor_id, self.start_us


def moment(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def cut(config: StructureConfig, sent: SentRecord, warnings: list[Caveat]) -> Record:
    place, channel, start_us = sent.place, sent.channel, sent.start_us
    sensor = intake.find_sensor(config, channel.sensor, place)
    sensor_id = config.sensor_id(sensor.key)
    times = channel.times_us
    if start_us < _midnight_us(config, EARLIEST_DAY):
        raise intake.calendar_fault(place, "The record's start", future=False)
    if times.max(initial=start_us) >= _midnight_us(
        config, intake.latest_day(config) + timedelta(1)
    ):
        raise intake.calendar_fault(place, "The record's end", future=True)
    if np.isinf(channel.values).any():
        index = np.isinf(channel.values).argmax()
        raise InvalidError(f"{place}.values[{index}]: A sample is finite, or null if missing.")
    factor = intake.conversion(config, sensor, channel.unit, place, warnings)

    period_us = 1e6 / channel.sample_rate_hz
    pieces = []
    valid, sampled_seconds = 0, 0.0
    for day, first, stop in _stretches(config, times, period_us):
        values = np.clip(channel.values[first:stop], -_HUGE_SAMPLE, _HUGE_SAMPLE)
        values *= factor
        begin_us, last_us = int(times[first]), int(times[stop - 1])
        # Half a period lets the next record follow on, though its clock may jitter.
        end_us = last_us + max(1, int(min(period_us / 2, _LONGEST_TAIL_US)))
        if stop < len(times):
            end_us = min(end_us, int(times[stop]))
        # Uneven stamps may put more samples in a stretch than its nominal rate has room for.
        room_us = 1.01 * (last_us - begin_us) + period_us
        seconds_per_sample = min(1 / channel.sample_rate_hz, room_us / len(values) / 1e6)
        header = PieceHeader(
            SensorDay(sensor_id, day), start_us, begin_us, end_us, fingerprint(values)
        )
        values = values[~np.isnan(values)]
        valid += len(values)
        sampled_seconds += len(values) * seconds_per_sample
        pieces.append(_piece(header, values, seconds_per_sample))
    if not pieces:
        sensor_day = SensorDay(sensor_id, _local_day(config, start_us))
        header = PieceHeader(sensor_day, start_us, start_us, start_us, fingerprint(np.empty(0)))
        pieces.append(_piece(header, np.empty(0), 0))

    ranges, counts, _ = joined_cycles(np.concatenate([piece.residue for piece in pieces]))
    item = UploadItem(
        sensor=sensor.key,
        column=channel.column or None,
        unit=channel.unit,
        sensor_unit=sensor.unit,
        start=moment(start_us),
        day=pieces[0].header.sensor_day.day,
        sample_rate_hz=channel.sample_rate_hz,
        samples=valid,
        observed_seconds=observed_seconds(joined_runs(np.vstack([p.runs for p in pieces]))),
        cycles=sum(len(piece.ranges) for piece in pieces) + counts.sum(),
        max_range=ranges.max(initial=0),
    )
    if valid < len(times) or not valid:
        message = (
            f"{place}: {len(times) - valid:,} of {len(times):,} samples of sensor '{sensor.key}' "
            "are missing. They were dropped, and do not count as observed."
        )
        warnings.append(Caveat(code="dropped_samples", message=message))
    if sampled_seconds - (item.observed_seconds or 0) > 1:
        warnings.append(stuck_gauge(sensor.key))
    return Record(place, sensor_id, start_us, pieces, item)


def stuck_gauge(sensor: str) -> Caveat:
    message = (
        f"Sensor '{sensor}' held one constant value for over an hour. "
        "That time does not count as observed."
    )
    return Caveat(code="stuck_gauge", message=message)


def _piece(header: PieceHeader, values: Array, seconds_per_sample: float) -> Piece:
    closed, residue = close_cycles(values)
    return Piece(header, runs_of(values, seconds_per_sample), residue, closed)


def _local_day(config: StructureConfig, time_us: int) -> date:
    return moment(time_us).astimezone(config.timezone).date()


def _midnight_us(config: StructureConfig, day: date) -> int:
    return round(config.midnight(day)) * 1_000_000


def _stretches(
    config: StructureConfig, times: IntArray, period_us: float
) -> Iterator[tuple[date, int, int]]:
    """Each piece's day and its slice of the samples."""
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
            yield day, first, end
            first = end
