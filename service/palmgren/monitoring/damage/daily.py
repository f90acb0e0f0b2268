"""From a sensor-day's stored rows to its summary and its damage.

Uploads, new rules, what-ifs and `verify` all go through here, so they cannot disagree.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.joining import joined_cycles_of_each
from palmgren.fatigue.observation import NO_RUNS, day_fraction, joined_runs, observed_seconds
from palmgren.monitoring.config.structure import Rule, StoredRule, StructureConfig
from palmgren.store import cycles, deleted_days, derived, flags, pieces
from palmgren.store.cycles import Batch
from palmgren.store.derived import DayDamage, DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import DayResidues

# Reading a day costs about as much as this many ranges.
_RANGES_PER_DAY = 1_000
_RANGES_PER_CHUNK = 1_000_000
# Keeps a sum of cubes finite.
_MAX_CUBED_RANGE = 1e90
_NOTHING: Array = np.empty(0)


@dataclass(frozen=True)
class CountedDay:
    """A sensor-day's cycles: the stored ones, and those of its joined residues."""

    summary: DaySummary
    ranges: Array
    counts: Array | None
    joined_ranges: Array
    joined_counts: Array

    def damage(self, config: StructureConfig, rule: Rule) -> tuple[float, float]:
        """Compute the damage of the stored ranges, and that of the joined ones, under a rule."""
        curve = config.curve(rule.curve)
        closed = miner_damage(curve, self.ranges, self.counts, rule.mpa_per_unit)
        if len(self.joined_ranges) == 0:
            return closed, 0.0
        return closed, miner_damage(
            curve, self.joined_ranges, self.joined_counts, rule.mpa_per_unit
        )


def counts_of(ranges: Array, counts: Array | None) -> Array:
    return np.ones(len(ranges)) if counts is None else counts


def largest_range(ranges: Array, counts: Array | None) -> float:
    """Find the largest range that occurs. An empty bin of a histogram does not."""
    return float((ranges if counts is None else ranges[counts > 0]).max(initial=0))


def cubes(ranges: Array, counts: Array | None) -> float:
    """Compute Σ count · range³, by which cycles are compared where no curve is at hand."""
    ranges = np.minimum(ranges, _MAX_CUBED_RANGE)
    return float(np.einsum("i,i,i,i", ranges, ranges, ranges, counts_of(ranges, counts)))


def _mostly_half_cycles(ranges: Array, counts: Array | None) -> bool:
    if counts is None or not (halves := counts == 0.5).any():
        return False
    return cubes(ranges[halves], counts[halves]) > cubes(ranges, counts) / 2


def day_from_batches(batches: Collection[Batch], day_seconds: float) -> CountedDay:
    """Add up a day's batches."""
    batches = sorted(batches, key=lambda batch: batch.part)
    ranges = np.concatenate([batch.ranges for batch in batches])
    counts = None
    if any(batch.counts is not None for batch in batches):
        counts = np.concatenate([counts_of(batch.ranges, batch.counts) for batch in batches])
    seconds = sum(batch.observed_seconds or day_seconds for batch in batches)
    summary = DaySummary(
        observed_fraction=min(1.0, seconds / day_seconds),
        cycles=float(len(ranges) if counts is None else counts.sum()),
        max_range=largest_range(ranges, counts),
        size=len(ranges),
        flags=flags.to_bits(["half_cycles"] if _mostly_half_cycles(ranges, counts) else []),
    )
    return CountedDay(summary, ranges, counts, _NOTHING, _NOTHING)


def days_from_signals(
    days: Mapping[SensorDay, tuple[DayResidues, Sequence[Array], Array]],
) -> dict[SensorDay, CountedDay]:
    """Join each day's pieces, given as residues, exact closed ranges and a table of merged ones.

    A day's fraction is left to `with_observed_time`, which needs other days.
    """
    joined = joined_cycles_of_each([residues.residues for residues, _, _ in days.values()])
    return {
        sensor_day: _signal_day(*stored, *counted)
        for (sensor_day, stored), counted in zip(days.items(), joined, strict=True)
    }


def _signal_day(
    residues: DayResidues,
    exact: Sequence[Array],
    merged: Array,
    ranges: Array,
    counts: Array,
    residue: Array,
) -> CountedDay:
    summary = DaySummary(
        observed_fraction=0.0,
        cycles=residues.closed_cycles + float(counts.sum()),
        # The largest range never closes, so it is among the joined ones.
        max_range=float(ranges.max(initial=0)),
        size=residues.size + len(residues.residues),
        flags=residues.flags,
        merged_below=residues.merged_below,
        runs=joined_runs(residues.runs),
        residue=residue,
    )
    closed = np.concatenate([*exact, merged[:, 0]])
    closed_counts = None
    if len(merged):
        closed_counts = np.concatenate([np.ones(len(closed) - len(merged)), merged[:, 1]])
    return CountedDay(summary, closed, closed_counts, ranges, counts)


def read_counted_days(
    connection: Connection, config: StructureConfig, days: Collection[SensorDay]
) -> dict[SensorDay, CountedDay]:
    """Read the cycles of those days that hold any batch or piece."""
    counted_days = {
        sensor_day: day_from_batches(batches, config.day_seconds(sensor_day.day))
        for sensor_day, batches in cycles.read_batches(connection, config.id, days).items()
    }
    if others := [sensor_day for sensor_day in days if sensor_day not in counted_days]:
        counted_days |= days_from_signals(pieces.read_day_cycles(connection, config.id, others))
    return counted_days


def cost(days: int, ranges: int) -> int:
    """Estimate the work of reading stored days, in ranges."""
    return ranges + _RANGES_PER_DAY * days


def chunks(sizes: Mapping[SensorDay, int]) -> Iterator[list[SensorDay]]:
    """Split days, given with their numbers of ranges, into groups that fit in memory."""
    chunk: list[SensorDay] = []
    total = 0
    for sensor_day, size in sizes.items():
        if chunk and total + size > _RANGES_PER_CHUNK:
            yield chunk
            chunk, total = [], 0
        chunk.append(sensor_day)
        total += cost(1, size)
    if chunk:
        yield chunk


def all_counted_days(
    connection: Connection, config: StructureConfig, sensor_ids: Collection[int]
) -> Iterator[dict[SensorDay, CountedDay]]:
    """Read every day of these sensors, in groups that fit in memory."""
    held = derived.holdings(connection, config.id, sensor_ids)
    # A query for each sensor would cost more than a few days do, and one for all too much memory.
    is_small = sum(days for days, _ in held.values()) <= _RANGES_PER_CHUNK // _RANGES_PER_DAY
    for group in [list(held)] if is_small else [[sensor_id] for sensor_id in held]:
        for chunk in chunks(derived.sizes_of_sensors(connection, config.id, group)):
            yield read_counted_days(connection, config, chunk)


def damage_rows(
    config: StructureConfig,
    counted_days: Mapping[SensorDay, CountedDay],
    rules: Mapping[int, Mapping[Rule, StoredRule]] | None = None,
) -> list[DayDamage]:
    """Compute each day's damage under its sensor's `rules`, by default all of them."""
    rows = []
    for sensor_day, counted in counted_days.items():
        for rule, stored in (rules or config.rules_by_sensor)[sensor_day.sensor_id].items():
            closed, joined = counted.damage(config, rule)
            rows.append(DayDamage(stored.id, sensor_day.day, closed + joined, closed))
    return rows


def around(days: Collection[SensorDay], reach: int) -> set[SensorDay]:
    """Return the days, and those up to `reach` days before and after each."""
    steps = [timedelta(days=step) for step in range(-reach, reach + 1)]
    return {
        SensorDay(sensor_day.sensor_id, sensor_day.day + step)
        for sensor_day in days
        for step in steps
    }


def with_observed_time(
    config: StructureConfig, sensor_day: SensorDay, summaries: Mapping[SensorDay, DaySummary]
) -> DaySummary:
    """Give a day's summary its observed fraction. `summaries` holds the adjoining days too."""
    summary = summaries[sensor_day]
    if summary.runs is None:
        return summary

    def runs(step: int) -> Array:
        other = summaries.get(
            SensorDay(sensor_day.sensor_id, sensor_day.day + timedelta(days=step))
        )
        return NO_RUNS if other is None or other.runs is None else other.runs

    seconds = observed_seconds(summary.runs, runs(-1), runs(1))
    fraction = day_fraction(seconds, config.day_seconds(sensor_day.day), summary.cycles > 0)
    return replace(summary, observed_fraction=fraction)


def save_with_neighbours(
    connection: Connection,
    config: StructureConfig,
    changed: Mapping[SensorDay, DaySummary],
    emptied: Collection[SensorDay] = (),
) -> dict[SensorDay, DaySummary]:
    """Save summaries, and mend those of adjoining days: a stuck gauge may run over midnight."""
    derived.forget_days(connection, config.id, emptied)
    deleted_days.add(connection, config.id, emptied)
    touched = {*changed, *emptied}
    summaries = derived.read_summaries(connection, config.id, around(touched, 2) - touched)
    summaries.update(changed)
    final = {}
    for sensor_day in around(touched, 1) & summaries.keys():
        summary = with_observed_time(config, sensor_day, summaries)
        if (
            sensor_day in changed
            or summary.observed_fraction != summaries[sensor_day].observed_fraction
        ):
            final[sensor_day] = summary
    derived.save_summaries(connection, config.id, final)
    return final


def rederive(
    connection: Connection, config: StructureConfig, sizes: Mapping[SensorDay, int]
) -> dict[SensorDay, DaySummary]:
    """Compute and save these days' damage anew. Returns the summaries of the days with data."""
    summaries = {}
    for chunk in chunks(sizes):
        counted_days = read_counted_days(connection, config, chunk)
        derived.save_damage(connection, config.id, damage_rows(config, counted_days))
        summaries.update(
            {sensor_day: counted.summary for sensor_day, counted in counted_days.items()}
        )
    return summaries
