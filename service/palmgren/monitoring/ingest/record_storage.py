"""Decide whether each counted record is new, the same again or a replacement, and store it."""

from hashlib import sha256

from palmgren.monitoring import audit
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.ingest import conflicts, fingerprint, splicing
from palmgren.monitoring.ingest.cutting import Record, moment
from palmgren.monitoring.ingest.schemas import UploadOptions
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import cycles
from palmgren.store.cycles import Piece, PieceHeader

# The rate that is read from one recording differs a little between file formats.
_SAME_INSTANT_US = 10


def save_records(
    transaction: StructureTransaction, records: list[Record], options: UploadOptions
) -> list[Caveat]:
    """Store what is new in the records, and set each item's outcome. Returns further warnings."""
    connection, config = transaction.connection, transaction.config
    stored: dict[tuple[int, int], list[PieceHeader]] = {}
    for header in cycles.read_piece_headers(connection, config.id, [r.identity for r in records]):
        stored.setdefault(header.record, []).append(header)

    added: list[tuple[Record, Piece]] = []
    removed: list[PieceHeader] = []
    events = []
    for record in records:
        old = stored.get(record.identity, [])
        new = _pieces_beyond(old, record)
        if new is None:
            events.append(_replacement(old, record, options))
            new, record.item.outcome = record.pieces, "replaced"
            removed += old
        elif not new:
            record.item.outcome = "unchanged"
        added += [(record, piece) for piece in new]

    warnings = splicing.splice(connection, config, added, removed) if added else []
    audit.record(connection, transaction.caller, config, events)
    return warnings


def audit_state(headers: list[PieceHeader]) -> audit.State:
    """Describe a record for the audit trail."""
    return {
        "start": moment(min(header.start_us for header in headers)).isoformat(),
        "end": moment(max(header.end_us for header in headers)).isoformat(),
        "digest": sha256(b"".join(header.digest for header in sorted(headers))).hexdigest()[:16],
    }


def _pieces_beyond(old: list[PieceHeader], record: Record) -> list[Piece] | None:
    """Return the record's pieces on days without a stored one, or None if a stored day differs.

    Such pieces are those of a deleted day, or the further days of a record that has grown.
    """
    old_days = {header.sensor_day for header in old}
    again = [piece.header for piece in record.pieces if piece.header.sensor_day in old_days]
    if not _same(old, again):
        return None
    return [piece for piece in record.pieces if piece.header.sensor_day not in old_days]


def _same(old: list[PieceHeader], new: list[PieceHeader]) -> bool:
    return len(old) == len(new) and all(
        a.sensor_day == b.sensor_day
        and fingerprint.matches(a.digest, b.digest)
        and max(abs(a.start_us - b.start_us), abs(a.end_us - b.end_us)) <= _SAME_INSTANT_US
        for a, b in zip(sorted(old), sorted(new), strict=True)
    )


def _replacement(old: list[PieceHeader], record: Record, options: UploadOptions) -> audit.Event:
    """Refuse to replace a stored record unless that was asked for, and describe the change."""
    what = f"The record of sensor '{record.item.sensor}' from {record.start_text}"
    conflicts.check_replaceable(options, record.place, what)
    target = f"sensors/{record.item.sensor}/records/{record.start_text}"
    after = audit_state([piece.header for piece in record.pieces])
    return audit.Event("replace", target, audit_state(old), after)
