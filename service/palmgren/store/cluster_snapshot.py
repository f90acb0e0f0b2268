"""One snapshot across the nodes of a cluster, which Citus does not give by itself.

A structure lies on one node, so only a transaction that also writes one of the coordinator's tables
spans two. While none of those is under way, the nodes' own snapshots fit together.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Connection, Engine, exc, text

from palmgren.store import cluster
from palmgren.store.errors import StoreError

_PATIENCE_SECONDS = 30.0

_COORDINATORS_TABLES = """
    SELECT string_agg(logicalrelid::text, ', ') FROM pg_dist_partition
    JOIN pg_class ON pg_class.oid = logicalrelid
    WHERE partmethod = 'n' AND repmodel = 's' AND pg_table_is_visible(logicalrelid)"""
_ALL_COMMITS_ENDED = """
    SELECT bool_and(success AND result = '0') FROM run_command_on_workers(
        'SELECT count(*) FROM pg_prepared_xacts WHERE database = current_database()')"""


@contextmanager
def beginning(engine: Engine, reader: Connection) -> Iterator[None]:
    """Begin the reader's snapshot on every node after the block, which may take locks.

    The reader's transaction must not have run a query yet. On one server this does nothing.
    """
    with engine.connect() as gate:
        if not cluster.is_distributed(gate):
            yield
            return
        if lost := cluster.lost_nodes(gate):
            names = ", ".join(f"{host}:{port}" for host, port in lost)
            raise StoreError(f"A backup needs every node. Start {names}, and try again.")
        # A second connection to a node would have a later snapshot.
        reader.execute(text("SET LOCAL citus.multi_shard_modify_mode = 'sequential'"))
        # A node is idle while another is read.
        reader.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not _close(gate):
            gate.rollback()
            if time.monotonic() > deadline:
                raise StoreError(
                    f"For {_PATIENCE_SECONDS:.0f} s, some edit was always under way or half "
                    "committed, so a backup could be torn. Try again, or stop the service first."
                )
            time.sleep(0.2)
        yield
        reader.execute(text("SELECT count(*) FROM structures"))


def _close(gate: Connection) -> bool:
    """Try to hold off the transactions that span nodes, and tell whether none is left."""
    tables = gate.scalar(text(_COORDINATORS_TABLES))
    # Too short for a deadlock to be declared, which might end an edit instead of this.
    gate.execute(text("SET LOCAL lock_timeout = '200ms'"))
    try:
        gate.execute(text(f"LOCK alembic_version, {tables} IN SHARE MODE"))
    except exc.OperationalError as error:
        if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
            raise
        return False
    return bool(gate.scalar(text(_ALL_COMMITS_ENDED)))


def check_whole(engine: Engine, reader: Connection) -> None:
    """Raise unless all that the reader has seen of a cluster fits together."""
    if not cluster.is_distributed(reader):
        return
    # To an older snapshot, a shard that has moved seems empty.
    places = text("SELECT shardid, groupid, placementid FROM pg_dist_placement ORDER BY 1, 2")
    with engine.connect() as later:
        if later.execute(places).all() != reader.execute(places).all():
            raise StoreError(
                "Shards moved during the backup, so it could be torn. Try again once the "
                "rebalancing has ended."
            )
    listed = set(reader.execute(text("SELECT structure_id, key FROM structure_directory")))
    if odd := listed.symmetric_difference(reader.execute(text("SELECT id, key FROM structures"))):
        raise StoreError(
            f"The tables structures and structure_directory disagree on '{min(odd).key}', so the "
            "backup could not be restored. Give both tables its row, or delete it from both."
        )
