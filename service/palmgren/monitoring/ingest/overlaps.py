"""Refuse records that cover the same time, but allow for a logger's clock."""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import Connection

from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import conflicts
from palmgren.monitoring.ingest.cutting import NewPieces, moment
from palmgren.store import pieces
from palmgren.store.pieces import PieceHeader, RecordId

# A fast clock, or a start in whole seconds, makes a record begin just before the last one ends.
_MAX_OVERLAP_US = 1_000_000
_MAX_SHARE_OF_RECORD = 0.05


def check(connection: Connection, config: StructureConfig, new: NewPieces) -> None:
    """Refuse the new pieces, which are saved already, if their records overlap others."""
    days = daily.around(new, 1)
    if not (new and pieces.have_overlap(connection, config.id, days)):
        return
    headers = [
        one for one in pieces.read_day_headers(connection, config.id, days) if one.has_samples
    ]
    lengths: Counter[RecordId] = Counter()
    for header in headers:
        lengths[header.record] += header.end_us - header.start_us
    new_records = {record.identity for pairs in new.values() for record, _ in pairs}
    shared: Counter[tuple[RecordId, RecordId]] = Counter()
    for first, second, overlap_us in _overlaps(headers):
        shared[first, second] += overlap_us
        total_us, shorter_us = shared[first, second], min(lengths[first], lengths[second])
        slight = total_us <= _MAX_OVERLAP_US and total_us < _MAX_SHARE_OF_RECORD * shorter_us
        if not slight and not new_records.isdisjoint((first, second)):
            earlier, later = (moment(start_us).isoformat() for _, start_us in (first, second))
            raise conflicts.counted_twice(
                f"Sensor '{config.sensors_by_id[first[0]].key}'",
                f"The record from {later} overlaps the one from {earlier}",
            )


def _overlaps(headers: list[PieceHeader]) -> Iterable[tuple[RecordId, RecordId, int]]:
    """Yield the records of each two pieces that overlap, and by how many microseconds."""
    running: list[PieceHeader] = []
    for header in sorted(headers, key=lambda one: (one.sensor_day.sensor_id, one.start_us)):
        sensor_id = header.sensor_day.sensor_id
        running = [
            one
            for one in running
            if one.sensor_day.sensor_id == sensor_id and one.end_us > header.start_us
        ]
        for other in running:
            first, second = sorted((other.record, header.record))
            yield first, second, min(other.end_us, header.end_us) - header.start_us
        running.append(header)
