"""Put pieces of signal into their days, and bring those days' damage up to date."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily, merging
from palmgren.monitoring.ingest import conflicts, noise, overlaps, range_limit, repeats
from palmgren.monitoring.ingest.cutting import NewPieces, Record, stuck_gauge
from palmgren.store import cycles, derived, events, pieces
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import DayResidues, Piece, PieceHeader

_Summaries = dict[SensorDay, DaySummary]


def splice(
    connection: Connection,
    config: StructureConfig,
    added: Sequence[tuple[Record, Piece]],
    removed: Sequence[PieceHeader],
) -> list[Caveat]:
    """Store the `added` pieces in place of the `removed` ones, which make up whole records."""
    by_day: dict[SensorDay, list[tuple[Record, Piece]]] = {}
    for record, piece in added:
        by_day.setdefault(piece.header.sensor_day, []).append((record, piece))
    shrunk = {header.sensor_day for header in removed}
    held = derived.read_summaries(connection, config.id, by_day.keys() | shrunk)
    _displace_heartbeats(connection, config, by_day, held)

    large = _merge_new_pieces(config, by_day, {one: held[one] for one in held.keys() - shrunk})
    pieces.delete_records(connection, config.id, {header.record for header in removed})
    pieces.save(connection, config.id, [piece for pairs in by_day.values() for _, piece in pairs])
    overlaps.check(connection, config, by_day)

    residues = pieces.read_day_residues(connection, config.id, by_day)
    grown = {sensor_day: by_day[sensor_day] for sensor_day in by_day.keys() - shrunk}
    summaries = _add_damage(connection, config, grown, residues, held)
    others = (by_day.keys() | shrunk) - summaries.keys()
    summaries |= daily.rederive(connection, config, {one: held[one].size for one in others})
    range_limit.check(connection, config, by_day, held, summaries)
    summaries |= _merge_grown_days(connection, config, by_day.keys() - large, summaries)
    saved = daily.save_with_neighbours(connection, config, summaries, others - summaries.keys())
    events.keep_largest(connection, config.id, _events(added))
    repeats.unflag(connection, config, removed)
    warnings = repeats.flag(connection, config, [piece for _, piece in added])
    for one in shrunk & held.keys() & saved.keys():
        warnings += conflicts.lost_range(config, one, held[one].max_range, saved[one].max_range)
    warnings += noise.advice(config, by_day, saved)
    return warnings + [
        stuck_gauge(pairs[0][0].item.sensor)
        for sensor_day, pairs in by_day.items()
        if _stuck_seconds(config, sensor_day, residues[sensor_day], saved[sensor_day]) > 1
    ]


def _merge_new_pieces(
    config: StructureConfig, by_day: dict[SensorDay, list[tuple[Record, Piece]]], held: _Summaries
) -> set[SensorDay]:
    """Merge the new pieces of days that are sure to be large, before they are written.

    Returns those of these days that hold no other piece which waits to be merged.
    """
    done = set()
    for sensor_day, pairs in by_day.items():
        before = held[sensor_day].cycles if sensor_day in held else 0
        if before + sum(len(piece.ranges) for _, piece in pairs) > merging.MAX_EXACT_CYCLES:
            limit = config.sensors_by_id[sensor_day.sensor_id].exact_above
            pairs[:] = [(record, merging.merge_piece(piece, limit)) for record, piece in pairs]
            done |= {sensor_day} if before > merging.MAX_EXACT_CYCLES else set()
    return done


def _merge_grown_days(
    connection: Connection,
    config: StructureConfig,
    days: Collection[SensorDay],
    summaries: _Summaries,
) -> _Summaries:
    """Merge the earlier pieces of days that have just become large. Returns their new summaries."""
    merged = {
        sensor_day: summaries[sensor_day].size
        for sensor_day in days
        if summaries[sensor_day].cycles > merging.MAX_EXACT_CYCLES
        and merging.merge_stored_day(connection, config, sensor_day, only_new=True)
    }
    return daily.rederive(connection, config, merged)


def _events(added: Sequence[tuple[Record, Piece]]) -> list[events.Event]:
    records = {record.identity: record for record, _ in added}
    starts = {(record.identity, piece.header.start_us) for record, piece in added}
    return [
        event
        for identity, record in records.items()
        for event in record.events
        if (identity, event.piece_start_us) in starts
    ]


def _displace_heartbeats(
    connection: Connection, config: StructureConfig, by_day: NewPieces, held: _Summaries
) -> None:
    """Delete the heartbeats of these days, also from `held`. Refuse a day with counted cycles."""
    for sensor_day in [one for one, summary in held.items() if summary.runs is None]:
        if not conflicts.is_heartbeat(config, sensor_day, held.pop(sensor_day).cycles):
            cause = f"{conflicts.day_label(config, sensor_day)} holds counted cycles"
            raise conflicts.counted_twice(by_day[sensor_day][0][0].place, cause)
        cycles.delete_day(connection, config.id, *sensor_day)
        derived.forget_days(connection, config.id, [sensor_day])


def _add_damage(
    connection: Connection,
    config: StructureConfig,
    grown: NewPieces,
    residues: Mapping[SensorDay, DayResidues],
    held: _Summaries,
) -> _Summaries:
    """Add the new pieces' damage to that of each day's stored ranges, which are not read again.

    Returns the summaries of the days that were done so. It skips a day that still waits for a
    backfill under some rule.
    """
    known = grown.keys() & held.keys()
    earlier = derived.read_damage(connection, config.id, known) if known else {}

    def has_all_damage(sensor_day: SensorDay) -> bool:
        rules = config.rules_by_sensor[sensor_day.sensor_id].values()
        return all((rule.id, sensor_day.day) in earlier for rule in rules)

    new_cycles = {
        sensor_day: (
            residues[sensor_day],
            [piece.ranges for _, piece in pairs],
            np.vstack([piece.merged.table for _, piece in pairs]),
        )
        for sensor_day, pairs in grown.items()
        if sensor_day not in held or has_all_damage(sensor_day)
    }
    counted_days = daily.days_from_signals(new_cycles)
    rows = []
    for row in daily.damage_rows(config, counted_days):
        closed = earlier[row[:2]].closed_damage if row[:2] in earlier else 0.0
        rows.append(
            row._replace(damage=row.damage + closed, closed_damage=row.closed_damage + closed)
        )
    derived.save_damage(connection, config.id, rows)
    return {sensor_day: counted.summary for sensor_day, counted in counted_days.items()}


def _stuck_seconds(
    config: StructureConfig, sensor_day: SensorDay, residues: DayResidues, summary: DaySummary
) -> float:
    """Return the time that looked observed in each piece, but is stuck once they are joined."""
    day_seconds = config.day_seconds(sensor_day.day)
    sampled = min(float(residues.runs[:, 1].sum()), day_seconds)
    return sampled - summary.observed_fraction * day_seconds
