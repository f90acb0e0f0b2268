"""Decide whether each counted record is new, the same again or a replacement, and store it."""

from collections.abc import Collection, Iterator
from hashlib import sha256

import numpy as np

from palmgren.monitoring import audit
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import conflicts, fingerprint, splicing
from palmgren.monitoring.ingest.cutting import Record, moment
from palmgren.monitoring.ingest.refused_days import piece_cubes
from palmgren.monitoring.ingest.schemas import UploadOptions
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import derived, pieces
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import Piece, PieceHeader, RecordId
from palmgren.store.refused_days import RefusedDay

# The rate that is read from one recording differs a little between file formats.
_SAME_INSTANT_US = 10


def save_records(
    transaction: StructureTransaction, records: list[Record], options: UploadOptions
) -> list[Caveat]:
    """Store what is new in the records, and set each item's outcome. Returns further warnings."""
    connection, config = transaction.connection, transaction.config
    stored = read_stored(transaction, [record.identity for record in records])
    closed_days = _days_closed_to_empty_pieces(transaction, records)

    added: list[tuple[Record, Piece]] = []
    removed: list[PieceHeader] = []
    events = []
    for record in records:
        old = stored.get(record.identity, [])
        offered = [
            piece
            for piece in record.pieces
            if piece.header.has_samples or piece.header.sensor_day not in closed_days
        ]
        new = _pieces_beyond(old, offered)
        if new is None and not any(header.has_samples for header in old):
            new, record.item.outcome = offered, conflicts.giving_way(options)
            removed += old
        elif new is None and record.item.samples:
            # A derived record follows its sources, which have been let in.
            if not config.sources(record.sensor_id):
                what = f"The record of sensor '{record.item.sensor}' from {record.start_text}"
                conflicts.check_replaceable(options, record.place, what)
            after = audit_state([piece.header for piece in record.pieces])
            events.append(
                audit.Event("replace", target(config, record.identity), audit_state(old), after)
            )
            new, record.item.outcome = offered, "replaced"
            removed += old
        elif not new:
            new, record.item.outcome = [], "unchanged"
        added += [(record, piece) for piece in new]

    for identity, old in _outdated_sums(transaction, records, removed).items():
        events.append(audit.Event("delete", target(config, identity), audit_state(old)))
        removed += old
    warnings = splicing.splice(connection, config, added, removed) if added or removed else []
    audit.record(connection, transaction.caller, config, events)
    return warnings


def read_stored(
    transaction: StructureTransaction, records: Collection[RecordId]
) -> dict[RecordId, list[PieceHeader]]:
    """Read the headers of those of the records that are stored."""
    stored: dict[RecordId, list[PieceHeader]] = {}
    for header in pieces.read_record_headers(
        transaction.connection, transaction.config.id, records
    ):
        stored.setdefault(header.record, []).append(header)
    return stored


def held_by(records: list[Record]) -> Iterator[RefusedDay]:
    """Describe what each record of a refused upload held on each of its days."""
    for record in records:
        by_day: dict[SensorDay, list[Piece]] = {}
        for piece in record.pieces:
            if piece.header.has_samples:
                by_day.setdefault(piece.header.sensor_day, []).append(piece)
        for sensor_day, own in by_day.items():
            largest = float(np.ptp(np.concatenate([piece.residue for piece in own])))
            times = (own[0].header.start_us, own[-1].header.end_us)
            yield RefusedDay(sensor_day, record.start_text, largest, piece_cubes(own), *times)


def target(config: StructureConfig, record: RecordId) -> str:
    """Name a record for the audit trail."""
    sensor_id, start_us = record
    return f"sensors/{config.sensors_by_id[sensor_id].key}/records/{moment(start_us).isoformat()}"


def audit_state(headers: list[PieceHeader]) -> audit.State:
    """Describe a record for the audit trail."""
    return {
        "start": moment(min(header.start_us for header in headers)).isoformat(),
        "end": moment(max(header.end_us for header in headers)).isoformat(),
        "digest": sha256(b"".join(header.digest for header in sorted(headers))).hexdigest()[:16],
    }


def _days_closed_to_empty_pieces(
    transaction: StructureTransaction, records: list[Record]
) -> set[SensorDay]:
    """Find the days that get a piece without samples, but hold counted cycles already."""
    config = transaction.config
    days = {p.header.sensor_day for one in records for p in one.pieces if not p.header.has_samples}
    held = derived.read_summaries(transaction.connection, config.id, days) if days else {}
    return {
        sensor_day
        for sensor_day, summary in held.items()
        if summary.runs is None and not conflicts.is_heartbeat(config, sensor_day, summary.cycles)
    }


def _pieces_beyond(old: list[PieceHeader], offered: list[Piece]) -> list[Piece] | None:
    """Return a record's pieces on days without a stored one, or None if a stored day differs.

    Such pieces are those of a deleted day, or the further days of a record that has grown.
    """
    old_days = {header.sensor_day for header in old}
    again = [piece.header for piece in offered if piece.header.sensor_day in old_days]
    if not _same(old, again):
        return None
    return [piece for piece in offered if piece.header.sensor_day not in old_days]


def _same(old: list[PieceHeader], new: list[PieceHeader]) -> bool:
    return len(old) == len(new) and all(
        a.sensor_day == b.sensor_day
        and fingerprint.matches(a.digest, b.digest)
        and max(abs(a.start_us - b.start_us), abs(a.end_us - b.end_us)) <= _SAME_INSTANT_US
        for a, b in zip(sorted(old), sorted(new), strict=True)
    )


def _outdated_sums(
    transaction: StructureTransaction, records: list[Record], removed: list[PieceHeader]
) -> dict[RecordId, list[PieceHeader]]:
    """Find the derived records whose source is replaced, and which this upload cannot make anew."""
    outdated = {
        (derived_id, start_us)
        for sensor_id, start_us in {header.record for header in removed}
        for derived_id in transaction.config.derived_from(sensor_id)
    }
    outdated -= {record.identity for record in records if record.item.samples}
    # One without samples that gave way is removed already.
    outdated -= {header.record for header in removed}
    return read_stored(transaction, outdated) if outdated else {}
