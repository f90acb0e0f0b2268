"""Bring a structure's alerts in line with its entry in the fleet, and queue their messages."""

import logging
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection, RowMapping, func

from palmgren.formats.errors import listed
from palmgren.monitoring.alerts.schemas import Alert, Event, EventType
from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.assessment.fleet_entry import Evidence, FleetEntry
from palmgren.monitoring.common.warnings import CATALOGUE, SEVERITIES, Caveat
from palmgren.monitoring.service import Service
from palmgren.store import alerts, cluster, deliveries, subscriptions
from palmgren.store import fleet as entries
from palmgren.store.database import is_outage

logger = logging.getLogger(__name__)

_CODES = {"stale_data"} | {
    code for code, kind in CATALOGUE.items() if kind.severity in ("critical", "optimistic")
}
ALERT_SEVERITIES = sorted({CATALOGUE[code].severity for code in _CODES})
# These come from dates and inspections alone, so lost data does not explain their going.
_NEED_NO_DATA = {"age_ignored", "cracked", "like_details_renewed"}
_STRUCTURES_PER_ROUND = 25
_MAX_FINDINGS = 3
_OPEN = {"state": "open", "opened_at": func.now()} | dict.fromkeys(
    ("acknowledged_at", "acknowledged_by", "note")
)
_RESOLVED = {"state": "resolved", "resolved_at": func.now(), "evidence": None}


class _Memory(BaseModel):
    """What an alert keeps in its column `evidence`."""

    # The zones whose data it rests on.
    rests_on: list[str] = []
    # The largest stress range, in MPa, of each day that it has told of.
    overloads: dict[date, float] = {}


def judge_some(service: Service) -> bool:
    """Renew and judge a few outdated entries, and those that requests have renewed.

    Return whether there may be more to do at once.
    """

    def renew(key: str) -> bool:
        structure_id = fleet.renew(service, key)
        return structure_id is not None and judge(service, structure_id)

    scope = service.database.ask(cluster.reachable_structures)
    keys = fleet.outdated(service, scope, _STRUCTURES_PER_ROUND)
    renewed = [_surviving(partial(renew, key), key) for key in keys]
    with service.database.statement() as connection:
        ids = entries.unjudged(connection, scope, _STRUCTURES_PER_ROUND)
    judged = [_surviving(partial(judge, service, one), one) for one in ids]
    # Pending entries stay outdated, and are no reason to hurry.
    return (len(keys) == _STRUCTURES_PER_ROUND and any(renewed)) or (
        len(keys) < _STRUCTURES_PER_ROUND and sum(judged) == _STRUCTURES_PER_ROUND
    )


def _surviving(step: Callable[[], bool], structure: str | int) -> bool:
    """Run a step, and log its failure: one structure's fault must not silence the others."""
    try:
        return step()
    except Exception as error:
        if is_outage(error):
            raise
        logger.exception("judging failed", extra={"fields": {"structure": structure}})
        return False


def judge(service: Service, structure_id: int) -> bool:
    """Judge a structure's stored entry, in one transaction. Return False if it was already."""
    with service.database.write() as connection:
        if not (row := entries.claim(connection, structure_id)):
            return False
        entry = FleetEntry.model_validate(row.entry)
        if not entry.is_pending:
            evidence = Evidence.model_validate(row.evidence)
            if changes := list(_update(connection, structure_id, entry.warnings, evidence)):
                _announce(connection, structure_id, entry, changes)
    return True


def _update(
    connection: Connection, structure_id: int, warnings: Sequence[Caveat], evidence: Evidence
) -> Iterator[RowMapping]:
    """Write the alerts, and yield those that have opened, opened again or resolved."""
    held = alerts.lock_unresolved(connection, structure_id)
    by_code: dict[str, list[Caveat]] = {}
    for warning in warnings:
        if warning.code in _CODES:
            by_code.setdefault(warning.code, []).append(warning)
    for code, found in by_code.items():
        old = held.pop(code, None)
        values, is_news = _values(found, evidence, old)
        if old is None:
            yield alerts.create(connection, structure_id, values | _OPEN)
        elif is_news:
            yield alerts.change(connection, old, values | _OPEN)
        elif any(old[name] != value for name, value in values.items()):
            alerts.change(connection, old, values)
    for old in held.values():
        if not _lost_zones(old, evidence):
            yield alerts.change(connection, old, _RESOLVED)


def _lost_zones(alert: RowMapping, evidence: Evidence) -> set[str]:
    """Name the zones that an alert rests on and that have no data now, so cannot be judged."""
    return set(evidence.zones_without_data).intersection(alert["evidence"]["rests_on"])


def _values(
    found: Sequence[Caveat], evidence: Evidence, old: RowMapping | None
) -> tuple[dict[str, Any], bool]:
    """Build an alert's columns from its warnings, and tell whether it has news since `old`."""
    code, zones = found[0].code, {one.zone for one in found if one.zone}
    known = set(old["zones"] if old else ())
    lost = _lost_zones(old, evidence) if old else set()
    news, memory = zones - known, _Memory()
    if code not in _NEED_NO_DATA:
        with_data = set(evidence.zones_with_data)
        memory.rests_on = sorted((with_data & zones if zones else with_data) | lost)
    new_overloads = []
    if code == "range_above_limit":
        told = _Memory.model_validate(old["evidence"]).overloads if old else {}
        for day, (size, zone) in sorted(evidence.overloads.items()):
            memory.overloads[day] = size
            if size > told.get(day, 0) * (1 + 1e-9):
                news.add(zone)
                new_overloads.append(f"{size:.4g} MPa on {day}")
    message = _message(sorted(found, key=lambda one: one.zone not in news))
    # A warning names its latest and its largest overload, and the news may be neither.
    if new_overloads and new_overloads[-1] not in message:
        message += f" A range of {new_overloads[-1]} is new."
    return {
        "code": code,
        "message": message,
        "zones": sorted(zones | (lost & known)),
        "evidence": memory.model_dump(mode="json"),
    }, bool(news)


def _message(found: Sequence[Caveat]) -> str:
    """Join the first few distinct messages, each after the zones that have it."""
    findings: dict[str, list[str]] = {}
    for one in found:
        findings.setdefault(one.message, []).extend([one.zone] if one.zone else [])
    if len(findings) == 1:
        return found[0].message
    sentences = [
        f"{'Zones' if len(zones) > 1 else 'Zone'} {listed(zones)}: {message}" if zones else message
        for message, zones in list(findings.items())[:_MAX_FINDINGS]
    ]
    more = ["The structure's page has the rest."] if len(findings) > _MAX_FINDINGS else []
    return " ".join(sentences + more)


def _announce(
    connection: Connection, structure_id: int, entry: FleetEntry, changes: Sequence[RowMapping]
) -> None:
    """Queue a message about each change for every subscription that should hear of it."""
    listeners = subscriptions.hold_listeners(connection, structure_id)
    for row in changes if listeners else ():
        alert = Alert.of({**row, "structure": entry.key, "structure_name": entry.name})
        kind: EventType = "alert.resolved" if alert.resolved_at else "alert.opened"
        event = Event(type=kind, timestamp=alert.resolved_at or alert.opened_at, data=alert)
        thresholds_met = SEVERITIES[SEVERITIES.index(alert.severity) :]
        deliveries.create(
            connection,
            [one.id for one in listeners if one.severity in (None, *thresholds_met)],
            {
                "type": kind,
                "source_id": structure_id,
                "structure": entry.key,
                "alert_id": alert.id,
                "code": alert.code,
                "body": event.model_dump_json(),
            },
        )
