"""Put pieces of signal into their days, and bring those days' damage up to date."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from palmgren.monitoring.common.fields import Caveat
from palmgren.monitoring.config.structure import Layout
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import intake
from palmgren.monitoring.ingest.cutting import Record, moment, stuck_gauge
from palmgren.store import cycles, derived
from palmgren.store.cycles import Piece, PieceMark
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import Refusal

_ByDay = Mapping[SensorDay, list[tuple[Record, Piece]]]


def identity_of(record: Record) -> str:
    return moment(record.start_us).isoformat()


def splice(
    connection: Connection,
    layout: Layout,
    added: Sequence[tuple[Record, Piece]],
    removed: Sequence[PieceMark],
) -> list[Caveat]:
    """`removed` holds every piece of the records that are replaced."""
    by_day: dict[SensorDay, list[tuple[Record, Piece]]] = {}
    for record, piece in added:
        by_day.setdefault(piece.mark.key, []).append((record, piece))
    rewritten = {mark.key for mark in removed}
    held = derived.read_summaries(connection, layout.id, by_day.keys() | rewritten)
    for key in [key for key, summary in held.items() if summary.runs is None]:
        if not intake.is_heartbeat(layout, key, held.pop(key).size):
            record = by_day[key][0][0]
            cause = f"Day {key.day} of sensor '{record.item.sensor}' holds counted cycles"
            raise intake.counted_twice(record.place, cause)
        cycles.delete_day(connection, layout.id, *key)
        derived.forget_days(connection, layout.id, [key])

    records = {(mark.key.sensor_id, mark.record_start_us) for mark in removed}
    cycles.delete_records(connection, layout.id, records)
    cycles.save_pieces(connection, layout.id, [piece for _, piece in added])
    _refuse_overlap(connection, layout, by_day)

    # A day that only grows keeps the damage of its closed ranges, so these are not read again.
    carried = derived.read_damage(connection, layout.id, held.keys() - rewritten) if held else {}
    rewritten |= {
        key
        for key in held
        for rule in layout.rules_by_sensor[key.sensor_id].values()
        if (rule.id, key.day) not in carried
    }
    outlines = cycles.read_outlines(connection, layout.id, by_day)
    grown = {
        key: daily.content_of_signals(outlines[key], [piece.ranges for _, piece in pairs])
        for key, pairs in by_day.items()
        if key not in rewritten
    }
    rows = []
    for row in daily.damage_rows(layout, grown):
        earlier = carried[row[:2]].closed_damage if row[:2] in carried else 0.0
        rows.append(
            row._replace(damage=row.damage + earlier, closed_damage=row.closed_damage + earlier)
        )
    derived.save_damage(connection, layout.id, rows)
    summaries = {key: content.summary for key, content in grown.items()}
    summaries |= daily.rederive(connection, layout, {key: held[key].size for key in rewritten})
    _refuse_large_ranges(layout, by_day, held, summaries)
    final = daily.save_with_neighbours(connection, layout, summaries, rewritten - set(summaries))

    def lost_seconds(key: SensorDay) -> float:
        sampled = min(float(outlines[key].runs[:, 1].sum()), layout.day_seconds(key.day))
        return sampled - final[key].observed_fraction * layout.day_seconds(key.day)

    return [stuck_gauge(by_day[key][0][0].item.sensor) for key in by_day if lost_seconds(key) > 1]


def _refuse_overlap(connection: Connection, layout: Layout, by_day: _ByDay) -> None:
    overlap = cycles.first_overlap(connection, layout.id, daily.around(by_day, 1))
    if overlap is not None:
        sensor_id, *starts = overlap
        first, second = (moment(start).isoformat() for start in starts)
        place = f"Sensor '{layout.sensors_by_id[sensor_id].key}'"
        raise intake.counted_twice(place, f"The record from {second} overlaps the one from {first}")


def _refuse_large_ranges(
    layout: Layout,
    by_day: _ByDay,
    held: Mapping[SensorDay, DaySummary],
    summaries: Mapping[SensorDay, DaySummary],
) -> None:
    """Judged by the joined day, as a jump between two records is a range like any other."""
    refused: list[tuple[str, Refusal]] = []
    for key, pairs in by_day.items():
        limit = layout.sensors_by_id[key.sensor_id].max_range
        largest = summaries[key].max_range
        if largest <= limit:
            continue
        own = {
            identity_of(record): record
            for record, piece in pairs
            if len(piece.residue) and piece.residue.max() - piece.residue.min() > limit
        }
        if own or key not in held or largest > held[key].max_range:
            for record in own.values() or [pairs[0][0]]:
                place = record.place if own else f"{record.place}, joined to the rest of its day"
                refused.append((place, Refusal(key, identity_of(record), largest)))
    if refused:
        raise intake.RangeRefusedError(layout, refused[0][0], [entry for _, entry in refused])
