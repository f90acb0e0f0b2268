"""Keep the stored damage rules equal to those that the scenarios need, and fill in new ones."""

from collections.abc import Callable
from dataclasses import replace

from sqlalchemy import Connection

from palmgren.monitoring.ingest import deriving
from palmgren.monitoring.limits import Limits
from palmgren.monitoring.registry.layout import Layout, Rule, StoredRule, read_rules
from palmgren.monitoring.service import Service
from palmgren.store import derived, jobs, registry, tables
from palmgren.store.packed import SensorDay

_Gaps = list[tuple[dict[Rule, StoredRule], dict[SensorDay, int]]]


def settle_rules(connection: Connection, layout: Layout, limits: Limits) -> None:
    """Under the structure's lock. What is too much work for a request is left to a job."""
    table = tables.damage_rules
    needed = {rule for cases in layout.cases.values() for case in cases for rule in case.rules}
    unused = [stored.id for rule, stored in layout.rules.items() if rule not in needed]
    registry.delete_parts(connection, table, layout.id, unused)
    new = sorted(needed - layout.rules.keys())
    if not new:
        return
    registry.insert_parts(
        connection, table, layout.id, [r._asdict() | {"ready": False} for r in new]
    )
    layout = replace(layout, rules=read_rules(connection, layout.id))
    gaps = _gaps(connection, layout, set(new))
    if sum(deriving.cost(sizes) for _, sizes in gaps) > limits.max_inline_fill:
        jobs.ensure_fill(connection, layout.id)
        gaps = [(rules, sizes) for rules, sizes in gaps if not sizes]
    for rules, sizes in gaps:
        for chunk in deriving.chunks(sizes):
            contents = deriving.read_contents(connection, layout, chunk)
            derived.save_damage(
                connection, layout.id, deriving.damage_rows(layout, contents, rules)
            )
    _mark_ready(connection, layout, gaps)


def fill_rules(service: Service, structure_id: int, on_progress: Callable[[float], None]) -> None:
    """Fill in the rules that wait, holding the structure's lock only for each chunk's insert.

    Uploads meanwhile compute their own days under every rule, ready or not.
    """
    database = service.database
    with database.write() as connection:
        head = registry.lock(connection, structure_id)
        if head is None:
            return
        layout = service.layout(connection, head)
    with database.read() as connection:
        gaps = _gaps(
            connection, layout, {r for r, stored in layout.rules.items() if not stored.ready}
        )
    total, done = sum(len(sizes) for _, sizes in gaps), 0
    for rules, sizes in gaps:
        for chunk in deriving.chunks(sizes):
            with database.read() as connection:
                contents = deriving.read_contents(connection, layout, chunk)
            rows = deriving.damage_rows(layout, contents, rules)
            with database.write() as connection:
                registry.lock(connection, structure_id)
                derived.fill_damage(connection, structure_id, rows)
            done += len(chunk)
            on_progress(done / total)
    with database.write() as connection:
        registry.lock(connection, structure_id)
        _mark_ready(connection, layout, gaps)
        registry.update_structure(connection, structure_id, {})


def _gaps(connection: Connection, layout: Layout, waiting: set[Rule]) -> _Gaps:
    """For each sensor: its rules among `waiting`, and the days that lack damage under them."""
    gaps = []
    for sensor_id, all_rules in layout.rules_by_sensor.items():
        if rules := {rule: stored for rule, stored in all_rules.items() if rule in waiting}:
            ids = [stored.id for stored in rules.values()]
            gaps.append((rules, derived.day_sizes(connection, layout.id, sensor_id, lacking=ids)))
    return gaps


def _mark_ready(connection: Connection, layout: Layout, filled: _Gaps) -> None:
    ids = [stored.id for rules, _ in filled for stored in rules.values()]
    registry.update_parts(connection, tables.damage_rules, layout.id, ids, {"ready": True})
