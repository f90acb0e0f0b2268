"""Queries on API keys. Only a hash of each secret is stored."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row, delete, exc, func, insert, select, update

from palmgren.store.database import is_outage
from palmgren.store.tables import api_keys, key_structures, structure_directory

_KEY_LOCK = 0x6B657973


def find(connection: Connection, secret_hash: bytes, structure: str | None) -> Row[Any] | None:
    """Find the unrevoked key with this hash, and the id of `structure`, in one query.

    The row's `scope` holds the ids of the key's structures, or is None for all of them.
    `expired` goes by the database's clock, and `use_is_news` says whether to call `note_use`.
    """
    return connection.exec_driver_sql(
        """
        SELECT id, name, role, (SELECT structure_id FROM structure_directory WHERE key = %s),
            CASE WHEN NOT all_structures THEN
                ARRAY(SELECT structure_id FROM key_structures WHERE key_id = id) END AS scope,
            expires_at, expires_at <= now() AS expired,
            coalesce(last_used_at < now() - interval '5 minutes', true)
                AND NOT current_setting('transaction_read_only')::boolean AS use_is_news
        FROM api_keys WHERE secret_hash = %s AND revoked_at IS NULL""",
        (structure, secret_hash),
    ).first()


def note_use(connection: Connection, key_id: UUID) -> None:
    """Set a key's `last_used_at`, as a transaction of its own, if that can be done at once.

    It must not cost a request its answer, so it waits for no lock, disk or replica, and an outage
    is no error.
    """
    try:
        connection.exec_driver_sql(
            """
            WITH noted AS (
                UPDATE api_keys SET last_used_at = now()
                WHERE id = (SELECT id FROM api_keys WHERE id = %s FOR NO KEY UPDATE SKIP LOCKED))
            SELECT set_config('synchronous_commit', 'off', true)""",
            (key_id,),
        )
    except exc.DBAPIError as error:
        if not is_outage(error):
            raise


def is_known(connection: Connection, secret_hash: bytes) -> bool:
    """Tell whether any key has this hash, even a revoked one."""
    return connection.scalar(select(api_keys.c.id).filter_by(secret_hash=secret_hash)) is not None


def list_keys(connection: Connection, key_id: UUID | None = None) -> Sequence[Row[Any]]:
    """List the unrevoked keys, or only `key_id`, oldest first, with their structures."""
    listed = structure_directory.c

    def scope(column: Any) -> Any:
        owned = select(column).select_from(key_structures.join(structure_directory))
        owned = owned.where(key_structures.c.key_id == api_keys.c.id).order_by(listed.key)
        return func.array(owned.scalar_subquery())

    query = select(
        api_keys,
        scope(listed.structure_id).label("scope"),
        scope(listed.key).label("structures"),
        (api_keys.c.expires_at <= func.now()).label("expired"),
    ).where(api_keys.c.revoked_at.is_(None))
    if key_id is not None:
        query = query.where(api_keys.c.id == key_id)
    return connection.execute(query.order_by(api_keys.c.number)).all()


def lock(connection: Connection) -> None:
    """Wait for the lock under which keys are changed, and hold it for this transaction."""
    connection.execute(select(func.pg_advisory_xact_lock(_KEY_LOCK)))


def insert_key(connection: Connection, values: Mapping[str, Any]) -> None:
    """Insert a key that reaches no structure until `set_scope` is called."""
    connection.execute(insert(api_keys).values(**values, all_structures=False))


def update_key(connection: Connection, key_id: UUID, values: Mapping[str, Any]) -> None:
    if values:
        connection.execute(update(api_keys).filter_by(id=key_id).values(**values))


def set_scope(connection: Connection, key_id: UUID, scope: Collection[int] | None) -> None:
    """Replace the structures that a key reaches. None gives it all of them."""
    update_key(connection, key_id, {"all_structures": scope is None})
    connection.execute(delete(key_structures).filter_by(key_id=key_id))
    if scope:
        rows = [{"key_id": key_id, "structure_id": structure_id} for structure_id in scope]
        connection.execute(insert(key_structures), rows)


def revoke(connection: Connection, key_id: UUID) -> None:
    """Revoke a key and free its slot. Its row stays, so that its secret is never valid again."""
    update_key(connection, key_id, {"revoked_at": func.now(), "slot": None})
