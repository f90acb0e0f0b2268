"""Put pieces of signal into their days, and bring those days' damage up to date."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import intake
from palmgren.monitoring.ingest.cutting import Record, moment, stuck_gauge
from palmgren.store import cycles, derived
from palmgren.store.cycles import Piece, PieceHeader
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import RefusedDay

_ByDay = Mapping[SensorDay, list[tuple[Record, Piece]]]


def identity_of(record: Record) -> str:
    return moment(record.start_us).isoformat()


def splice(
    connection: Connection,
    config: StructureConfig,
    added: Sequence[tuple[Record, Piece]],
    removed: Sequence[PieceHeader],
) -> list[Caveat]:
    """`removed` holds every piece of the records that are replaced."""
    by_day: dict[SensorDay, list[tuple[Record, Piece]]] = {}
    for record, piece in added:
        by_day.setdefault(piece.header.sensor_day, []).append((record, piece))
    rewritten = {header.sensor_day for header in removed}
    held = derived.read_summaries(connection, config.id, by_day.keys() | rewritten)
    for sensor_day in [sensor_day for sensor_day, summary in held.items() if summary.runs is None]:
        if not intake.is_heartbeat(config, sensor_day, held.pop(sensor_day).size):
            record = by_day[sensor_day][0][0]
            cause = f"Day {sensor_day.day} of sensor '{record.item.sensor}' holds counted cycles"
            raise intake.counted_twice(record.place, cause)
        cycles.delete_day(connection, config.id, *sensor_day)
        derived.forget_days(connection, config.id, [sensor_day])

    records = {(header.sensor_day.sensor_id, header.record_start_us) for header in removed}
    cycles.delete_records(connection, config.id, records)
    cycles.save_pieces(connection, config.id, [piece for _, piece in added])
    _refuse_overlap(connection, config, by_day)

    # A day that only grows keeps the damage of its closed ranges, so these are not read again.
    carried = derived.read_damage(connection, config.id, held.keys() - rewritten) if held else {}
    rewritten |= {
        sensor_day
        for sensor_day in held
        for rule in config.rules_by_sensor[sensor_day.sensor_id].values()
        if (rule.id, sensor_day.day) not in carried
    }
    outlines = cycles.read_day_residues(connection, config.id, by_day)
    grown = {
        sensor_day: daily.day_from_signals(
            outlines[sensor_day], [piece.ranges for _, piece in pairs]
        )
        for sensor_day, pairs in by_day.items()
        if sensor_day not in rewritten
    }
    rows = []
    for row in daily.damage_rows(config, grown):
        earlier = carried[row[:2]].closed_damage if row[:2] in carried else 0.0
        rows.append(
            row._replace(damage=row.damage + earlier, closed_damage=row.closed_damage + earlier)
        )
    derived.save_damage(connection, config.id, rows)
    summaries = {sensor_day: content.summary for sensor_day, content in grown.items()}
    summaries |= daily.rederive(
        connection, config, {sensor_day: held[sensor_day].size for sensor_day in rewritten}
    )
    _refuse_large_ranges(config, by_day, held, summaries)
    final = daily.save_with_neighbours(connection, config, summaries, rewritten - set(summaries))

    def lost_seconds(sensor_day: SensorDay) -> float:
        sampled = min(
            float(outlines[sensor_day].runs[:, 1].sum()), config.day_seconds(sensor_day.day)
        )
        return sampled - final[sensor_day].observed_fraction * config.day_seconds(sensor_day.day)

    return [
        stuck_gauge(by_day[sensor_day][0][0].item.sensor)
        for sensor_day in by_day
        if lost_seconds(sensor_day) > 1
    ]


def _refuse_overlap(connection: Connection, config: StructureConfig, by_day: _ByDay) -> None:
    overlap = cycles.first_overlap(connection, config.id, daily.around(by_day, 1))
    if overlap is not None:
        sensor_id, *starts = overlap
        first, second = (moment(start).isoformat() for start in starts)
        place = f"Sensor '{config.sensors_by_id[sensor_id].key}'"
        raise intake.counted_twice(place, f"The record from {second} overlaps the one from {first}")


def _refuse_large_ranges(
    config: StructureConfig,
    by_day: _ByDay,
    held: Mapping[SensorDay, DaySummary],
    summaries: Mapping[SensorDay, DaySummary],
) -> None:
    """Judged by the joined day, as a jump between two records is a range like any other."""
    refused: list[tuple[str, RefusedDay]] = []
    for sensor_day, pairs in by_day.items():
        limit = config.sensors_by_id[sensor_day.sensor_id].max_range
        largest = summaries[sensor_day].max_range
        if largest <= limit:
            continue
        own = {
            identity_of(record): record
            for record, piece in pairs
            if len(piece.residue) and piece.residue.max() - piece.residue.min() > limit
        }
        if own or sensor_day not in held or largest > held[sensor_day].max_range:
            for record in own.values() or [pairs[0][0]]:
                place = record.place if own else f"{record.place}, joined to the rest of its day"
                refused.append((place, RefusedDay(sensor_day, identity_of(record), largest)))
    if refused:
        raise intake.RangeRefusedError(config, refused[0][0], [entry for _, entry in refused])
