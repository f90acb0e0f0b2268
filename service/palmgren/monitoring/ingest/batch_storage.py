"""Add checked batches to their days, and bring those days' damage up to date."""

from collections.abc import Mapping

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.formats.errors import quoted
from palmgren.monitoring import audit
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import conflicts
from palmgren.monitoring.ingest.batch_checks import CheckedBatch
from palmgren.monitoring.ingest.schemas import Outcome, UploadOptions
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import cycles, derived, uploads
from palmgren.store.cycles import Batch
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay

_ByDay = Mapping[SensorDay, list[CheckedBatch]]


def save_batches(
    transaction: StructureTransaction, checked: list[CheckedBatch], options: UploadOptions
) -> list[Caveat]:
    """Store the batches that are new or replace others, set their outcomes, and return warnings."""
    connection, config = transaction.connection, transaction.config
    by_day: dict[SensorDay, list[CheckedBatch]] = {}
    for one in checked:
        by_day.setdefault(one.batch.sensor_day, []).append(one)
    held = derived.read_summaries(connection, config.id, by_day)
    _displace_empty_records(transaction, by_day, held)
    sizes = _sizes_of_open_days(config, by_day, held)

    events: list[audit.Event] = []
    warnings = []
    for chunk in daily.chunks(sizes):
        known = [sensor_day for sensor_day in chunk if sensor_day in held]
        stored = cycles.read_batches(connection, config.id, known) if known else {}
        counted_days, new = {}, []
        for sensor_day in chunk:
            parts = {batch.part: batch for batch in stored.get(sensor_day, [])}
            if added := _add_to_day(config, parts, by_day[sensor_day], options, events):
                day_seconds = config.day_seconds(sensor_day.day)
                counted_days[sensor_day] = daily.day_from_batches(parts.values(), day_seconds)
                new += added
        summaries = {sensor_day: one.summary for sensor_day, one in counted_days.items()}
        damages = daily.damage_rows(config, counted_days)
        uploads.save_counted_days(connection, config.id, new, summaries, damages)
        for replaced in summaries.keys() & held.keys():
            warnings += conflicts.lost_range(
                config, replaced, held[replaced].max_range, summaries[replaced].max_range
            )
    audit.record(connection, transaction.caller, config, events)
    return warnings


def is_whole_day(config: StructureConfig, batch: Batch) -> bool:
    """Tell whether a batch stands for all of its day."""
    day_seconds = config.day_seconds(batch.sensor_day.day)
    return not batch.part and (batch.observed_seconds or day_seconds) >= day_seconds


def _displace_empty_records(
    transaction: StructureTransaction, by_day: _ByDay, held: dict[SensorDay, DaySummary]
) -> None:
    """Delete, also from `held`, the days whose records have no sample and for which data came."""
    connection, config = transaction.connection, transaction.config
    for sensor_day, summary in list(held.items()):
        is_empty = summary.residue is not None and not len(summary.residue)
        if is_empty and not all(_is_heartbeat(config, one.batch) for one in by_day[sensor_day]):
            cycles.delete_day(connection, config.id, *sensor_day)
            del held[sensor_day]


def _is_heartbeat(config: StructureConfig, batch: Batch) -> bool:
    count = len(batch.ranges) if batch.counts is None else batch.counts.sum()
    return conflicts.is_heartbeat(config, batch.sensor_day, count)


def _sizes_of_open_days(
    config: StructureConfig, by_day: _ByDay, held: Mapping[SensorDay, DaySummary]
) -> dict[SensorDay, int]:
    """Count the ranges, new and stored, of each day that can take batches.

    A day of signals cannot: a heartbeat for it is unchanged, and anything else is refused.
    """
    sizes = {}
    for sensor_day, checked in by_day.items():
        size, summary = sum(len(one.batch.ranges) for one in checked), held.get(sensor_day)
        if summary is None or summary.runs is None:
            sizes[sensor_day] = size + (summary.size if summary else 0)
        elif all(_is_heartbeat(config, one.batch) for one in checked):
            for one in checked:
                one.item.outcome = "unchanged"
        else:
            cause = f"{conflicts.day_label(config, sensor_day)} was counted from signals"
            raise conflicts.counted_twice(checked[0].sent.place, cause)
    return sizes


def _add_to_day(
    config: StructureConfig,
    parts: dict[str, Batch],
    checked: list[CheckedBatch],
    options: UploadOptions,
    events: list[audit.Event],
) -> list[Batch]:
    """Put one day's new batches among its stored `parts`. Returns those that changed it."""
    for one in checked:
        one.item.outcome = _add_part(config, parts, one, options, events)
    added = [one.batch for one in checked if one.item.outcome != "unchanged"]
    if added and _counts_twice(config, parts):
        label = conflicts.day_label(config, added[0].sensor_day)
        cause = f"{label} would have a whole-day batch beside a part"
        raise conflicts.counted_twice(checked[-1].sent.place, cause)
    return added


def _add_part(
    config: StructureConfig,
    parts: dict[str, Batch],
    checked: CheckedBatch,
    options: UploadOptions,
    events: list[audit.Event],
) -> Outcome:
    new = checked.batch
    old = parts.get(new.part)
    if old is not None and _same(old, new):
        return "unchanged"
    if _is_heartbeat(config, new):
        # One that states its time is stored beside other parts, since that time is news.
        rivals = [old] if old else [] if new.observed_seconds else parts.values()
        if not all(_is_heartbeat(config, rival) for rival in rivals):
            return "unchanged"
    parts[new.part] = new
    if old is None:
        return "created"
    if _is_heartbeat(config, old):
        return conflicts.giving_way(options)
    part = f", part {quoted(new.part)}," if new.part else ""
    what = conflicts.day_label(config, new.sensor_day) + part
    conflicts.check_replaceable(options, checked.sent.place, what)
    target = f"sensors/{checked.item.sensor}/days/{new.sensor_day.day}"
    events.append(audit.Event("replace", target, _audit_state(old), _audit_state(new)))
    return "replaced"


def _same(old: Batch, new: Batch) -> bool:
    """Tell whether two batches hold the same cycles, in any order and up to rounding."""
    if old.observed_seconds != new.observed_seconds or len(old.ranges) != len(new.ranges):
        return False

    def ordered(batch: Batch) -> Array:
        counts = daily.counts_of(batch.ranges, batch.counts)
        order = np.lexsort((counts, batch.ranges))
        return np.stack((batch.ranges[order], counts[order]))

    return np.allclose(ordered(old), ordered(new), rtol=1e-12, atol=0)


def _counts_twice(config: StructureConfig, parts: dict[str, Batch]) -> bool:
    real = [batch for batch in parts.values() if not _is_heartbeat(config, batch)]
    return len(real) > 1 and any(is_whole_day(config, batch) for batch in real)


def _audit_state(batch: Batch) -> audit.State:
    return {
        "part": batch.part,
        "observed_seconds": batch.observed_seconds,
        "cycles": float(daily.counts_of(batch.ranges, batch.counts).sum()),
        "max_range": daily.largest_range(batch.ranges, batch.counts),
    }
