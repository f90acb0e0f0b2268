"""Queries on deliveries: the attempts to send a message, both those made and those to come."""

from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, Row, RowMapping, delete, exists, func, insert, select, update

from palmgren.store import queue
from palmgren.store.tables import deliveries

KEPT_PER_SUBSCRIPTION = 1_000

_own, _earlier = deliveries.c, deliveries.alias("earlier").c
_PENDING = _own.outcome == "pending"
# Messages about one structure and code leave in order, lest an opening follow its resolution.
_DUE = (
    _PENDING
    & (_own.at <= func.now())
    & ~exists().where(
        _earlier.outcome == "pending",
        _earlier.subscription_id == _own.subscription_id,
        _earlier.source_id == _own.source_id,
        _earlier.code == _own.code,
        _earlier.queued_at < _own.queued_at,
    )
)
# What a retry has in common with the attempt before it.
_MESSAGE = (
    "subscription_id",
    "message_id",
    "queued_at",
    "type",
    "source_id",
    "structure",
    "alert_id",
    "code",
    "body",
)


def create(
    connection: Connection, subscription_ids: Collection[int], message: Mapping[str, Any]
) -> Sequence[RowMapping]:
    """Queue a message for each subscription, in the caller's transaction.

    Earlier messages that it must wait for are tried again at once.
    """
    if not subscription_ids:
        return []
    if "source_id" in message:
        same = update(deliveries).filter_by(source_id=message["source_id"], code=message["code"])
        waiting = same.where(_PENDING, _own.subscription_id.in_(subscription_ids))
        connection.execute(waiting.values(at=func.now()))
    rows = [{"subscription_id": one, "message_id": uuid4(), **message} for one in subscription_ids]
    made = connection.execute(insert(deliveries).returning(deliveries), rows).mappings().all()
    queue.wake_subscriptions(connection, subscription_ids)
    return made


def subscriptions_due(connection: Connection) -> Sequence[int]:
    return connection.scalars(select(_own.subscription_id).where(_DUE).distinct()).all()


def next_due(connection: Connection, subscription_id: int) -> Row[Any] | None:
    """Read a subscription's next attempt, with its message's `age`. First attempts come first."""
    query = select(deliveries, (func.now() - _own.queued_at).label("age"))
    query = query.where(_DUE, _own.subscription_id == subscription_id)
    return connection.execute(query.order_by(_own.attempt, _own.queued_at).limit(1)).first()


def finish(
    connection: Connection, attempt: Row[Any], ending: Mapping[str, Any], wait: timedelta | None
) -> None:
    """Store how an attempt ended, unless another worker has, and add the next one after `wait`."""
    ours = update(deliveries).where(_own.id == attempt.id, _PENDING)
    if connection.execute(ours.values(**ending, at=func.now(), body=None)).rowcount and wait:
        message = {name: getattr(attempt, name) for name in _MESSAGE}
        connection.execute(
            insert(deliveries).values(**message, attempt=attempt.attempt + 1, at=func.now() + wait)
        )
    ended = select(_own.id).where(_own.subscription_id == attempt.subscription_id, ~_PENDING)
    old = ended.order_by(_own.at.desc()).offset(KEPT_PER_SUBSCRIPTION)
    connection.execute(delete(deliveries).where(_own.id.in_(old)))


def count_pending_tests(connection: Connection, subscription_id: int) -> int:
    query = select(func.count()).where(
        _PENDING, _own.subscription_id == subscription_id, _own.source_id.is_(None)
    )
    return connection.scalar(query) or 0


def newest(
    connection: Connection,
    subscription_id: int,
    scope: Collection[int] | None,
    before: int | None,
    limit: int,
) -> Sequence[RowMapping]:
    """List a subscription's tests and its attempts within `scope`, from below the id `before`."""
    query = select(deliveries).filter_by(subscription_id=subscription_id)
    if scope is not None:
        query = query.where(_own.source_id.is_(None) | _own.source_id.in_(scope))
    if before is not None:
        query = query.where(_own.id < before)
    return connection.execute(query.order_by(_own.id.desc()).limit(limit)).mappings().all()
