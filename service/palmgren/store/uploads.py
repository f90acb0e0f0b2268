"""Write an upload of counted cycles: its batches, their days' summaries and their damage."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from palmgren.store import cycles, derived
from palmgren.store.cycles import Batch
from palmgren.store.database import binary_rows, note_large_rows
from palmgren.store.derived import DayDamage, DaySummary
from palmgren.store.packed import SensorDay

_UPSERT_ONE_DAY = f"""
    WITH damage AS ({derived.UPSERT_DAMAGE}), summary AS ({derived.UPSERT_SUMMARY})
    {cycles.UPSERT_BATCH}"""


def save_counted_days(
    connection: Connection,
    structure_id: int,
    batches: Sequence[Batch],
    summaries: Mapping[SensorDay, DaySummary],
    damages: Sequence[DayDamage],
) -> None:
    """Save batches with what follows from them.

    The usual upload, of one batch, is one statement: a round trip costs it more than all its
    mathematics.
    """
    if len(batches) != 1:
        derived.save_damage(connection, structure_id, damages)
        derived.save_summaries(connection, structure_id, summaries)
        cycles.save_batches(connection, structure_id, batches)
        return
    (batch,) = batches
    values = (
        *derived.damage_values(structure_id, damages),
        *derived.summary_values(structure_id, batch.sensor_day, summaries[batch.sensor_day]),
        *cycles.batch_values(structure_id, batch),
    )
    note_large_rows(connection, [values])
    binary_rows(connection, _UPSERT_ONE_DAY, values)
