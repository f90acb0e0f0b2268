"""Make, list, change, test and delete subscriptions.

A subscription belongs to an admin's API key, and hears only of what that key reaches at the time.
An admin manages the subscriptions of the keys that it manages.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, get_args
from urllib.parse import urlsplit
from uuid import uuid4

from sqlalchemy import Connection, Row

from palmgren.monitoring import audit, keys
from palmgren.monitoring.alerts import webhooks
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.alerts.schemas import (
    Alert,
    Delivery,
    Event,
    NewSubscription,
    Subscription,
    SubscriptionCreate,
    SubscriptionState,
    SubscriptionUpdate,
)
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import (
    ConflictError,
    ForbiddenError,
    InvalidError,
    NotFoundError,
)
from palmgren.monitoring.common.fields import is_key
from palmgren.monitoring.common.limits import check_count
from palmgren.monitoring.common.paging import BY_SERIAL, Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import deliveries, subscriptions
from palmgren.store import keys as stored_keys

_MAX_PENDING_TESTS = 20


def _visible(connection: Connection, caller: Caller, key: str | None = None) -> list[Row[Any]]:
    rows = subscriptions.list_all(connection, key)
    return [row for row in rows if keys.manages(caller, row.owner_id, row.scope)]


def _find(connection: Connection, caller: Caller, key: str) -> Row[Any]:
    for row in _visible(connection, caller, key) if is_key(key) else ():
        return row
    raise NotFoundError("subscription", key)


def _lock(connection: Connection, caller: Caller, key: str) -> Row[Any]:
    """Find a subscription to change. Under the lock of keys, its owner's scope stays as it is."""
    stored_keys.lock(connection)
    return _find(connection, caller, key)


def _state(row: Row[Any]) -> SubscriptionState:
    return "suspended" if row.lapse else "failing" if row.latest_outcome == "failed" else "active"


def _heard(row: Row[Any]) -> Collection[int] | None:
    """Return the ids of the structures that a subscription hears of, or None for all."""
    limits = [set(ids) for ids in (row.structure_ids, row.scope) if ids is not None]
    return limits[0] & limits[-1] if limits else None


def hears_of(row: Row[Any], structure_id: int) -> bool:
    return (heard := _heard(row)) is None or structure_id in heard


def _structure_keys(connection: Connection, rows: Sequence[Row[Any]]) -> dict[int, str]:
    ids = {one for row in rows for one in row.structure_ids or ()}
    return subscriptions.structure_keys(connection, ids)


def _describe(row: Row[Any], structure_keys: Mapping[int, str]) -> Subscription:
    structures = None
    if row.structure_ids is not None:
        structures = sorted(
            structure_keys[one] for one in _heard(row) or () if one in structure_keys
        )
    return Subscription.model_validate(
        row._asdict() | {"structures": structures, "state": _state(row)}
    )


def _read(connection: Connection, caller: Caller, key: str) -> Subscription:
    row = _find(connection, caller, key)
    return _describe(row, _structure_keys(connection, [row]))


def _audited(subscription: Subscription) -> audit.State:
    """Return the fields that the audit trail shows. Many receivers have a token in their path."""
    shown = subscription.model_dump(
        mode="json", include={"url", "email", "structures", "severity", "owner_id"}
    )
    if subscription.url:
        parts = urlsplit(subscription.url)
        shown["url"] = f"{parts.scheme}://{parts.netloc}/…"
    return shown


def _check_receiver(channels: Channels, url: str | None) -> None:
    if obstacle := channels.obstacle(url):
        raise InvalidError(f"{'email' if url is None else 'url'}: {obstacle}")


def create(
    service: Service, channels: Channels, caller: Caller, new: SubscriptionCreate
) -> NewSubscription:
    _check_receiver(channels, new.url)
    secret = webhooks.new_secret() if new.url else None
    with service.database.write() as connection:
        stored_keys.lock(connection)
        count = subscriptions.count(connection) + 1
        check_count(count, service.limits.max_subscriptions, "Subscriptions")
        ids = keys.find_structures(connection, caller, new.structures) if new.structures else None
        values = {"owner_id": caller.key_id, "secret": secret, "structure_ids": ids}
        if not subscriptions.create(connection, new.model_dump(exclude={"structures"}) | values):
            raise ConflictError(f"The subscription '{new.key}' exists already.", "exists")
        made = _read(connection, caller, new.key)
        event = audit.Event("create", f"subscriptions/{new.key}", after=_audited(made))
        audit.record(connection, caller, None, [event])
    return NewSubscription(**dict(made), secret=secret)


def list_all(service: Service, caller: Caller, paging: Paging) -> Page[Subscription]:
    after = paging.after(BY_SERIAL) or 0
    with service.database.read() as connection:
        rows = [row for row in _visible(connection, caller) if row.id > after]
        structure_keys = _structure_keys(connection, rows[: paging.limit])
    return paging.page(rows, lambda row: row.id, lambda row: _describe(row, structure_keys))


def count_states(connection: Connection, caller: Caller) -> dict[str, int]:
    """Count the subscriptions whose owners lie within the caller's scope, by state."""
    found = Counter(map(_state, _visible(connection, caller)))
    return {state: found[state] for state in get_args(SubscriptionState)}


def get(service: Service, caller: Caller, key: str) -> Subscription:
    with service.database.read() as connection:
        return _read(connection, caller, key)


def update(
    service: Service, channels: Channels, caller: Caller, key: str, change: SubscriptionUpdate
) -> Subscription:
    values = change.model_dump(exclude_unset=True)
    with service.database.write() as connection:
        row = _lock(connection, caller, key)
        if keys.earlier_end(connection, caller, row.owner_expires_at):
            raise ForbiddenError(
                "A key that expires cannot change a subscription whose owner outlasts it. Take "
                "the subscription over first."
            )
        if (other := "email" if row.url else "url") in values:
            raise InvalidError(
                f"{other}: A subscription cannot change between webhook and mail. Make a new one."
            )
        if "url" in values:
            _check_receiver(channels, change.url)
        if "structures" in values:
            values["structure_ids"] = _owners_structures(
                connection, caller, row, values.pop("structures")
            )
        return _change(connection, caller, row, values)


def _owners_structures(
    connection: Connection, caller: Caller, row: Row[Any], structures: list[str] | None
) -> list[int] | None:
    if structures is None:
        return None
    ids = keys.find_structures(connection, caller, structures)
    if row.scope is not None and not set(ids) <= set(row.scope):
        raise InvalidError(
            "structures: The subscription's owner does not reach them all. Take it over first."
        )
    return ids


def take_over(service: Service, caller: Caller, key: str) -> Subscription:
    """Make the caller a subscription's owner, without widening what it hears of."""
    with service.database.write() as connection:
        row = _lock(connection, caller, key)
        values: dict[str, Any] = {"owner_id": caller.key_id}
        if row.scope is not None and caller.scope != frozenset(row.scope):
            values["structure_ids"] = sorted(_heard(row) or ())
        return _change(connection, caller, row, values)


def _change(
    connection: Connection, caller: Caller, row: Row[Any], values: Mapping[str, Any]
) -> Subscription:
    before = _read(connection, caller, row.key)
    subscriptions.change(connection, row.id, values)
    after = _read(connection, caller, row.key)
    old, new = _audited(before), _audited(after)
    if before.url != after.url and old["url"] == new["url"]:
        new["url"] += " (another path)"
    event = audit.update_of(f"subscriptions/{row.key}", old, new)
    audit.record(connection, caller, None, [event] if event.after else [])
    return after


def delete(service: Service, caller: Caller, key: str) -> None:
    with service.database.write() as connection:
        row = _lock(connection, caller, key)
        event = audit.Event(
            "delete", f"subscriptions/{key}", _audited(_read(connection, caller, key))
        )
        subscriptions.remove(connection, row.id)
        audit.record(connection, caller, None, [event])


def send_test(service: Service, caller: Caller, key: str) -> Delivery:
    """Queue a sample, which a worker sends as it would an alert."""
    now = datetime.now(UTC)
    sample = {
        "id": uuid4(),
        "structure": "example",
        "code": "stale_data",
        "message": "This is a test. No structure needs attention.",
        "zones": ["example"],
        "state": "open",
        "opened_at": now,
    }
    body = Event(type="test", timestamp=now, data=Alert.of(sample)).model_dump_json()
    with service.database.write() as connection:
        row = _lock(connection, caller, key)
        if row.lapse:
            raise ConflictError(f"Its owner's key {row.lapse}. Take it over first.", "suspended")
        waiting = deliveries.count_pending_tests(connection, row.id) + 1
        check_count(waiting, _MAX_PENDING_TESTS, "Tests that wait to be sent")
        (made,) = deliveries.create(connection, [row.id], {"type": "test", "body": body})
    return Delivery.model_validate(made)


def list_deliveries(service: Service, caller: Caller, key: str, paging: Paging) -> Page[Delivery]:
    before = paging.after(BY_SERIAL)
    with service.database.read() as connection:
        found = _find(connection, caller, key)
        rows = deliveries.newest(connection, found.id, caller.scope, before, paging.limit + 1)
    return paging.page(rows, lambda row: row["id"], Delivery.model_validate)
