"""Recompute every derived row from the stored cycles, report each difference, and mend it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from palmgren.monitoring import audit
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.damage import daily
from palmgren.monitoring.registry.structures import chosen_keys
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived, flags
from palmgren.store.derived import DayDamage, DaySummary
from palmgren.store.packed import SensorDay

# Sums that were built up in another order differ in their last digits.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Difference:
    """A fault in a stored day. It is not `mendable` if the cycles themselves are damaged."""

    day: date
    what: str
    mendable: bool = True


@dataclass
class SensorCheck:
    """How many of a sensor's days were checked, and what was found."""

    structure: str
    sensor: str
    days: int = 0
    differences: list[Difference] = field(default_factory=list)


def verify(service: Service, structure: str | None, *, repair: bool) -> Iterator[SensorCheck]:
    """Check one structure or all. Each sensor gets its own snapshot, so uploads go on."""
    for key in chosen_keys(service, structure):
        sensors = []
        # A structure or a sensor may be deleted while this runs.
        with suppress(NotFoundError), service.reading(OPERATOR, key) as transaction:
            sensors = list(transaction.config.sensors)
        for sensor in sensors:
            with suppress(NotFoundError):
                with service.reading(OPERATOR, key) as transaction:
                    check = _check(transaction, sensor)
                if repair and any(difference.mendable for difference in check.differences):
                    _repair(service, check)
                yield check


def _check(transaction: StructureTransaction, sensor: str) -> SensorCheck:
    connection, config = transaction.connection, transaction.config
    sensor_id = config.sensor_id(sensor)
    sizes = cycles.true_sizes(connection, config.id, sensor_id)
    check = SensorCheck(config.structure.key, sensor, len(sizes))
    found = check.differences
    for key in derived.derived_days(connection, config.id, sensor_id) - sizes.keys():
        found.append(Difference(key.day, "figures are stored for a day without cycles"))

    rules = {
        stored.id: (rule, stored) for rule, stored in config.rules_by_sensor[sensor_id].items()
    }
    summaries = {}
    for chunk in daily.chunks(sizes):
        counted_days = _undamaged_days(transaction, chunk)
        for key in set(chunk) - counted_days.keys():
            found.append(Difference(key.day, "its stored cycles are damaged", mendable=False))
        summaries.update({key: counted.summary for key, counted in counted_days.items()})
        stored = derived.read_damage(connection, config.id, chunk)
        for true in daily.damage_rows(config, counted_days):
            (rule, state), held = rules[true.rule_id], stored.get(true[:2])
            if (state.ready or held) and not (held and _same_damage(held, true)):
                what = (
                    f"damage on {rule.curve} at {rule.mpa_per_unit:g} MPa per unit is "
                    f"{held.damage if held else 'missing'}, and should be {true.damage}"
                )
                found.append(Difference(true.day, what))
    for key in summaries:
        summaries[key] = daily.with_observed_time(config, key, summaries)
    held_summaries = derived.list_summaries(connection, config.id, sensor_id)
    for key, summary in summaries.items():
        if fault := _summary_fault(held_summaries.get(key.day), summary):
            found.append(Difference(key.day, fault))
    found.sort(key=lambda difference: difference.day)
    return check


def _undamaged_days(
    transaction: StructureTransaction, days: list[SensorDay]
) -> dict[SensorDay, daily.CountedDay]:
    try:
        counted_days = daily.read_counted_days(transaction.connection, transaction.config, days)
    except (ValueError, IndexError):
        halves = (days[: len(days) // 2], days[len(days) // 2 :]) if len(days) > 1 else ()
        return {k: one for half in halves for k, one in _undamaged_days(transaction, half).items()}
    return {
        key: counted
        for key, counted in counted_days.items()
        if _counts_add_up(counted)
        and all(
            np.isfinite(values).all() and (values >= 0).all()
            for values in (counted.ranges, daily.counts_of(counted.ranges, counted.counts))
        )
    }


def _counts_add_up(counted: daily.CountedDay) -> bool:
    """Tell whether merged ranges still stand for as many cycles as were merged."""
    total = daily.counts_of(counted.ranges, counted.counts).sum() + counted.joined_counts.sum()
    return math.isclose(total, counted.summary.cycles, rel_tol=_TOLERANCE)


def _same_damage(held: DayDamage, true: DayDamage) -> bool:
    pairs = ((held.damage, true.damage), (held.closed_damage, true.closed_damage))
    return all(math.isclose(a, b, rel_tol=_TOLERANCE) for a, b in pairs)


def _summary_fault(held: DaySummary | None, true: DaySummary) -> str | None:
    if held is None:
        return "its summary is missing"
    for name in ("observed_fraction", "cycles", "max_range", "size", "merged_below"):
        stored, right = getattr(held, name), getattr(true, name)
        if not math.isclose(stored, right, rel_tol=_TOLERANCE):
            return f"{name} is {stored}, and should be {right}"
    if held.flags not in (None, true.flags):
        held_flags, true_flags = flags.to_names(held.flags), flags.to_names(true.flags)
        return f"its flags are {held_flags}, and should be {true_flags}"
    for name in ("runs", "residue"):
        stored, right = getattr(held, name), getattr(true, name)
        if np.shape(stored) != np.shape(right) or (
            right is not None and not np.allclose(stored, right, _TOLERANCE, 0, equal_nan=True)
        ):
            return f"its stored {name} is wrong"
    return None


def _repair(service: Service, check: SensorCheck) -> None:
    with service.writing(OPERATOR, check.structure) as transaction:
        connection, config = transaction.connection, transaction.config
        sensor_id = config.sensor_id(check.sensor)
        days = {SensorDay(sensor_id, one.day) for one in check.differences if one.mendable}
        sizes = cycles.true_sizes(connection, config.id, sensor_id)
        summaries = daily.rederive(connection, config, {key: sizes.get(key, 0) for key in days})
        daily.save_with_neighbours(connection, config, summaries, days - summaries.keys())
        events = [
            audit.Event("repair", f"sensors/{check.sensor}/days/{one.day}", {"fault": one.what})
            for one in check.differences
            if one.mendable
        ]
        audit.record(connection, OPERATOR, config, events)
