"""Merge the small ranges of large days of signals, which are nearly all noise."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.merging import merge_ranges
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store import pieces
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import Merged, Piece

# A day with no more cycles than this is stored range for range.
MAX_EXACT_CYCLES = 20_000


def merge_piece(piece: Piece, exact_above: float) -> Piece:
    """Merge a piece's closed ranges below `exact_above`. Returns the same piece if nothing is won.

    Each piece is merged on its own, so that its record can still be replaced or deleted.
    """
    is_small = piece.ranges < exact_above
    if not is_small.any():
        return piece
    small, old = piece.ranges.compress(is_small), piece.merged
    if old.cycles:
        counts = np.concatenate([np.ones(len(small)), old.table[:, 1]])
        table = np.column_stack(merge_ranges(np.concatenate([small, old.table[:, 0]]), counts))
    else:
        table = np.column_stack(merge_ranges(small))
    if table.size >= len(small) + old.table.size:
        return piece
    merged = Merged(table, old.cycles + len(small), max(old.largest, float(small.max())))
    return replace(piece, ranges=piece.ranges.compress(~is_small), merged=merged)


def merge_stored_day(
    connection: Connection, config: StructureConfig, sensor_day: SensorDay, *, only_new: bool
) -> bool:
    """Merge a day's stored pieces, and tell whether any changed. The caller then rederives it."""
    exact_above = config.sensors_by_id[sensor_day.sensor_id].exact_above
    if not exact_above:
        return False
    stored = pieces.read_day(connection, config.id, sensor_day, only_new=only_new)
    changed = [new for old in stored if (new := merge_piece(old, exact_above)) is not old]
    pieces.save_merged(connection, config.id, changed)
    return bool(changed)
