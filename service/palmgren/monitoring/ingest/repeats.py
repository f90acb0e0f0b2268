"""Flag the same samples under two starts on different days: one of the two days never happened."""

from collections.abc import Sequence

from sqlalchemy import Connection

from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import fingerprint
from palmgren.monitoring.ingest.cutting import moment
from palmgren.store import flags, records
from palmgren.store.pieces import Piece, PieceHeader

_FLAG = flags.BITS["repeated_record"]


def flag(connection: Connection, config: StructureConfig, added: Sequence[Piece]) -> list[Caveat]:
    """Flag the new pieces that repeat stored ones, and those too. Returns the upload's warnings."""
    pairs = _twins(connection, config, [piece.header for piece in added if len(piece.ranges)])
    unflagged = {header for pair in pairs for header in pair if not header.flags & _FLAG}
    records.set_flag(connection, config.id, unflagged, _FLAG, on=True)
    warnings = []
    for sensor_id, pair in {new.sensor_day.sensor_id: (new, old) for new, old in pairs}.items():
        # A continuous sensor gains observed time with the damage, so its life hardly moves.
        if config.is_triggered(sensor_id):
            new, old = (moment(header.record_start_us).isoformat() for header in pair)
            message = (
                f"Sensor '{config.sensors_by_id[sensor_id].key}': The record from {new} has the "
                f"same samples as the one from {old}. Delete the one whose start is wrong."
            )
            warnings.append(Caveat(code="repeated_record", message=message))
    return warnings


def unflag(connection: Connection, config: StructureConfig, removed: Sequence[PieceHeader]) -> None:
    """Clear the flag of the pieces that repeated only those which have just been removed."""
    flagged = [header for header in removed if header.flags & _FLAG]
    left = list({twin for _, twin in _twins(connection, config, flagged)})
    still_repeated = {header for header, _ in _twins(connection, config, left)}
    records.set_flag(connection, config.id, set(left) - still_repeated, _FLAG, on=False)


def _twins(
    connection: Connection, config: StructureConfig, headers: Sequence[PieceHeader]
) -> list[tuple[PieceHeader, PieceHeader]]:
    pairs = records.lookalikes(connection, config.id, headers) if headers else []
    return [
        (one, other)
        for one, other in pairs
        if one.record != other.record and fingerprint.matches(one.digest, other.digest)
    ]
