"""Keep the stored damage rules equal to those that the scenarios need, and backfill new ones."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sqlalchemy import Connection

from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.structure import Rule, StoredRule, StructureConfig, read_rules
from palmgren.monitoring.damage import daily
from palmgren.monitoring.service import Service
from palmgren.store import derived, jobs, registry, tables
from palmgren.store.database import Database

_RulesBySensor = dict[int, dict[Rule, StoredRule]]

# Enough to make a commit's cost small, and few enough that uploads hardly wait for the lock.
_ROWS_PER_COMMIT = 1_500


def settle_rules(connection: Connection, config: StructureConfig, limits: Limits) -> None:
    """Drop unused rules, add new ones, and backfill those or queue a job that does.

    The caller holds the structure's lock.
    """
    table = tables.damage_rules
    needed = {rule for cases in config.cases.values() for case in cases for rule in case.rules}
    unused = [stored.id for rule, stored in config.rules.items() if rule not in needed]
    registry.delete_rows(connection, table, config.id, unused)
    new = sorted(needed - config.rules.keys())
    if not new:
        return
    registry.insert_rows(
        connection, table, config.id, [r._asdict() | {"ready": False} for r in new]
    )
    config = replace(config, rules=read_rules(connection, config.id))
    waiting = _by_sensor(config, set(new))
    held = derived.holdings(connection, config.id, waiting)
    if sum(daily.cost(*holding) for holding in held.values()) > limits.max_inline_fill:
        jobs.ensure_backfill(connection, config.id)
        empty = {sensor: rules for sensor, rules in waiting.items() if sensor not in held}
        _mark_ready(connection, config, empty)
        return
    for counted_days in daily.all_counted_days(connection, config, held):
        derived.save_damage(connection, config.id, daily.damage_rows(config, counted_days, waiting))
    _mark_ready(connection, config, waiting)


def backfill_rules(
    service: Service, structure_id: int, on_progress: Callable[[float], None]
) -> None:
    """Backfill the rules that wait, holding the structure's lock only for each insert.

    Uploads meanwhile compute their own days under every rule, ready or not.
    """
    database = service.database
    with database.write() as connection:
        state = registry.lock(connection, structure_id)
        if state is None:
            return
        config = service.config(connection, state)
    waiting = _by_sensor(config, {r for r, stored in config.rules.items() if not stored.ready})
    for number, (sensor_id, rules) in enumerate(waiting.items()):
        for share in _backfill_sensor(database, config, sensor_id, rules):
            on_progress((number + share) / len(waiting))
    with database.write() as connection:
        registry.lock(connection, structure_id)
        _mark_ready(connection, config, waiting)
        registry.update_structure(connection, structure_id, {})


def _backfill_sensor(
    database: Database, config: StructureConfig, sensor_id: int, rules: dict[Rule, StoredRule]
) -> Iterator[float]:
    """Backfill the days that lack damage under these rules, yielding the share that is done."""
    with database.read() as connection:
        ids = [stored.id for stored in rules.values()]
        sizes = derived.day_sizes(connection, config.id, sensor_id, lacking=ids)
    rows: list[derived.DayDamage] = []
    done = 0
    for chunk in daily.chunks(sizes):
        with database.read() as connection:
            counted_days = daily.read_counted_days(connection, config, chunk)
        rows += daily.damage_rows(config, counted_days, {sensor_id: rules})
        done += len(chunk)
        if len(rows) >= _ROWS_PER_COMMIT or done == len(sizes):
            with database.write() as connection:
                registry.lock(connection, config.id)
                derived.backfill_damage(connection, config.id, rows)
            rows = []
        yield done / len(sizes)


def _by_sensor(config: StructureConfig, wanted: set[Rule]) -> _RulesBySensor:
    return {
        sensor_id: rules
        for sensor_id, all_rules in config.rules_by_sensor.items()
        if (rules := {rule: stored for rule, stored in all_rules.items() if rule in wanted})
    }


def _mark_ready(connection: Connection, config: StructureConfig, filled: _RulesBySensor) -> None:
    ids = [stored.id for rules in filled.values() for stored in rules.values()]
    registry.update_rows(connection, tables.damage_rules, config.id, ids, {"ready": True})
