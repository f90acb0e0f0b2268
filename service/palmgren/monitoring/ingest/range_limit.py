"""Hold signals to their sensors' `max_range`. A jump between records is a range like any other."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest.cutting import NewPieces
from palmgren.monitoring.ingest.refused_days import RangeRefusedError
from palmgren.store import derived, pieces
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import RefusedDay

_Summaries = Mapping[SensorDay, DaySummary]
_Found = Iterator[tuple[str, RefusedDay]]

# Records further from midnight are not joined across it: a gauge may be zeroed between two days.
_NEAR_MIDNIGHT_US = 3600 * 1_000_000


def check(
    connection: Connection,
    config: StructureConfig,
    new: NewPieces,
    before: _Summaries,
    after: _Summaries,
) -> None:
    """Refuse the new pieces, which are saved already, if they make a range past the limit."""
    found = list(_within_days(config, new, before, after)) or list(
        _across_midnights(connection, config, new, after)
    )
    if found:
        raise RangeRefusedError(config, found[0][0], [refused for _, refused in found])


def _spread(residues: Iterable[Array | None]) -> float:
    values = [residue for residue in residues if residue is not None and len(residue)]
    return float(np.ptp(np.concatenate(values))) if values else 0.0


def _within_days(
    config: StructureConfig, new: NewPieces, before: _Summaries, after: _Summaries
) -> _Found:
    for sensor_day, pairs in new.items():
        limit = config.sensors_by_id[sensor_day.sensor_id].max_range
        largest = after[sensor_day].max_range
        if largest <= limit:
            continue
        own = {one.identity: one for one, piece in pairs if _spread([piece.residue]) > limit}
        if own or sensor_day not in before or largest > before[sensor_day].max_range:
            for record in own.values() or [pairs[0][0]]:
                place = record.place if own else f"{record.place}, joined to the rest of its day"
                yield place, RefusedDay(sensor_day, record.start_text, largest)


def _across_midnights(
    connection: Connection, config: StructureConfig, new: NewPieces, after: _Summaries
) -> _Found:
    mornings = _days_after_near_midnights(config, new)
    if not mornings:
        return
    days = derived.read_summaries(connection, config.id, daily.around(mornings, 1) - after.keys())
    days.update(after)
    for morning in sorted(mornings):
        both = (SensorDay(morning.sensor_id, morning.day - timedelta(days=1)), morning)
        limit = config.sensors_by_id[morning.sensor_id].max_range
        if _spread(days[one].residue for one in both if one in days) <= limit:
            continue
        midnight_us = config.midnight_us(morning.day)
        span = (midnight_us - _NEAR_MIDNIGHT_US, midnight_us + _NEAR_MIDNIGHT_US)
        near = pieces.read_between(connection, config.id, both, *span)
        added = {piece.header: record for one in both for record, piece in new.get(one, [])}
        largest = _spread(piece.residue for piece in near)
        if largest > max(limit, _spread(p.residue for p in near if p.header not in added)):
            for header in (piece.header for piece in near if piece.header in added):
                refused = RefusedDay(header.sensor_day, added[header].start_text, largest)
                yield f"{added[header].place}, across midnight", refused


def _days_after_near_midnights(config: StructureConfig, new: NewPieces) -> set[SensorDay]:
    """Name each midnight that a new piece comes near by the day that it begins."""
    mornings = set()
    for sensor_day, pairs in new.items():
        tomorrow = sensor_day.day + timedelta(days=1)
        start_us = min(piece.header.start_us for _, piece in pairs)
        end_us = max(piece.header.end_us for _, piece in pairs)
        if start_us < config.midnight_us(sensor_day.day) + _NEAR_MIDNIGHT_US:
            mornings.add(sensor_day)
        if end_us > config.midnight_us(tomorrow) - _NEAR_MIDNIGHT_US:
            mornings.add(SensorDay(sensor_day.sensor_id, tomorrow))
    return mornings
