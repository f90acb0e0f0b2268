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
from palmgren.fatigue.joining import joined_cycles
from palmgren.fatigue.observation import NO_RUNS, TOKEN_FRACTION, joined_runs, observed_seconds
from palmgren.monitoring.config.structure import Layout, Rule, StoredRule
from palmgren.store import cycles, derived
from palmgren.store.cycles import Batch, Outline
from palmgren.store.derived import DayDamage, DaySummary
from palmgren.store.packed import SensorDay

# Reading a day costs about as much as this many ranges.
_RANGES_PER_DAY = 1_000
_RANGES_PER_CHUNK = 1_000_000
_NOTHING: Array = np.empty(0)


@dataclass(frozen=True)
class Content:
    """A sensor-day's cycles: the stored ones, and those of its joined residues."""

    summary: DaySummary
    ranges: Array
    counts: Array | None
    joined_ranges: Array
    joined_counts: Array

    def damage(self, layout: Layout, rule: Rule) -> tuple[float, float]:
        """That of the stored ranges, and that of the joined ones."""
        curve = layout.curve(rule.curve)
        closed = miner_damage(curve, self.ranges, self.counts, rule.mpa_per_unit)
        if len(self.joined_ranges) == 0:
            return closed, 0.0
        return closed, miner_damage(
            curve, self.joined_ranges, self.joined_counts, rule.mpa_per_unit
        )


def counts_of(ranges: Array, counts: Array | None) -> Array:
    return np.ones(len(ranges)) if counts is None else counts


def largest_range(ranges: Array, counts: Array | None) -> float:
    """An empty bin of a histogram is no cycle."""
    return float((ranges if counts is None else ranges[counts > 0]).max(initial=0))


def content_of_batches(batches: Collection[Batch], day_seconds: float) -> Content:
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
    )
    return Content(summary, ranges, counts, _NOTHING, _NOTHING)


def content_of_signals(outline: Outline, closed: Sequence[Array]) -> Content:
    """The summary's fraction is left for `with_observed_time`, which needs the adjoining days."""
    ranges, counts, residue = joined_cycles(outline.residues)
    summary = DaySummary(
        observed_fraction=0.0,
        cycles=outline.closed_cycles + float(counts.sum()),
        # The largest range never closes, so it is among the joined ones.
        max_range=float(ranges.max(initial=0)),
        size=outline.closed_cycles + len(outline.residues),
        runs=joined_runs(outline.runs),
        residue=residue,
    )
    return Content(summary, np.concatenate([_NOTHING, *closed]), None, ranges, counts)


def read_contents(
    connection: Connection, layout: Layout, days: Collection[SensorDay]
) -> dict[SensorDay, Content]:
    contents = {
        key: content_of_batches(batches, layout.day_seconds(key.day))
        for key, batches in cycles.read_batches(connection, layout.id, days).items()
    }
    if others := [key for key in days if key not in contents]:
        closed = cycles.read_closed_ranges(connection, layout.id, others)
        for key, outline in cycles.read_outlines(connection, layout.id, others).items():
            contents[key] = content_of_signals(outline, closed.pop(key))
    return contents


def cost(days: int, ranges: int) -> int:
    return ranges + _RANGES_PER_DAY * days


def chunks(sizes: Mapping[SensorDay, int]) -> Iterator[list[SensorDay]]:
    """The days in groups that are small enough to hold in memory."""
    chunk: list[SensorDay] = []
    total = 0
    for key, size in sizes.items():
        if chunk and total + size > _RANGES_PER_CHUNK:
            yield chunk
            chunk, total = [], 0
        chunk.append(key)
        total += cost(1, size)
    if chunk:
        yield chunk


def damage_rows(
    layout: Layout,
    contents: Mapping[SensorDay, Content],
    rules: Mapping[Rule, StoredRule] | None = None,
) -> list[DayDamage]:
    """Under `rules`, or else under all those of each day's sensor, ready or not."""
    rows = []
    for key, content in contents.items():
        for rule, stored in (rules or layout.rules_by_sensor[key.sensor_id]).items():
            closed, joined = content.damage(layout, rule)
            rows.append(DayDamage(stored.id, key.day, closed + joined, closed))
    return rows


def around(days: Collection[SensorDay], reach: int) -> set[SensorDay]:
    steps = [timedelta(days=step) for step in range(-reach, reach + 1)]
    return {SensorDay(key.sensor_id, key.day + step) for key in days for step in steps}


def with_observed_time(
    layout: Layout, key: SensorDay, summaries: Mapping[SensorDay, DaySummary]
) -> DaySummary:
    """A day's summary with its fraction, given those of the adjoining days that exist."""
    summary = summaries[key]
    if summary.runs is None:
        return summary

    def runs(step: int) -> Array:
        other = summaries.get(SensorDay(key.sensor_id, key.day + timedelta(days=step)))
        return NO_RUNS if other is None or other.runs is None else other.runs

    seconds = observed_seconds(summary.runs, runs(-1), runs(1))
    if summary.cycles and not seconds:
        return replace(summary, observed_fraction=TOKEN_FRACTION)
    return replace(summary, observed_fraction=min(1.0, seconds / layout.day_seconds(key.day)))


def save_with_neighbours(
    connection: Connection,
    layout: Layout,
    changed: Mapping[SensorDay, DaySummary],
    emptied: Collection[SensorDay] = (),
) -> dict[SensorDay, DaySummary]:
    """Save summaries, and mend those of adjoining days: a stuck gauge may run over midnight."""
    derived.forget_days(connection, layout.id, emptied)
    touched = {*changed, *emptied}
    summaries = derived.read_summaries(connection, layout.id, around(touched, 2) - touched)
    summaries.update(changed)
    final = {}
    for key in around(touched, 1) & summaries.keys():
        summary = with_observed_time(layout, key, summaries)
        if key in changed or summary.observed_fraction != summaries[key].observed_fraction:
            final[key] = summary
    derived.save_summaries(connection, layout.id, final)
    return final


def rederive(
    connection: Connection, layout: Layout, sizes: Mapping[SensorDay, int]
) -> dict[SensorDay, DaySummary]:
    """Save these days' damage from scratch. Returns the summaries of those that hold anything."""
    summaries = {}
    for chunk in chunks(sizes):
        contents = read_contents(connection, layout, chunk)
        derived.save_damage(connection, layout.id, damage_rows(layout, contents))
        summaries.update({key: content.summary for key, content in contents.items()})
    return summaries
